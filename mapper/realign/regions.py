"""What a user can say about where to look: known indels from a VCF file, and targets from a BED file."""

import re
from array import array
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from index.bases import ALPHABET
from index.errors import SeedmapError
from index.genome import Reference
from index.jit import Int32s
from index.streams import display_name
from mapper.finish.reference import bases_of
from mapper.formats.lines import numbered_lines
from mapper.realign.assembly import Edit
from mapper.realign.limits import MAX_GAP
from mapper.realign.tiles import BIN_BITS, PADDING, Layout, Tile

_TO_LETTERS = bytes.maketrans(ALPHABET.encode(), bytes(range(len(ALPHABET))))
_MAX_DIGITS = 18
_REF = re.compile(rb"[ACGTUNMRWSYKVHDBX.*-]+", re.IGNORECASE)
_NOT_ALT = re.compile(rb"[-+]?\d[\d.]*|[-+]")  # a score or a strand, as BED has there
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


def _report_strays(path: Path, what: str, strays: int, kept: int, warn: Callable[[str], None]) -> None:
    if strays and not kept:
        raise SeedmapError(f"{display_name(path)}: none of its {what} fits the reference's contigs and bases")
    if strays:
        warn(f"{display_name(path)}: {strays:,} of its {what} do not fit the reference, and are ignored")


def _is_short_indel(old: bytes, new: bytes) -> bool:
    """Of a VCF record's alleles, which share a first base. `new` may be a symbol, such as <DEL> or *."""
    is_spelled = not new.translate(None, b"ACGT")
    return is_spelled and len(new) != len(old) and max(len(new), len(old)) <= MAX_GAP + 1


class Known:
    """A VCF file's indels, by place."""

    def __init__(
        self, path: Path, contigs: Contigs, layout: Layout, reference: Reference, warn: Callable[[str], None]
    ) -> None:
        rows, letters, strays = array("q"), bytearray(), 0
        for number, (name, position, _, old, alternatives) in _rows(path, "VCF", 5, contigs):
            if not _REF.fullmatch(old) or _NOT_ALT.fullmatch(alternatives):
                raise _malformed(path, number, "VCF", ": it has no REF and ALT (a BED file is for --targets)")
            for new in alternatives.upper().split(b","):
                if not _is_short_indel(old, new):
                    continue
                contig, start = contigs.get(name.decode(errors="replace")), int(position) - 1
                span = start, start + len(old)
                if contig is None or old.upper() != bases_of(reference, int(layout.in_genome[contig]), *span):
                    strays += 1
                    continue
                rows.extend((layout.starts[contig] + start, len(old), len(letters), len(new)))
                letters += new
        table = np.array(rows, np.int64).reshape(-1, 4)
        self._rows = table[np.argsort(table[:, 0], kind="stable")]
        self._places, self._letters = self._rows[:, 0].copy(), bytes(letters).translate(_TO_LETTERS)
        _report_strays(path, "indels", strays, len(table), warn)
        if not len(table):
            warn(f"{display_name(path)} has no indel of up to {MAX_GAP} bases, so none is known")

    def within(self, tile: Tile) -> Iterator[Edit]:
        bounds = tile.origin + PADDING // 2, tile.origin + len(tile.letters) - PADDING // 2
        low, high = np.searchsorted(self._places, bounds)
        for place, deleted, at, length in self._rows[low:high].tolist():
            yield place - tile.origin, deleted, self._letters[at : at + length]


class Targets:
    """A BED file's regions, by place. Each ends no sooner than those before it, so that both ends sort."""

    def __init__(self, path: Path, contigs: Contigs, layout: Layout, warn: Callable[[str], None]) -> None:
        rows, strays = array("q"), 0
        for number, (name, start, end) in _rows(path, "BED", 3, contigs):
            if not end.isdigit() or len(end) > _MAX_DIGITS or int(end) < int(start):
                raise _malformed(path, number, "BED")
            contig = contigs.get(name.decode(errors="replace"))
            if contig is None or int(start) >= layout.lengths[contig]:
                strays += 1
            else:  # an empty interval marks a point between two bases
                last = min(max(int(end), int(start) + 1), layout.lengths[contig])
                rows.extend((layout.starts[contig] + int(start), layout.starts[contig] + last))
        table = np.array(rows, np.int64).reshape(-1, 2)
        table = table[np.argsort(table[:, 0], kind="stable")]
        self._starts, self._ends = table[:, 0].copy(), np.maximum.accumulate(table[:, 1])
        _report_strays(path, "regions", strays, len(table), warn)
        if not len(table):
            warn(f"{display_name(path)} has no regions, so no read is realigned")

    def _near(self, bins: range) -> slice:
        low, high = (bins.start << BIN_BITS) - PADDING, (bins.stop << BIN_BITS) + PADDING
        return slice(np.searchsorted(self._ends, low, "right"), np.searchsorted(self._starts, high))

    def touch(self, bins: range) -> bool:
        return len(self._starts[self._near(bins)]) > 0

    def counts(self, bins: range, tile: Tile) -> Int32s:
        """How many of the tile's places before each are targets."""
        inside, near = np.zeros(len(tile.letters) + 1, bool), self._near(bins)
        for start, end in zip(self._starts[near] - tile.origin, self._ends[near] - tile.origin):
            inside[max(start, 0) + 1 : end + 1] = True
        return np.cumsum(inside, dtype=np.int32)
