import gzip
import hashlib
import re

import pysam
import pytest

from mapper.api.options import Options
from mapper.cli.main import make_parser
from mapper.cli.map_options import BWA_MEM_FLAGS, options_of
from mapper.io.bam.bgzf import END_MARKER

GROUP = r"@RG\tID:a\tSM:b\tPL:ILLUMINA"


def lines(records):
    return [record.to_string() for record in records]


def primaries(records):
    return [record for record in records if not record.flag & 0x900]


def test_every_read_comes_out_once_in_order_and_where_it_came_from(mapped, example):
    records = primaries(mapped(*example))
    assert [
        (r.query_name, r.get_forward_sequence(), pysam.qualities_to_qualitystring(r.get_forward_qualities()))
        for r in records
    ] == [read for pair in example.pairs() for read in pair]
    right = 0
    for record in records:
        _, contig, start, end = record.query_name.split(":")
        right += record.reference_name == contig and bool(record.get_overlap(int(start), int(end)))
    assert right > 0.98 * len(records)


def test_the_header_describes_the_reference_the_read_group_and_the_command(mapped, example, tmp_path):
    (tmp_path / "header").write_bytes(b"\xef\xbb\xbf@CO\tC:\\temp\r\n\r\n@PG\\tID:trim\r\n")
    records = mapped(
        *example, "-R", GROUP, "-H", tmp_path / "header", "-H", r"@CO\tsecond", name="a\tb\n.bam"
    )
    header = records[0].header.to_dict()
    assert header["SQ"] == [
        {"SN": entry.name, "LN": len(entry.sequence), "M5": hashlib.md5(entry.sequence.encode()).hexdigest()}
        for entry in pysam.FastxFile(str(example.reference))
    ]
    assert header["RG"] == [{"ID": "a", "SM": "b", "PL": "ILLUMINA"}]
    assert header["CO"] == ["C:\\temp", "second"]
    assert [(line["ID"], line.get("PP")) for line in header["PG"]] == [("trim", None), ("seedmap", "trim")]
    assert re.fullmatch(r"seedmap map .*/a\\tb\\n\.bam'", header["PG"][1]["CL"])
    assert {record.get_tag("RG") for record in records} == {"a"}


def test_every_format_and_route_gives_the_same_records(mapped, seedmap, example, tmp_path):
    expected = lines(mapped(*example))
    for name, start in {"x.SAM": b"@HD", "x.sam.gz": b"\x1f\x8b", "x.txt": b"@HD"}.items():
        assert lines(mapped(*example, name=name)) == expected
        assert (tmp_path / name).read_bytes().startswith(start)
    for route in ([], ["-o", "-"], ["-o", "/dev/stdout"]):
        assert seedmap("map", *example, *route).stdout.decode().splitlines()[4:] == expected
    sizes = []
    for level in (0, 1, 2, 9):
        data = seedmap("map", *example, "--format", "bam", "--compression-level", level).stdout
        (tmp_path / "piped").write_bytes(data)
        with pysam.AlignmentFile(tmp_path / "piped") as file:
            assert file.is_bam and lines(file) == expected
        sizes.append(len(data))
    assert sizes == sorted(sizes, reverse=True)


def test_paf_agrees_with_bam(mapped, seedmap, example, tmp_path):
    reads = example.first.with_name("long.fq.gz")
    assert seedmap("map", example.reference, reads, "-o", tmp_path / "x.paf").returncode == 0
    rows = [line.split("\t") for line in (tmp_path / "x.paf").read_text().splitlines()]
    assert len(rows) == 10
    assert [(row[0], row[5], int(row[7]), int(row[8])) for row in rows] == [
        (r.query_name, r.reference_name, r.pos, r.reference_end) for r in mapped(example.reference, reads)
    ]


def test_threads_change_no_record(mapped, example):
    for path in example[1:]:
        path.write_bytes(path.read_bytes() * 5)
    one, two, seven = (lines(mapped(*example, "-t", threads, "-K", 1000 * threads)) for threads in (1, 2, 7))
    assert one == two == seven


def test_no_reads_give_a_valid_empty_bam(mapped, example, tmp_path):
    (tmp_path / "empty.fq").touch()
    assert mapped(example.reference, tmp_path / "empty.fq") == []
    assert (tmp_path / "mapped.bam").read_bytes().endswith(END_MARKER)


