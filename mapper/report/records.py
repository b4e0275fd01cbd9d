"""Counts BAM records: their flags, pairs, adapters, and what realignment changed."""

from index.bases import BASE_N
from index.text import base_table
from mapper.data.adapters import ADAPTER_BASES, MAX_DIMER_INSERT
from mapper.io.bam.cigars import operation_of, total_length
from mapper.io.bam.entries import CIGAR_FIELD, NO_ENTRY, POSITION_FIELD, entry_end, field_start, next_entry
from mapper.io.bam.layout import (
    ALIGNED,
    CLIPS,
    CONTIG,
    DUPLICATE,
    FAILED_QC,
    FLAG,
    GAPS,
    LENGTH,
    MAPQ,
    MATE_CONTIG,
    MATE_REVERSE,
    MATE_UNMAPPED,
    PAIRED,
    POSITION,
    REVERSE,
    SECOND_MATE,
    SECONDARY_RECORD,
    SUPPLEMENTARY_RECORD,
    TEMPLATE_LENGTH,
    UNMAPPED,
    is_among,
)
from mapper.io.bam.reader import Records, record_at
from mapper.io.bam.record import (
    base_at,
    bases_start,
    full_cigar,
    is_well_formed,
    size_of,
    tags_start,
    text_tag,
)
from mapper.io.bam.tags import OA, SA, YA, YG, range_tag
from mapper.io.kernel_text import COMMA, ZERO, is_digit
from mapper.report.bases import count_bases
from mapper.report.counts import (
    FLAG_VALUES,
    INWARD,
    MAX_ADAPTERS,
    MAX_COUNTED_INSERT,
    MAX_CYCLES,
    NAMED_ADAPTERS,
    OUTWARD,
    SAME_STRAND,
    Change,
    Counts,
)
from seedmap_runtime.jit import Bytes, inline, kernel, routine
from seedmap_runtime.jit.scalars import read_int32, read_uint16

FLAGSTAT_MAPQ = 5  # samtools flagstat counts mates on other contigs apart from this MAPQ up
ADAPTER_MISMATCHES = 3  # an unclipped read with fewer mismatches is not searched for adapters
_BASES = base_table(unknown="")
_INSERTION_CODE, _DELETION_CODE, _SOFT_CLIP_CODE, _HARD_CLIP_CODE = b"IDSH"


@kernel
def count_records(counts: Counts, records: Records) -> bool:
    """False if a record is corrupt."""
    for number in range(len(records.starts) - 1):
        record = record_at(records, number)
        if not is_well_formed(record) or not -1 <= read_int32(record, CONTIG) < len(counts.contigs):
            return False
        _count_record(counts, record)
    return True


@inline
def _count_record(counts: Counts, record: Bytes) -> None:
    flag, contig, cigar = read_uint16(record, FLAG), read_int32(record, CONTIG), full_cigar(record)
    is_aligned = flag & UNMAPPED == 0 and contig >= 0 and len(cigar) > 0
    counts.flags[flag & FLAG_VALUES - 1] += 1
    if is_aligned and flag & (SECONDARY_RECORD | FAILED_QC | DUPLICATE) == 0:
        counts.contigs[contig].reads += 1
        counts.contigs[contig].bases += total_length(cigar, ALIGNED)
    if flag & (SECONDARY_RECORD | SUPPLEMENTARY_RECORD):
        return
    if flag & (PAIRED | UNMAPPED | MATE_UNMAPPED) == PAIRED:
        _count_pair(counts, record, flag)
    counts.is_reverse, counts.mismatches, clipped = flag & REVERSE, 0, counts.clipped
    if is_aligned:
        counts.first_cycle = MAX_CYCLES + 1 if flag & SECOND_MATE else 0
        counts.mapqs[record[MAPQ]] += 1
        counts.split += int(len(text_tag(record, SA)) > 1)
        count_bases(counts, record, cigar)
        _count_change(counts.change, record, cigar)
    is_searched = not is_aligned or counts.clipped > clipped or counts.mismatches >= ADAPTER_MISMATCHES
    if is_searched and not _count_tagged_adapter(counts, record):
        _find_adapter(counts, record)


