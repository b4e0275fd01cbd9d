"""Everything that a user can choose about a mapping job."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from mapper.io.header import fields_of
from mapper.model.settings import Settings
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.paths import FilePath

SORTED_FORMATS = ("bam", "cram", "sam")
FORMATS = (*SORTED_FORMATS, "paf")
MAX_OPTICAL_DISTANCE = 1_000_000  # a round figure, wider than any tile


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    """How reads are read and written, and, inherited from Settings, how they are placed."""

    interleaved: bool = False  # in one file, neighbours with the same name are mates
    phred64: bool = False
    copy_comments: bool = False  # a FASTQ comment becomes tags
    ignore_alt: bool = False  # do not read the reference's .alt list
    primers: FilePath | None = None  # a BED file of the amplicons' primers, which are soft-clipped
    circular: Sequence[str] = ()  # names of contigs, or "all", besides those whose titles say so

    read_group: str | None = None  # an @RG line, for every read
    header_lines: Sequence[str] = ()
    soft_clip_supplementary: bool = False
    splits_as_secondary: bool = False
    eqx: bool = False  # write = and X in CIGARs, not M
    format: str | None = None  # by default the output's suffix decides
    compression_level: int = 1

    sort: bool = False  # by position, with an index; implied by CRAM, realign and mark_duplicates
    realign: bool = False
    mark_duplicates: bool = False  # implied by the next two, and by a file for the metrics
    optical_distance: int | None = None  # pixels; tells optical duplicates from those of PCR
    umi: bool = False  # duplicates must also have the same UMI

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.format not in (None, *FORMATS):
            raise SeedmapError(f"format must be one of {', '.join(FORMATS)}, not {self.format!r}")
        if self.compression_level not in range(10):
            raise SeedmapError(f"compression_level must lie between 0 and 9, not {self.compression_level}")
        if self.optical_distance is not None and self.optical_distance not in range(MAX_OPTICAL_DISTANCE + 1):
            raise SeedmapError(
                f"optical_distance must lie between 0 and {MAX_OPTICAL_DISTANCE:,}, "
                f"not {self.optical_distance!r}"
            )
        names = [self.circular] if isinstance(self.circular, str) else self.circular
        object.__setattr__(self, "circular", tuple(names))
        if self.primers is not None:
            object.__setattr__(self, "primers", os.fspath(self.primers))
        if self.umi or self.optical_distance is not None:
            object.__setattr__(self, "mark_duplicates", True)
        if self.read_group is not None:
            if not self.read_group.startswith("@RG\t"):
                raise SeedmapError(
                    rf"malformed read group {self.read_group!r}: it must look like @RG\tID:lane1\tSM:sample"
                )
            name = fields_of(self.read_group)["ID"]
            if not name.isascii():
                raise SeedmapError(f"malformed read group: its ID {name!r} must be ASCII")
        lines = [self.header_lines] if isinstance(self.header_lines, str) else self.header_lines
        object.__setattr__(self, "header_lines", tuple(lines))
        for line in self.header_lines:
            fields_of(line)
