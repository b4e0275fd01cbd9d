"""A genome in which half of the bases have copies elsewhere, at all degrees of likeness."""

from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import diverge, dna, either_strand, tandem_repeat

# The length of a unit, its number of copies, and each copy's divergence from their common ancestor.
FAMILIES = (
    (300, 500, 0.1),
    (300, 200, 0.03),
    (150, 100, 0.015),
    (2000, 30, 0.05),
    (1000, 40, 0.01),
    (1300, 10, 0.002),
)
DUPLICATION_DIVERGENCES = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.02)
FAMILY_GENOME = 1_500_000  # the size of a genome that holds each family once
DUPLICATED_SHARE, TANDEM_SHARE = 0.27, 0.03


def repeat_rich_genome(rng: Rng, size: int) -> dict[str, str]:
    """Two contigs, of about that many bases in all."""
    repeats = [*_interspersed(rng, size), *_duplications(rng, size), *_tandem_repeats(rng, size)]
    spacing = (size - sum(map(len, repeats))) // len(repeats)
    order = rng.permutation(len(repeats)).tolist()
    pieces = [dna(rng, rng.between(0, 2 * spacing)) + either_strand(rng, repeats[at]) for at in order]
    cut = 2 * len(pieces) // 3
    return {"chr1": "".join(pieces[:cut]), "chr2": "".join(pieces[cut:])}


def _interspersed(rng: Rng, size: int) -> list[str]:
    """A larger genome has more families, and a smaller one fewer copies."""
    sets, copies = max(size // FAMILY_GENOME, 1), []
    for length, count, divergence in FAMILIES * sets:
        ancestor, count = dna(rng, length), max(count * size // (sets * FAMILY_GENOME), 2)
        copies += [diverge(rng, ancestor, divergence) for _ in range(count)]
    return copies


def _duplications(rng: Rng, size: int) -> list[str]:
    copies: list[str] = []
    while sum(map(len, copies)) < DUPLICATED_SHARE * size:
        ancestor, divergence = dna(rng, rng.between(2000, 12_000)), rng.pick(DUPLICATION_DIVERGENCES)
        copies += [diverge(rng, ancestor, divergence) for _ in range(rng.pick([2, 2, 3, 5]))]
    return copies


def _tandem_repeats(rng: Rng, size: int) -> list[str]:
    arrays: list[str] = []
    while sum(map(len, arrays)) < TANDEM_SHARE * size:
        unit = rng.pick([1, 2, 4, 5, 17, 60, 171, 500])
        arrays.append(tandem_repeat(rng, unit, unit * rng.between(6, 25), rng.pick([0, 0.01, 0.03])))
    return arrays
