"""Where a sorted file and its index go."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mapper.io.destination import check_destination, is_stream
from seedmap_runtime.errors import SeedmapError

_INDEX_SUFFIXES = {"bam": (".bai", ".csi"), "cram": (".crai",)}


def index_names(path: Path, format: str) -> list[Path]:
    """Where a BAM or CRAM file's index may be: NAME.bam.bai as samtools has it, or NAME.bai as Picard has."""
    suffixes = _INDEX_SUFFIXES.get(format, ())
    names = [Path(f"{path}{suffix}") for suffix in suffixes]
    return [*names, *map(path.with_suffix, suffixes)] if path.suffix == f".{format}" else names


class OutputFile(NamedTuple):
    path: Path | None  # None is standard output
    format: str  # bam, cram or sam
    level: int | None  # of BGZF; None for plain SAM, and for CRAM, which has its own codecs

    @property
    def index_paths(self) -> list[Path]:
        """The paths that its index may get: BAI then CSI for BAM, and CRAI for CRAM."""
        suffixes = () if is_stream(self.path) else _INDEX_SUFFIXES.get(self.format, ())
        return [Path(f"{self.path}{suffix}") for suffix in suffixes]

    @property
    def folder(self) -> Path | None:
        """Where temporary files go by default. The system's folder for them is often small."""
        return None if self.path is None or is_stream(self.path) else Path(os.path.realpath(self.path)).parent

    def check(self, inputs: Sequence[Path]) -> None:
        for path in (self.path, *self.index_paths):
            check_destination(path, inputs)

    def check_beside(self, path: Path | None, inputs: Sequence[Path]) -> None:
        """Checks where another output of the same run is to go. None is standard output."""
        check_destination(path, inputs)
        taken = {os.path.realpath(own or "/dev/stdout") for own in (self.path, *self.index_paths)}
        if os.path.realpath(path or "/dev/stdout") in taken - {os.devnull}:
            raise SeedmapError(
                f"cannot write {path or 'standard output'} twice: the alignments or their index go there"
            )
