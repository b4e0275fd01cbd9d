"""Finds where a short read stops being genome, by its bases alone. `tail_checks` then asks the genome.

    insert          adapter    poly-G        A read's *tail* is all that follows its insert. Mates that both
    ==============>>>>>>>>>>GGGGGGGGGG       read through are each other's reverse complement up to there.

A two-colour instrument calls G where it sees no signal, so a read ends in Gs once its molecule has faded.
"""

import numpy as np

from index.bases import complement, copy_reversed
from mapper.align.cigars import mismatch_bits
from mapper.data.adapter_limits import MIN_ADAPTER
from mapper.data.adapters import adapter_bases
from mapper.data.alignments import FIRST_ADAPTER, OVERLAP_ONLY, POLY_G, Alignments, Trim
from mapper.data.reads import FIRST, MAX_QUALITY, SECOND, SLACK, Read, Reads, has_real_qualities
from mapper.model.constants import MAX_SHORT_READ
from mapper.model.scoring import GOOD_MATCH, MISSING_QUALITY, Scores
from seedmap_runtime.jit import Bundle, Bytes, inline, kernel, routine
from seedmap_runtime.jit.scalars import count_ones, trailing_zeros
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, mask_bits, splat, where

# mapper/model/constants.py says what "derived" and "judged" mean.
# Derived: a random read of 150 bases matches 13 of an adapter once in half a million.
ADAPTER_SCORE = 12 * GOOD_MATCH + GOOD_MATCH // 2
# Judged.
PROBE_MISMATCHES = 2  # among the first MIN_ADAPTER bases of an adapter or a mate
MIN_OVERLAP = 20  # bases; a shorter insert is known only by its adapter
BASES_PER_MISMATCH = 6  # in an overlap
MAX_OVERLAPS_TRIED = 4
MIN_POLY_G = 10  # bases, as in fastp
POLY_G_MISMATCH = 4  # the Gs that one other base cancels
POLY_G_DROP = 12
BASE_G = 4
NO_MATCH = -(1 << 20)


class TailContext(Bundle):
    """A chunk's reads, and what finding their tails takes."""

    reads: Reads
    placed: Alignments
    scores: Scores
    ignore_qualities: bool
    scratch: Bytes  # (MAX_SHORT_READ + 2 * SLACK,)

    @classmethod
    def of(cls, reads: Reads, placed: Alignments, scores: Scores, ignore_qualities: bool) -> "TailContext":
        return cls(reads, placed, scores, ignore_qualities, np.empty(MAX_SHORT_READ + 2 * SLACK, np.uint8))


@kernel
def find_tails(context: TailContext) -> None:
    """Fills the trims, which come in as zeros."""
    rows, trims = context.reads.rows, context.placed.trims
    for first in range(len(rows)):
        end = first + short_reads_from(context.reads, first)
        for number in range(first, end):
            _find_poly_g(context.reads.bases[rows[number].start :][: rows[number].length], trims[number])
        if context.placed.adapters.present_count and not (end - first == 2 and _find_overlap(context, first)):
            for number in range(first, end):
                search_adapters(context, number, True)


@inline
def short_reads_from(reads: Reads, first: int) -> int:
    """The reads of the fragment that starts there: 0 if none does, or if it has a long read."""
    last = first + int(reads.rows[first].mate == FIRST)
    is_short = max(reads.rows[first].length, reads.rows[last].length) <= MAX_SHORT_READ
    return last + 1 - first if is_short and reads.rows[first].mate != SECOND else 0


@inline
def _find_poly_g(bases: Bytes, trim: Trim) -> None:
    if len(bases) < MIN_POLY_G or _last_gs(bases) < MIN_POLY_G - 1:
        return
    score = best = 0
    for at in range(len(bases) - 1, -1, -1):
        score += 1 if bases[at] == BASE_G else -POLY_G_MISMATCH
        if score > best:
            best, trim.tail = score, len(bases) - at
        if score < best - POLY_G_DROP:
            break
    trim.tail, trim.cause = (trim.tail, POLY_G) if best >= MIN_POLY_G else (0, 0)


@inline
def _last_gs(bases: Bytes) -> int:
    """Among the last MIN_POLY_G bases."""
    count = 0
    for at in range(len(bases) - MIN_POLY_G, len(bases)):
        count += int(bases[at] == BASE_G)
    return count


@inline
def insert_end(context: TailContext, number: int) -> int:
    return context.reads.rows[number].length - context.placed.trims[number].tail


@inline
def _near_matches(bases: Bytes, probe: Bytes, count: int) -> int:
    """A bit for each of the first `count` offsets, 64 at most, where the probe's start nearly matches."""
    matches = splat(bases, 0)
    for at in range(MIN_ADAPTER):
        matches = matches + where(load(bases, at) == probe[at], splat(bases, 1), 0)
    found = mask_bits(matches >= MIN_ADAPTER - PROBE_MISMATCHES)
    return found if count >= VECTOR_BYTES else found & (1 << count) - 1


@routine
def _find_overlap(context: TailContext, first: int) -> bool:
    """Trims both mates if they read through. The longer is searched for the first bases of the other."""
    rows = context.reads.rows
    own, mate = (
        (first, first + 1)
        if insert_end(context, first) >= insert_end(context, first + 1)
        else (first + 1, first)
    )
    if insert_end(context, mate) < MIN_OVERLAP:
        return False
    for at in range(MIN_ADAPTER):
        context.scratch[at] = complement(context.reads.bases[rows[mate].start + MIN_ADAPTER - 1 - at])
    size = _only_overlap(context, own, mate)
    # Mates also overlap where both start in copies of one repeat, so an adapter must follow in one of them.
    if size == 0 or not (_is_adapter_at(context, own, size) or _is_adapter_at(context, mate, size)):
        return False
    for number in range(first, first + 2):
        if size < rows[number].length and size <= insert_end(context, number) + MIN_POLY_G:
            trim_at_mate(context, number, size)
    return True