def test_the_summary_counts_what_was_written(seedmap, example):
    result = seedmap("map", *example)
    rows = [line.split("\t") for line in result.stdout.decode().splitlines()[4:]]
    flags = [int(row[1]) for row in rows if not int(row[1]) & 0x900]
    split = {(row[0], int(row[1]) & 0xC0) for row in rows if int(row[1]) & 0x800}
    counts = sum(not flag & 4 for flag in flags), sum(flag & 2 > 0 for flag in flags), len(split)
    shares = "{:.2%} mapped, {:.2%} in proper pairs, {:.2%} split".format(*(n / 3000 for n in counts))
    assert re.fullmatch(rf"seedmap: 3,000 reads in [\d.]+ s: {shares}\n", result.stderr)


def test_split_reads_follow_bwas_flags(mapped, example):
    def parts(*flags):
        return {(r.flag & 0x900, "H" in r.cigarstring) for r in mapped(*example, *flags) if r.flag & 0x900}

    assert parts() == {(0x800, True)}
    assert parts("-Y") == {(0x800, False)}
    assert parts("-M") == {(0x100, True)}
    assert parts("--end-to-end") == set()


def test_other_placements_are_xa_or_secondary_records(mapped, example):
    listed = [r.get_tag("XA").split(",")[:2] for r in mapped(*example[:2]) if r.has_tag("XA")]
    records = mapped(*example[:2], "-a")
    written = [[r.reference_name, f"{'+-'[r.is_reverse]}{r.pos + 1}"] for r in records if r.is_secondary]
    assert len(listed) > 10
    assert all(hit in written for hit in listed)
    assert not any(record.has_tag("XA") for record in records)


def test_eqx_marks_exactly_the_mismatches(mapped, example):
    contigs = {entry.name: entry.sequence for entry in pysam.FastxFile(str(example.reference))}
    for plain, marked in zip(mapped(*example), mapped(*example, "--eqx"), strict=True):
        assert marked.get_aligned_pairs() == plain.get_aligned_pairs()
        kinds = [kind for kind, length in marked.cigar if kind in (0, 7, 8) for _ in range(length)]
        read, contig = marked.query_sequence, contigs.get(marked.reference_name)
        assert kinds == [7 if read[i] == contig[j] else 8 for i, j in marked.get_aligned_pairs(True)]


def test_interleaved_pairs_keep_their_comments(mapped, example, tmp_path):
    reads = [read for pair in example.pairs() for read in pair]
    text = "".join(f"@{name} BC:Z:ACGT\tRG:Z:a\n{bases}\n+\n{quals}\n" for name, bases, quals in reads)
    (tmp_path / "both.fq").write_text(text)
    records = mapped(example.reference, "-pC", tmp_path / "both.fq", "-H", GROUP)
    assert lines(records) == [line + "\tBC:Z:ACGT\tRG:Z:a" for line in lines(mapped(*example))]


def test_a_read_that_failed_qc_stays_flagged_and_a_duplicate_does_not(mapped, example, tmp_path):
    records = primaries(mapped(*example))
    with pysam.AlignmentFile(tmp_path / "flagged.bam", "wb", header=records[0].header) as file:
        for number, record in enumerate(records):
            record.is_qcfail, record.is_duplicate = number % 3 == 0, True
            file.write(record)
    failed = {(record.query_name, record.is_read1): record.is_qcfail for record in records}
    again = mapped(example.reference, tmp_path / "flagged.bam")
    assert any(record.is_supplementary and record.is_qcfail for record in again)
    for record in again:
        assert (record.is_qcfail, record.is_duplicate) == (failed[record.query_name, record.is_read1], False)


def test_read_groups_of_bam_input_are_kept_unless_replaced(mapped, example, tmp_path):
    first = mapped(*example, "-R", GROUP, name="first.bam")
    again = mapped(example.reference, tmp_path / "first.bam")
    assert (lines(again), again[0].header["RG"]) == (lines(first), first[0].header["RG"])
    replaced = mapped(example.reference, tmp_path / "first.bam", "-R", r"@RG\tID:new")
    assert replaced[0].header["RG"] == [{"ID": "new"}]
    assert {record.get_tag("RG") for record in replaced} == {"new"}


def test_an_alt_contig_costs_no_mapq_once_it_is_listed(mapped, seedmap, example):
    bases = next(iter(pysam.FastxFile(str(example.reference)))).sequence[20_000:30_000]
    with example.reference.open("a") as fasta:
        fasta.write(f">chr1_x_alt\n{bases}\n")

    def qualities(records):
        return {r.mapq for r in records if r.reference_name == "chr1" and 21_000 < r.pos < 29_000}

    assert "warning: chr1_x_alt looks like an ALT" in seedmap("map", *example).stderr
    assert "warning" not in seedmap("map", *example, "-j").stderr
    assert seedmap("map", *example, "-v", 1).stderr == ""
    example.reference.with_name("ref.fa.alt").write_text("chr1_x_alt\t0\tchr1\t20001\n")
    listed, ignored = mapped(*example), mapped(*example, "-j")
    assert [line.get("AH") for line in listed[0].header["SQ"]] == [None, None, "*"]
    assert min(qualities(listed[:2900])) >= 20
    assert qualities(ignored[:2900]) == {0}


