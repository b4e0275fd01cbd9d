"""What a check reports."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pysam import AlignedSegment


class Fault(NamedTuple):
    kind: str  # the same words for every breach of one rule
    detail: str


def faults_at(record: AlignedSegment, kinds: Iterable[str]) -> Iterator[Fault]:
    for kind in kinds:
        cigar = record.cigarstring or "*"
        cigar = cigar if len(cigar) <= 120 else f"{cigar[:60]}...{cigar[-60:]}"
        place = f"{record.reference_name}:{record.reference_start + 1}"
        yield Fault(kind, f"{record.query_name} flag {record.flag} {place} {cigar}")
