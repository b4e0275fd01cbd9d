"""Turns fragments into reads, as the Python API takes them, and writes reads and references to files."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import as_text, reverse_complement, substitute

Read = tuple[str, str, str | None]  # name, bases, qualities
Template = Read | tuple[Read, Read]

QUALITY_STYLES = ("none", "all 0", "all 93", "any", "binned", "fading", "Q2 tail", "low")
MAX_ERROR_RATE = 0.1  # real bases of the lowest qualities are better than they claim


def draw_qualities(rng: Rng, style: str, length: int) -> NDArray[np.int64]:
    match style:
        case "all 0":
            return np.zeros(length, np.int64)
        case "none" | "all 93":
            return np.full(length, 93)
        case "any":
            return rng.randint(0, 94, length, np.int64)
        case "binned":
            return np.array([11, 25, 37])[np.searchsorted([0.03, 0.1], rng.random_sample(length))]
        case "fading":
            return 38 - 25 * np.arange(length) // max(length, 1) - rng.randint(0, 6, length, np.int64)
        case "Q2 tail":
            return np.where(np.arange(length) < rng.between(0, 2 * length), 35, 2)
        case "low":
            return rng.randint(8, 25, length, np.int64)
    raise ValueError(style)


def sequence(rng: Rng, name: str, bases: str, style: str) -> Read:
    """A read with errors as its qualities say."""
    qualities = draw_qualities(rng, style, len(bases))
    called = substitute(rng, bases, np.minimum(10 ** (qualities / -10), MAX_ERROR_RATE))
    return name, called, None if style == "none" else as_text((qualities + 33).astype(np.uint8))


def sequence_pair(rng: Rng, name: str, fragment: str, length: int, style: str) -> tuple[Read, Read]:
    first, second = fragment[:length], reverse_complement(fragment)[:length]
    return sequence(rng, name, first, style), sequence(rng, name, second, style)


def reads_of(template: Template) -> tuple[Read, ...]:
    return template if len(template) == 2 else (template,)


def write_reads(path: Path, templates: Iterable[Template]) -> Path:
    """Mates are interleaved. Reads without qualities make a FASTA file."""
    with path.open("w") as file:
        for template in templates:
            for name, bases, qualities in reads_of(template):
                file.write(
                    f">{name}\n{bases}\n" if qualities is None else f"@{name}\n{bases}\n+\n{qualities}\n"
                )
    return path


def write_reference(path: Path, contigs: dict[str, str]) -> Path:
    return write_reads(path, ((name, bases, None) for name, bases in contigs.items()))
