"""A picture of a region's alleles."""

from collections.abc import Sequence
from pathlib import Path

from mapper.alleles.picture import picture_of
from mapper.alleles.site import Site
from mapper.alleles.tally import Allele
from mapper.api.indexes import Index, load_reference, locate
from mapper.io.destination import check_destination, open_destination
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.paths import FilePath
from seedmap_runtime.progress import Progress, no_progress


def draw_alleles(
    reference: FilePath | Index,
    alleles: Sequence[Allele],
    region: str,
    output: FilePath,
    *,
    index_path: FilePath | None = None,
    progress: Progress = no_progress,
) -> None:
    """Draws the first 20 of the alleles that `count_alleles` found in that region, as an SVG file."""
    check_picture(Path(output), locate(reference, index_path))
    site = Site.parse(region, load_reference(reference, index_path, progress))
    with open_destination(Path(output)) as write:
        write(picture_of(site, alleles).encode())


def check_picture(path: Path, others: Sequence[Path]) -> None:
    if path.suffix.lower() != ".svg":
        raise SeedmapError(f"cannot write a picture to {path}: its name must end in .svg")
    check_destination(path, others)
