"""The bytes of an index file. docs/formats.md specifies them."""

import contextlib
import mmap
import os
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from isal.isal_zlib import crc32

from index.bases import BASE_N, WORD_BASES
from index.genome import MAX_BASES, PADDING, Ambiguous, Genome, Reference
from index.panel import BIN_BITS, Bin, Edit, Panel, Stretch
from index.pattern import Pattern
from index.seeds import GenomeIndex, Seeds
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bytes, Table
from seedmap_runtime.streams import display_name

MAGIC = b"\x89SMI\r\n\x1a\n"
# Of the header and the reference's sections. Only an index with a panel is written in the second version, so
# that any other still opens in every release.
PLAIN_VERSION, FORMAT_VERSION = 1, 2
SEEDS_VERSION = 1  # of the other sections, and of how seeds are sampled and hashed
HEADER_SIZE = 4096
HUGE_PAGE = 1 << 21
# A table with more bytes is not checksummed on opening, which must be quick. A round figure, not fitted.
MAX_VERIFIED = 1 << 28

_FIELDS = struct.Struct("<8sIIqqII")  # magic, two versions, a Stamp, and the number of sections
_SECTION = struct.Struct("<12sIqq")  # name, CRC-32, offset, size
_PANEL_SECTIONS = {
    "stretches": Stretch.dtype,
    "edits": Edit.dtype,
    "bins": Bin.dtype,
    "snvs": np.uint16,
    "links": np.int32,
    "description": np.uint8,
}
_WRITE_SIZE = 32 * HUGE_PAGE


class Stamp(NamedTuple):
    """The FASTA file that an index was built from. For a pipe, the size is -1."""

    size: int
    modified_ns: int
    checksum: int


def write_index(file: BinaryIO, index: GenomeIndex, stamp: Stamp, advance: Callable[[float], object]) -> None:
    reference, seeds = index
    arrays = {
        "names": np.frombuffer("\n".join(reference.names).encode(), np.uint8),
        "md5s": reference.md5s,
        "starts": reference.genome.starts,
        "ambiguous": reference.genome.ambiguous,
        "packed": reference.genome.packed,
        "pattern": np.frombuffer(str(seeds.pattern).encode(), np.uint8),
        "buckets": seeds.buckets,
        "entries": seeds.entries,
    }
    if reference.circular is not None:
        arrays["circular"] = reference.circular
    version = FORMAT_VERSION if len(reference.panel.bins) else PLAIN_VERSION
    if version != PLAIN_VERSION:
        arrays |= {name: getattr(reference.panel, name) for name in _PANEL_SECTIONS}
    header = _FIELDS.pack(MAGIC, version, SEEDS_VERSION, *stamp, len(arrays))
    total = sum(array.nbytes for array in arrays.values())
    file.write(bytes(HEADER_SIZE))
    for name, array in arrays.items():
        # Large, aligned writes leave huge pages in the page cache, which make look-ups cheaper.
        file.write(bytes(-file.tell() % (HUGE_PAGE if array.nbytes >= HUGE_PAGE else 64)))
        data, offset, checksum = array.view(np.uint8), file.tell(), 0
        for start in range(0, len(data), _WRITE_SIZE):
            piece = data[start : start + _WRITE_SIZE].data
            file.write(piece)
            checksum = crc32(piece, checksum)
            advance(len(piece) / total)
        header += _SECTION.pack(name.encode(), checksum, offset, len(data))
    header = header.ljust(HEADER_SIZE - 4, b"\0")
    file.seek(0)
    file.write(header + crc32(header).to_bytes(4, "little"))


