"""Reads that are given as Python strings."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from index.text import describe_bad_base, quoted
from mapper.data.reads import (
    CHUNK_BASES,
    CHUNK_READS,
    FIRST,
    MAX_QUALITY,
    MAX_READ_LENGTH,
    NO_READ_GROUP,
    SECOND,
    SINGLE,
    SLACK,
    Read,
    Reads,
)
from mapper.io.input import faults
from mapper.io.input.batches import Batch
from mapper.io.input.fastq import READ_BASES
from mapper.io.input.faults import PARSED
from mapper.io.input.names import drop_mate_suffix, legal_length, name_fault, shared_length
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import kernel

TextRead = tuple[str, str, str | None]  # name, bases, and qualities as in FASTQ

_ROW_FIELDS = ["start", "name_start", "length", "name_length", "mate", "has_qualities"]
_NAMES_DIFFER = -1
_NOT_A_READ = "a read is a name, bases, and qualities or None, all as text"
_INVALID = 0xFF
_BASES = READ_BASES.tobytes()
_QUALITIES = bytes(
    value if 0 <= value <= MAX_QUALITY else _INVALID
    for value in range(-faults.PHRED_OFFSET, 256 - faults.PHRED_OFFSET)
)


def reads_from_python(fragments: Iterable[Sequence[TextRead]]) -> Iterator[Reads]:
    """Chunks of the fragments, each of which is one read or a pair. They are checked as a file's are."""
    chunk = _Chunk(0)
    for fragment in fragments:
        if len(fragment) not in (1, 2):
            raise SeedmapError(f"a fragment is one read or a pair, not {len(fragment)} reads")
        for read, mate in zip(fragment, (FIRST, SECOND) if len(fragment) == 2 else (SINGLE,)):
            chunk.add(read, mate)
        if len(chunk.bases) >= CHUNK_BASES or len(chunk.rows) >= CHUNK_READS:
            yield chunk.finish()
            chunk = _Chunk(chunk.reads_before + len(chunk.rows))
    if chunk.rows:
        yield chunk.finish()


class _Chunk:
    def __init__(self, reads_before: int) -> None:
        self.reads_before = reads_before
        self.rows: list[tuple[int, ...]] = []  # of _ROW_FIELDS
        self.bases, self.qualities, self.names = bytearray(), bytearray(), bytearray()

    def add(self, read: TextRead, mate: int) -> None:
        if len(read) != 3 or not all(isinstance(text, str) for text in read[: 2 if read[2] is None else 3]):
            raise self._error(len(self.rows), b"", _NOT_A_READ)
        name, bases, qualities = ((text or "").encode(errors="backslashreplace") for text in read)
        codes = bases.translate(_BASES)
        values = bytes(len(bases)) if read[2] is None else qualities.translate(_QUALITIES)
        if cause := _cause_of_refusal(bases, codes, qualities, values):
            raise self._error(len(self.rows), name, cause)
        self.rows.append((len(self.bases), len(self.names), len(bases), len(name), mate, read[2] is not None))
        self.bases += codes
        self.qualities += values
        self.names += name + b"\0"

    def finish(self) -> Reads:
        arrays = self.bases, self.qualities, self.names, bytearray()
        bases, qualities, names, tags = (np.frombuffer(data + bytes(SLACK), np.uint8) for data in arrays)
        rows = Read.zeros(len(self.rows))
        rows[_ROW_FIELDS], rows["read_group"] = self.rows, NO_READ_GROUP
        batch = Batch(rows, bases, qualities, names, tags, len(rows), 0, 0, 0, 0)
        status = check_names(batch)
        if status != PARSED:
            row = rows[batch.taken]
            name = names[row["name_start"] :][: row["name_length"]].tobytes()
            cause = "its mate has another name" if status == _NAMES_DIFFER else faults.describe(status)
            raise self._error(batch.taken, name, cause)
        return Reads(rows, bases, qualities, names, tags)

    def _error(self, row: int, name: bytes, cause: str) -> SeedmapError:
        label = f" ({quoted(name)})" if name else ""
        return SeedmapError(f"read {self.reads_before + row + 1:,}{label}: {cause}")


def _cause_of_refusal(bases: bytes, codes: bytes, qualities: bytes, values: bytes) -> str | None:
    if len(bases) > MAX_READ_LENGTH:
        return faults.describe(faults.LONG_READ)
    if 0 in codes:
        return describe_bad_base(bases[codes.index(0)])
    if _INVALID in values:
        return faults.describe(faults.BAD_QUALITY, qualities[values.index(_INVALID)])
    return None if len(values) == len(bases) else faults.describe(faults.WRONG_QUALITY_COUNT)


@kernel
def check_names(batch: Batch) -> int:
    """Checks the names and drops their mate suffixes. After a fault, `batch.taken` is the bad row."""
    for at in range(batch.count):
        batch.taken, row = at, batch.rows[at]
        mate, name = row.mate, batch.names[row.name_start : row.name_start + row.name_length]
        drop_mate_suffix(name, row)
        row.mate = mate
        status = name_fault(row.name_length, legal_length(batch.names, row.name_start) == len(name))
        if status != PARSED:
            return status
        if mate == SECOND:
            length = shared_length(batch, batch.rows[at - 1], batch, row)
            if not length:
                return _NAMES_DIFFER
            row.name_length = batch.rows[at - 1].name_length = length
    return PARSED
