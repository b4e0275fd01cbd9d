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
