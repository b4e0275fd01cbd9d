import os

import pytest

from mapper.cohort.sheet import Lane, Sample, read_sheet
from seedmap_runtime.errors import SeedmapError

CLEAN = "sample,fastq_1,fastq_2,lane,library,note\nré,a.fq,b.fq,1,x,one\nré,sub/c.fq,,2,,\n007,d.fq,,,,\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "sub").mkdir()
    for name in ("a.fq", "b.fq", "sub/c.fq", "d.fq"):
        (tmp_path / name).touch()

    def read(content):
        (tmp_path / "sheet.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sheet(tmp_path / "sheet.csv")

    return read


SAVED = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "Excel's hint": "sep=;\r\n" + CLEAN.replace(",", ";").replace("\n", "\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.replace("sample,fastq_1,fastq_2,lane", "Sample,FASTQ 1,Fastq_2,LANE"),
    "empty rows": "\n,,,\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
    "title": 'Run 7; "sample and fastq_1 list,,\n\n' + CLEAN,
    "a title of several cells": "Run 7,sub,lab 2,x,y,z,more\n" + CLEAN,
    "comment": CLEAN + "# checked; twice\n",
    "padding": CLEAN.replace(",", " ,\xa0"),
    "quotes": CLEAN.replace("a.fq", '"a.fq"').replace("one", '"one, and\ntwo"'),
    "short rows": CLEAN.replace(",,,,", ""),
    "joined": CLEAN.replace("007", "sample,fastq_1,fastq_2,lane,library,note\n007"),
    "Windows paths": CLEAN.replace("/", "\\"),
    "decomposed": CLEAN.replace("é", "e\u0301", 1),
    "a code page in an unused cell": CLEAN.encode().replace(b"one", b"5 \xb5l"),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
}


@pytest.mark.parametrize("form", SAVED)
def test_a_sheet_reads_alike_however_it_was_saved(read, tmp_path, form):
    a, b, c, d = (tmp_path / name for name in ("a.fq", "b.fq", "sub/c.fq", "d.fq"))
    assert read(SAVED[form]) == [
        Sample("ré", [Lane("1", "x", (a, b)), Lane("2", "", (c,))]),
        Sample("007", [Lane("1", "", (d,))]),
    ]


def test_a_note_in_another_column_is_no_row(read):
    assert [sample.name for sample in read("note,sample,fastq_1\n,s,a.fq\nlate; ask again,,\n")] == ["s"]


def test_lanes_of_one_name_are_told_apart(read):
    (sample,) = read("lane,fastq_1,sample\n1,a.fq,s\n1,b.fq,s\n,d.fq,s\n")
    assert [lane.name for lane in sample.lanes] == ["1", "1.2", "3"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "lists no samples"),
        ("s,a.fq,a.fq", "line 2: a.fq is listed twice"),
        ("s,a.fq\nt,sub/../a.fq", "line 3: sub/../a.fq is listed twice: line 2"),
        ("s,a.fq\nt,link.fq", "link.fq is listed twice"),
        ("s,a.fq\nt,hard.fq", "hard.fq is listed twice"),
        *(
            (f"{name},a.fq", "cannot name a file")
            for name in ("../s", "/s", "..", "s/t", "..\\s", ".seedmap")
        ),
        ('"s\tSM:t",a.fq', "a tab"),
        ("s\0,a.fq", "control character"),
        ("s" * 201 + ",a.fq", "longer than 200"),
        ("#s,a.fq", "starts with #"),
        ("s,a.fq\nS,b.fq", "differ only in letter case"),
        (",a.fq", "no sample"),
        ("s,,b.fq", "no fastq_1"),
        ("s,sub", "not a file"),
        ("s,s3://bucket/a.fq", "is a URL"),
        ("s,a.fq,b.fq,,d.fq", "more cells than the header"),
        ('s,a.fq,,"open\nt,b.fq', "line 2: is a quote left open"),
        ("s,x.fq\nt,a.fq\nu,y.fq", "line 2: .*x.fq cannot be opened.*; line 4: .*y.fq cannot be opened"),
    ],
)
def test_a_faulty_row_is_refused(read, tmp_path, rows, cause):
    (tmp_path / "link.fq").symlink_to("a.fq")
    os.link(tmp_path / "a.fq", tmp_path / "hard.fq")
    with pytest.raises(SeedmapError, match=cause):
        read(f"sample,fastq_1,fastq_2,note\n{rows}\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no header"),
        (b"name,fastq_1\ns,a.fq\n", "no header"),
        (b"sample,fastq_1,Sample\n", "sample twice"),
        (b"sample,fastq_1,library\ns,a.fq,x\ns,b.fq,X\n", "libraries 'x' and 'X' differ only"),
        (b"r,a.fq\nsample,fastq_1\nt,b.fq\n", "line 1: the row of a.fq is above the header"),
        (b"patient,sample,fastq_1\np,s,a.fq\nq;t;b.fq\n", "line 3: the whole row is one cell"),
        (b'patient,sample,fastq_1\np,s,a.fq\n"q,t,b.fq",,\n', "line 3: the whole row is one cell"),
        (b"PK\3\4", "is a workbook"),
        (CLEAN.encode("cp1252"), "line 2: the sample .* is not UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_no_sheet_is_refused(read, content, cause):
    with pytest.raises(SeedmapError, match=cause):
        read(content)
