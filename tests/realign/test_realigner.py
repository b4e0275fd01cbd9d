"""`seedmap realign`: its inputs, its outputs, and what it refuses."""

import gzip
import io
import lzma
import struct

import pysam
import pytest

import mapper
from mapper.io.bam import bgzf
from tests.mixtures import Haplotype, Sample, gaps_of, random_bases, read_records, seeded, shotgun

AT = 1000
ONE = random_bases(seeded(1), 3000)
DELETION = Haplotype(ONE, ((AT, 20, ""),))


@pytest.fixture
def sample(tmp_path):
    sample = Sample(tmp_path, one=ONE)
    for read in shotgun(seeded(2), {DELETION: 1}, 60, AT, errors=0):
        sample.add_read(read)
    return sample


@pytest.fixture
def lone(tmp_path):
    """One read, with too little beyond the deletion to find it by."""
    (tmp_path / "lone").mkdir()
    sample = Sample(tmp_path / "lone", one=ONE)
    sample.add("lone", DELETION.bases[AT - 144 : AT + 6], AT - 144, "144M6S")
    return sample


def alignments(path, reference=None):
    return sorted((r.query_name, r.reference_start, r.cigarstring) for r in read_records(path, reference))


@pytest.mark.parametrize("name", ["unsorted.bam", "unsorted.sam", "sorted.cram"])
def test_any_order_and_format_gives_the_same_alignments(name, sample, seedmap, tmp_path):
    assert mapper.realign_files(sample.reference, sample.write(), tmp_path / "a.bam")[0] > 5
    source = sample.write(name, is_sorted=name.startswith("sorted"))
    result = seedmap("realign", sample.reference, source, "-o", tmp_path / "b.cram")
    assert result.returncode == 0, result.stderr
    assert alignments(tmp_path / "b.cram") == alignments(tmp_path / "a.bam")
    with pysam.AlignmentFile(tmp_path / "b.cram") as file:
        assert file.header["HD"]["SO"] == "coordinate" and file.header["PG"][-1]["PN"] == "seedmap"
        assert file.count("one") == len(sample.records)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: lzma.compress(text.encode()),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
    ],
    ids=["xz", "gzip", "windows", "utf-16"],
)
def test_sam_is_read_however_it_was_saved(save, sample, tmp_path):
    source = sample.write("in.sam")
    mapper.realign_files(sample.reference, source, tmp_path / "a.bam")
    source.write_bytes(save(source.read_text()))
    mapper.realign_files(sample.reference, source, tmp_path / "b.bam")
    assert read_records(tmp_path / "b.bam") == read_records(tmp_path / "a.bam")


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("contigs", ["two\t1\t60\t4M\t*\t0", "one\t1\t60\t4M\ttwo\t1"], ids=["own", "mate's"])
def test_a_sam_record_on_an_unlisted_contig_is_refused_and_not_unmapped(contigs, threads, sample, tmp_path):
    source = sample.write("in.sam")
    source.write_text(f"{source.read_text()}stray\t1\t{contigs}\t0\tACGT\t*\n")
    with pytest.raises(mapper.SeedmapError, match=r"in\.sam.* a record names the contig \"two\", which the"):
        mapper.realign_files(sample.reference, source, tmp_path / "a.bam", threads=threads)


def test_pipes_work_at_both_ends(sample, start_seedmap, tmp_path):
    mapper.realign_files(sample.reference, sample.write(), tmp_path / "a.bam")
    process = start_seedmap("realign", sample.reference, "-", "-o", "-", stdin=-1, stdout=-1)
    (tmp_path / "b.sam").write_bytes(process.communicate(sample.write(is_sorted=False).read_bytes())[0])
    assert alignments(tmp_path / "b.sam") == alignments(tmp_path / "a.bam")


def test_a_file_without_records_gives_one(sample, tmp_path):
    assert mapper.realign_files(sample.reference, sample.write(records=[]), tmp_path / "a.bam") == [0]
    assert read_records(tmp_path / "a.bam") == []


