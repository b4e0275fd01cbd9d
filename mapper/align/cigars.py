"""CIGARs as BAM stores them: building one, left-aligning its gaps, and deriving NM and MD from it."""

from index.bases import LETTER_N, LETTER_TO_ASCII
from index.jit import Bytes, UInt32s, inline, routine
from index.jit.scalars import trailing_zeros
from index.jit.vectors import VECTOR_BYTES, load, mask_bits

MATCH, INSERTION, DELETION = range(3)
_ZERO, _CARET = b"0^"
_GOOD_QUALITY = 20  # from here up, a mismatch is about as likely to be a variant as an error
_POOR_MISMATCH, _GOOD_MISMATCH = 1, 2


@inline
def kind_of(operation: int) -> int:
    return operation & 0xF


@inline
def length_of(operation: int) -> int:
    return operation >> 4


@inline
def append(cigar: UInt32s, count: int, kind: int, length: int) -> int:
    """Adds to the `count` operations of `cigar`, merging like with like. Returns the new count."""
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
def normalise_gaps(cigar: UInt32s, source: UInt32s, read: Bytes, grades: Bytes, reference: Bytes) -> int:
    """Copies `source`, with no insertion beside a deletion and every gap left-aligned. Returns the length.

    source: (n,) starts and ends with a match. `read`, `grades` and `reference` start where it does.
    grades: may be empty, and then a gap moves only within its repeat. See `_best_shift`.
    cigar: (4 * n / 3,) or more.
    """
    if len(source) == 1:
        cigar[0] = source[0]
        return 1
    return _left_align(cigar[: _separate_gaps(cigar, source, read, reference)], read, grades, reference)


@routine
def _separate_gaps(cigar: UInt32s, source: UInt32s, read: Bytes, reference: Bytes) -> int:
    """GATK drops a read that has an insertion beside a deletion, so bases of the two are aligned."""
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
    """Appends three operations at most, which align as few mismatches as it takes to part the two gaps."""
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
def _left_align(cigar: UInt32s, read: Bytes, grades: Bytes, reference: Bytes) -> int:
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
            own_grades = grades[in_read - limit :] if len(grades) else grades
            moved = _best_shift(ours, own_grades, theirs, length << 4 | kind, limit)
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
def _best_shift(read: Bytes, grades: Bytes, reference: Bytes, gap: int, limit: int) -> int:
    """How far left to move a gap that follows the first `limit` bases of `read` and `reference`.

    Beside an SNV, a gap fits several places with one mismatch each. The aligner takes the one whose mismatch
    has the lowest quality, which differs from read to read, and a caller then sees several indels. So the
    gap goes to the leftmost place that fits best, with qualities counted only as good or poor.
    """
    inserted = length_of(gap) if kind_of(gap) == INSERTION else 0
    deleted = length_of(gap) - inserted
    best = least = cost = 0
    for at in range(limit - 1, -1, -1):
        if read[at] != read[at + inserted] or reference[at] != reference[at + deleted]:
            if len(grades) == 0 or cost > least + 2 * _GOOD_MISMATCH:
                break
            cost += _mismatch_weight(read[at + inserted], grades[at + inserted], reference[at + deleted])
            cost -= _mismatch_weight(read[at], grades[at], reference[at])
        if cost <= least:
            best, least = limit - at, cost
    return best


@inline
def _mismatch_weight(letter: int, grade: int, target: int) -> int:
    if letter == target:
        return 0
    return _GOOD_MISMATCH if grade >= _GOOD_QUALITY else _POOR_MISMATCH


@routine
def describe(cigar: UInt32s, read: Bytes, reference: Bytes, md: Bytes) -> tuple[int, int]:
    """Writes the MD tag. Returns its length, and NM. As in samtools, N never matches.

    read, reference: letters from the alignment's start, with 64 to spare at the end.
    md: (2 * reference bases + 2 * operations + 10,) or more.
    """
    in_read = in_reference = written = edits = matched_from = 0
    for number in range(len(cigar)):
        kind, length = kind_of(cigar[number]), length_of(cigar[number])
        if kind == MATCH:
            for step in range(0, length, VECTOR_BYTES):
                ours, theirs = read[in_read + step :], reference[in_reference + step :]
                unlike = unlike_letters(ours, theirs, length - step)
                while unlike:
                    at = in_reference + step + trailing_zeros(unlike)
                    written = write_decimal(md, written, at - matched_from)
                    md[written] = LETTER_TO_ASCII[reference[at]]
                    written, edits, matched_from, unlike = written + 1, edits + 1, at + 1, unlike & unlike - 1
        else:
            edits += length
        if kind == DELETION:
            written = write_decimal(md, written, in_reference - matched_from)
            md[written] = _CARET
            for at in range(length):
                md[written + 1 + at] = LETTER_TO_ASCII[reference[in_reference + at]]
            written, matched_from = written + 1 + length, in_reference + length
        in_read += length if kind != DELETION else 0
        in_reference += length if kind != INSERTION else 0
    return write_decimal(md, written, in_reference - matched_from), edits


@inline
def unlike_letters(read: Bytes, reference: Bytes, count: int) -> int:
    """A bit for each of the first `count` letters, 64 at most, that is no match."""
    ours = load(read, 0)
    unlike = mask_bits((ours != load(reference, 0)) | (ours == LETTER_N))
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
