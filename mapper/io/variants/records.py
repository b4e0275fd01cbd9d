"""Parses VCF records into a row for each ALT allele, checked against the reference.

pysam is not used here, as it makes a Python object of every genotype, and a panel can have 10^11.
"""

from typing import Annotated

import numpy as np

from index.bases import WORD_BASES, is_plain
from index.genome import Genome, fetch
from index.text import SPACE, TAB, Window, base_table, first_nonblank, line_end, skip_blanks
from mapper.io.kernel_text import COLON, COMMA, MINUS, PLUS, STAR, is_digit, word_of
from mapper.io.variants.fields import (
    DOT,
    MISSING,
    field_end,
    find_value,
    list_item,
    skip_spaces,
    starts_with,
    whole_number,
    word_end,
)
from mapper.io.variants.genotypes import Count, Genotypes, carriers_of, count_genotypes
from seedmap_runtime.jit import (
    Bundle,
    Bytes,
    Counter,
    Int32,
    Int64,
    Row,
    Table,
    UInt8,
    inline,
    kernel,
    routine,
)

# An allele's status.
USABLE, UNSPELLED, NO_CONTIG, WRONG_REF = range(4)
# Why parsing stopped. For all but the first, `window.at` is the start of the line in question.
WINDOW_DONE, OTHER_CONTIG, NOT_RECORD, NO_ALLELES, BAD_GENOTYPES, BAD_SAMPLE_COUNT = range(6)
FREQUENCY_UNIT = 1_000_000_000  # a frequency of 1
NO_FREQUENCY = -1
ABSENT = -1  # the number of a contig that the reference lacks

_BASES = base_table(unknown="X.-*")
_MAX_POSITION = 1 << 40
_PASS, _GT, _AF, _AC, _AN, _END, _SVLEN = map(word_of, ("PASS", "GT", "AF=", "AC=", "AN=", "END=", "SVLEN="))
_DELETION, _DELETION_OF_TYPE, _NO_COPY, _IMPRECISE = map(word_of, ("<DEL>", "<DEL:", "<CN0>", "IMPRECIS"))
_ANY_OTHER, _NOT_REFERENCE = map(word_of, ("<*>", "<NON_REF"))


class Allele(Row):
    """It replaces `deleted` bases of the reference. The two sides share no first or last base."""

    position: Int64
    bases_at: Int64  # of the inserted bases, in a pool that comes with the table
    carriers: Int64  # see `genotypes`; 0 if the record has none
    deleted: Int32
    inserted: Int32
    frequency: Int32  # in FREQUENCY_UNITs, or NO_FREQUENCY
    contig: Int32
    line: Int32  # where its line starts in the window
    status: UInt8
    is_phased: UInt8
    has_failed: UInt8  # a filter


Alleles = Annotated[Table, Allele]


class Columns(Bundle):
    """Where the present line's fields lie."""

    line: Counter = 0
    position: Counter = 0  # the value of POS
    ref: Counter = 0
    ref_end: Counter = 0
    alt: Counter = 0
    alt_end: Counter = 0
    info: Counter = 0
    info_end: Counter = 0
    has_failed: Counter = 0
    is_ref_right: Counter = 0


class Parsing(Bundle):
    """Sized for a window, so that one cannot overflow it."""

    genome: Genome
    contig_name: Bytes  # that of the last record
    alleles: Alleles
    pool: Bytes
    reference: Bytes  # scratch
    columns: Columns
    genotypes: Genotypes
    reads_genotypes: bool
    contig: Counter = ABSENT
    name_length: Counter = 0
    lines: Counter = 0
    allele_count: Counter = 0
    pool_used: Counter = 0

    @classmethod
    def allocate(cls, genome: Genome, size: int, reads_genotypes: bool) -> "Parsing":
        name, pool, reference = np.empty((3, size + 2 * WORD_BASES), np.uint8)
        alleles, genotypes = Allele.empty(size), Genotypes(Count.empty(size))
        return cls(genome, name, alleles, pool, reference, Columns(), genotypes, reads_genotypes)


@kernel
def parse_records(window: Window, parsing: Parsing) -> int:
    """Appends the alleles of whole lines. Returns why it stopped."""
    text = window.data
    while window.at < window.end:
        end = line_end(text, window.at)
        if end >= window.end:
            break
        start = first_nonblank(text, window.at)
        stop = _parse_line(text, start, parsing) if start < end else WINDOW_DONE
        if stop != WINDOW_DONE:
            return stop
        window.at, parsing.lines = end + 1, parsing.lines + 1
    return WINDOW_DONE