class IndexFile:
    """A memory-mapped index file. It checks every size and offset that kernels rely on."""

    def __init__(self, path: Path, thorough: bool = False) -> None:
        """With `thorough`, tables beyond MAX_VERIFIED are checksummed too."""
        self._name, self._thorough = display_name(path), thorough
        try:
            with path.open("rb") as file:
                self._read_header(file.read(HEADER_SIZE), os.fstat(file.fileno()).st_size)
                mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise SeedmapError(f"{self._name}: cannot open the index: {error.strerror}") from error
        # Huge pages make look-ups cheaper. With a cold page cache, each page fault also reads 2 MB at once.
        with contextlib.suppress(AttributeError, OSError):
            mapping.madvise(mmap.MADV_HUGEPAGE)
        self._data: Bytes = np.frombuffer(mapping, np.uint8)

    def _read_header(self, header: bytes, size: int) -> None:
        if not MAGIC.startswith(header[: len(MAGIC)]):
            raise SeedmapError(f"{self._name} is not a seedmap index")
        self._require(len(header) == HEADER_SIZE, "is cut short")
        _, self._version, self._seeds_version, *stamp, count = _FIELDS.unpack_from(header)
        self._require(self._version <= FORMAT_VERSION, "is from a later version of seedmap")
        is_intact = crc32(header[:-4]) == int.from_bytes(header[-4:], "little")
        table_end = _FIELDS.size + count * _SECTION.size
        self._require(is_intact and table_end < HEADER_SIZE, "has a corrupt header")
        self.stamp = Stamp(*stamp)
        rows = list(_SECTION.iter_unpack(header[_FIELDS.size : table_end]))
        self._require(all(offset + length <= size for _, _, offset, length in rows), "is cut short")
        self._sections = {name.rstrip(b"\0"): place for name, *place in rows}

    def _require(self, condition: Any, fault: str = "is corrupt") -> None:
        if not condition:
            raise SeedmapError(f"{self._name}: the index {fault}; rebuild it with `seedmap index`")

    def _section(self, name: str, dtype: Any, may_be_large: bool = False) -> Table:
        self._require(name.encode() in self._sections)
        checksum, offset, size = self._sections[name.encode()]
        self._require(offset > 0 and offset % 8 == 0 and size >= 0 and size % np.dtype(dtype).itemsize == 0)
        data = self._data[offset : offset + size]
        is_trusted = may_be_large and size > MAX_VERIFIED and not self._thorough
        self._require(is_trusted or crc32(data.data) == checksum)
        return data.view(dtype)

    def reference(self) -> Reference:
        names = self._section("names", np.uint8).tobytes().decode(errors="replace").split("\n")
        md5s, starts = self._section("md5s", np.uint8), self._section("starts", np.int64)
        runs, packed = self._section("ambiguous", Ambiguous.dtype), self._section("packed", np.int64, True)
        self._require(len(starts) == len(names) + 1 and len(md5s) == 16 * len(names))
        self._require(starts[0] == PADDING and np.all(starts[1:] > starts[:-1]))
        end = int(starts[-1])
        self._require(end <= PADDING + MAX_BASES and len(packed) * WORD_BASES >= end + PADDING)
        edges = np.concatenate([[PADDING], np.column_stack([runs["start"], runs["end"]]).ravel(), [end]])
        self._require(np.all(edges[1:] >= edges[:-1]))
        self._require(np.all((runs["base"] > 0) & (runs["base"] <= BASE_N)))
        circular = self._section("circular", np.uint8) if b"circular" in self._sections else None
        self._require(circular is None or len(circular) == len(names))
        reference = Reference(names, md5s, Genome.of(packed, starts, runs), circular=circular)
        return (
            reference._replace(panel=self._panel(reference.genome))
            if self._version > PLAIN_VERSION
            else reference
        )

    def _panel(self, genome: Genome) -> Panel:
        tables = (self._section(name, dtype) for name, dtype in _PANEL_SECTIONS.items())
        panel = Panel(int(genome.starts[-1]), *tables)
        self._require(len(panel.stretches) and len(panel.bins))
        end, edits = int(panel.stretches["start"][-1]), panel.edits
        self._require(panel.start < end <= len(genome.packed) * WORD_BASES - PADDING)
        self._require(len(panel.bins) == (end >> BIN_BITS) + 2)
        self._require(_are_bounds(panel.stretches["first_edit"], len(edits), least_step=1))
        self._require(_are_bounds(panel.bins["first_snv"], len(panel.snvs)))
        self._require(_are_bounds(panel.bins["first_link"], len(panel.links)))
        self._require(_are_within(panel.links, 0, len(panel.stretches) - 2))
        self._require(_are_within(panel.stretches["contig"], 0, len(genome.starts) - 2))
        self._require(
            _are_within(edits["origin"], PADDING, panel.start)
            and _are_within(edits["start"], panel.start, end)
        )
        return panel

    def seeds(self) -> Seeds:
        self._require(self._seeds_version <= SEEDS_VERSION, "is from a later version of seedmap")
        self._require(self._seeds_version == SEEDS_VERSION)
        pattern = Pattern.parse(self._section("pattern", np.uint8).tobytes().decode("ascii", "replace"))
        buckets, entries = self._section("buckets", np.uint32, True), self._section("entries", np.int64, True)
        bucket_bits = (len(buckets) - 1).bit_length() - 1
        self._require(bucket_bits > 0 and len(buckets) == (1 << bucket_bits) + 1)
        # An interrupted copy into a preallocated file ends in zeros, and no valid entry is 0.
        self._require(buckets[-1] == len(entries) and np.all(entries[-1:]))
        return Seeds(pattern, bucket_bits, buckets, entries)


def _are_bounds(firsts: Table, count: int, least_step: int = 0) -> bool:
    """Whether they divide `count` rows among them."""
    return bool(firsts[0] == 0 and firsts[-1] == count and np.all(np.diff(firsts) >= least_step))


def _are_within(values: Table, least: int, greatest: int) -> bool:
    return not len(values) or bool(least <= values.min() and values.max() <= greatest)
