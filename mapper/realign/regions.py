"""Reads the known indels of a VCF file (--known), and the target regions of a BED file (--targets)."""

import re
from array import array
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from index.bases import ALPHABET
from index.genome import Reference
from mapper.io.lines import numbered_lines
from mapper.io.samtools.reference import bases_of
from mapper.realign.assembly import Edit
from mapper.realign.parameters import MAX_INDEL_LENGTH
from mapper.realign.tiles import BIN_BITS, TILE_FLANK, ContigLayout, Tile
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Int32s
from seedmap_runtime.streams import display_name

_ASCII_TO_BASE = bytes.maketrans(ALPHABET.encode(), bytes(range(len(ALPHABET))))
_MAX_DIGITS = 18
_REF = re.compile(rb"[ACGTUNMRWSYKVHDBX.*-]+", re.IGNORECASE)
_NOT_ALT = re.compile(rb"[-+]?\d[\d.]*|[-+]")  # a score or a strand, which BED has in ALT's column
_COLUMN_NAMES = (b"chrom", b"chr", b"chromosome", b"contig", b"seqname", b"seqnames")
_OTHER_FORMATS = {
    b"##fileformat=VCF": "VCF",
    b"##gff-version": "GFF",
    b"@HD\t": "SAM or an interval list",
    b"@SQ\t": "SAM or an interval list",
}
Contigs = dict[str, int]  # each one's number in the BAM header


def _rows(path: Path, kind: str, columns: int, contigs: Contigs) -> Iterator[tuple[int, list[bytes]]]:
    """The number and the first fields of each line that is not a comment or a heading."""
    for number, line in numbered_lines(path, f"a {kind} file"):
        fields = line.split(None, columns)[:columns]
        is_record = len(fields) == columns and fields[1].isdigit() and len(fields[1]) <= _MAX_DIGITS
        is_note = fields[0].startswith(b"#") or fields[0] in (b"track", b"browser")
        if is_record and (not is_note or fields[0].decode(errors="replace") in contigs):
            yield number, fields
            continue
        for start, other in _OTHER_FORMATS.items():
            if other != kind and line.startswith(start):
                raise SeedmapError(f"{display_name(path)} is {other}, not {kind}")
        is_heading = number == 1 and fields[0].lower() in _COLUMN_NAMES and not re.search(rb"\s\d", line)
        if not (is_note or is_heading):
            raise _malformed(path, number, kind)


def _malformed(path: Path, number: int, kind: str, hint: str = "") -> SeedmapError:
    return SeedmapError(f"{display_name(path)}: line {number} is not a {kind} record{hint}")


def _report_unmatched(path: Path, what: str, unmatched: int, kept: int, warn: Callable[[str], None]) -> None:
    if unmatched and not kept:
        raise SeedmapError(f"{display_name(path)}: none of its {what} fits the reference's contigs and bases")
    if unmatched:
        warn(f"{display_name(path)}: {unmatched:,} of its {what} do not fit the reference, and are ignored")


def _is_short_indel(old: bytes, new: bytes) -> bool:
    """Whether REF and ALT, which share a first base, form a usable indel. ALT may be <DEL>, * or the like."""
    has_plain_bases = not new.translate(None, b"ACGT")
    return has_plain_bases and len(new) != len(old) and max(len(new), len(old)) <= MAX_INDEL_LENGTH + 1


class KnownIndels:
    """A VCF file's indels, sorted by coordinate."""

    def __init__(
        self,
        path: Path,
        contigs: Contigs,
        layout: ContigLayout,
        reference: Reference,
        warn: Callable[[str], None],
    ) -> None:
        rows, bases, unmatched = array("q"), bytearray(), 0
        for number, (name, position, _, old, alternatives) in _rows(path, "VCF", 5, contigs):
            if not _REF.fullmatch(old) or _NOT_ALT.fullmatch(alternatives):
                raise _malformed(path, number, "VCF", ": it has no REF and ALT (a BED file is for --targets)")
            for new in alternatives.upper().split(b","):
                if not _is_short_indel(old, new):
                    continue
                contig, start = contigs.get(name.decode(errors="replace")), int(position) - 1
                span = start, start + len(old)
                if contig is None or old.upper() != bases_of(reference, int(layout.in_genome[contig]), *span):
                    unmatched += 1
                    continue
                rows.extend((layout.starts[contig] + start, len(old), len(bases), len(new)))
                bases += new
        table = np.array(rows, np.int64).reshape(-1, 4)
        self._rows = table[np.argsort(table[:, 0], kind="stable")]
        self._coordinates, self._bases = self._rows[:, 0].copy(), bytes(bases).translate(_ASCII_TO_BASE)
        _report_unmatched(path, "indels", unmatched, len(table), warn)
        if not len(table):
            warn(f"{display_name(path)} has no indel of up to {MAX_INDEL_LENGTH} bases, so none is known")

    def within(self, tile: Tile) -> Iterator[Edit]:
        bounds = tile.origin + TILE_FLANK // 2, tile.origin + len(tile.bases) - TILE_FLANK // 2
        low, high = np.searchsorted(self._coordinates, bounds)
        for coordinate, deleted, at, length in self._rows[low:high].tolist():
            yield coordinate - tile.origin, deleted, self._bases[at : at + length]


class Targets:
    """A BED file's regions, sorted by start. The ends are a running maximum, so that they are sorted too."""

    def __init__(
        self, path: Path, contigs: Contigs, layout: ContigLayout, warn: Callable[[str], None]
    ) -> None:
        rows, unmatched = array("q"), 0
        for number, (name, start, end) in _rows(path, "BED", 3, contigs):
            if not end.isdigit() or len(end) > _MAX_DIGITS or int(end) < int(start):
                raise _malformed(path, number, "BED")
            contig = contigs.get(name.decode(errors="replace"))
            if contig is None or int(start) >= layout.lengths[contig]:
                unmatched += 1
            else:  # an empty interval marks a point between two bases
                last = min(max(int(end), int(start) + 1), layout.lengths[contig])
                rows.extend((layout.starts[contig] + int(start), layout.starts[contig] + last))
        table = np.array(rows, np.int64).reshape(-1, 2)
        table = table[np.argsort(table[:, 0], kind="stable")]
        self._starts, self._ends = table[:, 0].copy(), np.maximum.accumulate(table[:, 1])
        _report_unmatched(path, "regions", unmatched, len(table), warn)
        if not len(table):
            warn(f"{display_name(path)} has no regions, so no read is realigned")

    def _near(self, bins: range) -> slice:
        low, high = (bins.start << BIN_BITS) - TILE_FLANK, (bins.stop << BIN_BITS) + TILE_FLANK
        return slice(np.searchsorted(self._ends, low, "right"), np.searchsorted(self._starts, high))

    def touch(self, bins: range) -> bool:
        return len(self._starts[self._near(bins)]) > 0

    def counts(self, bins: range, tile: Tile) -> Int32s:
        """The cumulative count of target bases along the tile: (tile bases + 1,)."""
        inside, near = np.zeros(len(tile.bases) + 1, bool), self._near(bins)
        for start, end in zip(self._starts[near] - tile.origin, self._ends[near] - tile.origin):
            inside[max(start, 0) + 1 : end + 1] = True
        return np.cumsum(inside, dtype=np.int32)
