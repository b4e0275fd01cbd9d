"""Checks the unsorted output of mapping against the reads, the reference and the options."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from pysam import CHARD_CLIP, CMATCH, AlignedSegment

from mapper import Options
from scripts.synthetic.reads import Read, Template, reads_of
from scripts.synthetic.sequences import reverse_complement
from scripts.validation.alignment import alignment_faults, gap_faults, shape_fault, tag
from scripts.validation.cigars import IN_READ, ON_REFERENCE, Columns, clips, parse, total
from scripts.validation.faults import Fault, faults_at
from scripts.validation.links import ABRIDGED_ABOVE, is_part, is_primary, link_faults

MAX_MAPQ = 60


def mapping_faults(
    records: Iterable[AlignedSegment],
    templates: Sequence[Template],
    contigs: dict[str, str],
    options: Options,
) -> Iterator[Fault]:
    """Neighbouring templates must differ in name, and the contigs be in upper case."""
    groups = [list(group) for _, group in groupby(records, lambda record: record.query_name)]
    if [group[0].query_name for group in groups] != [reads_of(template)[0][0] for template in templates]:
        yield Fault("reads are lost, added or out of order", f"{len(groups)} names for {len(templates)}")
        return
    for group, template in zip(groups, templates):
        yield from _template_faults(group, reads_of(template), contigs, options)


def _template_faults(
    records: list[AlignedSegment], reads: tuple[Read, ...], contigs: dict[str, str], options: Options
) -> Iterator[Fault]:
    by_read = [list(group) for _, group in groupby(records, lambda record: record.flag & 0xC1)]
    if [group[0].flag & 0xC1 for group in by_read] != ([0x41, 0x81] if len(reads) == 2 else [0]):
        yield from faults_at(records[0], ["mates are missing or wrongly flagged"])
    elif not all(is_primary(first) and not any(map(is_primary, rest)) for first, *rest in by_read):
        yield from faults_at(records[0], ["a read does not start with its one primary record"])
    else:
        yield from link_faults(records)
        for group, read in zip(by_read, reads):
            yield from _read_faults(group, read, contigs, options)


def _read_faults(
    records: list[AlignedSegment], read: Read, contigs: dict[str, str], options: Options
) -> Iterator[Fault]:
    _, bases, qualities = read
    strands = (bases, qualities), (reverse_complement(bases), qualities and qualities[::-1])
    if len(set(map(_placement, records))) < len(records):
        yield from faults_at(records[0], ["two records of a read have one alignment"])
    for record in records:
        shown = _shown(record, *strands[record.is_reverse])
        yield from faults_at(record, _sequence_faults(record, *shown, len(bases)))
        if record.is_unmapped:
            if len(records) > 1 or record.mapping_quality or record.cigartuples or record.is_reverse:
                yield from faults_at(record, ["an unmapped read has an alignment"])
            continue
        yield from faults_at(record, alignment_faults(record, contigs[record.reference_name], shown[0]))
        yield from faults_at(record, _option_faults(record, options))
        for entry in str(tag(record, "XA") or "").split(";")[:-1]:
            for kind in _xa_faults(entry, (strands[0][0], strands[1][0]), contigs):
                yield Fault(f"XA: {kind}", f"{record.query_name} {entry:.200}")


def _placement(record: AlignedSegment) -> tuple[object, ...]:
    cigar = (record.cigarstring or "").replace("H", "S")
    return record.reference_id, record.reference_start, record.is_reverse, cigar


def _shown(record: AlignedSegment, bases: str, qualities: str | None) -> tuple[str, str | None]:
    """What is left after the record's hard clips."""
    cigar = record.cigartuples or [(CMATCH, 0)]
    before, after = (length * (kind == CHARD_CLIP) for kind, length in (cigar[0], cigar[-1]))
    kept = slice(before, len(bases) - after)
    return bases[kept], qualities and qualities[kept]


def _sequence_faults(record: AlignedSegment, bases: str, qualities: str | None, length: int) -> Iterator[str]:
    if is_primary(record) and len(bases) != length:
        yield "a primary record is hard-clipped"
    if record.query_sequence is None and not is_part(record):
        return
    if (record.query_sequence or "") != bases:
        yield "bases differ from the read's"
    # Not query_qualities_str: for one base, pysam overwrites a bytes object that the interpreter shares.
    if record.to_string().split("\t", 11)[10] != (qualities or "*"):
        yield "qualities differ from the read's"


def _option_faults(record: AlignedSegment, options: Options) -> Iterator[str]:
    kinds = {kind for kind, _ in record.cigartuples or []}
    if record.mapping_quality > MAX_MAPQ:
        yield "MAPQ is above its cap"
    if record.get_tag("AS") < options.min_score:
        yield "AS is below min_score"
    if (CMATCH in kinds) == options.eqx:
        yield "CIGAR does not follow eqx"
    if options.soft_clip_supplementary and CHARD_CLIP in kinds:
        yield "a hard clip despite soft_clip_supplementary"
    if options.splits_as_secondary and record.is_supplementary:
        yield "a supplementary record despite splits_as_secondary"
    if not options.all_alignments and not is_part(record):
        yield "a secondary record without all_alignments"
    start, end = record.get_tag("YG") if record.has_tag("YG") else (0, record.infer_read_length())
    head, tail = clips(record.cigartuples)[:: -1 if record.is_reverse else 1]
    if not start <= head < record.infer_read_length() - tail <= end:
        yield "an alignment reaches beyond YG"
    if record.has_tag("YA") and (options.end_to_end or not options.clip_adapters):
        yield "an adapter is clipped despite the options"
    if options.end_to_end and record.has_tag("SA") and not options.circular:
        yield "a split read despite end_to_end"
    if options.end_to_end and not options.circular and _is_clipped_within_contig(record):
        yield "a clip despite end_to_end"


def _is_clipped_within_contig(record: AlignedSegment) -> bool:
    """Bases that overhang the contig have to be clipped."""
    before, after = clips(record.cigartuples)
    room_after = record.header.get_reference_length(record.reference_name) - record.reference_end
    return bool((before and record.reference_start) or (after and room_after))


def _xa_faults(entry: str, strands: tuple[str, str], contigs: dict[str, str]) -> Iterator[str]:
    name, position, text, edits = entry.rsplit(",", 3)
    cigar, start, bases = parse(text), int(position[1:]) - 1, strands[position[0] == "-"]
    contig = contigs[name]
    if len(bases) > ABRIDGED_ABOVE:
        if total(cigar, IN_READ) != len(bases) or not 0 <= start <= len(contig) - total(cigar, ON_REFERENCE):
            yield "an abridged CIGAR does not fit the read or the contig"
    elif fault := shape_fault(cigar, start, len(bases), len(contig)):
        yield fault
    else:
        yield from gap_faults(cigar, start, bases, contig)
        if Columns(cigar, start, bases, contig).edits != int(edits):
            yield "NM is wrong"
