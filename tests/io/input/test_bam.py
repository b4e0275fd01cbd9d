import gzip
import random
import threading

import pysam
import pytest

from mapper.data.reads import FIRST, SECOND, SINGLE
from mapper.io.input import feeds
from mapper.io.input.files import ReadSource
from seedmap_runtime.errors import SeedmapError
from tests.samples import COMPRESSORS, Plain, bgzf_block, plain, random_reads, read_files, saved

GROUPS = ["@RG\tID:a\tSM:x", "@RG\tID:ab\tSM:y"]
BASES = "".join(random.Random(1).choices("ACGT", k=500))
ALIGNED = ["@SQ\tSN:c\tLN:500"]
MODES = {"bam": "wb", "cram": "wc", "sam": "w"}


def unaligned(name, flag, bases="ACG", qualities="ABC", *tags):
    return "\t".join([name, str(flag), "*\t0\t0\t*\t*\t0\t0", bases or "*", qualities or "*", *tags])


def written(folder, header_lines, lines, kind="bam", **options):
    header = pysam.AlignmentHeader.from_text("\n".join(header_lines or ["@HD\tVN:1.6"]) + "\n")
    with pysam.AlignmentFile(folder / "reads.data", MODES[kind], header=header, **options) as file:
        for line in lines:
            file.write(pysam.AlignedSegment.fromstring(line, header))
    return folder / "reads.data"


@pytest.mark.parametrize("kind", MODES)
def test_unaligned_reads_keep_their_groups_and_tags(tmp_path, kind):
    lines = [
        unaligned("p", 77, "ACGTN", "ABCDE", "RG:Z:ab", "RX:Z:AC-GT"),
        unaligned("p", 141, "TT", "!~", "RG:Z:ab"),
        unaligned("s", 4, "CCR", None, "MM:Z:C+m,0;", "ML:B:C,200", "cm:i:3", "RG:Z:a"),
        unaligned("swapped", 141, "A", "B"),
        unaligned("swapped", 77, "C", "D"),
        unaligned("empty", 4, "", ""),
    ]
    with ReadSource([written(tmp_path, GROUPS, lines, kind)]) as source:
        assert source.read_groups == GROUPS
        assert plain(source) == [
            Plain("p", "ACGTN", "ABCDE", FIRST, b"RXZAC-GT\0", 1),
            Plain("p", "TT", "!~", SECOND, b"", 1),
            Plain("s", "CCR", None, SINGLE, b"MMZC+m,0;\0MLBC\1\0\0\0\xc8cmC\3", 0),
            Plain("swapped", "C", "D", FIRST),
            Plain("swapped", "A", "B", SECOND),
            Plain("empty", "", ""),
        ]


@pytest.mark.parametrize("kind", MODES)
def test_aligned_reads_are_restored(tmp_path, kind):
    (reference := tmp_path / "ref.fa").write_text(f">c\n{BASES}\n")
    tags = "NM:i:0\tMD:Z:5\tAS:i:5\tSA:Z:c,9,+,5M,0,0;\tOA:Z:c,2,-,5M,9,;\tcm:i:3\tOQ:Z:12345"
    lines = [
        f"r\t256\tc\t90\t0\t5M\t*\t0\t0\t{BASES[89:94]}\tABCDE",
        f"r\t16\tc\t1\t60\t5M\t*\t0\t0\t{BASES[:5]}\tABCDE\t{tags}",
        f"r\t2048\tc\t9\t0\t3H2M\t*\t0\t0\t{BASES[8:10]}\tAB",
    ]
    path = written(tmp_path, ALIGNED, lines, kind, reference_filename=str(reference))
    moved = reference.rename(tmp_path / "moved.fa")
    bases = BASES[:5].translate(str.maketrans("ACGT", "TGCA"))[::-1]
    assert read_files(path, reference=lambda: str(moved)) == [Plain("r", bases, "EDCBA", tags=b"OQZ54321\0")]
    if kind == "cram":
        moved.write_text(f">c\n{BASES[::-1]}\n")
        with pytest.raises(SeedmapError, match=r"cannot decode the CRAM data.*another reference"):
            read_files(path, reference=lambda: str(moved))


