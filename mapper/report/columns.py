"""The headline figures' names, as the page and MultiQC both show them."""

from typing import NamedTuple


class Column(NamedTuple):
    title: str
    meaning: str
    decimals: int = 2
    unit: str = "%"

    def text(self, value: float | None) -> str:
        return "n/a" if value is None else f"{value:,.{self.decimals}f}{self.unit}"


SUMMARY = {
    "reads": Column("Reads", "Primary records; a pair is two", 0, ""),
    "mapped_percent": Column("Mapped", "Of all reads"),
    "proper_percent": Column("Proper", "Of paired reads"),
    "split_percent": Column("Split", "Of all reads, those with an SA tag"),
    "duplicate_percent": Column("Duplicates", "Of all reads; 0 unless duplicates were marked"),
    "confident_percent": Column("MAPQ ≥ 20", "Of mapped reads"),
    "mismatch_percent": Column("Mismatches", "Of aligned bases"),
    "clipped_percent": Column("Clipped", "Of the bases of mapped reads"),
    "adapter_percent": Column("Adapters", "Of all reads, those that hold a known adapter"),
    "read_length": Column("Length", "The mean, of mapped reads", 0, ""),
    "median_insert": Column("Insert", "The median, of pairs on one contig", 0, ""),
    "depth": Column("Depth", "The mean over the whole reference, without duplicates", 2, "x"),
    "realigned_percent": Column("Realigned", "Of all reads, those with an OA tag"),
}

REALIGNMENT = {
    "reads": "Reads realigned",
    "moved": "Start moved",
    "gained_gap": "Gained a gap",
    "lost_gap": "Lost a gap",
    "clipped_before": "Their clipped bases, before",
    "clipped_after": "Their clipped bases, after",
}
