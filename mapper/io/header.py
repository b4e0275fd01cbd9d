"""The SAM header, and the lines that users add to it."""

import re
import struct
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from seedmap_runtime.errors import SeedmapError

BAM_MAGIC = b"BAM\1"
_PACKED_INT32 = struct.Struct("<i")
_FIELD = re.compile(r"[A-Za-z][A-Za-z0-9]:.+")
_NOT_TEXT = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_ESCAPES = {"t": "\t", "n": "\n", "r": "\r", "\\": "\\"}
_REQUIRED = {"@HD": ("VN",), "@SQ": ("SN", "LN"), "@RG": ("ID",), "@PG": ("ID",)}


class Contig(NamedTuple):
    name: str
    length: int
    md5: str
    is_alt: bool
    is_circular: bool = False


class BamHeader(NamedTuple):
    lines: list[str]
    contigs: list[tuple[str, int]]  # names and lengths

    def encode(self) -> bytes:
        """The header as it starts an uncompressed BAM file."""
        text = "".join(f"{line}\n" for line in self.lines).encode(errors="surrogateescape")
        if len(text) >= 1 << 31:
            raise SeedmapError("the header is larger than the 2 GB that BAM allows")
        parts = [BAM_MAGIC, _PACKED_INT32.pack(len(text)), text, _PACKED_INT32.pack(len(self.contigs))]
        for name, length in self.contigs:
            encoded = name.encode(errors="surrogateescape") + b"\0"
            parts += [_PACKED_INT32.pack(len(encoded)), encoded, _PACKED_INT32.pack(length)]
        return b"".join(parts)

    def fields(self, kind: str) -> list[dict[str, str]]:
        """The fields, by tag, of each line of one kind, such as "@RG"."""
        rows = (line.split("\t") for line in self.lines if line.startswith(f"{kind}\t"))
        return [{field[:2]: field[3:] for field in row[1:]} for row in rows]

    def md5s(self) -> dict[str, str]:
        """The M5 of each contig that has one, by name."""
        return {row.get("SN", ""): row["M5"].lower() for row in self.fields("@SQ") if "M5" in row}


def parse_header(read: Callable[[int], bytes], name: str) -> BamHeader:
    """Reads a BAM header. `read(size)` gives the next uncompressed bytes, and fewer only at the end."""

    def take(size: int) -> bytes:
        if size < 0 or len(data := read(size)) < size:
            raise SeedmapError(f"{name}: the BAM header is cut short or corrupt")
        return data

    def number() -> int:
        return int.from_bytes(take(4), "little", signed=True)

    def text() -> str:
        return take(number()).partition(b"\0")[0].decode(errors="surrogateescape")

    if take(len(BAM_MAGIC)) != BAM_MAGIC:
        raise SeedmapError(f"{name} is not a BAM file")
    lines = [line.removesuffix("\r") for line in text().split("\n") if line.strip()]
    return BamHeader(lines, [(text(), number()) for _ in range(number())])


class Header(NamedTuple):
    text: str
    contigs: Sequence[Contig]

    def binary(self) -> BamHeader:
        lines = self.text.split("\n")[:-1]
        return BamHeader(lines, [(contig.name, contig.length) for contig in self.contigs])

    def as_bam(self) -> bytes:
        return self.binary().encode()


def unescape(text: str) -> str:
    r"""As in bwa, a command line spells a tab as \t."""
    return re.sub(r"\\([tnr\\])", lambda match: _ESCAPES[match[1]], text)


def printable(text: str) -> str:
    """With tabs, line breaks and other control characters spelled out."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def fields_of(line: str) -> dict[str, str]:
    """The fields of a header line, which is refused if it is malformed. A comment has none."""

    def malformed(cause: str) -> SeedmapError:
        what = "read group" if kind == "@RG" else "header line"
        return SeedmapError(f"malformed {what} {line!r:.100}: {cause}")

    kind, *parts = line.split("\t")
    if _NOT_TEXT.search(line):
        raise malformed("it holds a line break, a control character or text that is not UTF-8")
    if kind == "@CO" and parts:
        return {}
    if kind not in _REQUIRED:
        raise malformed(
            r"it must start with @HD, @SQ, @RG, @PG or @CO, and have tabs (\t) between its fields"
        )
    fields: dict[str, str] = {}
    for part in parts:
        if not _FIELD.fullmatch(part):
            raise malformed(f"{part!r:.40} is not of the form TAG:value")
        if part[:2] in fields:
            raise malformed(f"it has {part[:2]} twice")
        fields[part[:2]] = part[3:]
    for name in _REQUIRED[kind]:
        if name not in fields:
            raise malformed(f"it has no {name}")
    return fields


def id_of(line: str) -> str:
    """The ID of an @RG or @PG line."""
    return next(part[3:] for part in line.split("\t") if part.startswith("ID:"))


def program_line(earlier: Iterable[str], version: str, command_line: str | None) -> str:
    """Our @PG line, chained to the last of those among the `earlier` header lines."""
    taken = [id_of(line) for line in earlier if line.startswith("@PG\t")]
    names = ("seedmap", *(f"seedmap.{number + 1}" for number in range(len(taken))))
    line = f"@PG\tID:{next(name for name in names if name not in taken)}\tPN:seedmap"
    line += f"\tPP:{taken[-1]}\tVN:{version}" if taken else f"\tVN:{version}"
    return f"{line}\tCL:{printable(command_line)}" if command_line else line


def make_header(contigs: Sequence[Contig], lines: Collection[str]) -> Header:
    """`lines` follow the @SQ lines. An @SQ among them adds its fields to ours, and an @HD is left out."""
    described = {fields["SN"]: fields for fields in (fields_of(x) for x in lines if x.startswith("@SQ\t"))}
    text = ["@HD\tVN:1.6\tSO:unsorted\tGO:query"]
    text += [_sequence_line(contig, described.pop(contig.name, None)) for contig in contigs]
    if described:
        raise SeedmapError(f"an @SQ header line names {next(iter(described))!r}, which the reference lacks")
    owners: dict[tuple[str, str], str] = {}
    for line in lines:
        if line.startswith(("@RG\t", "@PG\t")):
            key = line[:3], id_of(line)
            if key not in owners:
                text.append(line)
            if owners.setdefault(key, line) != line:
                raise SeedmapError(f"two different {key[0]} header lines have the ID {key[1]!r}")
        elif line.startswith("@CO\t"):
            text.append(line)
    return Header("\n".join(text) + "\n", contigs)


def _sequence_line(contig: Contig, given: dict[str, str] | None) -> str:
    line = f"@SQ\tSN:{contig.name}\tLN:{contig.length}\tM5:{contig.md5}"
    own = ({"AH": "*"} if contig.is_alt else {}) | ({"TP": "circular"} if contig.is_circular else {})
    if given is None:
        return line + "".join(f"\t{tag}:{value}" for tag, value in own.items()) if own else line
    if given["LN"] != str(contig.length) or given.get("M5", contig.md5).lower() != contig.md5:
        raise SeedmapError(f"the @SQ header line for {contig.name!r} differs from the reference in LN or M5")
    if contig.is_circular and given.get("TP", "circular") != "circular":
        raise SeedmapError(
            f"the @SQ header line for {contig.name!r} has TP:{given['TP']}, but it is circular"
        )
    rest = own | given
    return line + "".join(f"\t{tag}:{value}" for tag, value in rest.items() if tag not in ("SN", "LN", "M5"))
