"""Headers of files that are sorted, merged or realigned."""

from mapper.io.header import BamHeader, program_line
from seedmap_runtime.errors import SeedmapError

_KINDS = ("@HD", "@SQ", "@RG", "@PG")  # in their usual order


def sorted_header(header: BamHeader) -> BamHeader:
    """The header, marked as sorted by coordinate. It gets @SQ lines if it has none, as SAM needs them."""
    old = next(iter(header.fields("@HD")), {})
    fields = {"VN": "1.6"} | {tag: value for tag, value in old.items() if tag not in ("GO", "SS")}
    lines = [line for line in header.lines if not line.startswith("@HD\t")]
    if not any(line.startswith("@SQ\t") for line in lines):
        lines = [*(f"@SQ\tSN:{name}\tLN:{length}" for name, length in header.contigs), *lines]
    return BamHeader([_line_of("@HD", fields | {"SO": "coordinate"}), *lines], header.contigs)


def with_program(header: BamHeader, version: str, command_line: str | None) -> BamHeader:
    """The header, with a @PG line for seedmap at its end."""
    programs = [line for line in header.lines if "\tID:" in line]
    return BamHeader([*header.lines, program_line(programs, version, command_line)], header.contigs)


def common_contigs(headers: dict[str, BamHeader]) -> list[tuple[str, int]]:
    """The contigs of headers keyed by file name. They must agree, since records name contigs by number."""
    (first_name, first), *others = headers.items()
    for name, header in others:
        if header.contigs != first.contigs:
            raise SeedmapError(f"{name} and {first_name} differ in their contigs, or their order")
    return first.contigs


def merge_headers(headers: dict[str, BamHeader]) -> BamHeader:
    """Merges headers keyed by file name.

    Programs whose IDs clash are renamed. Read groups that clash are refused, since records name them.
    """
    contigs = common_contigs(headers)
    (_, first), *others = headers.items()
    lines, groups = list(first.lines), {fields.get("ID"): fields for fields in first.fields("@RG")}
    programs = {fields.get("ID", "") for fields in first.fields("@PG")}
    for name, header in others:
        for fields in header.fields("@RG"):
            group = fields.get("ID")
            if group not in groups:
                lines.append(_line_of("@RG", fields))
            if groups.setdefault(group, fields) != fields:
                raise SeedmapError(f"{name}: another file has a different read group with the ID {group!r}")
        if not all(line in lines for line in header.lines if line.startswith("@PG\t")):
            lines += _renamed_programs(header, programs)
        lines += [line for line in header.lines if line.startswith("@CO\t") and line not in lines]
    rank = {kind: number for number, kind in enumerate(_KINDS)}
    return BamHeader(sorted(lines, key=lambda line: rank.get(line[:3], len(rank))), contigs)


def _renamed_programs(header: BamHeader, taken: set[str]) -> list[str]:
    programs, renamed = header.fields("@PG"), {}
    for old in (fields.get("ID", "") for fields in programs):
        names = (old, *(f"{old}.{number + 1}" for number in range(len(taken))))
        renamed[old] = next(name for name in names if name not in taken)
        taken.add(renamed[old])
    for fields in programs:
        fields.update({tag: renamed.get(fields[tag], fields[tag]) for tag in ("ID", "PP") if tag in fields})
    return [_line_of("@PG", fields) for fields in programs]


def _line_of(kind: str, fields: dict[str, str]) -> str:
    return "\t".join([kind, *(f"{tag}:{value}" for tag, value in fields.items())])
