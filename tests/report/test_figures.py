import json
import random
import struct
from collections import Counter

import pysam
import pytest

import mapper
from tests.samples import bgzip


def test_counts_are_those_of_flagstat(bam_of, figures):
    rng, lines = random.Random(1), []
    for flag in [*range(4096), *rng.choices(range(4096), k=4000)]:
        mate = rng.choice(["=", "two"])
        lines.append(f"r {flag} one 5 {rng.choice([0, 4, 5, 60])} 4M {mate} 9 {rng.randint(-9, 9)} ACGT IIII")
    path = bam_of(lines)
    expected = json.loads(pysam.flagstat("-O", "json", str(path)))
    assert figures(path)["flagstat"] == {
        group: {name: count for name, count in counts.items() if "%" not in name}
        for group, counts in expected.items()
    }


def plain_counts(path):
    """A plain implementation with pysam, to compare the kernel with."""
    counts = Counter()
    with pysam.AlignmentFile(path) as file:
        for record in file:
            if record.is_unmapped or record.is_secondary or record.is_supplementary:
                continue
            mate, length = f"read_{1 + record.is_read2}", record.query_length
            cycles = range(length)[:: -1 if record.is_reverse else 1]
            start, end = record.query_alignment_start, record.query_alignment_end
            counts.update((mate, "bases", cycle) for cycle in cycles)
            counts.update((mate, "clipped", cycle) for cycle in [*cycles[:start], *cycles[end:]])
            qualities = record.query_qualities
            for at, _, base in record.get_aligned_pairs(matches_only=True, with_seq=True):
                for kind in ["compared", "mismatches"][: 1 + base.islower()]:
                    counts.update([(mate, kind, cycles[at]), ("quality", kind, qualities[at])])
            counts.update((kind, min(size, 50)) for kind, size in record.cigartuples if kind in (1, 2))
            counts["mapq", record.mapping_quality] += 1
            if record.is_read1 and record.template_length:
                counts["insert", min(abs(record.template_length), 10_000)] += 1
    return Counter({key: count for key, count in counts.items() if len(key) == 2 or key[2] < 1000})


@pytest.mark.parametrize("reads", [["reads_1.fq.gz", "reads_2.fq.gz"], ["long.fq.gz"]])
def test_bases_are_counted_as_a_plain_loop_does(example, figures, tmp_path, reads):
    mapper.map_files(example.reference, list(map(example.reference.with_name, reads)), tmp_path / "x.bam")
    found, counts = figures(tmp_path / "x.bam"), Counter()
    for mate, columns in found["cycles"].items():
        counts.update({(mate, kind, at): n for kind, row in columns.items() for at, n in enumerate(row)})
    for quality, compared, mismatches in found["qualities"]:
        counts.update(
            {("quality", "compared", quality): compared, ("quality", "mismatches", quality): mismatches}
        )
    for kind, name in ((1, "insertions"), (2, "deletions"), ("mapq", "mapq"), ("insert", "insert_sizes")):
        counts.update({(kind, value): count for value, count in found[name]})
    assert counts == plain_counts(tmp_path / "x.bam")
    assert found["summary"]["mismatch_percent"] > 0
    assert figures(tmp_path / "x.bam", reference=example.reference) == found


def test_mismatches_come_from_md_or_the_reference_or_the_cigar(example, figures, tmp_path):
    found = {}
    for eqx in (False, True):
        mapper.map_files(example.reference, example[1:], tmp_path / "md.bam", mapper.Options(eqx=eqx))
        pysam.view(
            "-x", "MD", "-o", str(tmp_path / f"{eqx}.bam"), str(tmp_path / "md.bam"), catch_stdout=False
        )
        found[eqx] = figures(tmp_path / f"{eqx}.bam")
    expected = figures(tmp_path / "md.bam")
    assert found[True] == expected == figures(tmp_path / "False.bam", reference=example.reference)
    assert found[False]["summary"]["mismatch_percent"] is None


def test_unusual_records(bam_of, figures):
    found = figures(
        bam_of(
            [
                "hard 16 one 1 60 2H1S2M1D1M5N1M * 0 0 ACGTA #5III MD:Z:0A1^C0T1 SA:Z:two,1,+,2M5S,9,0;",
                "no_bases 0 one 1 60 3M * 0 0 * * MD:Z:1A1",
                "no_qualities 0 one 1 60 2M * 0 0 AC * MD:Z:0T1",
                "md_too_long 0 one 1 60 1M * 0 0 A I MD:Z:99999999999999999999999A0C",
                "duplicate 1024 two 1 60 1M * 0 0 A I",
                "supplementary 2048 two 1 60 5H2M * 0 0 AC II",
            ]
        )
    )
    assert found["cycles"]["read_1"] == {
        "bases": [5, 3, 2, 1, 1, 1, 1],
        "clipped": [0, 0, 0, 0, 1, 1, 1],
        "compared": [3, 2, 1, 1, 0, 0, 0],
        "mismatches": [1, 1, 0, 1, 0, 0, 0],
    }
    assert found["qualities"] == [[20, 1, 1], [40, 4, 1]]
    assert [(row["reads"], row["depth"]) for row in found["contigs"]] == [(4, 0.01), (1, 0.004)]
    assert found["summary"]["split_percent"] == 20


def test_a_cigar_in_the_cg_tag(bam_of, figures):
    path = bam_of([f"r 0 one 1 60 {'1M1I' * 40_000} * 0 0 {'A' * 80_000} *"], [("one", 50_000)])
    assert figures(path)["insertions"] == [[1, 40_000]]


