"""A scheme as kernels see it, and which of its primers a template holds.

    amplicon 1   >>>>-------------<<<<
    amplicon 2             >>>>-------------<<<<
    template     ====================             holds the primers of 1; under 2's left primer it is genome

A *coordinate* is a contig's number and a position in one integer. On the right side they are negated, so that
on either side they rise inward, and one routine serves both.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Annotated

import numpy as np

from mapper.library.primer_scheme import Amplicon
from seedmap_runtime.jit import Bundle, Int32, Int64, Row, Table, UInt8, inline, routine

CONTIG_SHIFT = 33
LEFT, RIGHT = range(2)
NO_PRIMER = -(1 << 62)  # as an inner edge, it clips nothing

# A template may end this many bases from where its primer does: a few bases of an adapter can align by
# chance, and a primer can lack its first. It is the default of samtools ampliconclip.
TOLERANCE = 5
# The same, where no amplicon holds the template. Judged: a noisy read's barcode seldom aligns further.
MAX_OVERHANG = 30

# Kinds of end: where the molecule ends, where only the read does, and where it leaves a circular contig.
TERMINAL, OPEN, ORIGIN = range(3)
# An end's coordinate, the coordinate that its clipped bases would reach, and its kind.
End = tuple[int, int, int]


class Site(Row):
    """One primer."""

    outer: Int64  # its 5' edge
    inner: Int64
    is_covered: UInt8  # whether another amplicon reads the genome at its inner edge


class Span(Row):
    """An amplicon with its primers. One that crosses an origin is two, each with the primers of one side."""

    start: Int64
    end: Int64
    furthest: Int64  # the greatest `end` of this span and all before it
    first_left: Int32  # in `sites`
    first_right: Int32
    sites_end: Int32


Sites = Annotated[Table, Site]
Spans = Annotated[Table, Span]


class Scheme(Bundle):
    spans: Spans  # sorted by start
    sites: Sites

    @classmethod
    def of(cls, amplicons: Sequence[Amplicon], lengths: Mapping[str, int]) -> "Scheme":
        offsets = {name: number << CONTIG_SHIFT for number, name in enumerate(lengths)}
        parts = sorted(x for one in amplicons for x in _parts(one, offsets[one.contig], lengths[one.contig]))
        spans, sites = [], list[tuple[int, int, bool]]()
        for (start, end, lefts, rights), furthest in zip(parts, accumulate((x[1] for x in parts), max)):
            first_right = len(sites) + len(lefts)
            spans.append((start, end, furthest, len(sites), first_right, first_right + len(rights)))
            sites += [(outer, inner, False) for outer, inner in lefts + rights]
        table = np.array(sites, Site.dtype)
        starts = np.sort([max((inner for _, inner in lefts), default=start) for start, _, lefts, _ in parts])
        ends = np.sort([min((-inner for _, inner in rights), default=end) for _, end, _, rights in parts])
        edges = np.abs(table["inner"])
        table["is_covered"] = np.searchsorted(starts, edges) > np.searchsorted(ends, edges, "right")
        return cls(np.array(spans, Span.dtype), table)


_Edges = list[tuple[int, int]]  # the outer and inner edge of each primer


def _parts(amplicon: Amplicon, offset: int, length: int) -> Iterator[tuple[int, int, _Edges, _Edges]]:
    lefts = [(offset + start, offset + end) for start, end in amplicon.lefts]
    rights = [(-offset - end, -offset - start) for start, end in amplicon.rights]
    start, end = (offset + position for position in amplicon.extent)
    if amplicon.crosses_origin:
        yield start, offset + length, lefts, []
        yield offset, end, [], rights
    else:
        yield start, end, lefts, rights


@routine
def spans_near(spans: Spans, start: int, end: int) -> tuple[int, int]:
    """The range of those that overlap the interval, and perhaps of a few more."""
    low, high = 0, len(spans)
    while low < high:
        middle = low + high >> 1
        if spans[middle].furthest > start:
            high = middle
        else:
            low = middle + 1
    while high < len(spans) and spans[high].start < end:
        high += 1
    return low, high


@inline
def _sites_of(scheme: Scheme, span: Span, side: int) -> Sites:
    start = span.first_left if side == LEFT else span.first_right
    return scheme.sites[start : span.first_right if side == LEFT else span.sites_end]


@inline
def _holds(span: Span, left: End, right: End) -> bool:
    return span.start - TOLERANCE <= left[0] and -right[0] <= span.end + TOLERANCE


@routine
def is_within_amplicon(scheme: Scheme, left: End, right: End) -> bool:
    first, last = spans_near(scheme.spans, left[0], -right[0])
    for number in range(first, last):
        if _holds(scheme.spans[number], left, right):
            return True
    return False


@routine
def primer_edges(scheme: Scheme, left: End, right: End) -> tuple[int, int, bool]:
    """The inner edges of a template's left and right primer, or NO_PRIMER, and whether the left is covered.

    Of the amplicons that hold the template, those count at whose primers it ends. If it ends at none, it is a
    fragment that any of them may have given, and all count. If none holds it, each end is judged alone.
    """
    first, last = spans_near(scheme.spans, left[0], -right[0])
    near, best = scheme.spans[first:last], -1
    for number in range(len(near)):
        best = max(best, _shared_ends(scheme, near[number], left, right))
    if best < 0:
        low, is_covered = _nearest_edge(scheme, near, LEFT, left)
        return low, _nearest_edge(scheme, near, RIGHT, right)[0], is_covered
    low, high, is_covered = NO_PRIMER, NO_PRIMER, False
    for number in range(len(near)):
        if _shared_ends(scheme, near[number], left, right) == best:
            edge, covered = _inner_edge(_sites_of(scheme, near[number], LEFT), left[0], left[1])
            if edge > low:
                low, is_covered = edge, covered
            high = max(high, _inner_edge(_sites_of(scheme, near[number], RIGHT), right[0], right[1])[0])
    return low, high, is_covered


@routine
def _shared_ends(scheme: Scheme, span: Span, left: End, right: End) -> int:
    """How many of the template's ends are the amplicon's, or -1 if that does not hold it."""
    if not _holds(span, left, right):
        return -1
    return _ends_at(_sites_of(scheme, span, LEFT), left) + _ends_at(_sites_of(scheme, span, RIGHT), right)


@routine
def _ends_at(sites: Sites, end: End) -> int:
    coordinate, _, kind = end
    for number in range(len(sites)):
        if kind == TERMINAL and abs(coordinate - sites[number].outer) <= TOLERANCE:
            return 1
    return int(kind == ORIGIN and len(sites) == 0)


@routine
def _inner_edge(sites: Sites, coordinate: int, reach: int) -> tuple[int, bool]:
    """The innermost edge of the alternatives that an end lies in, and whether that is covered."""
    edge, is_covered = NO_PRIMER, False
    for number in range(len(sites)):
        site = sites[number]
        if site.outer - TOLERANCE <= coordinate and max(reach, edge) < site.inner:
            edge, is_covered = site.inner, site.is_covered != 0
    return edge, is_covered


@routine
def _nearest_edge(scheme: Scheme, near: Spans, side: int, end: End) -> tuple[int, bool]:
    """As `_inner_edge`, for the primer of any amplicon that starts nearest to the end."""
    coordinate, reach, _ = end
    edge, is_covered, least = NO_PRIMER, False, -NO_PRIMER
    for number in range(len(near)):
        sites = _sites_of(scheme, near[number], side)
        for alternative in range(len(sites)):
            site = sites[alternative]
            distance = abs(site.outer - coordinate)
            if site.outer - MAX_OVERHANG <= coordinate and reach < site.inner and distance < least:
                edge, is_covered = _inner_edge(sites, max(coordinate, site.outer), reach)
                least = distance
    return edge, is_covered
