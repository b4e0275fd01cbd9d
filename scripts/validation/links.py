"""Checks what the records of one template say of each other: mate fields, and SA."""

from collections.abc import Iterator, Sequence

from pysam import CDEL, CINS, CMATCH, CSOFT_CLIP, AlignedSegment

from scripts.validation.alignment import tag
from scripts.validation.cigars import CLIPS, IN_READ, Cigar, clips, merged, spell, total
from scripts.validation.faults import Fault, faults_at

ABRIDGED_ABOVE = 1000  # SA and XA abridge the CIGARs of longer reads


def is_primary(record: AlignedSegment) -> bool:
    return not (record.is_secondary or record.is_supplementary)


def is_part(record: AlignedSegment) -> bool:
    """Whether it is no alternative placement. With -M, parts are flagged as secondary but keep their SA."""
    return not record.is_secondary or record.has_tag("SA")


def link_faults(template: Sequence[AlignedSegment]) -> Iterator[Fault]:
    """Each read of the template must have one primary record."""
    for primary in filter(is_primary, template):
        parts = [record for record in template if record.is_read2 == primary.is_read2 and is_part(record)]
        yield from _split_faults(parts)
        for record in template:
            if record.is_read2 != primary.is_read2:
                yield from faults_at(record, _mate_faults(record, primary))


def mate_fields(record: AlignedSegment, mate: AlignedSegment) -> dict[str, object]:
    """What the record must say of its mate's primary record, by pysam's attribute."""
    fields: dict[str, object] = {
        "next_reference_id": mate.reference_id,
        "next_reference_start": mate.reference_start,
        "mate_is_unmapped": mate.is_unmapped,
        "mate_is_reverse": mate.is_reverse,
        "template_length": _five_prime(mate) - _five_prime(record) if _together(record, mate) else 0,
    }
    if record.is_unmapped and not mate.is_unmapped:
        fields |= {"reference_id": mate.reference_id, "reference_start": mate.reference_start}
    return fields


def _together(record: AlignedSegment, mate: AlignedSegment) -> bool:
    return not (record.is_unmapped or mate.is_unmapped) and record.reference_id == mate.reference_id


def _five_prime(record: AlignedSegment) -> int:
    return record.reference_end if record.is_reverse else record.reference_start


def _mate_faults(record: AlignedSegment, mate: AlignedSegment) -> Iterator[str]:
    for name, value in mate_fields(record, mate).items():
        if getattr(record, name) != value:
            yield f"{name} disagrees with the mate"
    for name, value in (("MC", mate.cigarstring), ("MQ", mate.mapping_quality)):
        if tag(record, name) != (None if mate.is_unmapped else value):
            yield f"{name} disagrees with the mate"
    may_be_proper = mate.is_proper_pair and (_together(record, mate) or not is_primary(record))
    if record.is_proper_pair and not may_be_proper:
        yield "the proper-pair flag is wrong"


def _split_faults(parts: Sequence[AlignedSegment]) -> Iterator[Fault]:
    entries = [_sa_entry(part) for part in parts] if len(parts) > 1 else [""]
    for number, part in enumerate(parts):
        listed = str(tag(part, "SA") or "").split(";")[:-1]
        if sorted(listed) != sorted(entries[:number] + entries[number + 1 :]):
            yield from faults_at(part, ["SA disagrees with the other parts"])


def _sa_entry(record: AlignedSegment) -> str:
    cigar = merged(record.cigartuples or [], CLIPS, CSOFT_CLIP)
    if total(cigar, IN_READ) > ABRIDGED_ABOVE:
        cigar = _abridged(cigar, record.reference_length)
    place = f"{record.reference_name},{record.reference_start + 1},{'+-'[record.is_reverse]}"
    return f"{place},{spell(cigar)},{record.mapping_quality},{tag(record, 'NM')}"


def _abridged(cigar: Cigar, span: int) -> Cigar:
    before, after = clips(cigar)
    bases = total(cigar, IN_READ) - before - after
    gap = CINS if bases > span else CDEL, abs(bases - span)
    return [(CSOFT_CLIP, before), (CMATCH, min(bases, span)), gap, (CSOFT_CLIP, after)]
