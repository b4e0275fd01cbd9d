"""Simulates reads of repeat-rich genomes, maps them, and scores their places."""

from pathlib import Path

import numpy as np
import pysam

import mapper
from index.dense import MAX_DENSE_BASES
from scripts.benchmark.scores import NO_ORIGIN, Placements
from scripts.benchmark.simulate import ReadSet, Recipe, load_genome
from scripts.synthetic.arrays import crossed_over, hard_genome
from scripts.synthetic.genomes import repeat_rich_genome
from scripts.synthetic.reads import write_reference
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import substitute
from scripts.synthetic.variants import population, write_vcf

LARGE, SMALL = MAX_DENSE_BASES + 200_000, 400_000  # only the small one has dense seeds
# These sets are of a genome with satellite arrays and duplications. For long reads the reference is another
# haplotype, with a structural change in so many bases, so a read may have an insertion that a paralogue has.
HARD, CHANGE_SPACING = 1_500_000, 12_000
MIN_FLANK = 50  # bases beyond an insertion that are enough to show it
HARD_SETS = {
    "hard-2x150": (HARD, Recipe(150, 30_000, insert=400)),
    "hard-hifi": (HARD, Recipe(4000, 1200, quality=35, indels=0.002, preset="map-hifi")),
    "hard-ont": (HARD, Recipe(4000, 700, quality=17, indels=0.04, preset="map-ont")),
}
SETS = {
    "1x50": (LARGE, Recipe(50, 55_000, quality=30)),
    "1x100": (LARGE, Recipe(100, 28_000, quality=30)),
    "2x100": (LARGE, Recipe(100, 40_000, insert=300, quality=30)),
    "diverged": (LARGE, Recipe(100, 14_000, substitutions=0.05, indels=0.003)),
    "small-1x50": (SMALL, Recipe(50, 40_000, quality=30)),
    "panel-1x50": (SMALL, Recipe(50, 40_000, quality=30)),  # with a panel whose alleles the reads lack
    "hifi": (LARGE, Recipe(1500, 3000, quality=35, indels=0.002, preset="map-hifi")),
    "nanopore": (LARGE, Recipe(1500, 2000, quality=17, indels=0.04, preset="map-ont")),
    **HARD_SETS,
}
# In these sets, stretches of the reference are changed after the reads are drawn. A read may then match
# another copy better than its origin, which no MAPQ can foresee. So they serve only to compare settings.
REFERENCE_EDITS = {
    "stretches": lambda rng, bases: substitute(rng, bases, 0.1),
    "missing": lambda rng, bases: "N" * len(bases),
}
STRETCH = 3000  # bases
PANEL_RATE = 0.004  # sites for each base, as in a panel of common human variants
ALL_SETS = SETS | dict.fromkeys(REFERENCE_EDITS, (LARGE, Recipe(150, 40_000, insert=400)))


class _Reads(ReadSet):
    """Of any recipe, and always made anew."""

    def __init__(self, recipe: Recipe, fasta: Path, rng: np.random.Generator, scale: float) -> None:
        self.recipe, self.fasta = recipe, fasta
        self.paths = [fasta.with_name(f"reads_{mate}.fq.gz") for mate in ((1, 2) if recipe.insert else (1,))]
        self.origins = self._write(rng, max(int(recipe.reads * scale) // len(self.paths), 1))


def place(name: str, folder: Path, seed: int = 1, scale: float = 1, threads: int = 1) -> Placements:
    """References and their indexes stay in the folder, for other sets to use."""
    size, recipe = ALL_SETS[name]
    source, output = folder / f"genome-{size}-{seed}.fa", folder / f"{name}.bam"
    if not source.exists():
        write_reference(source, (hard_genome if name in HARD_SETS else repeat_rich_genome)(Rng(seed), size))
    reference = _edited(source, name, Rng(seed)) if name in REFERENCE_EDITS else source
    reads = _Reads(recipe, source, np.random.default_rng([seed, *name.encode()]), scale)
    if name in HARD_SETS and recipe.preset:
        reference = _move_to_other_haplotype(reads, Rng(seed))
    index = _with_panel(reference, Rng(seed + 1), threads) if name.startswith("panel") else reference
    mapper.map_files(index, reads.paths, output, threads=threads)
    return Placements(output, reads)


def _move_to_other_haplotype(reads: ReadSet, rng: Rng) -> Path:
    """Writes a reference that differs in structure from the reads' genome, and moves their origins to it.

    A read's new origin reaches over every copy that the reference has of its bases. A read has no origin
    if the reference lacks one of its ends or a quarter of it, since no MAPQ could foresee where that will go.
    """
    (genome, starts), contigs, sources = load_genome(reads.fasta), {}, []
    for entry in pysam.FastxFile(str(reads.fasta)):
        contigs[str(entry.name)], origins = crossed_over(rng, str(entry.sequence), CHANGE_SPACING)
        sources += [origins + starts[str(entry.name)], origins[-1:] + starts[str(entry.name)] + 1]
    source = np.concatenate(sources)  # of each base of the reference, and of the separator after a contig
    first = np.searchsorted(np.maximum.accumulate(source), np.arange(len(genome)))
    end = np.searchsorted(np.minimum.accumulate(source[::-1])[::-1], np.arange(len(genome)))
    is_lacking = np.bincount(source, minlength=len(genome)) == 0
    is_near_lacking = np.convolve(is_lacking, np.ones(2 * MIN_FLANK), "same") > 0
    lacking = np.diff(np.cumsum(is_lacking)[reads.origins])
    has_no_origin = (is_near_lacking[reads.origins] | (4 * lacking > np.diff(reads.origins))).any(axis=-1)
    reads.origins = np.stack([first[reads.origins[..., 0]], end[reads.origins[..., 1]]], axis=-1)
    reads.origins[has_no_origin] = NO_ORIGIN
    reads.fasta = write_reference(reads.fasta.with_suffix(".other.fa"), contigs)
    return reads.fasta


def _with_panel(source: Path, rng: Rng, threads: int) -> mapper.Index:
    contigs = {str(entry.name): str(entry.sequence) for entry in pysam.FastxFile(str(source))}
    panel = write_vcf(source.with_suffix(".vcf"), contigs, population(rng, contigs, 16, PANEL_RATE))
    return mapper.build_index(source, source.with_suffix(".panel.smi"), variants=panel, threads=threads)


def _edited(source: Path, name: str, rng: Rng) -> Path:
    """A reference with the genome's coordinates, in which one stretch in 20 is changed."""
    contigs, edit = {}, REFERENCE_EDITS[name]
    for entry in pysam.FastxFile(str(source)):
        bases = str(entry.sequence)
        stretches = (bases[at : at + STRETCH] for at in range(0, len(bases), STRETCH))
        contigs[str(entry.name)] = "".join(edit(rng, one) if rng.chance(0.05) else one for one in stretches)
    return write_reference(source.with_suffix(f".{name}.fa"), contigs)
