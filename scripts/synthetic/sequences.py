"""Random DNA, and the changes that make one sequence a relative of another."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from scripts.synthetic.rng import Rng

BASES = np.frombuffer(b"ACGT", np.uint8)
AMBIGUOUS = "NRYKMSWBDHV"
EVENTS = ("loss", "gain", "inversion", "duplication", "move", "copy")
_COMPLEMENTS = str.maketrans("ACGTRYKMBDHV", "TGCAYRMKVHDB")


def as_array(text: str) -> NDArray[np.uint8]:
    """A writable copy."""
    return np.frombuffer(bytearray(text, "ascii"), np.uint8)


def as_text(letters: NDArray[np.uint8]) -> str:
    return letters.tobytes().decode()


def dna(rng: Rng, length: int, alphabet: str = "ACGT") -> str:
    return as_text(as_array(alphabet)[rng.randint(0, len(alphabet), length, np.uint8)])


def reverse_complement(bases: str) -> str:
    return bases.translate(_COMPLEMENTS)[::-1]


def either_strand(rng: Rng, bases: str) -> str:
    return reverse_complement(bases) if rng.chance(0.5) else bases


def window(rng: Rng, bases: str, length: int) -> str:
    """That many bases from anywhere, or all if there are fewer."""
    start = rng.between(0, max(len(bases) - length, 0))
    return bases[start : start + length]


def substitute(rng: Rng, bases: str, rate: float | NDArray[np.float64]) -> str:
    """The rate is one number, or one for each base."""
    letters = as_array(bases)
    places = np.flatnonzero(rng.random_sample(len(letters)) < rate)
    codes = np.searchsorted(BASES, letters[places]) + rng.randint(1, 4, len(places), np.uint8)
    letters[places] = BASES[codes % 4]
    return as_text(letters)


def add_indels(rng: Rng, bases: str, rate: float, longest: int) -> str:
    """Half are deletions. Half of the insertions repeat the bases before them."""
    pieces, done = [], 0
    for at in np.flatnonzero(rng.random_sample(len(bases)) < rate).tolist():
        size, kind = rng.log_between(1, longest), rng.between(0, 3)
        pieces.append(bases[done:at])
        done = max(done, at + size * (kind < 2))
        if kind >= 2:
            pieces.append(dna(rng, size) if kind == 2 else bases[max(at - size, 0) : at])
    return "".join(pieces) + bases[done:]


def diverge(rng: Rng, bases: str, rate: float) -> str:
    """Substitutions at this rate, and a tenth as many short indels."""
    return add_indels(rng, substitute(rng, bases, rate), rate / 10, 6) if rate else bases


def scatter(rng: Rng, bases: str, rate: float, alphabet: str) -> str:
    """With letters of this alphabet in place of some bases."""
    letters = as_array(bases)
    places = np.flatnonzero(rng.random_sample(len(letters)) < rate)
    letters[places] = as_array(dna(rng, len(places), alphabet))
    return as_text(letters)


def resolve(rng: Rng, bases: str) -> str:
    """With a random base in place of each N or other IUPAC code."""
    letters = as_array(bases)
    places = np.flatnonzero(~np.isin(letters, BASES))
    letters[places] = as_array(dna(rng, len(places)))
    return as_text(letters)


def tandem_repeat(rng: Rng, unit: int, length: int, divergence: float) -> str:
    return diverge(rng, (dna(rng, unit) * (length // unit + 1))[:length], divergence)


def rearrange(rng: Rng, bases: str, block: int, events: Sequence[str] = EVENTS) -> str:
    """A third of the blocks of about that size meet one of the events."""
    blocks, start = [], 0
    while start < len(bases):
        size = rng.between(block // 4 + 1, 2 * block)
        piece, start = bases[start : start + size], start + size
        match rng.pick(events) if rng.chance(1 / 3) else None:
            case "loss":
                pass
            case "gain":
                blocks += [piece, dna(rng, rng.log_between(1, 2 * block))]
            case "inversion":
                blocks.append(reverse_complement(piece))
            case "duplication":
                blocks += [piece, piece]
            case "move":
                blocks.insert(rng.between(0, len(blocks)), piece)
            case "copy":
                blocks += [piece, either_strand(rng, window(rng, bases, rng.between(1, 2 * block)))]
            case _:
                blocks.append(piece)
    return "".join(blocks) or bases
