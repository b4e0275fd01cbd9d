import struct

import pytest

from tests.samples import read_files, saved


@pytest.fixture
def tags(tmp_path):
    def tags(comment, copy=True):
        content = b"@a " + comment + b"\r\nA\n+\nI\n"
        return read_files(*saved(tmp_path, content), copy_comments=copy)[0].tags

    return tags


@pytest.mark.parametrize(
    "comment, expected",
    [
        (b"", b""),
        (b"BX:Z:AC GT-1\tXA:A:c\tXH:H:1AFF\tXE:Z:", b"BXZAC GT-1\0XAAcXHH1AFF\0XEZ\0"),
        (b"X1:i:-2147483648\tX2:i:+4294967295", b"X1i\0\0\0\x80X2I\xff\xff\xff\xff"),
        (b"ML:B:C,0,255\tXS:B:s,-2\tXE:B:i", b"MLBC\2\0\0\0\0\xffXSBs\1\0\0\0\xfe\xffXEBi\0\0\0\0"),
        (b"XF:B:f,1,-.5", b"XFBf" + struct.pack("<iff", 2, 1, -0.5)),
        (b"1:N:0:ACGT", b"COZ1:N:0:ACGT\0"),
        (b"free\tRX:Z:AC\t\tCO:Z:text\tRX:Z:again", b"RXZAC\0COZfree text RX:Z:again\0"),
        (b"caf\xe9\0\r !", b"COZcaf??? !\0"),
    ],
)
def test_comments_become_tags(tags, comment, expected):
    assert tags(comment) == expected


@pytest.mark.parametrize("text", ["0.1", "-1.5e-3", "3E+38", "12345.678", "1e-50", "0"])
def test_floats_are_rounded_as_python_does(tags, text):
    assert tags(b"XF:f:" + text.encode()) == b"XFf" + struct.pack("<f", float(text))


NO_TAGS = """
XI:i: XI:i:1.5 XI:i:4294967296 XI:i:-2147483649 XA:A:ab XH:H:ABC XH:H:GG XF:f:. XF:f:1e39 XF:f:1e
XB:B:C,256 XB:B:C, XB:B:C1 XB:B:A,1 XB:B: 1X:Z:a XX:Q:1 XX:c:1
"""


@pytest.mark.parametrize("field", [*NO_TAGS.split(), "XI:i:" + "9" * 30, "XF:f:" + "9" * 400])
def test_a_field_that_is_no_tag_stays_text(tags, field):
    assert tags(field.encode()) == b"COZ" + field.encode() + b"\0"


def test_comments_are_dropped_unless_asked_for(tags):
    assert tags(b"RX:Z:AC", copy=False) == b""