@inline
def _is_adapter_at(context: TailContext, number: int, at: int) -> bool:
    tail = context.reads.rows[number].length - at
    return tail > 0 and 2 * best_adapter(context, number, at, True)[1] >= min(tail, MIN_ADAPTER) * GOOD_MATCH


@inline
def _only_overlap(context: TailContext, own: int, mate: int) -> int:
    """The insert size at which the mates agree. 0 if there is none, or several, as in a tandem repeat."""
    bases, count = (
        context.reads.bases[context.reads.rows[own].start :],
        insert_end(context, own) - MIN_ADAPTER + 1,
    )
    size = tried = 0
    for step in range(MIN_OVERLAP - MIN_ADAPTER, count, VECTOR_BYTES):
        found = _near_matches(bases[step:], context.scratch, count - step)
        while found:
            proposed, found, tried = step + trailing_zeros(found) + MIN_ADAPTER, found & found - 1, tried + 1
            if tried > MAX_OVERLAPS_TRIED:
                return 0
            if _mates_agree(context, own, mate, proposed):
                if size:
                    return 0
                size = proposed
    return size


@routine
def _mates_agree(context: TailContext, own: int, mate: int, size: int) -> bool:
    reads, shared, mismatches = context.reads, min(size, insert_end(context, mate)), 0
    ours, theirs = reads.bases[reads.rows[own].start + size - shared :], context.scratch[MIN_ADAPTER:]
    copy_reversed(reads.bases[reads.rows[mate].start :][:shared], theirs, True)
    for step in range(0, shared, VECTOR_BYTES):
        mismatches += count_ones(mismatch_bits(ours[step:], theirs[step:], shared - step))
    return BASES_PER_MISMATCH * mismatches <= shared


@routine
def trim_at_mate(context: TailContext, number: int, size: int) -> None:
    """The read's insert has this size, as its mate shows. The adapter is named if it can be told."""
    trim, (adapter, score) = context.placed.trims[number], best_adapter(context, number, size, False)
    trim.tail, trim.is_past_mate = context.reads.rows[number].length - size, True
    trim.cause = FIRST_ADAPTER + adapter if score > 0 else OVERLAP_ONLY


@routine
def search_adapters(context: TailContext, number: int, are_present: bool) -> bool:
    """Trims the read at the first good match of an adapter that is, or is not, known to be in the library."""
    adapters, read, trim = context.placed.adapters, context.reads.rows[number], context.placed.trims[number]
    before = trim.tail
    for adapter in range(len(adapters.lengths)):
        if (adapters.is_present[adapter] != 0) == (are_present != 0):
            at = _first_match(context, read, adapter_bases(adapters, adapter), insert_end(context, number))
            if at < insert_end(context, number):
                trim.tail, trim.cause = read.length - at, FIRST_ADAPTER + adapter
    return trim.tail != before


@inline
def _first_match(context: TailContext, read: Read, adapter: Bytes, end: int) -> int:
    """Its offset, if that is before `end`, and else `end`."""
    count, needed = (
        min(end, read.length - MIN_ADAPTER + 1),
        min(ADAPTER_SCORE, (len(adapter) - 1) * GOOD_MATCH),
    )
    for step in range(0, count, VECTOR_BYTES):
        found = _near_matches(context.reads.bases[read.start + step :], adapter, count - step)
        while found:
            at, found = step + trailing_zeros(found), found & found - 1
            if adapter_score(context, read, at, adapter) >= needed:
                return at
    return end


@routine
def best_adapter(context: TailContext, number: int, at: int, must_be_present: bool) -> tuple[int, int]:
    """The number and the score of the adapter that fits best at an offset.

    One that is not known to be in the library loses a tie, and a few bases cannot show it.
    """
    adapters, read = context.placed.adapters, context.reads.rows[number]
    best, best_score, is_long = 0, NO_MATCH, read.length - at >= MIN_ADAPTER
    for adapter in range(len(adapters.lengths)):
        is_present = adapters.is_present[adapter] != 0
        if is_present or (is_long and not must_be_present):
            score = adapter_score(context, read, at, adapter_bases(adapters, adapter)) + int(is_present)
            if score > best_score:
                best, best_score = adapter, score
    return best, best_score


@routine
def adapter_score(context: TailContext, read: Read, at: int, adapter: Bytes) -> int:
    """Of the read's bases from `at` on. Kits differ after an adapter's first bases, so it may end there."""
    count, score, best = min(read.length - at, len(adapter)), 0, NO_MATCH
    for offset in range(count):
        score += base_score(context, read, at + offset, adapter[offset])
        best = max(best, score) if offset >= min(MIN_ADAPTER, count) - 1 else best
    return best


@inline
def base_score(context: TailContext, read: Read, at: int, expected: int) -> int:
    base, quality = context.reads.bases[read.start + at], context.reads.qualities[read.start + at]
    if base & base - 1 or expected & expected - 1:
        return 0
    use_quality = not context.ignore_qualities and has_real_qualities(context.reads, read)
    index = min(quality, MAX_QUALITY) if use_quality else MISSING_QUALITY
    return context.scores.match[index] if base == expected else context.scores.mismatch[index]
