"""UMIs: where a read has one, and which of them are copies of each other.

A UMI is two words, with three bits for each base. Those of a duplex UMI are its halves, the lower first, so
their order in the read does not matter. Any other has as its second word 0, or its last bases and the sign
bit.
"""

import numpy as np

from mapper.io.bam.keyed import ALL_SOUND
from mapper.io.bam.layout import FLAG, NAME, NAME_SIZE, NOT_FIRST_OF_TEMPLATE, SIZE, STRING, TAG_VALUE
from mapper.io.bam.reader import Records, padded_buffer, record_at
from mapper.io.bam.record import name_of, size_of, tags_start, text_tag
from mapper.io.bam.tags import RX, by_character, find_tag, start_tag
from mapper.io.kernel_text import COLON, MINUS, PLUS, put_byte, put_bytes
from mapper.postprocess.sorting.order import stable_order
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bundle, Bytes, Int64s, inline, kernel, routine
from seedmap_runtime.jit.scalars import read_uint16, write_int32

BASE_BITS, WORD_BASES = 3, 21
MAX_TEXT = 2 * WORD_BASES + 1
NO_UMI = 0  # as the first word
_CODES = by_character(
    {letter: code + 1 for code, base in enumerate("ACGTN") for letter in (base, base.lower())}
)
_LAST_CODE, _CODE_MASK = 5, (1 << BASE_BITS) - 1
_SIGN_BIT = -(1 << 63)
_UNDERSCORE, _REVERSED = b"_r"  # bcl-convert writes r before a UMI that it has reverse-complemented
_UNCLAIMED = -1


def with_umi_tags(records: Records) -> Records:
    """A copy of grouped records in which each has RX. Raises if a template has no UMI."""
    count, starts = len(records.starts) - 1, np.empty_like(records.starts)
    out = padded_buffer(int(records.starts[-1] - records.starts[0]) + (TAG_VALUE + MAX_TEXT + 1) * count)
    if (number := add_umi_tags(records, np.empty(MAX_TEXT + 1, np.uint8), starts, out)) != ALL_SOUND:
        record = records.data[records.starts[number] :]
        name = record[NAME : NAME + int(record[NAME_SIZE]) - 1].tobytes().decode(errors="replace")
        raise SeedmapError(
            f"the read {name!r} has no UMI: it needs an RX tag (-C copies one from a FASTQ comment), "
            f"or a name that ends like :ACGT, :ACGT+TTGA or _ACGT, with up to {2 * WORD_BASES} of the bases "
            f"A, C, G, T and N, or {WORD_BASES} in each half"
        )
    return Records(out, starts)


@kernel
def add_umi_tags(records: Records, text: Bytes, starts: Int64s, out: Bytes) -> int:
    """Returns ALL_SOUND, or the number of the first record of a template without a UMI.

    text: (MAX_TEXT + 1,) scratch, for the template's UMI.
    starts: (records + 1,) of the records in `out`.
    """
    at = length = starts[0] = 0
    for number in range(len(starts) - 1):
        record = record_at(records, number)
        size = size_of(record)
        has_tag = find_tag(record, tags_start(record), size, RX) < size
        if number == 0 or read_uint16(record, FLAG) & NOT_FIRST_OF_TEMPLATE == 0:
            length = _copy_umi(text_tag(record, RX) if has_tag else _last_field(name_of(record)), text)
            if length > MAX_TEXT or umi_of(text[:length])[0] == NO_UMI:
                return number
        end = put_bytes(out, at, record[:size])
        if not has_tag:
            end = put_byte(out, put_bytes(out, start_tag(out, end, RX, STRING), text[:length]), 0)
            write_int32(out, at + SIZE, end - at - 4)
        at = starts[number + 1] = end
    return ALL_SOUND


@inline
def _last_field(name: Bytes) -> Bytes:
    """What follows the last colon or underscore. Empty if there is none."""
    at = len(name)
    while at > 0 and name[at - 1] != COLON and name[at - 1] != _UNDERSCORE:
        at -= 1
    return name[at if at else len(name) :]


