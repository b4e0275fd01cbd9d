"""CIGARs as BAM stores them: building one, left-aligning its gaps, and deriving NM and MD from it."""

from index.bases import BASE_N, BASE_TO_ASCII
from seedmap_runtime.jit import Bytes, UInt32s, inline, routine
from seedmap_runtime.jit.scalars import trailing_zeros
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, mask_bits

MATCH, INSERTION, DELETION = range(3)
_ZERO, _CARET = b"0^"
_MIN_TRUSTED_QUALITY = 20  # from this Phred up, a mismatch is about as likely to be a variant as an error
_POOR_MISMATCH, _GOOD_MISMATCH = 1, 2  # a mismatch's weight in placing a gap


@inline
def kind_of(operation: int) -> int:
    return operation & 0xF


@inline
def length_of(operation: int) -> int:
    return operation >> 4


@inline
def append(cigar: UInt32s, count: int, kind: int, length: int) -> int:
    """Adds an operation after the first `count`, merging it with one of its kind. Returns the new count."""
    if length == 0:
        return count
    if count and kind_of(cigar[count - 1]) == kind:
        cigar[count - 1] += length << 4
        return count
    cigar[count] = length << 4 | kind
    return count + 1


@routine
def reverse_operations(cigar: UInt32s) -> None:
    for at in range(len(cigar) // 2):
        other = len(cigar) - 1 - at
        cigar[at], cigar[other] = cigar[other], cigar[at]


@inline
def normalise_gaps(
    cigar: UInt32s, source: UInt32s, read: Bytes, quality_indices: Bytes, reference: Bytes
) -> int:
    """Copies `source`, with no insertion beside a deletion and every gap left-aligned. Returns the length.

    source: (n,) starts and ends with a match. `read`, `quality_indices` and `reference` start where it does.
    quality_indices: may be empty, and then a gap moves only within its repeat. See `_best_shift`.
    cigar: (4 * n / 3,) or more.
    """
    if len(source) == 1:
        cigar[0] = source[0]
        return 1
    return _left_align(
        cigar[: _separate_gaps(cigar, source, read, reference)], read, quality_indices, reference
    )


@routine
def _separate_gaps(cigar: UInt32s, source: UInt32s, read: Bytes, reference: Bytes) -> int:
    """Puts an aligned base between an insertion and a deletion that touch. GATK drops such reads."""
    count = in_read = in_reference = inserted = deleted = 0
    for number in range(len(source)):
        kind, length = kind_of(source[number]), length_of(source[number])
        inserted, deleted = (
            inserted + length * int(kind == INSERTION),
            deleted + length * int(kind == DELETION),
        )
        if kind != MATCH:
            continue
        if inserted and deleted:
            ours, theirs = (
                read[in_read : in_read + inserted],
                reference[in_reference : in_reference + deleted],
            )
            count = _append_replacement(cigar, count, ours, theirs)
        else:
            count = append(cigar, count, INSERTION if inserted else DELETION, inserted + deleted)
        count = append(cigar, count, MATCH, length)
        in_read, in_reference = in_read + inserted + length, in_reference + deleted + length
        inserted = deleted = 0
    return count


@routine
def _append_replacement(cigar: UInt32s, count: int, inserted: Bytes, deleted: Bytes) -> int:
    """Appends a replacement as gaps and one aligned base, a match if possible: three operations at most."""
    rows, columns = len(inserted), len(deleted)
    if min(rows, columns) == 1:
        kind, longer, base = (
            (INSERTION, inserted, deleted[0]) if rows > 1 else (DELETION, deleted, inserted[0])
        )
        if longer[0] == base:
            return append(cigar, append(cigar, count, MATCH, 1), kind, len(longer) - 1)
        return append(cigar, append(cigar, count, kind, len(longer) - 1), MATCH, 1)
    if inserted[0] == deleted[columns - 1]:
        count = append(cigar, append(cigar, count, DELETION, columns - 1), MATCH, 1)
        return append(cigar, count, INSERTION, rows - 1)
    count = append(cigar, append(cigar, count, INSERTION, rows - 1), MATCH, 1)
    return append(cigar, count, DELETION, columns - 1)


@routine
def _left_align(cigar: UInt32s, read: Bytes, quality_indices: Bytes, reference: Bytes) -> int:
    """Moves each gap as far left as it goes without fitting worse. Returns the new length.

    Gaps of one kind that meet are merged. A match stays at the start, and between gaps of different kinds.
    """
    count = in_read = in_reference = carried = 0
    for number in range(len(cigar)):
        kind, length = kind_of(cigar[number]), length_of(cigar[number])
        if kind == MATCH:
            count = append(cigar, count, MATCH, length + carried)
            in_read, in_reference, carried = in_read + length + carried, in_reference + length + carried, 0
            continue
        while True:
            previous, run = kind_of(cigar[count - 1]), length_of(cigar[count - 1])
            if previous == kind:
                count, length = count - 1, length + run
                in_read -= run if kind == INSERTION else 0
                in_reference -= run if kind == DELETION else 0
                continue
            limit = run if count > 1 and kind_of(cigar[count - 2]) == kind else run - 1
            ours, theirs = read[in_read - limit :], reference[in_reference - limit :]
            own_qualities = quality_indices[in_read - limit :] if len(quality_indices) else quality_indices
            moved = _best_shift(ours, own_qualities, theirs, length << 4 | kind, limit)
            in_read, in_reference, carried = in_read - moved, in_reference - moved, carried + moved
            cigar[count - 1] -= moved << 4
            if moved < run:
                break
            count -= 1
        count = append(cigar, count, kind, length)
        in_read += length if kind == INSERTION else 0
        in_reference += length if kind == DELETION else 0
    return count


@routine
def _best_shift(read: Bytes, quality_indices: Bytes, reference: Bytes, gap: int, limit: int) -> int:
    """How far left to move a gap that follows the first `limit` bases of `read` and `reference`.

    Beside an SNV, a gap fits several positions with one mismatch each. The aligner picks the one whose
    mismatch has the lowest quality. That differs from read to read, so a caller would see several indels.
    Here the gap takes the leftmost position that fits best, with qualities counted only as good or poor.
    """
    inserted = length_of(gap) if kind_of(gap) == INSERTION else 0
    deleted = length_of(gap) - inserted
    best = least = cost = 0
    for at in range(limit - 1, -1, -1):
        if read[at] != read[at + inserted] or reference[at] != reference[at + deleted]:
            if len(quality_indices) == 0 or cost > least + 2 * _GOOD_MISMATCH:
                break
            cost += _mismatch_weight(
                read[at + inserted], quality_indices[at + inserted], reference[at + deleted]
            )
            cost -= _mismatch_weight(read[at], quality_indices[at], reference[at])
        if cost <= least:
            best, least = limit - at, cost
    return best


@inline
def _mismatch_weight(base: int, quality_index: int, target: int) -> int:
    if base == target:
        return 0
    return _GOOD_MISMATCH if quality_index >= _MIN_TRUSTED_QUALITY else _POOR_MISMATCH


@routine
def compute_md_nm(cigar: UInt32s, read: Bytes, reference: Bytes, md: Bytes) -> tuple[int, int]:
    """Writes the MD tag. Returns its length, and NM. As in samtools, N never matches.

    read, reference: bases from the alignment's start, with 64 to spare at the end.
    md: (2 * reference bases + 2 * operations + 10,) or more.
    """
    in_read = in_reference = written = edits = matched_from = 0
    for number in range(len(cigar)):
        kind, length = kind_of(cigar[number]), length_of(cigar[number])
        if kind == MATCH:
            for step in range(0, length, VECTOR_BYTES):
                ours, theirs = read[in_read + step :], reference[in_reference + step :]
                unlike = mismatch_bits(ours, theirs, length - step)
                while unlike:
                    at = in_reference + step + trailing_zeros(unlike)
                    written = write_decimal(md, written, at - matched_from)
                    md[written] = BASE_TO_ASCII[reference[at]]
                    written, edits, matched_from, unlike = written + 1, edits + 1, at + 1, unlike & unlike - 1
        else:
            edits += length
        if kind == DELETION:
            written = write_decimal(md, written, in_reference - matched_from)
            md[written] = _CARET
            for at in range(length):
                md[written + 1 + at] = BASE_TO_ASCII[reference[in_reference + at]]
            written, matched_from = written + 1 + length, in_reference + length
        in_read += length if kind != DELETION else 0
        in_reference += length if kind != INSERTION else 0
    return write_decimal(md, written, in_reference - matched_from), edits


@inline
def mismatch_bits(read: Bytes, reference: Bytes, count: int) -> int:
    """A bit for each mismatch among the first `count` bases, 64 at most. N is always a mismatch."""
    ours = load(read, 0)
    unlike = mask_bits((ours != load(reference, 0)) | (ours == BASE_N))
    return unlike if count >= VECTOR_BYTES else unlike & (1 << count) - 1


@inline
def write_decimal(text: Bytes, at: int, number: int) -> int:
    """Writes a number of zero or more. Returns where it ends."""
    end, rest = at + 1, number
    while rest >= 10:
        end, rest = end + 1, rest // 10
    for place in range(end - 1, at - 1, -1):
        text[place] = _ZERO + number % 10
        number //= 10
    return end
