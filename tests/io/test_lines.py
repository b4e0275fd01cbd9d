import pytest

from mapper.io import lines
from seedmap_runtime.errors import SeedmapError


def read(tmp_path, data):
    (tmp_path / "list").write_bytes(data)
    return list(lines.numbered_lines(tmp_path / "list", "a list"))


@pytest.mark.parametrize("end", [b"", b"\n", b"\r\n\x1a", b"\x1a"])
def test_lines_keep_their_numbers_and_lose_their_ends(tmp_path, end):
    long = b"x" * 200_000
    data = b"\xef\xbb\xbfa b\r\n\r\n \t\n" + long + b"\n\xef\xbb\xbf c" + end
    assert read(tmp_path, data) == [(1, b"a b"), (4, long), (5, b" c")]


def test_an_endless_line_is_refused_by_its_number(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "_MAX_LINE", 100_000)
    with pytest.raises(SeedmapError, match="line 3 is too long for a list"):
        read(tmp_path, b"a\n\n" + b"x" * 200_000)


def test_binary_data_are_refused(tmp_path):
    with pytest.raises(SeedmapError, match="is not a list, which is text"):
        read(tmp_path, b"a\0b\n")
