"""The header's list of amplicons, by which a report on the file knows them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mapper.io.header import BamHeader
from mapper.library.primer_scheme import Amplicon

_START = "@CO\tamplicon"
_LINE = re.compile(rf"{_START}\t([^\t]+)\t([^\t]+)\t(\d{{1,10}})\t(\d{{1,10}})(?:\t([^\t]*))?", re.ASCII)


class Insert(NamedTuple):
    """An amplicon without its primers. If it crosses its contig's origin, it ends before it starts."""

    name: str
    contig: str
    start: int
    end: int
    pool: str


def amplicon_lines(amplicons: Iterable[Amplicon]) -> list[str]:
    """An amplicon whose primers overlap has no insert, and gets no line."""
    listed = (one for one in amplicons if one.insert[0] < one.insert[1] or one.crosses_origin)
    rows = ((_START, one.name, one.contig, *map(str, one.insert), one.pool) for one in listed)
    return ["\t".join(row).rstrip("\t") for row in rows]


def inserts_of(header: BamHeader) -> list[Insert]:
    """Lines that do not fit the header's contigs are passed over, like any other comment."""
    lengths, matches = dict(header.contigs), filter(None, map(_LINE.fullmatch, header.lines))
    inserts = dict.fromkeys(Insert(m[1], m[2], int(m[3]), int(m[4]), m[5] or "") for m in matches)
    return [one for one in inserts if max(one.start, one.end) <= lengths.get(one.contig, -1)]
