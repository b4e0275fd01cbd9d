"""Says which reads differ between two snapshots, and how."""

from collections import defaultdict
from collections.abc import Iterator

from pysam import FREVERSE

from scripts.baseline.rows import Row, Snapshot

KINDS = ("lost records", "gained records", "place", "CIGAR", "MAPQ", "flags", "tags")  # the gravest first
EXAMPLES = 3


def changes(old: list[Row], new: list[Row]) -> dict[str, list[str]]:
    """The reads that show each kind of change. One read may show several."""
    before, after = _by_read(old), _by_read(new)
    found: dict[str, list[str]] = {kind: [] for kind in KINDS}
    for read in before | after:
        for kind in set(_kinds(before[read], after[read])):
            found[kind].append(read)
    return {kind: reads for kind, reads in found.items() if reads}


def report(old: Snapshot, new: Snapshot, examples: int = EXAMPLES) -> str:
    """Empty if nothing differs. A read is an example of its gravest change only."""
    if old.inputs != new.inputs:
        return "The reference or the reads are not those of the stored records."
    found, before, after = changes(old.rows, new.rows), _by_read(old.rows), _by_read(new.rows)
    if not found:
        return "" if old.rows == new.rows else "The same records come in another order."
    counts = ", ".join(f"{kind} {len(reads)}" for kind, reads in found.items())
    lines = [f"{len(set().union(*found.values()))} of {len(before | after)} reads changed: {counts}"]
    seen: set[str] = set()
    for kind, reads in found.items():
        for read in [read for read in reads if read not in seen][:examples]:
            lines.append(f"{kind}:")
            lines += [f"  old  {row}" for row in before[read]] + [f"  new  {row}" for row in after[read]]
        seen.update(reads)
    return "\n".join(lines)


def _by_read(rows: list[Row]) -> dict[str, list[Row]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.read].append(row)
    return grouped


def _kinds(old: list[Row], new: list[Row]) -> Iterator[str]:
    """Records at one place are compared with each other, and the rest in their order."""
    old, new = list(old), list(new)
    for row in old[:]:
        if partner := next((other for other in new if other.place == row.place), None):
            yield from _differences(row, partner)
            old.remove(row)
            new.remove(partner)
    for row, partner in zip(old, new):
        yield from _differences(row, partner)
    if len(old) != len(new):
        yield "lost records" if len(old) > len(new) else "gained records"


def _differences(old: Row, new: Row) -> Iterator[str]:
    for kind in ("place", "CIGAR", "MAPQ", "tags"):
        if getattr(old, kind.lower()) != getattr(new, kind.lower()):
            yield kind
    if (int(old.flag) ^ int(new.flag)) & ~FREVERSE:  # the strand is part of the place
        yield "flags"
