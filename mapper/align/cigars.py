"""CIGARs as BAM stores them: building one, left-aligning its gaps, and deriving NM and MD from it."""

from index.bases import LETTER_N, LETTER_TO_ASCII
from index.jit import Bytes, UInt32s, inline, routine
from index.jit.scalars import trailing_zeros
from index.jit.vectors import VECTOR_BYTES, load, mask_bits

MATCH, INSERTION, DELETION = range(3)
_ZERO, _CARET = b"0^"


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
def left_align(cigar: UInt32s, read: Bytes, reference: Bytes) -> int:
    """`left_align_into`, in place."""
    return left_align_into(cigar, cigar, read, reference)


@routine
def left_align_into(cigar: UInt32s, source: UInt32s, read: Bytes, reference: Bytes) -> int:
    """Copies `source`, with each gap as far left as it goes without changing what is matched.

    A CIGAR starts and ends with a match, before and after. `read` and `reference` start where it does.
    Gaps of one kind that meet are merged. Moving a gap away from one of the other kind adds an operation,
    which is done only if `cigar` is twice as long as `source`. Returns the new length.
    """
    count = in_read = in_reference = carried = 0
    for number in range(len(source)):
        kind, length = kind_of(source[number]), length_of(source[number])
        if kind == MATCH:
            count = append(cigar, count, MATCH, length + carried)
            in_read, in_reference, carried = in_read + length + carried, in_reference + length + carried, 0
            continue
        count = append(cigar, count, MATCH, carried)
        in_read, in_reference, carried = in_read + carried, in_reference + carried, 0
        while True:
            previous, run = kind_of(cigar[count - 1]), length_of(cigar[count - 1])
            if previous == kind:
                count, length = count - 1, length + run
                in_read -= run if kind == INSERTION else 0
                in_reference -= run if kind == DELETION else 0
                continue
            has_room = len(cigar) >= 2 * len(source) or kind_of(source[number + 1]) == MATCH
            if previous != MATCH or not has_room:
                break
            limit = run if count > 1 and kind_of(cigar[count - 2]) == kind else run - 1
            if kind == INSERTION:
                moved = _slack(read, in_read, length, limit)
            else:
                moved = _slack(reference, in_reference, length, limit)
            in_read, in_reference, carried = in_read - moved, in_reference - moved, carried + moved
            cigar[count - 1] -= moved << 4
            if moved < run:
                break
            count -= 1
        count = append(cigar, count, kind, length)
        in_read += length if kind == INSERTION else 0
        in_reference += length if kind == DELETION else 0
    return count


@inline
def _slack(letters: Bytes, start: int, length: int, limit: int) -> int:
    """How far letters[start : start + length] can slide left and leave the same sequence around it."""
    moved = 0
    while moved < limit and letters[start - 1 - moved] == letters[start + length - 1 - moved]:
        moved += 1
    return moved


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
