"""Which library a record belongs to."""

import numpy as np

from mapper.io.bam.record import text_tag
from mapper.io.bam.tags import RG
from mapper.io.header import BamHeader
from seedmap_runtime.jit import Bundle, Bytes, Int32s, Int64s, inline, routine

UNKNOWN_LIBRARY = "Unknown Library"  # Picard's name for that of the records without LB; it is number 0
_MULTIPLIER = 0x2545F4914F6CDD1D


class ReadGroups(Bundle):
    hashes: Int64s  # (groups,) of each ID
    libraries: Int32s  # (groups,)


def libraries_of(header: BamHeader) -> tuple[list[str], ReadGroups]:
    """The libraries' names, and the table that gives a read group's number among them."""
    groups = {row.get("ID", ""): row.get("LB") or UNKNOWN_LIBRARY for row in header.fields("@RG")}
    numbers = {name: number for number, name in enumerate(dict.fromkeys([UNKNOWN_LIBRARY, *groups.values()]))}
    hashes = np.array([_hash_of(name) for name in groups], np.uint64).view(np.int64)
    return list(numbers), ReadGroups(hashes, np.array([numbers[name] for name in groups.values()], np.int32))


def _hash_of(text: str) -> int:
    """As `text_hash`."""
    value = 0
    for byte in text.encode(errors="surrogateescape"):
        value = (value + byte) * _MULTIPLIER % (1 << 64)
    return value


@routine
def text_hash(value: int, text: Bytes) -> int:
    """Continues the hash `value` over the text, which ends at a zero if it has one."""
    for at in range(len(text)):
        if text[at] == 0:
            break
        value = (value + text[at]) * _MULTIPLIER
    return value


@inline
def group_hash(record: Bytes) -> int:
    return text_hash(0, text_tag(record, RG))


@routine
def library_of(groups: ReadGroups, record: Bytes) -> int:
    wanted = group_hash(record)
    for number in range(len(groups.hashes)):
        if groups.hashes[number] == wanted:
            return groups.libraries[number]
    return 0
