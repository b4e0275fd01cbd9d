"""Rewrites alignments as another mapper might have: valid, but spelled otherwise or less complete."""

from itertools import groupby

from pysam import CDEL, CHARD_CLIP, CINS, CMATCH, CREF_SKIP, CSOFT_CLIP, AlignedSegment

from scripts.synthetic.rng import Rng
from scripts.validation.cigars import (
    CLIPS,
    GAPS,
    IN_RECORD,
    ON_REFERENCE,
    Cigar,
    Columns,
    clips,
    merged,
    total,
)
from scripts.validation.links import is_primary, mate_fields


def perturb(rng: Rng, records: list[AlignedSegment], contigs: dict[str, str]) -> None:
    """Changes some reads that are not split, in place, and what their mates say of them."""
    share = rng.pick([0.1, 0.5, 1])
    for _, group in groupby(records, lambda record: record.query_name):
        template = list(group)
        primaries = list(filter(is_primary, template))
        for record in primaries:
            if record.is_mapped and not record.has_tag("SA") and rng.chance(share):
                _rewrite(rng, record, contigs[record.reference_name])
        for mate in sorted(primaries, key=lambda record: record.is_unmapped):
            for record in template:
                if record.is_read2 != mate.is_read2:
                    _link(record, mate)


def _link(record: AlignedSegment, mate: AlignedSegment) -> None:
    for name, value in mate_fields(record, mate).items():
        setattr(record, name, value)
    record.set_tag("MC", mate.cigarstring)


def _rewrite(rng: Rng, record: AlignedSegment, contig: str) -> None:
    start, cigar = record.reference_start, merged(record.cigartuples)
    for _ in range(rng.pick([1, 1, 2, 8])):
        change = rng.pick([_shift_gap, _clip_at_gap, _drop_gaps, _add_gaps, _insert_clips])
        new_start, new_cigar = change(rng, start, cigar)
        if 0 <= new_start <= len(contig) - total(new_cigar, ON_REFERENCE):
            start, cigar = new_start, merged(new_cigar)
    columns = Columns(cigar, start, record.query_sequence, contig)
    record.reference_start, record.cigartuples = start, cigar
    has_tags = rng.chance(0.8)
    record.set_tag("NM", columns.edits if has_tags else None)
    record.set_tag("MD", columns.md() if has_tags else None)
    if cigar[0][0] == CSOFT_CLIP and rng.chance(0.2):
        _harden_first_clip(record)


def _harden_first_clip(record: AlignedSegment) -> None:
    (_, length), *rest = record.cigartuples
    qualities = record.query_qualities
    record.query_sequence, record.cigartuples = record.query_sequence[length:], [(CHARD_CLIP, length), *rest]
    record.query_qualities = qualities and qualities[length:]


def _inner_gaps(cigar: Cigar) -> list[int]:
    """The indices of the gaps that lie between matches."""
    inner = range(1, len(cigar) - 1)
    return [at for at in inner if cigar[at][0] in GAPS and cigar[at - 1][0] == cigar[at + 1][0] == CMATCH]


def _shift_gap(rng: Rng, start: int, cigar: Cigar) -> tuple[int, Cigar]:
    if not (gaps := _inner_gaps(cigar)):
        return start, cigar
    at = rng.pick(gaps)
    before, after = cigar[at - 1][1], cigar[at + 1][1]
    shift = rng.between(-min(before - 1, 3), min(after - 1, 12))
    shifted = [(CMATCH, before + shift), cigar[at], (CMATCH, after - shift)]
    return start, cigar[: at - 1] + shifted + cigar[at + 2 :]


def _clip_at_gap(rng: Rng, start: int, cigar: Cigar) -> tuple[int, Cigar]:
    if not (gaps := _inner_gaps(cigar)):
        return start, cigar
    at = rng.pick(gaps)
    if rng.chance(0.5):
        return start, [*cigar[:at], (CSOFT_CLIP, total(cigar[at:], IN_RECORD))]
    head, tail = cigar[: at + 1], cigar[at + 1 :]
    return start + total(head, ON_REFERENCE), [(CSOFT_CLIP, total(head, IN_RECORD)), *tail]


def _drop_gaps(rng: Rng, start: int, cigar: Cigar) -> tuple[int, Cigar]:
    """Every base is matched, on the diagonal of the first aligned one."""
    return start - clips(cigar)[0], [(CMATCH, total(cigar, IN_RECORD))]


def _add_gaps(rng: Rng, start: int, cigar: Cigar) -> tuple[int, Cigar]:
    """Some matched bases become an insertion and a deletion or skip, side by side or apart."""
    at = rng.pick([at for at, (kind, _) in enumerate(cigar) if kind == CMATCH])
    length = cigar[at][1]
    if length < 3:
        return start, cigar
    size = rng.log_between(1, length - 2)
    before = rng.between(1, length - size - 1)
    between = rng.pick([0, rng.between(0, length - size - before - 1)])
    first, second = (CINS, size), (rng.pick([CDEL] * 9 + [CREF_SKIP]), size)
    if rng.chance(0.5):
        first, second = second, first
    split = [(CMATCH, before), first, (CMATCH, between), second, (CMATCH, length - size - before - between)]
    return start, cigar[:at] + split + cigar[at + 1 :]


def _insert_clips(rng: Rng, start: int, cigar: Cigar) -> tuple[int, Cigar]:
    """As a global aligner spells unaligned ends."""
    return start, merged(cigar, CLIPS, CINS)