@inline
def _copy_umi(source: Bytes, text: Bytes) -> int:
    """Copies as much as fits, spelled as RX has it. Returns the length."""
    length = 0
    for at in range(len(source)):
        if source[at] == 0 or length == len(text):
            break
        if source[at] != _REVERSED or (length and text[length - 1] != MINUS):
            length = put_byte(text, length, MINUS if source[at] == PLUS else source[at])
    return length


@routine
def umi_of(text: Bytes) -> tuple[int, int]:
    """The words of a UMI, which ends at a zero if it has one. The first is NO_UMI if the text is no UMI."""
    first = word = length = 0
    for at in range(len(text)):
        if text[at] == 0:
            break
        if text[at] == _REVERSED and length == 0:
            continue
        if (text[at] == MINUS or text[at] == PLUS) and length and not first:
            first, word, length = word, 0, 0
            continue
        if length == WORD_BASES and not first:
            first, word, length = word, _SIGN_BIT, 0
        if _CODES[text[at]] == 0 or length == WORD_BASES:
            return NO_UMI, 0
        word, length = word | _CODES[text[at]] << BASE_BITS * length, length + 1
    return _ordered(first, word) if first else (word, 0)


@inline
def _ordered(first: int, second: int) -> tuple[int, int]:
    return (second, first) if 0 < second < first else (first, second)


class UmiGraph(Bundle):
    """The distinct UMIs of groups of templates, sorted by group and words. All arrays are (UMIs,)."""

    groups: Int64s
    firsts: Int64s
    seconds: Int64s
    counts: Int64s
    roots: Int64s  # the UMI that each is a copy of, which may be itself
    stack: Int64s


def find_roots(groups: Int64s, firsts: Int64s, seconds: Int64s, counts: Int64s) -> Int64s:
    """The `roots` of a UmiGraph, by the directional rule of UMI-tools.

    A UMI of n templates claims those that differ in one base and have at most (n + 1) / 2, and then what
    those would claim. Commoner UMIs claim first.
    """
    graph = UmiGraph(groups, firsts, seconds, counts, np.full(len(groups), _UNCLAIMED), np.empty_like(groups))
    cluster_umis(graph, stable_order(groups, -counts))
    return graph.roots


@kernel
def cluster_umis(graph: UmiGraph, order: Int64s) -> None:
    """order: (UMIs,) by group, and then the commonest first."""
    start = end = 0  # of the group
    for number in range(len(order)):
        if number == end:
            start = end
            while end < len(order) and graph.groups[end] == graph.groups[start]:
                end += 1
        root = order[number]
        if graph.roots[root] == _UNCLAIMED:
            graph.roots[root] = graph.stack[0] = root
            waiting = int(end - start > 1)
            while waiting:
                waiting = _claim_neighbours(graph, graph.stack[waiting - 1], (start, end), waiting - 1)


@routine
def _claim_neighbours(graph: UmiGraph, umi: int, group: tuple[int, int], waiting: int) -> int:
    """Puts those that it claims on the stack, above `waiting` others. Returns how many wait then."""
    first, second = graph.firsts[umi], graph.seconds[umi]
    for place in range(2 * WORD_BASES):
        is_second, shift = int(place >= WORD_BASES), BASE_BITS * (place % WORD_BASES)
        old = (second if is_second else first) >> shift & _CODE_MASK
        for new in range(1, _LAST_CODE + 1 if old else 0):
            change = (old ^ new) << shift
            other = (
                _find(graph, group, _ordered(first ^ change * (1 - is_second), second ^ change * is_second))
                if change
                else umi
            )
            if (
                other >= 0
                and graph.roots[other] == _UNCLAIMED
                and 2 * graph.counts[other] - 1 <= graph.counts[umi]
            ):
                graph.roots[other], graph.stack[waiting] = graph.roots[umi], other
                waiting += 1
    return waiting


@inline
def _find(graph: UmiGraph, group: tuple[int, int], words: tuple[int, int]) -> int:
    """The number of the group's UMI with those words, or -1."""
    (low, high), (first, second) = group, words
    while high - low > 1:
        middle = low + high >> 1
        is_above = (graph.firsts[middle] > first) | (graph.firsts[middle] == first) & (
            graph.seconds[middle] > second
        )
        low, high = (low, middle) if is_above else (middle, high)
    return low if graph.firsts[low] == first and graph.seconds[low] == second else -1