def test_several_files_share_their_haplotypes(sample, lone, realign, tmp_path):
    assert not gaps_of(realign(lone)["lone"])
    outputs = [tmp_path / "tumour.bam", tmp_path / "normal.bam"]
    mapper.realign_files(sample.reference, [sample.write(), lone.write()], outputs)
    assert len(read_records(outputs[0])) == len(sample.records)
    assert alignments(outputs[1]) == [("lone", AT - 144, "144M20D6M")]


def test_known_indels_are_used_however_they_are_spelled(lone, realign, tmp_path, caplog):
    lines = [
        "##fileformat=VCFv4.2",
        "#CHROM\tPOS\tID\tREF\tALT",
        "other\t5\t.\tAC\tA",
        f"one\t{AT - 2}\t.\t{ONE[AT - 3 : AT + 22].lower()}\t<DEL>,{DELETION.bases[AT - 3 : AT + 2]},*",
    ]
    (tmp_path / "known.vcf.gz").write_bytes(gzip.compress("\r\n".join(lines).encode("utf-8-sig")))
    assert realign(lone, known=tmp_path / "known.vcf.gz")["lone"].cigarstring == "144M20D6M"
    assert "1 of its indels" in caplog.text


@pytest.mark.parametrize(
    ("flag", "text", "status", "message"),
    [
        ("--targets", "", 0, "has no regions, so no read is realigned"),
        ("--targets", "track name=x\n# none\n", 0, "has no regions"),
        ("--known", "", 0, "has no indel"),
        ("--known", f"##fileformat=VCFv4.2\none\t1\t.\t{ONE[0]}\tN\n", 0, "has no indel"),
        ("--known", "one\t1\t3000\tx\t0\t+\n", 1, "a BED file is for --targets"),
        ("--known", "one\t1\t3000\tCAT\t960\n", 1, "a BED file is for --targets"),
        ("--targets", "##fileformat=VCFv4.2\none\t5\t77\tAC\tA\n", 1, "is VCF, not BED"),
        ("--targets", "@HD\tVN:1.6\none\t5\t77\t+\tx\n", 1, "interval list, not BED"),
        ("--known", "##gff-version 3\n", 1, "is GFF, not VCF"),
    ],
)
def test_a_file_that_gives_nothing_is_named(flag, text, status, message, lone, seedmap, tmp_path):
    (tmp_path / "given").write_text(text)
    result = seedmap(
        "realign", lone.reference, lone.write(), flag, tmp_path / "given", "-o", tmp_path / "o.bam"
    )
    assert result.returncode == status and message in result.stderr and "given" in result.stderr
    assert (tmp_path / "o.bam").exists() == (status == 0)


def test_only_reads_that_touch_a_target_move(sample, realign, tmp_path):
    moved = {name: record for name, record in realign(sample).items() if record.has_tag("OA")}
    (tmp_path / "targets.bed").write_text(f"track name=x\none\t{AT + 100}\t{AT + 101}\tname\n")
    after = realign(sample, targets=tmp_path / "targets.bed")
    targeted = {name for name, record in after.items() if record.has_tag("OA")}
    assert targeted == {name for name, record in moved.items() if record.reference_end > AT + 100}
    assert 0 < len(targeted) < len(moved)


def spoiled(data, how):
    plain = gzip.decompress(data)
    last = plain.rindex(b"MDZ")
    endless = (plain[:last] + b"MDBi" + struct.pack("<i", 1 << 30)).ljust(len(plain), b"x")[: len(plain)]
    return {
        "cut": data[:-100],
        "unmarked": data[: -len(bgzf.END_MARKER)],
        "flipped": data[:-200] + bytes([data[-200] ^ 1]) + data[-199:],
        "half a record": bgzf.compress(plain[:-10], 1) + bgzf.END_MARKER,
        "endless tag": bgzf.compress(endless, 1) + bgzf.END_MARKER,
        "empty": b"",
        "text": b"hello\n",
    }[how]


