"""Reads with a known origin. Each has variants of its own, and errors as often as its qualities say."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pysam
from isal import igzip
from numpy.typing import NDArray

LETTERS = np.frombuffer(b"ACGT", np.uint8)
NOT_A_BASE = 4
CHANGES = np.array([2, 2, 2, 2, 1, 3], np.uint8)  # by XOR; 2 is a transition
BLOCK_BASES = 3_000_000


@dataclass(frozen=True)
class Recipe:
    length: int  # of a long read, the mean
    reads: int
    insert: int = 0  # the mean; 0 for single reads
    quality: int = 37  # at the first cycle
    substitutions: float = 0.001
    indels: float = 0.00015
    preset: str = ""  # minimap2's, for long reads
    foreign: bool = False
    unit: str = ""  # foreign reads repeat this, or else are random


RECIPES = {
    "2x150": Recipe(150, 1_000_000, insert=400),
    "2x250": Recipe(250, 200_000, insert=550, quality=35),
    "noisy": Recipe(150, 200_000, insert=400, quality=25),
    "1x50": Recipe(50, 400_000),
    "diverged": Recipe(100, 100_000, substitutions=0.07, indels=0.004),
    "random": Recipe(150, 100_000, insert=400, foreign=True),
    "poly-A": Recipe(150, 5_000, substitutions=0.02, foreign=True, unit="A"),
    "dinucleotide": Recipe(150, 5_000, substitutions=0.02, foreign=True, unit="CA"),
    "satellite": Recipe(150, 5_000, substitutions=0.05, foreign=True, unit="GGAAT"),
    "hifi": Recipe(15_000, 3_300, quality=35, indels=0.002, preset="map-hifi"),
    "nanopore": Recipe(10_000, 5_000, quality=17, indels=0.04, preset="map-ont"),
}


@cache
def load_genome(fasta: Path) -> tuple[NDArray[np.uint8], dict[str, int]]:
    """The contigs end to end, each followed by a separator, and where each starts."""
    codes = np.full(256, NOT_A_BASE, np.uint8)
    codes[LETTERS] = codes[LETTERS + 32] = range(4)
    pieces, starts, size = [], {}, 0
    for entry in pysam.FastxFile(str(fasta)):
        pieces.append(codes[np.frombuffer(f"{entry.sequence}-".encode(), np.uint8)])
        starts[str(entry.name)], size = size, size + len(pieces[-1])
    return np.concatenate(pieces), starts


def write_contig(file: BinaryIO, name: str, bases: NDArray[np.integer]) -> None:
    file.write(b">%b\n%b\n" % (name.encode(), LETTERS[bases].tobytes()))


class ReadSet:
    """A recipe's files, made on first use. A read's name is its fragment's number."""

    def __init__(
        self, name: str, fasta: Path, work: Path, scale: float, seed: int, recipe: Recipe | None = None
    ) -> None:
        self.recipe, self.fasta = recipe or RECIPES[name], fasta
        self.stem = work / f"{name}-{scale:g}-{seed}"
        self.paths = [Path(f"{self.stem}_{mate}.fq.gz") for mate in ((1, 2) if self.recipe.insert else (1,))]
        truth = Path(f"{self.stem}.npy")
        if not truth.exists():
            fragments = max(int(self.recipe.reads * scale) // len(self.paths), 1)
            np.save(truth, self._write(np.random.default_rng([seed, *name.encode()]), fragments))
        self.origins = np.load(truth)  # (fragments, mates, 2) start and end

    def _write(self, rng: np.random.Generator, fragments: int) -> NDArray[np.int64]:
        files = [igzip.open(path, "wb", compresslevel=3) for path in self.paths]
        origins: list[NDArray[np.int64]] = []
        for mates in _blocks(rng, load_genome(self.fasta)[0], self.recipe):
            count = min(len(mates[0][0]), fragments - len(origins))
            for file, (bases, qualities, _) in zip(files, mates):
                records = zip(range(len(origins), len(origins) + count), LETTERS[bases], qualities + 33)
                file.write(
                    b"".join(b"@%d\n%b\n+\n%b\n" % (n, b.tobytes(), q.tobytes()) for n, b, q in records)
                )
            origins += list(np.stack([origin for _, _, origin in mates], axis=1)[:count])
            if len(origins) == fragments:
                break
        for file in files:
            file.close()
        return np.array(origins)


Block = tuple[NDArray[np.uint8], NDArray[np.uint8], NDArray[np.int64]]  # bases, qualities, origins


def _blocks(rng: np.random.Generator, genome: NDArray[np.uint8], recipe: Recipe) -> Iterator[list[Block]]:
    """Reads of one length, a block for each mate. Fragments that touch an N or two contigs are left out."""
    breaks = np.flatnonzero(genome == NOT_A_BASE)
    while True:
        length = int(600 + rng.gamma(3, (recipe.length - 600) / 3)) if recipe.preset else recipe.length
        count = 4 if recipe.preset else BLOCK_BASES // length
        sizes = np.maximum(rng.normal(recipe.insert, recipe.insert / 6, count).astype(int), length)
        slack = length // 4 + 50  # for deletions
        starts = rng.integers(slack, np.maximum(len(genome) - sizes - slack, slack + 1))
        whole = np.searchsorted(breaks, starts - slack) == np.searchsorted(breaks, starts + sizes + slack)
        starts, sizes = starts[whole], sizes[whole]
        first_reversed = rng.random(len(starts)) < 0.5
        strands = [first_reversed, ~first_reversed][: 2 if recipe.insert else 1]
        yield [_sequence(rng, genome, recipe, length, starts + back * (sizes - 1), back) for back in strands]


def _sequence(
    rng: np.random.Generator,
    genome: NDArray[np.uint8],
    recipe: Recipe,
    length: int,
    firsts: NDArray[np.int64],
    backward: NDArray[np.bool_],
) -> Block:
    shape = len(firsts), length
    steps = np.ones(shape, np.int64)  # from the last base's place in the genome to this one's
    rows, columns = np.nonzero(rng.random(shape) < recipe.indels)
    sizes, deleted = rng.geometric(0.7 if recipe.preset else 0.4, len(rows)), rng.random(len(rows)) < 0.5
    steps[rows[deleted], columns[deleted]] += sizes[deleted]
    for into in range(sizes.max(initial=0)):
        inserted = ~deleted & (sizes > into) & (columns + into < length)
        steps[rows[inserted], columns[inserted] + into] = 0
    places = firsts[:, None] + np.where(backward, -1, 1)[:, None] * (np.cumsum(steps, axis=1) - 1)
    bases = genome[places] & 3 ^ np.where(backward, 3, 0).astype(np.uint8)[:, None]
    novel = (steps == 0) | recipe.foreign
    bases[novel] = rng.integers(0, 4, np.count_nonzero(novel))
    if recipe.unit:
        unit = np.searchsorted(LETTERS, list(recipe.unit.encode()))
        bases[:] = unit[(firsts[:, None] + np.arange(length)) % len(unit)]
    varied = rng.random(shape) < recipe.substitutions
    bases[varied] ^= rng.choice(CHANGES, np.count_nonzero(varied))
    qualities = _qualities(rng, recipe, shape)
    wrong = rng.random(shape) < 10 ** (qualities / -10)
    bases[wrong] ^= rng.integers(1, 4, np.count_nonzero(wrong), np.uint8)
    return bases, qualities, np.stack([places.min(axis=1), places.max(axis=1) + 1], axis=1)


def _qualities(rng: np.random.Generator, recipe: Recipe, shape: tuple[int, int]) -> NDArray[np.uint8]:
    """Reads differ in level, short ones fade toward their end, and a few bases anywhere are far worse."""
    fading = (0 if recipe.preset else 6) * np.linspace(0, 1, shape[1]) ** 2
    level = rng.normal(recipe.quality, 2, (shape[0], 1)) - fading
    dips = (rng.random(shape) < 0.03) * rng.uniform(0, 0.8, shape)
    return np.clip((level + rng.normal(0, 2, shape)) * (1 - dips), 2, 41).astype(np.uint8)