def test_orientations(bam_of, figures):
    pairs = [(97, 9), (81, -9), (81, 9), (65, 9), (113, -20_000), (145, -9)]
    found = figures(bam_of(f"r {flag} one 5 60 1M = 9 {size} A I" for flag, size in pairs))
    assert found["orientations"] == {"inward": 2, "outward": 1, "same_strand": 2}
    assert found["insert_sizes"] == [[9, 4], [10_000, 1]]


def test_what_realignment_changed(bam_of, figures):
    lines = [
        "r 0 one 7 60 2M1D2M * 0 0 ACGT IIII OA:Z:one,1,+,1M1I2M,3,1;one,7,+,2M2S,60,0;",
        "r 0 one 7 60 3M1S * 0 0 ACGT IIII OA:Z:one,16,+,1H1M10D2M,60,;",
        "r 0 one 7 60 4M * 0 0 ACGT IIII",
    ]
    assert figures(bam_of(lines))["realignment"] == {
        "reads": 2,
        "moved": 1,
        "gained_gap": 1,
        "lost_gap": 1,
        "clipped_before": 3,
        "clipped_after": 1,
    }


def test_of_many_contigs_the_long_and_the_busy_are_listed(bam_of, figures):
    found = figures(bam_of(["r 0 c0 1 60 1M * 0 0 A I"], [(f"c{at}", 10 + at) for at in range(300)]))
    assert [row["name"] for row in found["contigs"]] == ["c0", *(f"c{at}" for at in range(101, 300))]
    assert found["contigs_left_out"] == 100


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("x.bam", []),
        ("x.sam.gz", ["-a"]),
        ("x.bam", ["--realign", "--mark-duplicates"]),
        ("x.cram", ["--realign"]),
    ],
)
def test_maps_report_is_that_of_its_output(seedmap, example, figures, tmp_path, name, flags):
    result = seedmap("map", *example, *flags, "-o", tmp_path / name, "--report", tmp_path / "m.html")
    assert result.returncode == 0
    expected = figures(tmp_path / name, reference=example.reference)
    assert json.loads((tmp_path / "m_mqc.json").read_text())["files"] == {"x": expected}
    assert (tmp_path / "m.html").read_text() == (tmp_path / "report.html").read_text()
    assert expected["summary"]["reads"] == 3000
    assert bool(expected["realignment"]["gained_gap"]) == ("--realign" in flags)


def test_a_report_on_a_pipe(seedmap, start_seedmap, example, tmp_path):
    sam = seedmap("map", *example, "--report", tmp_path / "a.html").stdout
    start_seedmap("report", "-", "-o", tmp_path / "b.html", stdin=-1).communicate(sam)
    first, second = (json.loads((tmp_path / f"{name}_mqc.json").read_text())["files"] for name in "ab")
    assert list(first.values()) == [second["standard input"]]
    result = seedmap("map", *example, "--sort", "--report", tmp_path / "a.html")
    assert "needs that in a file" in result.stderr


def test_multiqc_gets_a_table_with_a_row_for_each_file(bam_of, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sub").mkdir()
    names = ["x.bam", "sub/x.bam", "x.sorted.bam", "x_sorted.bam", "<b>.bam"]
    for name in names:
        bam_of(["r 0 one 1 60 1M * 0 0 A I"], name=name)
    assert list(mapper.write_report(names, "r.html")) == names
    content = json.loads((tmp_path / "r_mqc.json").read_text())
    assert (content["id"], content["plot_type"]) == ("seedmap", "table")
    assert list(content["data"]) == ["x_bam", "sub_x_bam", "x_sorted_bam", "x_sorted_bam+", "_b__bam"]
    for row in content["data"].values():
        assert row["reads"] == 1 and row.keys() <= content["headers"].keys()


def test_bad_input_is_refused_and_nothing_is_written(seedmap, bam_of, example, finished, tmp_path):
    plain, cram = pysam.BGZFile(str(bam_of(["r 0 one 1 60 1M * 0 0 A I"]))).read(), tmp_path / "x.cram"
    mapper.map_files(example.reference, example.first, cram)
    start = plain.rindex(b"r\0") - 36
    contents = {
        "cut.bam": finished.read_bytes()[:50_000],
        "no_end.bam": finished.read_bytes()[:-28],
        "contig.bam": bgzip(plain[: start + 4] + struct.pack("<i", 2) + plain[start + 8 :]),
        "length.bam": bgzip(plain[: start + 20] + struct.pack("<i", 999) + plain[start + 24 :]),
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    for arguments, cause in [
        ([tmp_path / "cut.bam"], "cut short"),
        ([finished, tmp_path / "no_end.bam"], "cut short"),
        ([tmp_path / "contig.bam"], "a record is corrupt"),
        ([tmp_path / "length.bam"], "a record is corrupt"),
        ([finished, tmp_path / "absent.bam"], "cannot be opened"),
        ([example.first], "is FASTQ"),
        ([cram], "without --reference"),
        ([finished, finished], "given twice"),
        ([tmp_path / "made.bam", "--reference", example.reference], "aligned to another reference"),
        ([finished, "-o", tmp_path / "made.bam"], "must end in .html"),
    ]:
        result = seedmap("report", "-o", tmp_path / "r.html", *arguments)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1)
        assert cause in result.stderr
    assert not list(tmp_path.glob("r[._]*"))


def test_a_fault_in_one_file_ends_the_report_while_an_earlier_one_waits(start_seedmap, example, tmp_path):
    process = start_seedmap("report", "-t", 2, "-", example.first, "-o", tmp_path / "r.html", stdin=-1)
    assert process.wait(timeout=120) == 1
    assert b"is FASTQ" in process.stderr.read()
