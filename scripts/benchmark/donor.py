"""A diploid donor of one stretch of the reference, with known variants, and its reads."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scripts.benchmark.simulate import LETTERS, NOT_A_BASE, ReadSet, Recipe, load_genome, write_contig

STRETCH, DEPTH, READ_LENGTH = 2_000_000, 30, 150
SNV_RATE, INDEL_RATE = 0.001, 0.0008
SHORT_INDEL, LONG_INDEL, LONG_SHARE = 10, 50, 0.2
SPACING = 30  # bases between variants and their repeats, so that each variant has one spelling
EDGE = 1000  # bases without variants at each end of the stretch, where depth falls
_TANDEM = re.compile(r"(.{1,4}?)\1{5,}")


class Variant(NamedTuple):
    """As a VCF file has it, left-aligned: an indel's alleles start with the base before it."""

    position: int  # on the contig, from 0
    ref: str
    alt: str
    slack: int  # how far right an indel could be shifted
    haplotypes: tuple[int, ...]

    @property
    def change(self) -> int:
        return len(self.alt) - len(self.ref)


class Donor:
    """Half of its indels add or remove units of a tandem repeat, as far as the stretch has repeats."""

    def __init__(self, fasta: Path, work: Path, scale: float, seed: int) -> None:
        self.contig, self.start, text = _stretch(fasta, int(STRETCH * scale))
        self.end = self.start + len(text)
        variants = _draw_variants(np.random.default_rng(seed), text)
        self.variants = [one._replace(position=self.start + one.position) for one in variants]
        # For each haplotype's indels: their place as the reads' origins count it, and the variant.
        self.indels: list[tuple[int, Variant]] = []
        path, offset = work / f"donor-{scale:g}-{seed}.fa", 0
        with path.open("wb") as file:
            for haplotype in (0, 1):
                bases = self._haplotype(text, haplotype, offset)
                write_contig(file, f"haplotype{haplotype}", np.searchsorted(LETTERS, list(bases.encode())))
                offset += len(bases) + 1
        recipe = Recipe(READ_LENGTH, STRETCH * DEPTH // READ_LENGTH, insert=400, substitutions=0, indels=0)
        self.reads = ReadSet("donor", path, work, scale, seed, recipe)

    def _haplotype(self, text: str, haplotype: int, offset: int) -> str:
        pieces, done = [], 0
        for variant in self.variants:
            if haplotype in variant.haplotypes:
                at = variant.position - self.start
                if variant.change:
                    self.indels.append((offset + at, variant))
                pieces += [text[done:at], variant.alt]
                done, offset = at + len(variant.ref), offset + variant.change
        return "".join([*pieces, text[done:]])


def _stretch(fasta: Path, length: int) -> tuple[str, int, str]:
    """The contig, start and bases of the middle of the longest run without N."""
    genome, starts = load_genome(fasta)
    breaks = np.concatenate([[-1], np.flatnonzero(genome == NOT_A_BASE)])
    longest = int(np.diff(breaks).argmax())
    low, high = int(breaks[longest]) + 1, int(breaks[longest + 1])
    if not 4 * EDGE <= length <= high - low:
        raise SystemExit(
            f"the donor needs {4 * EDGE:,} to {high - low:,} bases, not {length:,}: change --scale"
        )
    low = (low + high - length) // 2
    contig = [name for name, start in starts.items() if start <= low][-1]
    return contig, low - starts[contig], LETTERS[genome[low : low + length]].tobytes().decode()


def _draw_variants(rng: np.random.Generator, text: str) -> list[Variant]:
    indels, inner = int(INDEL_RATE * len(text)), (EDGE, len(text) - EDGE)
    repeats = [(found.start(), len(found[1])) for found in _TANDEM.finditer(text, *inner)]
    sites = [repeats[number] for number in rng.permutation(len(repeats))[: indels // 2]]
    sites += [(int(at), 0) for at in rng.integers(*inner, indels - len(sites))]
    drawn = [_indel(rng, text, at, unit) for at, unit in sites]
    for at in rng.integers(*inner, int(SNV_RATE * len(text))).tolist():
        drawn.append(Variant(at, text[at], str(rng.choice(sorted(set("ACGT") - {text[at]}))), 0, ()))
    variants, free = [], 0
    for variant in sorted(drawn):
        if variant.position >= free:
            variants.append(variant._replace(haplotypes=((0,), (1,), (0, 1))[rng.integers(3)]))
            free = variant.position + len(variant.ref) + variant.slack + SPACING
    return variants


def _indel(rng: np.random.Generator, text: str, at: int, unit: int) -> Variant:
    """`unit` is the length of the unit of the tandem repeat that starts there, or 0."""
    if unit:
        length = unit * min(int(rng.geometric(0.5)), 5)
    elif rng.random() < LONG_SHARE:
        length = int(rng.integers(SHORT_INDEL, LONG_INDEL)) + 1
    else:
        length = min(int(rng.geometric(0.4)), SHORT_INDEL)
    is_deletion = rng.random() < 0.5
    bases = text[at : at + length] if is_deletion or unit else "".join(rng.choice(list("ACGT"), length))
    while at > 1 and text[at - 1] == bases[-1]:
        at, bases = at - 1, bases[-1] + bases[:-1]
    after, slack = at + length * is_deletion, 0
    while after + slack < len(text) and text[after + slack] == bases[slack % length]:
        slack += 1
    shorter, longer = text[at - 1], text[at - 1] + bases
    return Variant(at - 1, *((longer, shorter) if is_deletion else (shorter, longer)), slack, ())
