"""Reads and alignments described in plain Python, for testing the writers without the mapper."""

import itertools
import re
from dataclasses import dataclass, field

import numpy as np

from index.bases import encode_bases
from mapper.data.alignments import NONE, PRIMARY, SECONDARY, SUPPLEMENTARY, Alignment, Alignments, Trim
from mapper.data.reads import FIRST, NO_READ_GROUP, SECOND, SINGLE, SLACK, Read, Reads
from mapper.io.header import Contig, make_header
from mapper.io.kernel_text import Names
from mapper.io.output.batch import Style
from mapper.io.output.encoders import Encoder

CONTIGS = [Contig("one", 2**31 - 1, "0" * 32, False), Contig("two" * 200, 900_000, "1" * 32, False)]
GROUPS = ["a", "lane 2"]


def operations(cigar):
    return [(int(length), kind) for length, kind in re.findall(r"(\d+)(\D)", cigar)]


@dataclass
class Hit:
    cigar: str
    start: int = 100
    contig: int = 0
    query_start: int = 0
    reverse: bool = False
    role: int = PRIMARY
    mapq: int = 60
    md: str = "0"
    edits: int = 0
    score: int = 30
    suboptimal_score: int = 0

    @property
    def end(self):
        return self.start + sum(length for length, kind in operations(self.cigar) if kind != "I")

    @property
    def query_end(self):
        return self.query_start + sum(length for length, kind in operations(self.cigar) if kind != "D")


@dataclass
class Entry:
    bases: str
    hits: list = field(default_factory=list)
    name: str = "read"
    qualities: list | None = None
    mate: int = SINGLE
    proper: bool = False
    tags: bytes = b""
    read_group: int = NO_READ_GROUP
    trim: tuple = (0, 0)


def _pack(rows, start, length, pieces):
    rows[length] = list(map(len, pieces))
    rows[start] = np.cumsum(rows[length]) - rows[length]
    return list(itertools.chain(*pieces))


def _padded(values):
    # Not zeros, so that whatever reads past an end shows.
    return np.array([*values, *[15] * SLACK], np.uint8)


def make_batch(entries):
    rows = Read.zeros(len(entries))
    rows["mate"], rows["read_group"] = [e.mate for e in entries], [e.read_group for e in entries]
    rows["has_qualities"] = [e.qualities is not None for e in entries]
    reads = Reads(
        rows,
        _padded(_pack(rows, "start", "length", [encode_bases(e.bases) for e in entries])),
        _padded(q for e in entries for q in e.qualities or [7] * len(e.bases)),
        _padded(_pack(rows, "name_start", "name_length", [e.name.encode() for e in entries])),
        _padded(_pack(rows, "tags_start", "tags_length", [e.tags for e in entries])),
    )
    hits = [hit for entry in entries for hit in entry.hits]
    table = Alignment.zeros(len(hits))
    for name in table.dtype.names:
        table[name] = [getattr(hit, name, 0) for hit in hits]
    counts = np.array([len(entry.hits) for entry in entries], np.int32)
    table["next"] = np.arange(len(hits)) + 1
    table["next"][np.cumsum(counts)[counts > 0] - 1] = NONE
    cigars = [[length << 4 | "MID".index(kind) for length, kind in operations(hit.cigar)] for hit in hits]
    cigars = np.array(_pack(table, "cigar_start", "cigar_length", cigars), np.uint32)
    mds = np.array(_pack(table, "md_start", "md_length", [hit.md.encode() for hit in hits]), np.uint8)
    primaries = np.where(counts > 0, np.cumsum(counts) - counts, NONE).astype(np.int32)
    proper = np.array([entry.proper for entry in entries], np.uint8)
    trims = np.array([(*entry.trim, 0, 0, 0, 0) for entry in entries], Trim.dtype)
    return reads, Alignments(primaries, proper, trims, table, cigars, mds, len(table), len(cigars), len(mds))


def encode(entries, format, eqx=False, level=1, **choices):
    """A whole file."""
    plain = {"read_group": NO_READ_GROUP, "soft_clip": 0, "splits_as_secondary": 0, "all_alignments": 0}
    style = Style(Names.of([contig.name for contig in CONTIGS]), Names.of(GROUPS), **plain | choices)
    header = make_header(CONTIGS, [f"@RG\tID:{name}" for name in GROUPS])
    encoder = Encoder(header, style, format, level if format == "bam" else None, eqx)
    return encoder.start() + encoder.encode(*make_batch(entries)) + encoder.end()


def random_hit(rng, length, role):
    first = rng.choice([0, rng.randrange(length)])
    bases = rng.choice([length - first, rng.randint(1, length - first)])
    cigar = f"{bases}M"
    if bases > 10 and rng.random() < 0.5:
        cigar = f"3M{rng.choice([1, 40, 20_000])}D2M4I{bases - 9}M"
    contig = rng.randrange(2)
    return Hit(
        cigar,
        start=rng.randrange(800_000 if contig else 2 ** rng.randint(1, 30)),
        contig=contig,
        query_start=first,
        reverse=rng.random() < 0.5,
        role=role,
        mapq=rng.randint(0, 60),
        md=f"{rng.randrange(99)}A0",
        edits=rng.choice([0, 255, 256]),
        score=rng.choice([1, 65_535, 65_536, -3]),
        suboptimal_score=rng.randrange(300),
    )


def random_entries(rng, count):
    entries = []
    for number in range(count):
        for mate in rng.choice([[SINGLE], [FIRST, SECOND]]):
            length = rng.choice([0, 1, 63, 64, 65, 128, rng.randrange(300), rng.randrange(300)])
            roles = [PRIMARY, *sorted(rng.choices([SUPPLEMENTARY, SECONDARY], k=rng.choice([0, 0, 1, 4])))]
            entry = Entry(
                "".join(rng.choices("ACGTACGTACGTNRYKMBDHVSW", k=length)),
                [random_hit(rng, length, role) for role in roles] if length and rng.random() < 0.8 else [],
                name=f"r{number}" + "x" * (number % 10 == 0) * 240,
                qualities=rng.choices(range(94), k=length) if rng.random() < 0.8 and length > 1 else None,
                mate=mate,
                read_group=number % 3 - 1,
            )
            entries.append(entry)
        if mate == SECOND and entry.hits and entries[-2].hits:
            first, second = entries[-2].hits[0], entry.hits[0]
            inward = first.reverse != second.reverse and (first.start < second.start) == second.reverse
            entry.proper = entries[-2].proper = first.contig == second.contig and inward
    return entries
