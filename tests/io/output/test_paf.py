from mapper.data.alignments import SECONDARY, SUPPLEMENTARY
from mapper.data.reads import FIRST, SECOND
from tests.handmade import CONTIGS, Entry, Hit, encode

HITS = [
    Hit("20M3D10M2I28M", query_start=5, edits=6, reverse=True),
    Hit("30M", 7, 1, query_start=70, role=SUPPLEMENTARY, mapq=9),
    Hit("60M", 900, query_start=5, role=SECONDARY, mapq=0),
]


def lines(entries, **choices):
    return encode(entries, "paf", **choices).decode().replace("\t", " ").splitlines()


def test_each_part_has_a_line_and_an_unmapped_read_has_none():
    assert lines([Entry("A" * 100, HITS), Entry("ACGT")]) == [
        "read 100 5 65 - one 2147483647 100 161 57 63 60 NM:i:6 AS:i:30 tp:A:P cg:Z:20M3D10M2I28M",
        f"read 100 70 100 + {CONTIGS[1].name} 900000 7 37 30 30 9 NM:i:0 AS:i:30 tp:A:P cg:Z:30M",
    ]


def test_alternatives_are_written_on_request():
    assert lines([Entry("A" * 100, HITS)], all_alignments=True)[2:] == [
        "read 100 5 65 + one 2147483647 900 960 60 60 0 NM:i:0 AS:i:30 tp:A:S cg:Z:60M"
    ]


def test_mates_are_told_apart():
    pair = [Entry("ACGT", [Hit("4M")], mate=mate) for mate in (FIRST, SECOND)]
    assert [line.split()[0] for line in lines(pair)] == ["read/1", "read/2"]
