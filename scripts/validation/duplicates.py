"""Decides duplicates by brute force, and checks a file's marks against that."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from pysam import CHARD_CLIP, CSOFT_CLIP, AlignedSegment

from scripts.validation.alignment import tag
from scripts.validation.faults import Fault, faults_at
from scripts.validation.links import is_primary

Umi = tuple[str, ...]


class Template:
    def __init__(self, number: int, records: Sequence[AlignedSegment], uses_umis: bool) -> None:
        self.number, self.records = number, records
        reads = sorted(filter(is_primary, records), key=lambda read: read.is_read2)
        mapped, self.first = [read for read in reads if read.is_mapped], reads[0]
        groups = {row["ID"]: row.get("LB") for row in self.first.header.to_dict().get("RG", [])}
        self.library, self.ends = groups.get(tag(self.first, "RG")), sorted(map(_end, mapped))
        self.rank = sum(map(_score, mapped)), -number
        halves = re.split("[-+]", str(tag(self.first, "RX")).upper().replace("R", "")) if uses_umis else []
        self.umi: Umi = tuple(sorted(halves, key=_as_number))

    @property
    def place(self) -> tuple[object, int, int] | None:
        fields = str(self.first.query_name).split(":")
        if len(fields) not in (5, 7, 8):
            return None
        *tile, x, y = fields[:7] if len(fields) == 8 else fields
        found = [re.match(r"\d+", text) for text in (x, y)]
        tile += [tag(self.first, "RG"), self.first.is_reverse]
        return (tile, int(found[0][0]), int(found[1][0])) if found[0] and found[1] else None


def _end(read: AlignedSegment) -> tuple[int, int, bool]:
    clipped = 0
    for kind, length in read.cigartuples[:: -1 if read.is_reverse else 1]:
        if kind not in (CSOFT_CLIP, CHARD_CLIP):
            break
        clipped += length
    position = read.reference_end - 1 + clipped if read.is_reverse else read.reference_start - clipped
    return read.reference_id, position, read.is_reverse


def _score(read: AlignedSegment) -> int:
    return (
        min(sum(quality for quality in read.query_qualities or () if quality >= 15), 16383)
        - 16384 * read.is_qcfail
    )


def _as_number(bases: str) -> int:
    """The order in which seedmap takes UMIs that are equally common."""
    return sum(" ACGTN".index(base) << 3 * at for at, base in enumerate(bases))


def _differ_once(one: Umi, other: Umi) -> bool:
    return any(
        list(map(len, one)) == list(map(len, halves))
        and sum(a != b for a, b in zip("".join(one), "".join(halves))) == 1
        for halves in (other, other[::-1])
    )


def _reached(start: Any, nodes: Iterable[Any], leads_to: Callable[[Any, Any], bool]) -> list[Any]:
    found, nodes = [start], list(nodes)
    for node in found:
        found += [other for other in nodes if other not in found and leads_to(node, other)]
    return found


def _umi_sets(templates: list[Template]) -> Iterator[list[Template]]:
    """The directional rule."""
    counts = Counter(template.umi for template in templates)
    left = sorted(
        counts, key=lambda umi: (-counts[umi], [(_as_number(x[:21]), _as_number(x[21:])) for x in umi])
    )
    while left:
        umis = _reached(left[0], left, lambda a, b: _differ_once(a, b) and counts[a] >= 2 * counts[b] - 1)
        left = [umi for umi in left if umi not in umis]
        yield [template for template in templates if template.umi in umis]


def _optical(members: list[Template], best: Template, distance: int) -> Iterator[Template]:
    places = {member: place for member in members if (place := member.place)}

    def are_close(one: Template, other: Template) -> bool:
        (tile, x, y), (other_tile, other_x, other_y) = places[one], places[other]
        return tile == other_tile and max(abs(x - other_x), abs(y - other_y)) <= distance

    left = sorted(places, key=lambda member: (member is not best, places[member][1:], member.number))
    while left:
        cluster = _reached(left[0], left, are_close)
        left = [member for member in left if member not in cluster]
        yield from cluster[1:]


def duplicate_types(
    templates: Sequence[Template], distance: int | None, max_optical_depth: int
) -> dict[int, str]:
    """The value of DT for each duplicate, by its number."""
    by_end, pairs, depths, found = defaultdict(list), defaultdict(list), Counter(), {}
    for template in templates:
        for end in template.ends:
            by_end[template.library, end].append(template)
        if len(template.ends) == 2:
            depths[template.ends[0]] += 1
            pairs[template.library, *template.ends].append(template)
    for members in (members for group in pairs.values() for members in _umi_sets(group)):
        best = max(members, key=lambda member: member.rank)
        found |= {member.number: "LB" for member in members if member is not best}
        if distance is not None and depths[best.ends[0]] <= max_optical_depth:
            found |= {member.number: "SQ" for member in _optical(members, best, distance)}
    for members in (members for group in by_end.values() for members in _umi_sets(group)):
        best = max(members, key=lambda member: (len(member.ends), member.rank))
        found |= {member.number: "LB" for member in members if len(member.ends) == 1 and member is not best}
    return found


def duplicate_faults(
    records: Iterable[Sequence[AlignedSegment]],
    distance: int | None = None,
    uses_umis: bool = False,
    max_optical_depth: int = 300_000,
) -> Iterator[Fault]:
    """`records` are each template's marked records, in the order in which the templates were read."""
    templates = [Template(number, own, uses_umis) for number, own in enumerate(records)]
    types = duplicate_types(templates, distance, max_optical_depth)
    for template in templates:
        for record in template.records:
            if record.is_duplicate != (template.number in types):
                yield from faults_at(record, ["wrong duplicate flag"])
            elif tag(record, "DT") != (None if distance is None else types.get(template.number)):
                yield from faults_at(record, ["wrong DT"])
