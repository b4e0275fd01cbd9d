"""Adds a panel to a reference, before its seeds are built."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from isal.isal_zlib import crc32

from index.fasta import packed_words
from index.genome import Reference
from index.pattern import Pattern
from mapper.io.header import printable
from mapper.panel.alleles import PanelReader
from mapper.panel.bins import with_bins
from mapper.panel.clusters import find_clusters
from mapper.panel.stretches import lay_out, new_seeds, spell_stretches
from seedmap_runtime.jit import Int64s
from seedmap_runtime.progress import Progress
from seedmap_runtime.wording import counted


def add_panel(
    reference: Reference,
    pattern: Pattern,
    *,
    paths: Sequence[Path],
    min_frequency: float,
    threads: int,
    progress: Progress,
    warn: Callable[[str], None],
) -> tuple[Reference, Int64s]:
    """The reference with its panel, and the positions of the seeds on its stretches."""
    reader = PanelReader(reference, min_frequency, warn)
    with progress("Reading the variants") as advance:
        alleles, pool = reader.read(paths, advance)
    with progress("Spelling out haplotypes"):
        groups = find_clusters(alleles, pool, threads)
        panel = lay_out(reference.genome, alleles, groups)
        packed = np.zeros(packed_words(int(panel.stretches["start"][-1])), np.int64)
        packed[: len(reference.genome.packed)] = reference.genome.packed
        spell_stretches(panel, pool, alleles["bases_at"][groups.members], packed)
        panel = with_bins(panel, alleles, pool, packed)
        checksum = crc32(packed[len(reference.genome.packed) :].data, crc32(panel.snvs.data))
        text = _describe(reader, paths, crc32(panel.edits["cost"].tobytes(), checksum))
        panel = panel.replace(description=np.frombuffer(text.encode(), np.uint8))
        genome = reference.genome.replace(packed=packed)
        return reference._replace(genome=genome, panel=panel), new_seeds(panel, pattern, packed)


def _describe(reader: PanelReader, paths: Sequence[Path], checksum: int) -> str:
    samples = f" of {counted(reader.samples, 'sample')}" if reader.samples else ""
    names = printable(", ".join(path.name for path in paths))
    kept = f"{counted(reader.kept, 'allele')}{samples} from {names}"
    return f"{kept} (checksum {checksum:08x}){reader.skipped_text()}"