@pytest.mark.parametrize("kind", ["bam", "cram"])
def test_many_reads_across_windows(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(feeds, "WINDOW_SIZE", 1000)
    reads = random_reads(5000, lengths=(2, 63, 151))
    path = written(tmp_path, [], [unaligned(read.name, 4, *read[1:3]) for read in reads], kind)
    assert read_files(path, reference=lambda: pytest.fail("unaligned reads need none")) == reads
    with ReadSource([path]):
        assert any(thread.name == "seedmap-input" for thread in threading.enumerate())
    assert not [
        thread for thread in threading.enumerate() if thread.name in ("seedmap-input", "seedmap-cram")
    ]


@pytest.mark.parametrize(
    "kind, lost", [("bam", len(bgzf_block(b""))), ("bam", 40), ("cram", 38), ("cram", 60)]
)
def test_a_cut_file_is_refused(tmp_path, kind, lost):
    path = written(tmp_path, [], [unaligned("a", 4)], kind)
    with pytest.raises(SeedmapError, match=r"reads_1.*(cut short|cannot decode)"):
        read_files(*saved(tmp_path, path.read_bytes()[:-lost]))


@pytest.mark.parametrize(
    "damage, cause",
    [
        (lambda data: data[:-1], r"record 2 \('bad'\): the file is cut short"),
        (lambda data: data + data, "record 3.*another BAM file starts here"),
        (lambda data: data[:10], "header is cut short"),
        (lambda data: data.replace(b"bad", b"b d"), "record 2.*SAM cannot hold"),
        (lambda data: data.replace(b"RXZAC\0", b"RXZACG"), "record 2.*tags are malformed"),
        (lambda data: data.replace(b"RXZAC\0", b"RXZA\n\0"), "record 2.*tags are malformed"),
        (lambda data: data.replace(b"RGZab", b"RGZba"), "record 2.*read group is not in"),
        (lambda data: data.replace(b"ID:ab", b"XD:ab"), "malformed read group"),
        (lambda data: data.replace(b"ID:ab\tSM:y", b"ID:a\tSM:yy"), "two read groups"),
        (lambda data: data.replace(b"\x20\x21\x22", b"\x20\x70\x22"), "record 1.*above 93"),
    ],
)
def test_damaged_records(tmp_path, damage, cause):
    path = written(tmp_path, GROUPS, [unaligned("a", 4), unaligned("bad", 4, "A", "I", "RG:Z:ab", "RX:Z:AC")])
    with pytest.raises(SeedmapError, match=cause):
        read_files(*saved(tmp_path, COMPRESSORS["bgzip"](damage(gzip.decompress(path.read_bytes())))))


@pytest.mark.parametrize("start", ["", "@CO\ta remark\n", "\ufeff", "\ufeff@HD\tVN:1.6\n"])
def test_sam_is_known_however_it_starts(tmp_path, start):
    assert read_files(*saved(tmp_path, start + unaligned("a", 4) + "\n")) == [Plain("a", "ACG", "ABC")]


def test_a_bad_line_of_sam_is_named(tmp_path):
    with pytest.raises(SeedmapError, match="cannot decode the SAM data at line 3"):
        read_files(*saved(tmp_path, "\n".join(["@HD\tVN:1.6", unaligned("a", 4), "b\t4\t*"])))


def test_mates_that_are_apart(tmp_path):
    lines = [unaligned("a", 77), unaligned("b", 141), unaligned("c", 4), unaligned("c", 4)]
    found = read_files(written(tmp_path, [], lines), warn=(warnings := []).append)
    assert [read.mate for read in found] == [SINGLE] * 4
    assert len(warnings) == 1 and "2 paired reads had no mate" in warnings[0]
    with pytest.raises(SeedmapError, match=r"sorted by coordinate.*samtools collate"):
        read_files(written(tmp_path, ["@HD\tVN:1.6\tSO:coordinate"], lines))


def test_a_group_stays_a_tag_if_the_header_has_none(tmp_path):
    assert read_files(written(tmp_path, [], [unaligned("a", 4, "A", "I", "RG:Z:x")]))[0].tags == b"RGZx\0"


def test_a_bam_comes_alone(tmp_path):
    with pytest.raises(SeedmapError, match="give one file alone"):
        read_files(*saved(tmp_path, "@a\nA\n+\nI\n"), written(tmp_path, [], []))
