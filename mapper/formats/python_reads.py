"""Reads that are given as Python strings."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from index.errors import SeedmapError
from index.jit import kernel
from index.text import describe_bad_base, quoted
from mapper.formats import faults
from mapper.formats.batches import Batch
from mapper.formats.fastq import READ_LETTERS
from mapper.formats.faults import PARSED
from mapper.formats.names import drop_mate_suffix, legal_length, name_fault, shared_length
from mapper.reads import (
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

TextRead = tuple[str, str, str | None]  # name, bases, and qualities as in FASTQ

_ROW_FIELDS = ["start", "name_start", "length", "name_length", "mate", "has_qualities"]
_NOT_MATES = -1
_NOT_A_READ = "a read is a name, bases, and qualities or None, all as text"
_INVALID = 0xFF
_LETTERS = READ_LETTERS.tobytes()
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
        letters = bases.translate(_LETTERS)
        values = bytes(len(bases)) if read[2] is None else qualities.translate(_QUALITIES)
        if cause := _cause_of_refusal(bases, letters, qualities, values):
            raise self._error(len(self.rows), name, cause)
        self.rows.append((len(self.bases), len(self.names), len(bases), len(name), mate, read[2] is not None))
        self.bases += letters
        self.qualities += values
        self.names += name + b"\0"

    def finish(self) -> Reads:
        arrays = self.bases, self.qualities, self.names, bytearray()
        bases, qualities, names, tags = (np.frombuffer(data + bytes(SLACK), np.uint8) for data in arrays)
        rows = Read.zeros(len(self.rows))
        rows[_ROW_FIELDS], rows["read_group"] = self.rows, NO_READ_GROUP
        batch = Batch(rows, bases, qualities, names, tags, len(rows), 0, 0, 0, 0)
        verdict = settle_names(batch)
        if verdict != PARSED:
            row = rows[batch.taken]
            name = names[row["name_start"] :][: row["name_length"]].tobytes()
            cause = "its mate has another name" if verdict == _NOT_MATES else faults.describe(verdict)
            raise self._error(batch.taken, name, cause)
        return Reads(rows, bases, qualities, names, tags)

    def _error(self, row: int, name: bytes, cause: str) -> SeedmapError:
        label = f" ({quoted(name)})" if name else ""
        return SeedmapError(f"read {self.reads_before + row + 1:,}{label}: {cause}")


def _cause_of_refusal(bases: bytes, letters: bytes, qualities: bytes, values: bytes) -> str | None:
    if len(bases) > MAX_READ_LENGTH:
        return faults.describe(faults.LONG_READ)
    if 0 in letters:
        return describe_bad_base(bases[letters.index(0)])
    if _INVALID in values:
        return faults.describe(faults.BAD_QUALITY, qualities[values.index(_INVALID)])
    return None if len(values) == len(bases) else faults.describe(faults.WRONG_QUALITY_COUNT)


@kernel
def settle_names(batch: Batch) -> int:
    """Checks the names and drops their mate suffixes. After a fault, `taken` is the row."""
    for at in range(batch.count):
        batch.taken, row = at, batch.rows[at]
        mate, name = row.mate, batch.names[row.name_start : row.name_start + row.name_length]
        drop_mate_suffix(name, row)
        row.mate = mate
        verdict = name_fault(row.name_length, legal_length(batch.names, row.name_start) == len(name))
        if verdict != PARSED:
            return verdict
        if mate == SECOND:
            length = shared_length(batch, batch.rows[at - 1], batch, row)
            if not length:
                return _NOT_MATES
            row.name_length = batch.rows[at - 1].name_length = length
    return PARSED
