"""Checks a sorted file's order, and its index against one that htslib makes."""

from collections.abc import Iterator
from pathlib import Path

import pysam

from scripts.synthetic.rng import Rng
from scripts.validation.faults import Fault


def sort_key(record: pysam.AlignedSegment) -> tuple[bool, int, int, bool]:
    """The order of samtools sort, which leaves ties as they are."""
    return record.reference_id < 0, record.reference_id, record.reference_start, record.is_reverse


def index_faults(rng: Rng, path: Path, index: Path, queries: int = 30) -> Iterator[Fault]:
    """Regions of every size start or end near records, and at the edges of windows."""
    theirs = index.with_name(f"htslib{index.suffix}")
    # With larger windows, CSI also takes records that overhang a short contig.
    pysam.index("-m19" if index.suffix == ".csi" else "-b", "-o", str(theirs), str(path))
    # Opened apart: if no record is placed, htslib answers a query of * from wherever the file stands.
    with pysam.AlignmentFile(str(path)) as file:
        places = [(r.reference_name, r.reference_start) for r in file if r.reference_id >= 0]
    with (
        pysam.AlignmentFile(str(path), index_filename=str(index)) as own,
        pysam.AlignmentFile(str(path), index_filename=str(theirs)) as other,
    ):
        if (own.get_index_statistics(), own.nocoordinate) != (
            other.get_index_statistics(),
            other.nocoordinate,
        ):
            yield Fault("the index has wrong counts", "")
        regions: list[dict] = [{"contig": name} for name in ("*", *own.references[:20])]
        for _ in range(queries if places else 0):
            (contig, start), size = rng.pick(places), rng.log_between(1, 1 << 22)
            start += rng.pick([0, -size, 1 - size, rng.log_between(1, 1 << 20), -start % (1 << 14)])
            start = min(max(start, 0), own.get_reference_length(contig) - 1)
            regions.append({"contig": contig, "start": start, "stop": min(start + size, (1 << 31) - 1)})
        for region in regions:
            if list(own.fetch(**region)) != list(other.fetch(**region)):
                yield Fault("the index answers a query wrongly", str(region))
