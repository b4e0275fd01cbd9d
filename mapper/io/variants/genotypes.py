"""Turns a record's genotypes into a frequency and 64 bits of carriers for each allele.

That is all that is kept of them, so memory does not grow with the samples. With up to 32 samples, each
haplotype has a bit. With more, SAMPLED of them, evenly spread, have theirs. An allele that none of those
carries gets one of the other bits, chosen by its first carrier, so the rare alleles of one haplotype tend to
share one. Unphased calls are taken as they are written.
"""

from typing import Annotated

from index.text import SPACE
from mapper.io.kernel_text import COLON, word_of
from mapper.io.variants.fields import DOT, field_end, skip_spaces, whole_number
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int32, Int64, Row, Table, UInt8, inline, routine
from seedmap_runtime.jit.scalars import read_int32

HAPLOTYPES = 64
SAMPLED = 24  # Judged: their 48 haplotypes include nine in ten of those with a frequency of 5%
_PHASED, _UNPHASED = b"|/"
_TWO_REFERENCES = word_of("0|0\t")
BAD_GENOTYPE = -1


class Count(Row):
    """Of one allele."""

    carriers: Int64
    copies: Int32
    first_carrier: Int32
    is_unphased: UInt8  # in some heterozygous call


class Genotypes(Bundle):
    counts: Annotated[Table, Count]  # by the allele's number in the record, where REF is 0
    samples: Counter = 0  # as the header lists them
    called: Counter = 0  # haplotypes that are not missing


@routine
def count_genotypes(text: Bytes, at: int, separator: int, alleles: int, genotypes: Genotypes) -> int:
    """`at` is the separator before the first sample. Returns how many samples there are, or BAD_GENOTYPE."""
    for number in range(alleles):
        count = genotypes.counts[number]
        count.carriers = count.copies = count.is_unphased = 0
    sample = genotypes.called = 0
    while text[at] == separator:
        if read_int32(text, at + 1) == _TWO_REFERENCES:
            at, genotypes.called = at + 4, genotypes.called + 2
        else:
            at = skip_spaces(text, at + 1)
            if text[at] <= SPACE:
                break
            at = _count_call(text, at, sample, alleles, genotypes)
            if at == BAD_GENOTYPE:
                return BAD_GENOTYPE
            at = at if text[at] == separator else field_end(text, at, separator)
        sample += 1
    return sample


@inline
def _count_call(text: Bytes, at: int, sample: int, alleles: int, genotypes: Genotypes) -> int:
    """Returns where the call ends, or BAD_GENOTYPE."""
    at += int(text[at] in (_PHASED, _UNPHASED))  # since VCF 4.4, the first allele may have a mark too
    haplotype, previous = 2 * sample, 0
    while True:
        allele, end = whole_number(text, at, alleles)
        if allele == alleles or (end == at and text[at] != DOT):
            return BAD_GENOTYPE
        if end > at:
            _add_carrier(genotypes, allele, haplotype)
        if haplotype & 1 and text[at - 1] == _UNPHASED and allele != previous:
            genotypes.counts[allele].is_unphased = genotypes.counts[previous].is_unphased = True
        at = max(end, at + 1)
        if text[at] not in (_PHASED, _UNPHASED):
            return at if text[at] == COLON or text[at] <= SPACE else BAD_GENOTYPE
        at, haplotype, previous = at + 1, haplotype | 1, allele


@inline
def _add_carrier(genotypes: Genotypes, allele: int, haplotype: int) -> None:
    count, sample, samples = genotypes.counts[allele], haplotype >> 1, genotypes.samples
    count.first_carrier = count.first_carrier if count.copies else haplotype
    count.copies += 1
    genotypes.called += 1
    if 2 * samples <= HAPLOTYPES:
        count.carriers |= 1 << haplotype % HAPLOTYPES
    elif sample * SAMPLED % samples < SAMPLED:
        count.carriers |= 1 << (2 * (sample * SAMPLED // samples) + (haplotype & 1)) % HAPLOTYPES


@inline
def carriers_of(count: Count) -> int:
    """Of an allele that has a copy."""
    if count.carriers:
        return count.carriers
    return 1 << 2 * SAMPLED + count.first_carrier % (HAPLOTYPES - 2 * SAMPLED)
