import gzip

import pysam
import pytest

from mapper.io.bam import bgzf
from mapper.io.bam.indexes import BamIndex
from mapper.io.bam.reader import BamFile, whole_records
from scripts.synthetic.rng import Rng
from scripts.validation.sorting import index_faults, sort_key


def random_records(rng, header):
    """Crowded and empty stretches, spans of every size, and a contig without records."""
    centres = [(rng.pick([0, 2]), rng.log_between(1, header.lengths[0] - 1)) for _ in range(30)]
    for number in range(4000):
        record, (contig, centre) = pysam.AlignedSegment(header), rng.pick([*centres, (-1, 0)])
        start = min(centre + rng.log_between(1, 100_000), header.lengths[0] - 1)
        record.query_name, record.query_sequence = str(number), "A" * 100
        record.reference_id, record.reference_start = contig, start if contig >= 0 else -1
        record.is_unmapped = contig < 0 or rng.chance(0.05)
        span = min(rng.log_between(1, rng.pick([200] * 20 + [1 << 27])), header.lengths[0] - start)
        record.cigarstring = None if record.is_unmapped else f"99S1M{span - 1}N"
        yield record


@pytest.mark.parametrize(
    ("length", "suffix"), [(1 << 22, "bai"), ((1 << 29) - 1, "bai"), ((1 << 31) - 1, "csi")]
)
def test_queries_are_answered_as_by_the_index_of_htslib(length, suffix, tmp_path):
    rng, path = Rng(length), tmp_path / "a.bam"
    header = pysam.AlignmentHeader.from_references(["a", "b", "c"], [length] * 3)
    with pysam.AlignmentFile(path, "wb", header=header) as file:
        for record in sorted(random_records(rng, header), key=sort_key):
            file.write(record)
    with BamFile(path, "a") as file:
        start = file.header.encode()
    data, index = gzip.decompress(path.read_bytes())[len(start) :], BamIndex(3, suffix == "csi")
    with path.open("wb") as file:
        file.write(bgzf.compress(start, 1))
        for records in whole_records(([data[at : at + 150_000]] for at in range(0, len(data), 150_000)), "a"):
            blocks = bgzf.compress(records.data.data[: records.starts[-1]], 1)
            index.add(index.entries_of(records, bgzf.block_starts(blocks)), file.tell())
            file.write(blocks)
        file.write(bgzf.END_MARKER)
    (tmp_path / f"a.bam.{suffix}").write_bytes(index.encode())
    assert list(index_faults(rng, path, tmp_path / f"a.bam.{suffix}", 300)) == []
