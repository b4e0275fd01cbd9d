"""Feeds damaged VCF files to their reader, and builds a panel of those that it accepts."""

import random
import re
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from index.bases import BASE_TO_ASCII
from index.fasta import read_fasta
from index.genome import Reference
from index.pattern import DEFAULT_PATTERN, Pattern
from mapper.io.variants import reader
from mapper.io.variants.records import FREQUENCY_UNIT, NO_FREQUENCY, USABLE
from mapper.panel.build import add_panel
from scripts.fuzz.damage import damaged, outcome
from scripts.synthetic.reads import write_reference
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import dna
from scripts.synthetic.variants import STYLES, population, vcf_lines
from seedmap_runtime.progress import no_progress

CONTIGS = {"one": dna(Rng(1), 300), "two": dna(Rng(2), 100)}
ODD_ALLELES = ("*", "<DEL>", "<CN0>", "<INS>", "<*>", "N", "A[two:5[", "ACGTACGT", "")
ODD_INFO = ("END=90", "SVLEN=-9,3", "AC=1,2;AN=8", "AF=1e-2,.", "IMPRECISE;END=1e99", "AN=0;AC=1")


class PlainAllele(NamedTuple):
    status: int
    contig: int
    position: int  # on the contig
    deleted: int
    bases: str
    frequency: float  # to four places
    carriers: int
    is_phased: bool


def read_alleles(path: Path, reference: Reference) -> list[PlainAllele]:
    found = []
    for batch in reader.VariantFile(path, reference, reads_genotypes=True).batches():
        for row in batch.alleles:
            status, contig, frequency = int(row["status"]), int(row["contig"]), int(row["frequency"])
            position = int(row["position"] - reference.genome.starts[max(contig, 0)])
            bases = BASE_TO_ASCII[batch.pool[row["bases_at"] :][: row["inserted"]]].tobytes().decode()
            share = frequency if frequency == NO_FREQUENCY else round(frequency / FREQUENCY_UNIT, 4)
            calls = share, int(row["carriers"]) % (1 << 64), bool(row["is_phased"])
            found.append(PlainAllele(status, contig, position, int(row["deleted"]), bases, *calls))
    return found


def fuzz_vcf(rng: random.Random, folder: Path) -> bool:
    """The result must not depend on the window, and each allele must spell what some record does."""
    path, reference = folder / "case", read_fasta(write_reference(folder / "ref.fa", CONTIGS))
    path.write_bytes(text := damaged(rng, _some_text(Rng(rng.getrandbits(32)))))
    results = []
    for size in (1 << 14, rng.choice([8, 64, 256])):
        with mock.patch.object(reader, "WINDOW_SIZE", size):
            results.append(outcome(lambda: read_alleles(path, reference)))
    whole, pieces = results
    assert whole == pieces or (isinstance(whole, str) and isinstance(pieces, str)), results
    if isinstance(whole, str):
        return False
    spelled = _plain_spellings(text)
    for allele in whole:
        if allele.status == USABLE:
            contig = list(CONTIGS.values())[allele.contig]
            assert 0 <= allele.position <= len(contig) - allele.deleted
            changed = contig[: allele.position] + allele.bases + contig[allele.position + allele.deleted :]
            assert spelled is None or changed in spelled, allele
    settings = {"paths": [path], "min_frequency": 0, "threads": 1, "progress": no_progress, "warn": len}
    with mock.patch.object(reader, "WINDOW_SIZE", 1 << 14):
        outcome(lambda: add_panel(reference, Pattern.parse(DEFAULT_PATTERN), **settings))  # type: ignore[arg-type]
    return True


def _some_text(rng: Rng) -> bytes:
    lines = []
    for line in vcf_lines(CONTIGS, population(rng, CONTIGS, rng.pick([2, 6, 80]), 0.03), rng.pick(STYLES)):
        columns = line.split("\t")
        if columns[0] in CONTIGS and rng.chance(0.1):
            columns[4], columns[7] = f"{columns[4]},{rng.pick(ODD_ALLELES)}", rng.pick(ODD_INFO)
        lines.append("\t".join(columns))
    return rng.pick(["\n", "\n", "\r\n"]).join(lines).encode()


def _plain_spellings(text: bytes) -> set[str] | None:
    """Each contig as each ALT allele changes it. None if an allele may be one that this cannot spell."""
    spelled = set()
    records = re.findall(r"(one|two)\s+(\d{1,30})\s+\S+\s+(\S+)\s+(\S+)", text.decode("ascii", "replace"))
    for name, position, ref, alts in records:
        if not re.fullmatch("[ACGT]+ [ACGT,*]+", f"{ref} {alts}"):
            return None
        start, contig = int(position) - 1, CONTIGS[name]
        spelled |= {contig[:start] + alt + contig[start + len(ref) :] for alt in alts.split(",")}
    return spelled
