"""The reads of each set. A read's name is its kind and its number."""

from collections.abc import Callable

from scripts.synthetic.reads import Template, sequence, sequence_pair
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import (
    add_indels,
    diverge,
    dna,
    either_strand,
    reverse_complement,
    scatter,
    substitute,
    window,
)

STYLES = ("binned", "binned", "fading", "fading", "Q2 tail", "low")
SHORT_KINDS = ("plain",) * 6 + (
    "indel",
    "indel",
    "diverged",
    "diverged",
    "chimera",
    "adapter",
    "N",
    "foreign",
)
LONG_KINDS = ("plain", "plain", "indel", "indel", "diverged", "chimera", "inversion", "concatemer", "foreign")

Draw = Callable[[Rng, str], list[Template]]


def pairs(rng: Rng, genome: str) -> list[Template]:
    templates: list[Template] = []
    for number in range(350):
        kind = rng.pick(SHORT_KINDS)
        fragment = _fragment(rng, genome, kind, rng.between(200, 300) + rng.between(0, 100))
        templates.append(sequence_pair(rng, f"{kind}{number}", fragment, 125, rng.pick(STYLES)))
    return templates


def singles(rng: Rng, genome: str) -> list[Template]:
    templates: list[Template] = []
    for number in range(500):
        kind = rng.pick(SHORT_KINDS)
        bases = _fragment(rng, genome, kind, rng.pick([20, 25, 36, 50, 75, 100, 100, 150, 250, 450]))
        templates.append(sequence(rng, f"{kind}{number}", bases, rng.pick(STYLES)))
    return templates


def accurate_long_reads(rng: Rng, genome: str) -> list[Template]:
    return _long_reads(rng, genome, "binned", 0.001)


def noisy_long_reads(rng: Rng, genome: str) -> list[Template]:
    return _long_reads(rng, genome, "low", 0.03)


def deep_pairs(rng: Rng, genome: str) -> list[Template]:
    """Of a few sites, at each of which two reads in three carry indels or a replacement."""
    templates: list[Template] = []
    for site, (deleted, inserted) in enumerate([(1, 0), (0, 3), (14, 0), (0, 28), (70, 0), (9, 5), (2, 20)]):
        region = window(rng, genome, 420 + deleted)
        changed = substitute(rng, region[:210] + dna(rng, inserted) + region[210 + deleted :], 0.004)
        for number in range(45):
            haplotype = changed if number % 3 else region
            fragment = either_strand(rng, window(rng, haplotype, rng.between(150, 260)))
            templates.append(sequence_pair(rng, f"site{site}_{number}", fragment, 100, rng.pick(STYLES[:4])))
    return templates


def _long_reads(rng: Rng, genome: str, style: str, indel_rate: float) -> list[Template]:
    templates: list[Template] = []
    for number in range(70):
        kind = rng.pick(LONG_KINDS)
        bases = add_indels(rng, _fragment(rng, genome, kind, rng.between(600, 15_000)), indel_rate, 3)
        templates.append(sequence(rng, f"{kind}{number}", bases, style))
    return templates


def _fragment(rng: Rng, genome: str, kind: str, length: int) -> str:
    bases = diverge(rng, window(rng, genome, length), 0.002)
    cut, size = rng.between(length // 6, length // 2), rng.log_between(1, length // 4)
    head, tail = bases[:cut], bases[cut:]
    match kind:
        case "indel":
            bases = head + (tail[size:] if rng.chance(0.5) else dna(rng, size) + tail)
        case "diverged":
            bases = head + diverge(rng, tail, rng.pick([0.04, 0.08, 0.12]))
        case "chimera":
            bases = either_strand(rng, window(rng, genome, cut)) + tail
        case "adapter":
            bases = dna(rng, size) + bases[size:]
        case "N":
            bases = scatter(rng, bases, 0.03, "N")
        case "inversion":
            bases = head + reverse_complement(tail[: length // 4]) + tail[length // 4 :]
        case "concatemer":
            bases = head * 3
        case "foreign":
            bases = dna(rng, length)
    return either_strand(rng, bases)
