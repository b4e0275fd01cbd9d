"""Counting the alleles of a region."""

from pathlib import Path

from mapper.alleles.counting import count_site
from mapper.alleles.site import Site
from mapper.alleles.tally import Allele
from mapper.api.indexes import Index, load_reference, locate
from mapper.io.samtools.temp_folder import TempFolder
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.paths import FilePath
from seedmap_runtime.progress import Progress, no_progress
from seedmap_runtime.threads import thread_count

__all__ = ["Allele", "count_alleles"]


def count_alleles(
    reference: FilePath | Index,
    alignments: FilePath,
    region: str,
    *,
    min_mapq: int = 0,
    temp_dir: FilePath | None = None,
    index_path: FilePath | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> list[Allele]:
    """The alleles of the reads that span a region such as "chr1:1000-1060", the commonest first."""
    if min_mapq not in range(256):
        raise SeedmapError(f"min_mapq must lie between 0 and 255, not {min_mapq}")
    threads, parent = thread_count(threads), None if temp_dir is None else Path(temp_dir)
    loaded = load_reference(reference, index_path, progress)
    site = Site.parse(region, loaded)
    with TempFolder(parent, locate(reference, index_path)[0], loaded, threads, progress) as temp:
        return count_site(site, Path(alignments), min_mapq, temp)