@routine
def _count_pair(counts: Counts, record: Bytes, flag: int) -> None:
    size = read_int32(record, TEMPLATE_LENGTH)
    if read_int32(record, CONTIG) != read_int32(record, MATE_CONTIG):
        counts.far_mates[2 * int(flag & FAILED_QC != 0) + int(record[MAPQ] >= FLAGSTAT_MAPQ)] += 1
    elif flag & SECOND_MATE == 0 and size != 0:
        counts.inserts[min(abs(size), MAX_COUNTED_INSERT)] += 1
        if (flag & REVERSE != 0) == (flag & MATE_REVERSE != 0):
            counts.orientations[SAME_STRAND] += 1
        else:
            counts.orientations[INWARD if (size > 0) == (flag & REVERSE == 0) else OUTWARD] += 1


@routine
def _count_tagged_adapter(counts: Counts, record: Bytes) -> bool:
    """Counts the adapter that mapping clipped. Returns whether the record names one."""
    text, word = text_tag(record, YA), 0
    for at in range(min(len(text), ADAPTER_BASES)):
        if not _BASES[text[at]]:
            break
        word = word << 4 | _BASES[text[at]]
    if word == 0:
        return False
    number = 0
    while number < MAX_ADAPTERS - 1 and counts.adapters[number].forward not in (0, word):
        number += 1
    counts.adapters[number].forward = word if number < MAX_ADAPTERS - 1 else BASE_N
    counts.adapters[number].reads += 1
    counts.clipped_adapters += 1
    start, end = range_tag(record, tags_start(record), size_of(record), YG)
    counts.dimers += int(start == 0 and end <= MAX_DIMER_INSERT)
    return True


@routine
def _find_adapter(counts: Counts, record: Bytes) -> None:
    """Counts the read's first adapter. Only MAX_CYCLES bases are searched, as long reads match by chance."""
    bases, length, word = record[bases_start(record) :], read_int32(record, LENGTH), 0
    start = max(length - MAX_CYCLES, 0) if counts.is_reverse else 0
    for at in range(start, min(start + MAX_CYCLES, length)):
        word = (word << 4 | base_at(bases, at)) & (1 << 4 * ADAPTER_BASES) - 1
        for number in range(NAMED_ADAPTERS):
            adapter = counts.adapters[number]
            if word == (adapter.backward if counts.is_reverse else adapter.forward):
                adapter.reads += 1
                insert = length - 1 - at if counts.is_reverse else at + 1 - ADAPTER_BASES
                counts.dimers += int(insert <= MAX_DIMER_INSERT)
                return


@routine
def _count_change(change: Change, record: Bytes, cigar: Bytes) -> None:
    """Compares a realigned record with its previous alignment, the last entry of OA."""
    history = text_tag(record, OA)
    if len(history) <= 1:
        return
    position, gaps, clipped = _old_alignment(_last_entry(history))
    for number in range(len(cigar) >> 2):
        gaps -= int(is_among(operation_of(cigar, number), GAPS))
    change.reads += 1
    change.moved += int(position != read_int32(record, POSITION) + 1)
    change.gained_gap += int(gaps < 0)
    change.lost_gap += int(gaps > 0)
    change.clipped_before += clipped
    change.clipped_after += total_length(cigar, CLIPS)


@routine
def _last_entry(history: Bytes) -> Bytes:
    """The last entry of an OA tag, or nothing."""
    last, start, end = history[:0], 0, entry_end(history, 0)
    while end != NO_ENTRY:
        last, start = history[start:end], next_entry(history, end)
        end = entry_end(history, start)
    return last


@routine
def _old_alignment(entry: Bytes) -> tuple[int, int, int]:
    """The position, number of gaps and clipped bases of an OA entry."""
    cigar = field_start(entry, CIGAR_FIELD)
    number = position = gaps = clipped = 0
    for at in range(field_start(entry, POSITION_FIELD), len(entry)):
        character = entry[at]
        if is_digit(character):
            number = 10 * number + character - ZERO & 0xFFFFFFFF
            continue
        if at < cigar:
            position += number
        elif character == COMMA:
            break
        gaps += int(character in (_INSERTION_CODE, _DELETION_CODE))
        clipped += number if character in (_SOFT_CLIP_CODE, _HARD_CLIP_CODE) else 0
        number = 0
    return position, gaps, clipped
