"""Mapping reads that are Python objects, to pysam's records."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import cast

import pysam

from mapper.api.indexes import Index, open_index
from mapper.api.job import Job
from mapper.api.options import Options
from mapper.data.alignments import Alignments
from mapper.data.reads import Reads
from mapper.io.input.python_reads import TextRead, reads_from_python
from mapper.mapping.pipeline import map_chunks
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.paths import FilePath
from seedmap_runtime.threads import thread_count

Pair = tuple[TextRead, TextRead]


class Mapper:
    """Maps reads held in memory. Threads can share one, and no call affects another."""

    def __init__(self, reference: FilePath | Index, options: Options | None = None) -> None:
        index = reference if isinstance(reference, Index) else open_index(reference)
        self._job = job = Job(index, options or Options())
        self._engine, self._encoder = job.engine, job.encoder("sam", None)
        self.header = pysam.AlignmentHeader.from_text(self._encoder.header.text)

    def map_read(self, read: TextRead) -> list[pysam.AlignedSegment]:
        """The read's records, its primary first."""
        return self._map_here(read)

    def map_pair(self, first: TextRead, second: TextRead) -> list[pysam.AlignedSegment]:
        """The first mate's records, then the second's."""
        return self._map_here((first, second))

    def map_reads(
        self, reads: Iterable[TextRead | Pair], *, threads: int | None = None
    ) -> Iterator[pysam.AlignedSegment]:
        """The records of reads and pairs, in their order: the same as for a file of them."""
        chunks = reads_from_python(map(_as_fragment, reads))
        results = map_chunks(self._engine, chunks, self._encode, thread_count(threads))
        with contextlib.closing(results):
            for text in results:
                yield from self._parse(text)

    def _map_here(self, item: TextRead | Pair) -> list[pysam.AlignedSegment]:
        """Maps in the caller's thread, since starting a worker would cost more than one read does."""
        (reads,) = reads_from_python([_as_fragment(item)])
        alignments, _ = self._engine.map(reads, self._engine.prior)
        return self._parse(self._encode(reads, alignments))

    def _encode(self, reads: Reads, alignments: Alignments) -> bytes:
        self._job.clip_primers(reads, alignments)
        return self._encoder.encode(reads, alignments)

    def _parse(self, text: bytes) -> list[pysam.AlignedSegment]:
        return [pysam.AlignedSegment.fromstring(line, self.header) for line in text.decode().splitlines()]


def _as_fragment(item: TextRead | Pair) -> tuple[TextRead, ...]:
    if _is_read(item):
        return (cast(TextRead, item),)
    if isinstance(item, tuple | list) and len(item) == 2 and all(map(_is_read, item)):
        return cast(Pair, item)
    raise SeedmapError(f"a read is (name, bases, qualities or None) and a pair is two, not {item!r:.60}")


def _is_read(item: object) -> bool:
    match item:
        case (str(), str(), str() | None):
            return True
    return False
