"""The region under study, and gaps near it. Positions count from 0 on its contig."""

import re
from typing import NamedTuple

from index.genome import Reference
from mapper.io.samtools.reference import bases_of
from seedmap_runtime.errors import SeedmapError

MAX_DELETION_REACH = 20_000  # how far beyond the region a deletion is followed
MAX_REGION = 10_000
_REGION = re.compile(r"(.+):(\d[\d,]{0,20})(?:-(\d[\d,]{0,20}))?", re.ASCII)


class Gap(NamedTuple):
    start: int
    deleted: int
    inserted: str

    def __str__(self) -> str:
        deleted = f"-{self.deleted}" if self.deleted else ""
        return f"{self.start + 1}:{deleted}{f'+{self.inserted}' if self.inserted else ''}"


class Site(NamedTuple):
    contig: str
    start: int
    end: int
    origin: int  # where `text` starts
    text: str  # the reference, to MAX_DELETION_REACH beyond each end of the region

    @classmethod
    def parse(cls, region: str, reference: Reference) -> "Site":
        """Parses a region as samtools does: from 1, with both ends included. The contig may be in braces."""
        found = _REGION.fullmatch(region.strip())
        if not found:
            raise SeedmapError(f"the region {region!r} must look like chr1:1000-1060")
        contig = found[1]
        if contig not in reference.names and contig.startswith("{") and contig.endswith("}"):
            contig = contig[1:-1]
        if contig not in reference.names and region.strip() in reference.names:
            raise SeedmapError(f"the region {region!r} is a contig's name: add positions, such as :1000-1060")
        first, last = (int(digits.replace(",", "")) for digits in (found[2], found[3] or found[2]))
        if contig not in reference.names:
            raise SeedmapError(f"the region's contig {contig!r} is not in the reference")
        number = reference.names.index(contig)
        length = reference.lengths[number]
        if not 1 <= first <= last <= length:
            raise SeedmapError(f"the region {region!r} must run forward, within 1-{length}")
        if last - first >= MAX_REGION:
            raise SeedmapError(f"the region {region!r} is longer than {MAX_REGION:,} bases")
        origin = max(first - 1 - MAX_DELETION_REACH, 0)
        text = bases_of(reference, number, origin, last + MAX_DELETION_REACH).decode()
        return cls(contig, first - 1, last, origin, text)

    @property
    def limit(self) -> int:
        """Where `text` ends."""
        return self.origin + len(self.text)

    def bases(self, start: int, end: int) -> str:
        return self.text[max(start - self.origin, 0) : max(end - self.origin, 0)]

    def base(self, position: int) -> str:
        """The reference base, or "" for N and for a position beyond `text`."""
        return self.bases(position, position + 1).strip("N")

    def leftmost(self, gap: Gap) -> Gap:
        """Trims and left-aligns a gap, by the rule of `mapper.realign.variants.normalise`.

        Why that is not used: it shifts a gap by MAX_SPAN bases at most, and gaps come here one at a time, in
        Python. Calling it through a kernel took 27 microseconds for a deletion, and this takes 6.
        """
        start, deleted, inserted = gap
        while inserted and deleted and inserted[-1] == self.base(start + deleted - 1):
            deleted, inserted = deleted - 1, inserted[:-1]
        while inserted and deleted and inserted[0] == self.base(start):
            start, deleted, inserted = start + 1, deleted - 1, inserted[1:]
        while bool(inserted) != bool(deleted) and (before := self.base(start - 1)):
            if before != (inserted[-1] if inserted else self.base(start + deleted - 1)):
                break
            start, inserted = start - 1, (before + inserted)[: len(inserted)]
        return Gap(start, deleted, inserted)

    def slack(self, gap: Gap) -> int:
        """How far right the gap could be shifted. For a deletion, that is its microhomology."""
        start, deleted, inserted = gap
        slack = 0
        while bool(inserted) != bool(deleted) and (after := self.base(start + deleted + slack)):
            if after != (inserted[slack % len(inserted)] if inserted else self.base(start + slack)):
                break
            slack += 1
        return slack

    def touches(self, gap: Gap) -> bool:
        """Whether any placement of the gap changes the region."""
        gap = self.leftmost(gap)
        end = gap.start + gap.deleted + self.slack(gap)
        if gap.deleted:
            return gap.start < self.end and end > self.start
        return bool(gap.inserted) and gap.start <= self.end and end >= self.start
