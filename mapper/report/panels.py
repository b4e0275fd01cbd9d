"""The page's charts: which figures each one draws, and what to look for in it."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from itertools import accumulate
from typing import Any
from xml.etree.ElementTree import Element

from mapper.report.charts import Series, bar_chart, line_chart, log_chart
from mapper.report.counts import MAX_COUNTED_INSERT, MAX_CYCLES, MAX_INDEL
from mapper.report.figures import Figures, quantile
from mapper.report.markup import tag

USUAL_MAPQ = 60  # the highest that most mappers give
INSERT_BINS = 120
MIN_CONTIG_SHARE = 0.01  # of the longest's length; else chrM's depth would dwarf all other bars
MIN_PLOTTED_BASES = 50  # a rate over fewer bases is too noisy to draw
# A file is sparse if its count of reads, pairs or indels is below both this number and this share of the
# largest file's.
SPARSE_COUNT, SPARSE_SHARE = 1000, 0.2
_EMPTY_CHART_NOTES = {
    "inserts": "No pairs are mapped.",
    "indels": "No read has an indel.",
    "mismatches": "No bases could be compared. Records without MD tags need --reference.",
    "qualities": "No mismatches have qualities. Records without MD tags need --reference.",
}

Points = list[tuple[float, float]]
Curves = Callable[[Figures], Mapping[str, Points]]  # by name; a file's second curve is dashed
AmpliconKey = tuple[str, str, str, int, int]


def amplicon_key(row: Mapping[str, Any]) -> AmpliconKey:
    """What is the same for one amplicon in several files."""
    return row["name"], row["pool"], row["contig"], row["start"], row["end"]


def panels(files: Mapping[str, Figures]) -> Iterator[Element]:
    if any(figures["amplicons"] for figures in files.values()):
        yield _amplicon_panel(files)
    few_reads = _sparse(files, "mapq")
    note = "The share of mapped reads that a filter at each MAPQ would drop."
    lines = _lines(files, _mapq, few_reads)
    yield _panel("mapq", "Mapping quality", note, lines, "MAPQ", "% of mapped reads below")
    yield _insert_panel(files)
    lines = _lines(files, partial(_by_cycle, "mismatches", "compared"), few_reads)
    note = f"A spike among many reads is a bad cycle.{_cycle_note(lines)}"
    yield _panel("mismatches", "Mismatches by cycle", note, lines, "cycle", "% of aligned bases")
    lines = _lines(files, partial(_by_cycle, "clipped", "bases"), few_reads)
    note = f"A rise toward the end means adapters or poor quality.{_cycle_note(lines)}"
    yield _panel("clips", "Clips by cycle", note, lines, "cycle", "% of bases")
    yield _quality_panel(files)
    yield _indel_panel(files)
    yield _depth_panel(files)


def _amplicon_panel(files: Mapping[str, Figures]) -> Element:
    keys = dict.fromkeys(amplicon_key(row) for figures in files.values() for row in figures["amplicons"])
    places = {key: at for at, key in enumerate(keys)}
    lines = _lines(files, partial(_amplicon_depths, places))
    rows = (row for figures in files.values() for row in figures["amplicons"])
    dropouts = sorted({places[amplicon_key(row)] for row in rows if row["dropped_out"]})
    picture = log_chart(lines, "amplicon", "depth", [name for name, *_ in keys], dropouts)
    note = "Mean depth between the primers, from each amplicon's own reads, with duplicates."
    note += " Shaded ones dropped out" + " in some file" * (len(lines) > 1) + "." if dropouts else ""
    return _figure("amplicon-depth", "Depth by amplicon", note, picture)


def _amplicon_depths(places: Mapping[AmpliconKey, int], figures: Figures) -> dict[str, Points]:
    return {"": sorted((places[amplicon_key(row)], row["depth"]) for row in figures["amplicons"])}


def _insert_panel(files: Mapping[str, Figures]) -> Element:
    sparse = _sparse(files, "insert_sizes")
    longest = max(_longest_insert(figures) for name, figures in files.items() if name not in sparse)
    note = f"Of pairs on one contig. At least 99% of those under {MAX_COUNTED_INSERT:,} bases are drawn."
    lines = _lines(files, partial(_inserts, longest), sparse)
    return _panel("inserts", "Insert sizes", note, lines, "insert size", "% of pairs, per base")


def _quality_panel(files: Mapping[str, Figures]) -> Element:
    if lines := _lines(files, _qualities):
        top = max(x for line in lines for x, _ in line.points)
        lines.insert(0, Series("as stated", "guide", [(0, 0), (top, top)]))
    note = "Honest qualities follow the diagonal. True variants count as errors, and flatten the top."
    axes = "stated quality", "observed quality"
    return _panel("qualities", "Stated and observed quality", note, lines, *axes)


def _indel_panel(files: Mapping[str, Figures]) -> Element:
    lines = _lines(files, _indels, _sparse(files, "insertions", "deletions"))
    note = "Each length's share of a file's indels. Deletions are left of 0, and insertions right of it."
    if _farthest(lines) == MAX_INDEL:
        note += f" Indels of over {MAX_INDEL} bases are counted at {MAX_INDEL}."
    return _panel("indels", "Indel lengths", note, lines, "length", "% of indels")


def _depth_panel(files: Mapping[str, Figures]) -> Element:
    names = list(dict.fromkeys(row["name"] for figures in files.values() for row in _long_contigs(figures)))
    bars = _lines(files, partial(_depths, {name: at for at, name in enumerate(names)}))
    note = "Mean depth, without duplicates."
    if any(len(_long_contigs(figures)) < len(figures["contigs"]) for figures in files.values()):
        note += f" Contigs under {MIN_CONTIG_SHARE:.0%} of the longest are only in the table below."
    picture = bar_chart(bars, "contig", "depth", names) if bars else None
    return _figure("depth", "Depth by contig", note, picture)


def _cycle_note(lines: list[Series]) -> str:
    dashes = " Read 2 is dashed." if any("second" in line.classes for line in lines) else ""
    return dashes + (f" Cycles after {MAX_CYCLES:,} are not drawn." if _farthest(lines) == MAX_CYCLES else "")


def _farthest(lines: list[Series]) -> float:
    """How far from 0 the x axis reaches."""
    return max((abs(x) for line in lines if line.sets_axes for x, _ in line.points), default=0)


def _panel(key: str, title: str, note: str, lines: list[Series], x_title: str, y_title: str) -> Element:
    if not all(line.sets_axes for line in lines):
        note += " Faint lines rest on little data, and are cut off at the edges."
    return _figure(key, title, note, line_chart(lines, x_title, y_title) if lines else None)


def _figure(key: str, title: str, note: str, picture: Element | None) -> Element:
    if picture is None:
        nothing = tag("p", _EMPTY_CHART_NOTES.get(key, "Nothing to show."), class_="none")
        return tag("figure", tag("h3", title), nothing, id=key)
    return tag("figure", tag("h3", title), picture, tag("figcaption", note), id=key)


def _sparse(files: Mapping[str, Figures], *histograms: str) -> set[str]:
    """The files with too little data to set the axes: their noise would flatten the other lines."""
    counts = {name: sum(n for key in histograms for _, n in each[key]) for name, each in files.items()}
    least = min(SPARSE_COUNT, SPARSE_SHARE * max(counts.values()))
    return {name for name, count in counts.items() if count < least}


def _lines(files: Mapping[str, Figures], curves: Curves, sparse: Collection[str] = ()) -> list[Series]:
    lines = [
        Series(
            f"{name} {curve}".strip(),
            f"file f{number}{' second' * (curve == 'read 2')}",
            points,
            sets_axes=name not in sparse,
        )
        for number, (name, figures) in enumerate(files.items())
        for curve, points in curves(figures).items()
        if points
    ]
    is_scaled = any(line.sets_axes for line in lines)
    return lines if is_scaled else [line._replace(sets_axes=True) for line in lines]


def _mapq(figures: Figures) -> dict[str, Points]:
    counts = dict(figures["mapq"])
    if not counts:
        return {}
    below = accumulate((counts.get(mapq, 0) for mapq in range(max(*counts, USUAL_MAPQ))), initial=0)
    return {"": [(mapq, 100 * count / sum(counts.values())) for mapq, count in enumerate(below)]}


def _longest_insert(figures: Figures) -> int:
    sizes = [pair for pair in figures["insert_sizes"] if pair[0] < MAX_COUNTED_INSERT]
    return quantile(sizes, 0.99) if sizes else 0


def _inserts(longest: int, figures: Figures) -> dict[str, Points]:
    width, bins = longest // INSERT_BINS + 1, Counter[int]()
    for size, count in figures["insert_sizes"]:
        bins[size // width] += count if size < MAX_COUNTED_INSERT else 0
    drawn = range(longest // width + 2) if bins else ()
    total = sum(count for _, count in figures["insert_sizes"])
    return {"": [(at * width + width // 2, 100 * bins[at] / total / width) for at in drawn]}


def _by_cycle(part: str, whole: str, figures: Figures) -> dict[str, Points]:
    curves: dict[str, Points] = {}
    for mate, cycles in figures["cycles"].items():
        enough = max(min(MIN_PLOTTED_BASES, max(cycles[whole], default=0) // 2), 1)
        counts = enumerate(zip(cycles[part], cycles[whole]), 1)
        curves[mate.replace("_", " ")] = [(at, 100 * some / of) for at, (some, of) in counts if of >= enough]
    return curves


def _qualities(figures: Figures) -> dict[str, Points]:
    """Observed against stated quality. One with no mismatches is left out, as it would be infinite."""
    rows = [row for row in figures["qualities"] if row[1] >= MIN_PLOTTED_BASES and row[2]]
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