@pytest.mark.parametrize(
    "how", ["cut", "unmarked", "flipped", "half a record", "endless tag", "empty", "text"]
)
def test_a_damaged_input_is_refused_and_an_older_output_stays(how, sample, seedmap, tmp_path):
    source, output = sample.write(), tmp_path / "out.bam"
    source.write_bytes(spoiled(source.read_bytes(), how))
    output.write_text("older")
    before = set(tmp_path.iterdir())
    result = seedmap("realign", sample.reference, source, "-o", output)
    assert result.returncode == 1 and result.stderr.count("\n") == 1 and "in.bam" in result.stderr
    assert output.read_text() == "older" and set(tmp_path.iterdir()) == before


def test_samtools_messages_name_the_input_and_not_its_link(sample, tmp_path):
    (tmp_path / "notes").write_text("hello\n")
    with pytest.raises(mapper.SeedmapError, match=r'header from ".*/notes"'):
        mapper.realign_files(sample.reference, tmp_path / "notes", tmp_path / "out.bam")


def test_files_whose_contigs_differ_in_order_are_refused(tmp_path):
    first = Sample(tmp_path, one=ONE, two=ONE[:9]).write("first.bam")
    sample = Sample(tmp_path, two=ONE[:9], one=ONE)
    outputs = [tmp_path / "a.bam", tmp_path / "b.bam"]
    with pytest.raises(mapper.SeedmapError, match=r"in\.bam and .*first\.bam differ in their contigs"):
        mapper.realign_files(sample.reference, [first, sample.write()], outputs)


def test_a_cram_without_its_end_is_refused(sample, tmp_path):
    source = sample.write("in.cram")
    source.write_bytes(source.read_bytes()[:-38])
    with pytest.raises(mapper.SeedmapError, match="cut short"):
        mapper.realign_files(sample.reference, source, tmp_path / "out.bam")


def test_changed_bytes_never_do_worse_than_an_error(sample, tmp_path):
    rng, source = seeded(3), sample.write()
    plain = gzip.decompress(source.read_bytes())
    refused = 0
    for _ in range(12):
        changed = io.BytesIO(plain)
        for _ in range(8):
            changed.seek(rng.randrange(60, len(plain)))
            changed.write(bytes([rng.choice([0, 1, 127, 255])]))
        source.write_bytes(bgzf.compress(changed.getvalue(), 1) + bgzf.END_MARKER)
        try:
            mapper.realign_files(sample.reference, source, tmp_path / "out.bam")
            assert len(read_records(tmp_path / "out.bam")) == len(sample.records)
        except mapper.SeedmapError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in.bam -o in.bam", "also the input"),
        ("in.bam -o ref.fa", "also the input"),
        ("in.bam -o bad.txt --targets bad.txt", "also the input"),
        ("in.bam in.bam -o a.bam", "one output for each input"),
        ("in.bam in.bam -o a.bam -o ./a.bam", "twice"),
        ("in.bam absent.bam -o a.bam -o b.bam", "absent.bam: cannot be opened"),
        ("in.bam -o a.paf", "PAF cannot be sorted"),
        ("in.bam -o a.bam --temp-dir absent", "temporary files in absent"),
        ("in.bam -o a.bam --known bad.txt", "line 1 is not a VCF record"),
        ("in.bam -o a.bam --known in.bam", "not a VCF file"),
        ("in.bam -o a.bam --targets bad.txt", "none of its regions"),
        ("other/in.bam -o a.bam", "another reference: its contig 'one' has 10 bases"),
    ],
)
def test_mistakes_are_named_and_leave_nothing(arguments, message, sample, seedmap, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample.write()
    (tmp_path / "bad.txt").write_text("chr1\t5\t10\n")
    (tmp_path / "other").mkdir()
    Sample(tmp_path / "other", one=ONE[:10]).write()
    before = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    result = seedmap("realign", "ref.fa", *arguments.split())
    assert result.returncode == 1 and message in result.stderr and result.stderr.count("\n") == 1
    assert {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()} == before
