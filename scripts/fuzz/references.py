"""Random references, with the structures that mislead seeding and chaining."""

from scripts.synthetic.arrays import MONOMER, crossed_over, higher_order_repeat, satellite_array
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import (
    AMBIGUOUS,
    EVENTS,
    diverge,
    dna,
    either_strand,
    rearrange,
    scatter,
    tandem_repeat,
    window,
)

DIVERGENCES = (0, 0, 0.001, 0.01, 0.03, 0.1)


def random_reference(rng: Rng, size: int) -> dict[str, str]:
    """Contigs in upper case, of about that many bases in all."""
    layout = rng.pick(
        [_chromosomes, _chromosomes, _chromosomes, _strains, _library, _satellites, _tiny_contigs]
    )
    contigs = [bases for bases in layout(rng, size) if bases] or [dna(rng, size)]
    if rng.chance(0.3):
        contigs = [_masked(rng, bases) for bases in contigs]
    return {f"c{number}": bases for number, bases in enumerate(contigs)}


def chromosome(rng: Rng, size: int) -> str:
    """Unique stretches, between interspersed repeats, tandem repeats and duplications."""
    alphabet = rng.pick(["ACGT", "ACGT", "AACGTT", "AAAACGTTTT"])
    families = [dna(rng, rng.log_between(30, 6000), alphabet) for _ in range(rng.between(1, 4))]
    spacing = rng.log_between(size // 2000 + 10, size // 5 + 10)
    pieces, length = [], 0
    while length < size:
        pieces.append(dna(rng, rng.between(1, 2 * spacing), alphabet))
        pieces.append(_repeat(rng, families, pieces, max(spacing, size // 30)))
        length += len(pieces[-2]) + len(pieces[-1])
    return "".join(pieces)[:size]


def _repeat(rng: Rng, families: list[str], earlier: list[str], longest: int) -> str:
    divergence = rng.pick(DIVERGENCES)
    match rng.between(0, 5):
        case 0:
            return tandem_repeat(rng, rng.log_between(1, 6), rng.log_between(5, 500), divergence)
        case 1:
            length = rng.log_between(10, longest)
            return tandem_repeat(rng, rng.log_between(1, length), length, divergence)
        case 2:
            copied = "".join(earlier[rng.between(0, len(earlier) - 1) :][:8])[:longest]
        case _:
            family = rng.pick(families)
            copied = family if rng.chance(0.7) else window(rng, family, rng.between(1, len(family)))
    return either_strand(rng, diverge(rng, copied, divergence))


def strain(rng: Rng, bases: str) -> str:
    """Without inversions and moves, chains grow to megabases."""
    block = rng.log_between(len(bases) // 300 + 20, len(bases) // 10 + 20)
    events = rng.pick([EVENTS, ("loss", "gain", "copy"), (rng.pick(EVENTS),)])
    return diverge(rng, rearrange(rng, bases, block, events), rng.pick(DIVERGENCES))


def bacterium(rng: Rng, size: int) -> dict[str, str]:
    """One contig, unique but for the copies of a few mobile elements."""
    elements, count = [dna(rng, rng.between(700, 5000)) for _ in range(3)], rng.log_between(2, 100)
    pieces = (dna(rng, rng.between(1, 2 * size // count)) + rng.pick(elements) for _ in range(count))
    return {"c0": "".join(pieces)}


def _chromosomes(rng: Rng, size: int) -> list[str]:
    bases = chromosome(rng, size)
    cuts = sorted(rng.between(0, size) for _ in range(rng.pick([0, 0, 1, 2, 8])))
    return [bases[start:end] for start, end in zip([0, *cuts], [*cuts, size])]


def _strains(rng: Rng, size: int) -> list[str]:
    count = rng.between(2, 5)
    ancestor = chromosome(rng, size // count + 1)
    return [ancestor, *(either_strand(rng, strain(rng, ancestor)) for _ in range(count - 1))]


def _library(rng: Rng, size: int) -> list[str]:
    """Near copies: each contig takes one of a few variants of each part, as plasmids and alleles do."""
    count, part_count = rng.log_between(2, min(size // 20 + 2, 600)), rng.between(1, 5)
    parts = []
    for _ in range(part_count):
        part, rate = dna(rng, size // count // part_count + 1), rng.pick([0.001, 0.01, 0.7])
        parts.append([diverge(rng, part, rate) for _ in range(rng.log_between(1, 30))])
    return ["".join(rng.pick(variants) for variants in parts) for _ in range(count)]


def _satellites(rng: Rng, size: int) -> list[str]:
    """An array between unique flanks, and a copy of some of that with structural differences."""
    unit = higher_order_repeat(rng, rng.log_between(1, 12), rng.pick([5, 68, MONOMER]))
    array = satellite_array(rng, size // 2 + 1, unit, rng.pick([0, 0.001, 0.01]))
    bases = dna(rng, rng.between(0, size // 4)) + array + dna(rng, rng.between(0, size // 8))
    copy = crossed_over(rng, window(rng, bases, size // 4 + 1), rng.log_between(1000, 10_000))[0]
    return [bases, either_strand(rng, diverge(rng, copy, rng.pick(DIVERGENCES)))]


def _tiny_contigs(rng: Rng, size: int) -> list[str]:
    """Consecutive pieces of one sequence, the last of which holds all that is left."""
    bases, longest, contigs, start = chromosome(rng, size), rng.pick([3, 25, 100, 1000]), [], 0
    while start < size and len(contigs) < 2000:
        contigs.append(bases[start : start + rng.between(1, longest)])
        start += len(contigs[-1])
    return [*contigs, bases[start:]]


def _masked(rng: Rng, bases: str) -> str:
    """With runs of N, at the ends too, and scattered IUPAC codes."""
    for _ in range(rng.pick([0, 1, 5])):
        length = rng.log_between(1, len(bases) // 4 + 1)
        start = rng.pick([0, len(bases) - length, *(rng.between(0, len(bases) - length) for _ in range(4))])
        bases = bases[:start] + "N" * length + bases[start + length :]
    return scatter(rng, bases, rng.pick([0, 0.001, 0.06]), rng.pick(["N", AMBIGUOUS]))
