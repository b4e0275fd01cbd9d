import pytest

from mapper.io.header import Contig, fields_of, make_header, program_line, unescape
from seedmap_runtime.errors import SeedmapError

CONTIGS = [Contig("chr1", 500, "a" * 32, False), Contig("chr1_alt", 70, "b" * 32, True)]


def test_the_header_describes_each_contig_and_keeps_given_lines():
    lines = ["@HD\tVN:1.0\tSO:coordinate", "@RG\tID:a", "@SQ\tSN:chr1\tLN:500\tAS:v2", "@CO\thi", "@RG\tID:a"]
    assert make_header(CONTIGS, lines).text.splitlines() == [
        "@HD\tVN:1.6\tSO:unsorted\tGO:query",
        f"@SQ\tSN:chr1\tLN:500\tM5:{'a' * 32}\tAS:v2",
        f"@SQ\tSN:chr1_alt\tLN:70\tM5:{'b' * 32}\tAH:*",
        "@RG\tID:a",
        "@CO\thi",
    ]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["@SQ\tSN:chr2\tLN:5"], "which the reference lacks"),
        (["@SQ\tSN:chr1\tLN:501"], "differs from the reference"),
        ([f"@SQ\tSN:chr1\tLN:500\tM5:{'c' * 32}"], "differs from the reference"),
        (["@RG\tID:a\tSM:x", "@RG\tID:a\tSM:y"], "two different @RG"),
    ],
)
def test_lines_that_contradict_are_refused(lines, cause):
    with pytest.raises(SeedmapError, match=cause):
        make_header(CONTIGS, lines)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("@RG ID:a", "must start with"),
        ("@RG\tSM:b", "has no ID"),
        ("@RG\tID:", "TAG:value"),
        ("@RG\tID:a\t", "TAG:value"),
        ("@RG\tID:a\tsample", "TAG:value"),
        ("@RG\tID:a\tID:b", "ID twice"),
        ("@RG\tID:a\n@SQ\tSN:x\tLN:1", "line break"),
        ("@CO\ta\0b", "control character"),
        ("@CO\t\udcff", "not UTF-8"),
    ],
)
def test_malformed_lines_are_refused_in_one_line(line, cause):
    with pytest.raises(SeedmapError, match=cause) as caught:
        fields_of(line)
    assert str(caught.value).isprintable()


def test_escapes_are_bwas():
    assert unescape(r"@RG\tID:a\tDS:C:\\tmp\x") == "@RG\tID:a\tDS:C:\\tmp\\x"


def test_a_command_line_stays_one_field():
    line = program_line([], "1", "seedmap map 'a\tb\n@SQ\udcff' é")
    assert fields_of(line)["CL"] == r"seedmap map 'a\tb\n@SQ\udcff' é"


def test_our_program_line_follows_earlier_ones():
    fields = fields_of(program_line(["@PG\tID:seedmap", "@PG\tID:other"], "1", None))
    assert fields == {"ID": "seedmap.1", "PN": "seedmap", "PP": "other", "VN": "1"}
