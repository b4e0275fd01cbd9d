"""The sets, and the records that the mapper gives for them today."""

import zlib
from pathlib import Path
from typing import NamedTuple

import pysam

import mapper
from index.dense import MAX_DENSE_BASES
from scripts.baseline import reads
from scripts.baseline.rows import Row, Snapshot
from scripts.synthetic.genomes import repeat_rich_genome
from scripts.synthetic.reads import write_reads, write_reference
from scripts.synthetic.rng import Rng

STORE = Path(__file__).parents[2] / "tests" / "baseline"
LARGE, SMALL = MAX_DENSE_BASES + 200_000, 200_000  # only the small one has dense seeds


class Recipe(NamedTuple):
    genome_size: int
    draw: reads.Draw
    realign: bool = False


SETS = {
    "paired": Recipe(LARGE, reads.pairs),
    "paired-small": Recipe(SMALL, reads.pairs),
    "single": Recipe(LARGE, reads.singles),
    "single-small": Recipe(SMALL, reads.singles),
    "long-noisy": Recipe(LARGE, reads.noisy_long_reads),
    "long-accurate": Recipe(LARGE, reads.accurate_long_reads),
    "long-small": Recipe(SMALL, reads.accurate_long_reads),
    "realigned": Recipe(SMALL, reads.deep_pairs, realign=True),
}


def stored_path(name: str) -> Path:
    return STORE / f"{name}.tsv"


def map_set(name: str, folder: Path) -> Snapshot:
    """References and their indexes stay in the folder, for other sets to use."""
    recipe = SETS[name]
    fasta, output = folder / f"genome-{recipe.genome_size}.fa", folder / f"{name}.bam"
    if not fasta.exists():
        write_reference(fasta, repeat_rich_genome(Rng(1), recipe.genome_size))
    genome = "".join(entry.sequence for entry in pysam.FastxFile(str(fasta)))
    fastq = write_reads(folder / f"{name}.fq", recipe.draw(Rng(list(name.encode())), genome))
    mapper.map_files(
        fasta, fastq, output, mapper.Options(interleaved=True, realign=recipe.realign), threads=1
    )
    checksum = zlib.crc32(fastq.read_bytes(), zlib.crc32(fasta.read_bytes()))
    with pysam.AlignmentFile(str(output)) as file:
        rows = list(map(Row.of, file))
    # In a sorted file, a record that moves would otherwise change its line as well.
    return Snapshot(f"{checksum:08x}", sorted(rows, key=lambda row: row.read) if recipe.realign else rows)