@inline
def _parse_line(text: Bytes, start: int, parsing: Parsing) -> int:
    columns, name_end = parsing.columns, word_end(text, start)
    if not _find_columns(text, name_end, columns):
        return NOT_RECORD
    if not _are_equal(text[start:name_end], parsing.contig_name[: parsing.name_length]):
        return OTHER_CONTIG
    if not _has_alleles(text, columns):
        return NO_ALLELES
    columns.line, alleles = start, 2
    for at in range(columns.alt, columns.alt_end):
        alleles += int(text[at] == COMMA)
    stop = _read_other_columns(text, alleles, parsing)
    if stop == WINDOW_DONE:
        columns.is_ref_right = parsing.contig != ABSENT and _is_ref_right(text, parsing)
        start = columns.alt
        for number in range(1, alleles):
            end = min(field_end(text, start, COMMA), columns.alt_end)
            _add_allele(text, start, end, number, parsing)
            start = end + 1
    return stop


@inline
def _find_columns(text: Bytes, name_end: int, columns: Columns) -> bool:
    """Up to ALT, any blanks separate columns. Returns whether the line has those, and a number as POS."""
    start = skip_blanks(text, name_end)
    columns.position, end = whole_number(text, start, _MAX_POSITION)
    if end == start or text[end] > SPACE:
        return False
    columns.ref = skip_blanks(text, word_end(text, skip_blanks(text, end)))
    columns.ref_end = word_end(text, columns.ref)
    columns.alt = skip_blanks(text, columns.ref_end)
    columns.alt_end = word_end(text, columns.alt)
    return columns.alt < columns.alt_end


@inline
def _are_equal(one: Bytes, other: Bytes) -> bool:
    if len(one) != len(other):
        return False
    for at in range(len(one)):
        if one[at] != other[at]:
            return False
    return True


@inline
def _has_alleles(text: Bytes, columns: Columns) -> bool:
    """False if REF is not bases, or ALT is a score or a strand, which BED has in its column."""
    for at in range(columns.ref, columns.ref_end):
        if not _BASES[text[at]]:
            return False
    for at in range(columns.alt, columns.alt_end):
        if not (is_digit(text[at]) or text[at] in (PLUS, MINUS, DOT)):
            return True
    return text[columns.alt] == DOT


@routine
def _read_other_columns(text: Bytes, alleles: int, parsing: Parsing) -> int:
    """FILTER, INFO and the genotypes. The line may end before any of them. Returns a reason to stop."""
    columns, genotypes = parsing.columns, parsing.genotypes
    separator = TAB if text[skip_spaces(text, columns.alt_end)] == TAB else SPACE
    filters = _next_column(text, _next_column(text, columns.alt_end, separator)[1], separator)
    columns.info, columns.info_end = _next_column(text, filters[1], separator)
    is_pass = starts_with(text, filters[0], _PASS) and text[filters[0] + len("PASS")] <= SPACE
    columns.has_failed = filters[0] < filters[1] and not (is_pass or text[filters[0]] == DOT)
    keys, keys_end = _next_column(text, columns.info_end, separator)
    genotypes.called = 0
    if not parsing.reads_genotypes or (keys == keys_end and genotypes.samples == 0):
        return WINDOW_DONE
    if keys < keys_end and not (
        starts_with(text, keys, _GT) and (text[keys + 2] <= SPACE or text[keys + 2] == COLON)
    ):
        return WINDOW_DONE
    samples = count_genotypes(text, keys_end, separator, alleles, genotypes) if keys < keys_end else 0
    if samples < 0:
        return BAD_GENOTYPES
    return BAD_SAMPLE_COUNT if genotypes.samples and samples != genotypes.samples else WINDOW_DONE


@routine
def _next_column(text: Bytes, at: int, separator: int) -> tuple[int, int]:
    """The bounds of the column after the one that ends at `at`. It is empty at the line's end."""
    at = skip_spaces(text, at)
    at = skip_spaces(text, at + int(text[at] == TAB))
    return at, field_end(text, at, separator)


@inline
def _is_ref_right(text: Bytes, parsing: Parsing) -> bool:
    """An N or another IUPAC code, on either side, fits each base that it stands for."""
    columns, genome = parsing.columns, parsing.genome
    start = genome.starts[parsing.contig] + columns.position - 1
    end = start + columns.ref_end - columns.ref
    if columns.position == 0 or end > genome.starts[parsing.contig + 1]:
        return False
    bases = fetch(genome, parsing.contig, start, end, False, parsing.reference)
    for at in range(len(bases)):
        written = text[columns.ref + at]
        if bases[at] & _BASES[written] == 0 or written in (DOT, MINUS, STAR):
            return False
    return True


