"""What realignment does for indels: in the CIGARs, and in the genotypes of bcftools and freebayes."""

import os
import shutil
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pysam

from scripts.benchmark.donor import LONG_INDEL, SHORT_INDEL, Donor
from scripts.benchmark.mappers import REALIGNING, Bench
from scripts.benchmark.processes import Cost, run
from scripts.benchmark.tables import Rows

PROGRAMS = ("samtools", "bcftools", "freebayes")
MIN_QUAL = 20
FLANK = 5  # bases that a carrier has on each side of an indel and its repeat
SIZES = (range(1, SHORT_INDEL + 1), range(SHORT_INDEL + 1, LONG_INDEL + 1))

Genotype = tuple[int, str, str, int]  # position, REF, ALT, and copies of ALT


def measure(bench: Bench, donor: Donor, names: list[str], runs: int) -> Rows:
    """The time of minimap2 includes samtools sort. That of plain `seedmap map` includes no sorting."""
    if missing := [program for program in PROGRAMS if not shutil.which(program)]:
        raise SystemExit(f"the part realignment needs {', '.join(missing)} on PATH")
    run(["samtools", "faidx", str(bench.reference)], Path(os.devnull))
    names = ["seedmap", *REALIGNING, *(["minimap2"] if "minimap2" in names else [])]
    rows: Rows = {}
    for name, (cost, output) in bench.race(names, donor.reads, runs).items():
        bam, is_timed = output.with_suffix(".sorted.bam"), name == "minimap2"
        sort = [
            "samtools",
            "sort",
            f"-@{bench.threads}",
            "--write-index",
            "-o",
            f"{bam}##idx##{bam}.bai",
            str(output),
        ]
        sorting = Cost.median([run(sort, Path(os.devnull)) for _ in range(runs if is_timed else 1)])
        cells = {"CPU s": f"{cost.cpu + sorting.cpu * is_timed:.1f}"} | _carriers(bam, donor)
        for caller in PROGRAMS[1:]:
            cells[f"{caller} errors, SNV / indel"] = call_errors(bench.reference, bam, donor, caller)
        for title, cell in cells.items():
            rows.setdefault(title, {})[f"{name} and samtools sort" if is_timed else name] = cell
    return rows


def _carriers(bam: Path, donor: Donor) -> dict[str, str]:
    """A read carries an indel that its origin spans, and shows it if it has that gap, however shifted."""
    origins, places = donor.reads.origins.tolist(), [place for place, _ in donor.indels]
    carried, shown = Counter[int](), Counter[int]()
    with pysam.AlignmentFile(str(bam)) as file:
        for record in file:
            if record.is_secondary or record.is_supplementary:
                continue
            low, high = origins[int(record.query_name)][record.is_read2]
            for place, indel in donor.indels[
                bisect_left(places, low + FLANK - 1) : bisect_left(places, high)
            ]:
                if place + len(indel.alt) + indel.slack + FLANK <= high:
                    carried[abs(indel.change)] += 1
                    shown[abs(indel.change)] += record.reference_name == donor.contig and any(
                        change == indel.change and 0 < start - indel.position <= indel.slack + 1
                        for start, change in _gaps(record)
                    )
    cells = {}
    for sizes in SIZES:
        total, right = (sum(counts[size] for size in sizes) for counts in (carried, shown))
        cells[f"Carriers that show an indel of {sizes[0]} to {sizes[-1]} bases"] = (
            f"{right / total:.2%}" if total else ""
        )
    return cells


def _gaps(record: pysam.AlignedSegment) -> Iterator[tuple[int, int]]:
    """Each gap's position, and how many bases the read gains there."""
    position = record.reference_start
    for kind, length in record.cigartuples or ():
        if kind in (pysam.CINS, pysam.CDEL):
            yield position, length if kind == pysam.CINS else -length
        position += length * (kind in (pysam.CMATCH, pysam.CDEL))


def call_errors(fasta: Path, bam: Path, donor: Donor, caller: str) -> str:
    """The SNV and indel errors of bcftools or freebayes, with its default settings."""
    pileup, calls = bam.with_suffix(".bcf"), bam.with_suffix(f".{caller}.vcf")
    inputs = ["-f", str(fasta), "-r", f"{donor.contig}:{donor.start + 1}-{donor.end}", str(bam)]
    if caller == "bcftools":
        run(["bcftools", "mpileup", "-Ou", *inputs], pileup)
        run(["bcftools", "call", "-mv", str(pileup)], calls)
        pileup.unlink()
    else:
        run([caller, *inputs], calls)
    return _errors(_genotypes(fasta, calls), donor)


def _genotypes(fasta: Path, calls: Path) -> set[Genotype]:
    """Alleles are parted, cut into single variants and left-aligned, so that they compare with the truth."""
    for number, flags in enumerate((["-m-any", "-f", str(fasta)], ["--atomize"], ["-f", str(fasta)])):
        source, calls = calls, calls.with_suffix(f".{number}.vcf")
        run(["bcftools", "norm", "--force", *flags, str(source)], calls)
    copies = Counter[tuple[int, str, str]]()
    for line in calls.read_text().splitlines():
        if not line.startswith("#"):
            _, position, _, ref, alt, quality, *_, sample = line.split("\t")
            if quality != "." and float(quality) >= MIN_QUAL:
                copies[int(position) - 1, ref.upper(), alt.upper()] += sample.partition(":")[0].count("1")
    return {(*variant, count) for variant, count in copies.items() if count}


def _errors(called: set[Genotype], donor: Donor) -> str:
    """Missed plus false genotypes. A variant that is called with the wrong number of copies is both."""
    wrong = called ^ {(one.position, one.ref, one.alt, len(one.haplotypes)) for one in donor.variants}
    snvs = sum(len(ref) == len(alt) for _, ref, alt, _ in wrong)
    return f"{snvs} / {len(wrong) - snvs}"