@pytest.mark.parametrize(
    ("flags", "fields"),
    [
        ("", {}),
        ("-SP5M", {"rescue": 0, "pairing": 0, "five_prime_primary": 1, "splits_as_secondary": 1}),
        ("-T30 -I 400,50 -q", {"min_score": 30, "insert_size": (400, 50), "keep_supplementary_mapq": 1}),
        ("--gap-open 40 --x-drop=90 --phred64", {"gap_open": 40, "x_drop": 90, "phred64": 1}),
    ],
)
def test_flags_become_options(flags, fields):
    args = make_parser().parse_args(["map", "ref.fa", "1.fq", *flags.split(), "2.fq"])
    assert (options_of(args), args.mates) == (Options(**fields), "2.fq")


@pytest.mark.parametrize("flag", BWA_MEM_FLAGS)
def test_bwas_other_flags_name_our_equivalent(seedmap, flag):
    for words in ([flag, "5,5"], [f"{flag}5"]):
        result = seedmap("map", *words, "ref.fa", "reads.fq")
        assert result.returncode == 2
        assert BWA_MEM_FLAGS[flag] in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ref.fa absent.fq", "absent.fq"),
        ("absent.fa reads_1.fq.gz", "absent.fa"),
        ("reads_1.fq.gz ref.fa", "reads_1.fq.gz"),
        ("ref.fa cut.fq.gz", "cut.fq.gz"),
        ("ref.fa reads_1.fq.gz long.fq.gz", "long.fq.gz"),
        ("ref.fa reads_1.fq.gz -R ID:a", "malformed read group"),
        (r"ref.fa reads_1.fq.gz -R @RG\tID:a\n@CO\tx", "malformed read group"),
        ("ref.fa reads_1.fq.gz -H absent", "header file absent"),
        ("ref.fa reads_1.fq.gz -H ref.fa", "header file ref.fa: malformed header line"),
        ("ref.fa reads_1.fq.gz -H reads_2.fq.gz", "header file reads_2.fq.gz: malformed header line"),
        ("ref.fa reads_1.fq.gz -t 0", "threads"),
        ("ref.fa reads_1.fq.gz --divergence nan", "divergence"),
        ("ref.fa reads_1.fq.gz --compression-level 10", "compression"),
        ("ref.fa reads_1.fq.gz --format sam", "the format is sam"),
        ("ref.fa reads_1.fq.gz -o reads_1.fq.gz", "also the input"),
        ("ref.fa -o reads_1.fq.gz reads_2.fq.gz", "a file of sequences"),
        ("ref.fa reads_1.fq.gz -o ./ref.fa", "also the input"),
        ("ref.fa reads_1.fq.gz -o ref.fa.smi", "also the input"),
        ("ref.fa reads_1.fq.gz -H lines -o lines", "also the input"),
        ("ref.fa reads_1.fq.gz --unknown", "--unknown"),
        ("ref.fa reads_1.fq.gz --\x1b[2J", r"--\x1b[2J"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_no_file(seedmap, example, monkeypatch, arguments, cause):
    def files():
        return {path: path.read_bytes() for path in folder.iterdir() if path.suffix != ".smi"}

    folder = example.reference.parent
    monkeypatch.chdir(folder)
    (folder / "cut.fq.gz").write_bytes(
        gzip.compress(gzip.decompress(example.first.read_bytes()) * 5, 1)[:-99]
    )
    (folder / "lines").write_text("@CO\thello\n")
    before = files()
    result = seedmap("map", "-o", "out.bam", *arguments.split())
    assert result.returncode != 0
    assert re.fullmatch(rf"seedmap: error: .*{re.escape(cause)}.*\n", result.stderr)
    assert len(result.stderr) < 400
    assert files() == before


def test_a_header_file_is_read_however_it_was_saved_and_an_empty_one_is_named(
    mapped, example, tmp_path, caplog
):
    (tmp_path / "wide").write_bytes("@CO\tone\r@CO\ttwo\r".encode("utf-16"))
    (tmp_path / "blank").write_text("\n")
    records = mapped(example.reference, example.first, "-H", tmp_path / "wide", "-H", tmp_path / "blank")
    assert records[0].header["CO"] == ["one", "two"] and "blank is empty" in caplog.text
