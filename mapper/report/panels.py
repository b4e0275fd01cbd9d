"""The page's charts: which figures each one draws, and what to look for in it."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import accumulate
from typing import Any
from xml.etree.ElementTree import Element

from mapper.report.charts import Line, chart
from mapper.report.counts import MAX_CYCLES, MAX_INDEL, MAX_INSERT
from mapper.report.figures import Figures, quantile
from mapper.report.markup import tag

USUAL_MAPQ = 60  # the highest, of most mappers
INSERT_BINS = 120
MIN_CONTIG_SHARE = 0.01  # of the longest; the depth of chrM would flatten all others
MIN_BASES = 50  # a rate among fewer is noise
_NOTHING = {
    "inserts": "No pairs are mapped.",
    "mismatches": "No bases could be compared. Records without MD tags need --reference.",
    "qualities": "No mismatches have qualities. Records without MD tags need --reference.",
}

Points = list[tuple[float, float]]
Curves = Callable[[Figures], Mapping[str, Points]]  # by name; a file's second curve is dashed


def panels(files: Mapping[str, Figures]) -> Iterator[Element]:
    cycle_note = f"Read 2 is dashed. Up to cycle {MAX_CYCLES:,}."
    note = "What a filter at each MAPQ would drop."
    yield _panel("mapq", "Mapping quality", note, _lines(files, _mapq), "MAPQ", "% of reads with less")
    inserts = _lines(files, partial(_inserts, max(map(_longest_insert, files.values()))))
    note = "Of pairs on one contig, without the longest 1%."
    yield _panel("inserts", "Insert sizes", note, inserts, "insert size", "% of pairs, per base")
    mismatches = _lines(files, partial(_by_cycle, "mismatches", "compared"))
    note = f"A spike among many reads is a bad cycle. {cycle_note}"
    yield _panel("mismatches", "Mismatches by cycle", note, mismatches, "cycle", "% of aligned bases")
    clips = _lines(files, partial(_by_cycle, "clipped", "bases"))
    note = f"A rise toward the end means adapters or poor quality. {cycle_note}"
    yield _panel("clips", "Clips by cycle", note, clips, "cycle", "% of bases")
    if qualities := _lines(files, _qualities):
        top = max(x for line in qualities for x, _ in line.points)
        qualities.insert(0, Line("as stated", "guide", [(0, 0), (top, top)]))
    note = "Honest qualities follow the grey line. True variants count as errors, and flatten the top."
    yield _panel("qualities", "Stated and observed quality", note, qualities, "stated", "observed quality")
    note = f"Deletions are negative. The ends hold all of {MAX_INDEL} bases or more."
    yield _panel("indels", "Indel lengths", note, _lines(files, _indels), "length", "% of indels")
    names = list(dict.fromkeys(row["name"] for figures in files.values() for row in _long_contigs(figures)))
    depths = _lines(files, partial(_depths, {name: at for at, name in enumerate(names)}))
    note = "Mean depth, without duplicates. The table below has short contigs too."
    yield _panel("depth", "Depth by contig", note, depths, "contig", "depth", names)


def _panel(key: str, title: str, note: str, lines: list[Line], *axes: Any) -> Element:
    picture = chart(lines, *axes) if lines else tag("p", _NOTHING.get(key, "Nothing to show."), class_="none")
    return tag("figure", tag("h3", title), picture, tag("figcaption", note), id=key)


def _lines(files: Mapping[str, Figures], curves: Curves) -> list[Line]:
    return [
        Line(f"{name} {curve}".strip(), f"file f{number}{' second' * (curve == 'read 2')}", points)
        for number, (name, figures) in enumerate(files.items())
        for curve, points in curves(figures).items()
        if points
    ]


def _mapq(figures: Figures) -> dict[str, Points]:
    counts = dict(figures["mapq"])
    if not counts:
        return {}
    below = accumulate((counts.get(mapq, 0) for mapq in range(max(*counts, USUAL_MAPQ))), initial=0)
    return {"": [(mapq, 100 * count / sum(counts.values())) for mapq, count in enumerate(below)]}


def _longest_insert(figures: Figures) -> int:
    sizes = [pair for pair in figures["insert_sizes"] if pair[0] < MAX_INSERT]
    return quantile(sizes, 0.99) if sizes else 0


def _inserts(longest: int, figures: Figures) -> dict[str, Points]:
    width, bins = longest // INSERT_BINS + 1, Counter[int]()
    for size, count in figures["insert_sizes"]:
        bins[size // width] += count
    drawn = range(longest // width + 2) if bins else ()
    total = bins.total()
    return {"": [(at * width + width // 2, 100 * bins[at] / total / width) for at in drawn]}


def _by_cycle(part: str, whole: str, figures: Figures) -> dict[str, Points]:
    curves: dict[str, Points] = {}
    for mate, cycles in figures["cycles"].items():
        enough = max(min(MIN_BASES, max(cycles[whole], default=0) // 2), 1)
        counts = enumerate(zip(cycles[part], cycles[whole]), 1)
        curves[mate.replace("_", " ")] = [(at, 100 * some / of) for at, (some, of) in counts if of >= enough]
    return curves


def _qualities(figures: Figures) -> dict[str, Points]:
    """A quality that shows no mismatch has no observed value."""
    rows = [row for row in figures["qualities"] if row[1] >= MIN_BASES and row[2]]
    return {"": [(quality, 10 * math.log10(bases / wrong)) for quality, bases, wrong in rows]}


def _indels(figures: Figures) -> dict[str, Points]:
    curves: dict[str, Points] = {}
    total = sum(count for _, count in figures["insertions"] + figures["deletions"])
    for name, sign in (("deletions", -1), ("insertions", 1)):
        counts = dict(figures[name])
        lengths = range(1, max(counts, default=0) + 1)
        curves[name] = [(sign * length, 100 * counts.get(length, 0) / total) for length in lengths]
    return curves


def _depths(places: Mapping[str, int], figures: Figures) -> dict[str, Points]:
    return {"": sorted((places[row["name"]], row["depth"]) for row in _long_contigs(figures))}


def _long_contigs(figures: Figures) -> list[dict[str, Any]]:
    longest = max((row["length"] for row in figures["contigs"]), default=0)
    return [row for row in figures["contigs"] if row["length"] >= MIN_CONTIG_SHARE * longest]
