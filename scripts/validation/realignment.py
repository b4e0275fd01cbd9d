"""Checks the output of realignment against its input and the reference."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from pysam import AlignedSegment

from scripts.validation.alignment import alignment_faults, tag
from scripts.validation.faults import Fault, faults_at
from scripts.validation.links import is_primary, link_faults
from scripts.validation.sorting import sort_key

_REWRITTEN_TAGS = ("NM", "MD", "OA", "SA", "MC")


def realignment_faults(
    before: Sequence[AlignedSegment], after: Sequence[AlignedSegment], contigs: dict[str, str]
) -> Iterator[Fault]:
    """`before` is sorted, its templates have names of their own, and its links are right."""
    if list(map(sort_key, after)) != sorted(map(sort_key, after)):
        yield Fault("realigned records are not sorted", "")
    old, new = (
        sorted(enumerate(records), key=lambda item: _identity(item[1])) for records in (before, after)
    )
    if [_identity(record) for _, record in old] != [_identity(record) for _, record in new]:
        yield Fault("realignment lost, added or changed a record", f"{len(before)} became {len(after)}")
        return
    kept, templates = [], defaultdict(list)
    for (old_rank, source), (new_rank, record) in zip(old, new):
        templates[record.query_name].append(record)
        yield from faults_at(record, _change_faults(source, record, contigs))
        if not record.is_unmapped and tag(record, "OA") == tag(source, "OA"):
            kept.append((new_rank, old_rank))
    old_ranks = [old_rank for _, old_rank in sorted(kept)]
    if old_ranks != sorted(old_ranks):
        yield Fault("records that did not move changed their order", "")
    for template in templates.values():
        yield from link_faults(template)


def _identity(record: AlignedSegment) -> tuple[object, ...]:
    """All that realignment leaves alone. Only a primary record can move."""
    name, flag, contig, position, mapq, cigar, _, _, _, bases, qualities, *tags = record.to_string().split(
        "\t"
    )
    place = () if is_primary(record) else (position, cigar)
    lasting_tags = [text for text in tags if text[:2] not in _REWRITTEN_TAGS]
    return name, flag, contig, place, mapq, bases, qualities, lasting_tags


def _change_faults(source: AlignedSegment, record: AlignedSegment, contigs: dict[str, str]) -> Iterator[str]:
    if record.is_unmapped:
        return
    if tag(record, "OA") == tag(source, "OA"):
        if _alignment(record) != _alignment(source):
            yield "an alignment changed without OA"
        return
    yield from (f"moved: {kind}" for kind in alignment_faults(record, contigs[record.reference_name]))
    start, cigar, edits, _ = _alignment(source)
    place = f"{source.reference_name},{start + 1},{'+-'[source.is_reverse]}"
    entry = f"{place},{cigar},{source.mapping_quality},{'' if edits is None else edits};"
    if tag(record, "OA") != f"{tag(source, 'OA') or ''}{entry}":
        yield "OA is not the old alignment"


def _alignment(record: AlignedSegment) -> tuple[int, str | None, object, object]:
    return record.reference_start, record.cigarstring, tag(record, "NM"), tag(record, "MD")
