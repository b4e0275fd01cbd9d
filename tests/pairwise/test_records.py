import gzip

import pytest

from mapper.pairwise.records import Record, read_records
from seedmap_runtime.errors import SeedmapError

FASTA = ">one first\nMKV\nLE*\n>two\n>three\nacgt\n"
FASTQ = "@one first\nACG\nT\n+one\n@+\n@I\n@two\n\n+\n\n@three\nA\n+\n+\n"
SAVINGS = [
    str.encode,
    lambda text: text.rstrip("\n").encode(),
    lambda text: text.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r").encode(),
    lambda text: gzip.compress(text.encode("utf-16")),
]


def read(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    return list(read_records(str(tmp_path / "file"), "query"))


@pytest.mark.parametrize("save", SAVINGS)
def test_however_a_file_was_saved(save, tmp_path):
    assert read(tmp_path, save(FASTA)) == [
        Record("one", "MKVLE*"),
        Record("two", ""),
        Record("three", "acgt"),
    ]
    assert read(tmp_path, save(FASTQ)) == [("one", "ACGT", "@+@I"), ("two", "", ""), ("three", "A", "+")]


def test_long_lines_comments_and_joined_files(tmp_path):
    text = f";note\n>a\n{'A' * 200_000}\n;note\nC C\n\ufeff>\nG\n"
    assert read(tmp_path, text.encode()) == [Record("a", "A" * 200_000 + "CC"), Record("query2", "G")]


def test_a_file_wins_over_a_literal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert list(read_records("CAT" * 999, "target")) == [Record("target", "CAT" * 999)]
    (tmp_path / "CAT").write_text(">a\nGG\n")
    assert list(read_records("CAT", "target")) == [Record("a", "GG")]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"ACGT\n", "must be FASTA or FASTQ"),
        (b">a\nAC\n>b\nA-C\n", r"record 2 \('b'\): character 2, '-', is not a letter"),
        (b"@a\nACGT\n+\nII", "4 letters and 2 qualities"),
        (b"@a\nAC\n+\nIII\n", "2 letters and 3 qualities"),
        (b"@a\nAC\n+b\nII\n", r"no \+ line of its own"),
        (b"@a\nAC\n", r"no \+ line"),
        (b"@a\nAC\n+\nII\nAC\n", "does not start with @"),
        (b"@a\nAC\n+\nI\xff\n", "is not a quality"),
        (gzip.compress(FASTA.encode())[:-9], "cut short"),
    ],
)
def test_bad_files(data, message, tmp_path):
    with pytest.raises(SeedmapError, match=message):
        read(tmp_path, data)