@routine
def _add_allele(text: Bytes, start: int, end: int, number: int, parsing: Parsing) -> None:
    """ALT allele `number` is text[start:end]. One that only holds a place, such as *, gets no row."""
    is_placeholder = end - start == 1 and text[start] in (STAR, DOT)
    if is_placeholder or starts_with(text, start, _ANY_OTHER) or starts_with(text, start, _NOT_REFERENCE):
        return
    columns, allele = parsing.columns, parsing.alleles[parsing.allele_count]
    allele.line, allele.contig, allele.has_failed = columns.line, parsing.contig, columns.has_failed
    allele.position = parsing.genome.starts[max(parsing.contig, 0)] + columns.position - 1
    is_spelled = _spell(text, start, end, parsing, allele) or _spell_deletion(
        text, start, number, parsing, allele
    )
    if not is_spelled or parsing.contig == ABSENT:
        allele.status = NO_CONTIG if is_spelled else UNSPELLED
    else:
        allele.status = USABLE if columns.is_ref_right else WRONG_REF
    _set_frequency(text, number, parsing, allele)
    parsing.allele_count += int(allele.deleted + allele.inserted > 0 or not is_spelled)


@inline
def _spell(text: Bytes, start: int, end: int, parsing: Parsing, allele: Allele) -> bool:
    """Stores an allele of A, C, G and T, less the ends that it shares with REF. False for any other."""
    ref, ref_end = parsing.columns.ref, parsing.columns.ref_end
    allele.deleted = allele.inserted = 0
    allele.bases_at = parsing.pool_used
    if start == end:
        return False
    while start < end and ref < ref_end and _BASES[text[end - 1]] == _BASES[text[ref_end - 1]]:
        end, ref_end = end - 1, ref_end - 1
    while start < end and ref < ref_end and _BASES[text[start]] == _BASES[text[ref]]:
        start, ref = start + 1, ref + 1
    for at in range(start, end):
        if not is_plain(_BASES[text[at]]):
            return False
        parsing.pool[parsing.pool_used + at - start] = _BASES[text[at]]
    allele.position += ref - parsing.columns.ref
    allele.deleted, allele.inserted = ref_end - ref, end - start
    parsing.pool_used += allele.inserted
    return True


@inline
def _spell_deletion(text: Bytes, start: int, number: int, parsing: Parsing, allele: Allele) -> bool:
    """A symbolic deletion can be spelled if its length is given, and is precise."""
    columns, info, end = parsing.columns, parsing.columns.info, parsing.columns.info_end
    is_deletion = starts_with(text, start, _DELETION) or starts_with(text, start, _DELETION_OF_TYPE)
    if parsing.contig == ABSENT or not (is_deletion or starts_with(text, start, _NO_COPY)):
        return False
    length = list_item(text, find_value(text, info, end, _SVLEN), end, number - 1)
    if length == MISSING:
        length = list_item(text, find_value(text, info, end, _END), end, 0) - columns.position
    room = parsing.genome.starts[parsing.contig + 1] - allele.position - 1
    if not 1 <= length <= room or find_value(text, info, end, _IMPRECISE) < end:
        return False
    allele.position, allele.deleted = allele.position + 1, int(length)
    return True


@inline
def _set_frequency(text: Bytes, number: int, parsing: Parsing, allele: Allele) -> None:
    """From the genotypes, or else from AF, or else from AC and AN."""
    genotypes, info, end = parsing.genotypes, parsing.columns.info, parsing.columns.info_end
    allele.carriers = allele.is_phased = 0
    if genotypes.called:
        count = genotypes.counts[number]
        frequency = count.copies / genotypes.called
        allele.carriers, allele.is_phased = carriers_of(count) if count.copies else 0, not count.is_unphased
    else:
        frequency = list_item(text, find_value(text, info, end, _AF), end, number - 1)
    if frequency == MISSING:
        copies = list_item(text, find_value(text, info, end, _AC), end, number - 1)
        called = list_item(text, find_value(text, info, end, _AN), end, 0)
        frequency = copies / called if copies != MISSING and called > 0 else MISSING
    allele.frequency = int(min(frequency, 1.0) * FREQUENCY_UNIT + 0.5) if frequency >= 0 else NO_FREQUENCY
