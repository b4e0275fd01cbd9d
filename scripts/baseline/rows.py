"""Records as short lines of text. What follows from the read, or from its other records, is left out."""

import zlib
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, Self

from pysam import AlignedSegment

from scripts.validation.cigars import CLIPS, GAPS, ON_REFERENCE, Cigar, spell, total

DERIVED_TAGS = ("MD", "SA", "MC", "MQ", "ms", "RG")
MAX_OPERATIONS = 15  # a longer CIGAR is abridged
LONG_GAP = 30
_INPUTS = "# checksum of the reference and the reads: "


class Row(NamedTuple):
    read: str  # a mate's name ends in /1 or /2
    flag: str
    place: str
    mapq: str
    cigar: str
    tags: str

    @classmethod
    def of(cls, record: AlignedSegment) -> Self:
        mate = f"/{1 + record.is_read2}" if record.is_paired else ""
        place = f"{record.reference_name}:{record.reference_start + 1}{'+-'[record.is_reverse]}"
        tags = " ".join(f"{name}:{value}" for name, value in sorted(record.tags) if name not in DERIVED_TAGS)
        return cls(
            f"{record.query_name}{mate}",
            str(record.flag),
            place if record.is_mapped else "*",
            str(record.mapping_quality),
            abridge(record.cigartuples or []) or "*",
            tags or "*",
        )

    def __str__(self) -> str:
        return "\t".join(self)


def abridge(cigar: Cigar) -> str:
    """Clips and long gaps stay, with the reference bases between them in brackets. A checksum follows."""
    if len(cigar) <= MAX_OPERATIONS:
        return spell(cigar)
    runs = groupby(cigar, lambda item: item[0] in CLIPS or (item[0] in GAPS and item[1] >= LONG_GAP))
    parts = [spell(list(run)) if stays else f"[{total(list(run), ON_REFERENCE)}]" for stays, run in runs]
    return f"{''.join(parts)}#{zlib.crc32(spell(cigar).encode()):08x}"


class Snapshot(NamedTuple):
    inputs: str  # their checksum
    rows: list[Row]

    @classmethod
    def load(cls, path: Path) -> Self:
        first, _, *lines = path.read_text().splitlines()
        return cls(first.removeprefix(_INPUTS), [Row(*line.split("\t")) for line in lines])

    def save(self, path: Path) -> None:
        lines = [_INPUTS + self.inputs, "# " + "\t".join(Row._fields), *map(str, self.rows)]
        path.write_text("\n".join(lines) + "\n")
