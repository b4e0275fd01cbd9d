import random

import pysam
import pytest

import mapper

ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC"
OTHER = str.maketrans("ACGT", "CGTA")


def noise(rng, length):
    return "".join(rng.choices("ACGT", k=length))


def diverged(rng, bases):
    return "".join(base.translate(OTHER) if rng.random() < 0.04 else base for base in bases)


FAULTS = {
    "none": lambda rng, bases: bases,
    "wrong_reference": lambda rng, bases: noise(rng, 100),
    "unmapped": lambda rng, bases: noise(rng, 100) if rng.random() < 0.25 else bases,
    "divergent": diverged,
    "adapters": lambda rng, bases: (bases[:70] + ADAPTER)[:100] if rng.random() < 0.1 else bases,
    "clipped": lambda rng, bases: noise(rng, 20) + bases[20:],
    "bad_cycle": lambda rng, bases: bases[:40] + rng.choice("ACGT") + bases[41:],
}


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_in_the_reads_is_named_and_no_other(example, figures, tmp_path, kind):
    rng, genome = random.Random(77), pysam.FastaFile(str(example.reference)).fetch("chr1").upper()
    with (tmp_path / "reads.fq").open("w") as file:
        for number in range(500):
            bases = genome[rng.randrange(len(genome) - 100) :][:100]
            bases = pysam.reverse_complement(bases) if number % 2 else bases
            file.write(f"@{number}\n{FAULTS[kind](rng, bases)}\n+\n{'I' * 100}\n")
    mapper.map_files(example.reference, tmp_path / "reads.fq", tmp_path / "x.bam")
    found = figures(tmp_path / "x.bam")
    assert [finding["kind"] for finding in found["findings"]] == [kind] * (kind != "none")
    assert found["adapters"]["Illumina TruSeq"] == (tmp_path / "reads.fq").read_text().count(ADAPTER[:12])
    assert kind != "bad_cycle" or found["findings"][0]["text"].startswith("Cycle 41 of read 1")


@pytest.mark.parametrize(
    ("kind", "line", "count"),
    [
        ("few_reads", "", 0),
        ("few_reads", "r 4 * 0 0 * * 0 0 A I", 99),
        ("wrong_reference", "r 77 * 0 0 * * 0 0 A I", 100),
        ("ambiguous", "r 0 one 1 3 1M * 0 0 A I", 100),
        ("improper", "r 65 one 1 60 1M two 1 0 A I", 100),
        ("duplicates", "r 1024 one 1 60 1M * 0 0 A I", 100),
        ("split", "r 0 one 1 60 1M * 0 0 A I SA:Z:two,1,+,1M,9,0;", 100),
    ],
)
def test_a_fault_in_the_records_is_named_and_no_other(bam_of, figures, kind, line, count):
    assert [finding["kind"] for finding in figures(bam_of([line] * count))["findings"]] == [kind]


@pytest.mark.parametrize(
    ("counts", "kinds"),
    [
        ({"67 one": 150, "77 *": 100, "0 one": 1000}, []),  # the pairs that are mapped are all proper
        ({"67 one": 150, "65 one": 50, "4 *": 60}, ["unmapped", "improper"]),
        ({"65 one": 2, "0 one": 1000}, []),
    ],
)
def test_pairs_are_judged_apart_from_single_reads(bam_of, figures, counts, kinds):
    lines = [f"r {start} 1 60 1M = 1 0 A I" for start, count in counts.items() for _ in range(count)]
    assert [finding["kind"] for finding in figures(bam_of(lines))["findings"]] == kinds


def test_every_command_with_a_report_prints_its_findings(seedmap, example, tmp_path):
    rng, reads, bam, page = random.Random(5), tmp_path / "x.fa", tmp_path / "x.bam", tmp_path / "x.html"
    reads.write_text("".join(f">{number}\n{noise(rng, 100)}\n" for number in range(200)))
    (sheet := tmp_path / "sheet.csv").write_text("sample,fastq_1\nx,x.fa\n")
    for command in (
        ["map", example.reference, reads, "-o", bam, "--report", page],
        ["report", bam, "-o", page],
        ["batch", example.reference, sheet, "-o", tmp_path / "results", "--report", page],
    ):
        result = seedmap(*command)
        assert result.returncode == 0
        assert result.stderr.count("warning: x: Only 0.0% of reads are mapped") == 1
