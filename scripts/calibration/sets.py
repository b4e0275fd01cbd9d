"""Simulates reads of repeat-rich genomes, maps them, and scores their places."""

from pathlib import Path

import numpy as np

import mapper
from index.dense import MAX_DENSE_BASES
from scripts.benchmark.scores import Placements
from scripts.benchmark.simulate import ReadSet, Recipe
from scripts.synthetic.genomes import repeat_rich_genome
from scripts.synthetic.reads import write_reference
from scripts.synthetic.rng import Rng

LARGE, SMALL = MAX_DENSE_BASES + 200_000, 400_000  # only the small one has dense seeds
SETS = {
    "1x50": (LARGE, Recipe(50, 55_000, quality=30)),
    "1x100": (LARGE, Recipe(100, 28_000, quality=30)),
    "2x100": (LARGE, Recipe(100, 40_000, insert=300, quality=30)),
    "diverged": (LARGE, Recipe(100, 14_000, substitutions=0.05, indels=0.003)),
    "small-1x50": (SMALL, Recipe(50, 40_000, quality=30)),
    "hifi": (LARGE, Recipe(1500, 3000, quality=35, indels=0.002, preset="map-hifi")),
    "nanopore": (LARGE, Recipe(1500, 2000, quality=17, indels=0.04, preset="map-ont")),
}


class _Reads(ReadSet):
    """Of any recipe, and always made anew."""

    def __init__(self, recipe: Recipe, fasta: Path, rng: np.random.Generator, scale: float) -> None:
        self.recipe, self.fasta = recipe, fasta
        self.paths = [fasta.with_name(f"reads_{mate}.fq.gz") for mate in ((1, 2) if recipe.insert else (1,))]
        self.origins = self._write(rng, max(int(recipe.reads * scale) // len(self.paths), 1))


def place(name: str, folder: Path, seed: int = 1, scale: float = 1, threads: int = 1) -> Placements:
    """References and their indexes stay in the folder, for other sets to use."""
    size, recipe = SETS[name]
    fasta, output = folder / f"genome-{size}-{seed}.fa", folder / f"{name}.bam"
    if not fasta.exists():
        write_reference(fasta, repeat_rich_genome(Rng(seed), size))
    reads = _Reads(recipe, fasta, np.random.default_rng([seed, *name.encode()]), scale)
    mapper.map_files(fasta, reads.paths, output, threads=threads)
    return Placements(output, reads)
