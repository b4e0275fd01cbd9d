"""The headline figures' names, as the page and MultiQC both show them."""

from typing import NamedTuple


class Column(NamedTuple):
    title: str
    meaning: str
    decimals: int = 2
    unit: str = "%"
    scale: int = 1

    def text(self, value: float | None) -> str:
        return "n/a" if value is None else f"{self.scale * value:,.{self.decimals}f}{self.unit}"


SUMMARY = {
    "reads": Column("Reads", "Primary records; a pair is two", 0, ""),
    "mapped_percent": Column("Mapped", "Of all reads"),
    "proper_percent": Column("Proper", "Of paired reads"),
    "split_percent": Column("Split", "Of all reads, those with an SA tag"),
    "duplicate_percent": Column("Duplicates", "Of all reads; 0 unless duplicates were marked"),
    "confident_percent": Column("MAPQ ≥ 20", "Of mapped reads"),
    "mismatch_percent": Column("Mismatches", "Of aligned bases"),
    "clipped_percent": Column("Clipped", "Of the bases of mapped reads"),
    "adapter_percent": Column("Adapters", "Of all reads, those that run into an adapter"),
    "adapter_dimer_percent": Column("Dimers", "Of all reads, those with an adapter and no insert"),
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

LIBRARIES = {
    "read_pairs_examined": Column("Pairs", "With both reads mapped", 0, ""),
    "read_pair_duplicates": Column("Duplicate pairs", "Optical ones included", 0, ""),
    "read_pair_optical_duplicates": Column("Optical", "Duplicate pairs with the tag DT:Z:SQ", 0, ""),
    "unpaired_reads_examined": Column("Unpaired reads", "Mapped reads without a mapped mate", 0, ""),
    "unpaired_read_duplicates": Column("Unpaired duplicates", "Of those reads", 0, ""),
    "percent_duplication": Column("Duplication", "Of mapped reads", scale=100),
    "estimated_library_size": Column("Library size", "Distinct molecules, estimated from pairs", 0, ""),
}
