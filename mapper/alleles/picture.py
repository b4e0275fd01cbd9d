"""The commonest alleles as an SVG picture: a row of bases each, under the reference."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

from mapper.alleles.site import Gap, Site
from mapper.alleles.tally import OPEN_MARK, Allele
from mapper.alleles.walks import OPEN_BASES
from mapper.report.markup import shortened, tag
from seedmap_runtime.wording import counted

MAX_ALLELES_SHOWN = 20
PAGE_MARGIN, HEAD, ROW, CELL, CELL_HEIGHT, LABELS = 16, 62, 32, 14, 18, 470
MAX_ROW_PIXELS = 2100  # of the row of bases, in pixels; a longer region is drawn without letters
DELETED, NOT_COVERED = "-", " "
_BASE_COLOURS = {"A": "#009e73", "C": "#0072b2", "G": "#b87800", "T": "#d55e00"}
_INSERTED, _GREY = "#8e2fb0", "#5a6575"
_GAP = re.compile(r"(\d+):(?:-(\d+))?(?:\+([^,]+))?")


class Layout(NamedTuple):
    """An allele, aligned to the region."""

    bases: str  # one for each base of the region, or DELETED, or NOT_COVERED
    insertions: dict[int, str]  # by the offset of the base that follows


def lay_out(site: Site, allele: Allele) -> Layout:
    gaps = [Gap(int(start) - 1, int(size or 0), text) for start, size, text in _GAP.findall(allele.indel)]
    if allele.length_change is None:
        found = _open_bases(allele.sequence, gaps[0])
    else:
        found = _whole_bases(site, allele.sequence, gaps)
        found |= {at: DELETED for gap in gaps for at in range(gap.start, gap.start + gap.deleted)}
    size, insertions = site.end - site.start, dict[int, str]()
    for gap in gaps:
        if gap.inserted:  # one that is left-aligned out of the region is drawn at its edge
            offset = min(max(gap.start - site.start, 0), size)
            insertions[offset] = insertions.get(offset, "") + gap.inserted
    return Layout("".join(found.get(at, NOT_COVERED) for at in range(site.start, site.end)), insertions)


def _whole_bases(site: Site, sequence: str, gaps: Sequence[Gap]) -> dict[int, str]:
    """The allele's bases by position.

    The sequence extends beyond the region where its gaps do. An `Allele` does not say on which side, so each
    start is tried, and the one with the fewest mismatches is taken.
    """
    change = sum(len(gap.inserted) - gap.deleted for gap in gaps)
    at = low = min(site.start, site.end + change - len(sequence), *(gap.start for gap in gaps))
    positions: list[int | None] = []
    for gap in gaps:
        positions += [*range(at, gap.start), *[None] * len(gap.inserted)]
        at = gap.start + gap.deleted
    positions += range(at, max(at, site.end) + len(sequence))

    def placed(start: int) -> dict[int, str]:
        return {at: base for at, base in zip(positions[start - low :], sequence) if at is not None}

    starts = range(site.start, min(site.end + change - len(sequence), site.start) - 1, -1)
    best = min(map(placed, starts), key=lambda found: sum(site.base(at) != found[at] for at in found))
    return dict(enumerate(site.bases(site.start, site.end), site.start)) | best


def _open_bases(sequence: str, gap: Gap) -> dict[int, str]:
    """By position, the aligned bases of an allele that ends within an insertion."""
    unplaced = OPEN_BASES + len(OPEN_MARK)
    if sequence.startswith(OPEN_MARK):
        return dict(enumerate(sequence[unplaced:], gap.start))
    return dict(enumerate(sequence[:-unplaced], gap.start - len(sequence) + unplaced))


def picture_of(site: Site, alleles: Sequence[Allele]) -> str:
    reference, shown = site.bases(site.start, site.end), alleles[:MAX_ALLELES_SHOWN]
    cell = min(CELL, MAX_ROW_PIXELS / len(reference))
    right, reads = round(cell * len(reference)) + 12, sum(allele.reads for allele in alleles)
    region = f"{site.contig}:{site.start + 1}-{site.end}"
    title = f"{region}: {counted(reads, 'read')}, {counted(len(alleles), 'allele')}"
    rows = [[*_bases(reference, reference, cell), tag("text", "reference", x=right, y=13)]]
    for allele in shown:
        layout = lay_out(site, allele)
        row = list(_bases(layout.bases, reference, cell))
        for offset, text in layout.insertions.items():
            row += _insertion(text, offset * cell)
        rows.append([*row, *_labels(allele, layout, reference, right)])
    if rest := alleles[MAX_ALLELES_SHOWN:]:
        text = f"{len(rest):,} rarer alleles hold {sum(allele.share for allele in rest):.2%} of the reads."
        rows.append([tag("text", text, y=13, fill=_GREY)])
    key = "Filled: a substitution. Line: a deletion. Purple: an insertion."
    width, height = 2 * PAGE_MARGIN + right + LABELS, HEAD + ROW * len(rows) + PAGE_MARGIN
    svg = tag(
        "svg",
        tag("title", title),
        tag("rect", width=width, height=height, fill="white"),
        tag("text", title, x=PAGE_MARGIN, y=24, font_size=15, font_weight="bold"),
        tag("text", key, x=PAGE_MARGIN, y=44, fill=_GREY),
        *(
            tag("g", *row, transform=f"translate({PAGE_MARGIN} {HEAD + ROW * at})")
            for at, row in enumerate(rows)
        ),
        xmlns="http://www.w3.org/2000/svg",
        width=width,
        height=height,
        viewBox=f"0 0 {width} {height}",
        font_family="sans-serif",
        font_size=12,
    )
    return tostring(svg, "unicode") + "\n"


def _bases(bases: str, reference: str, cell: float) -> Iterator[Element]:
    """Draws a row of bases. In cells too narrow for letters, a run of matches is one grey bar."""
    has_letters, at = cell == CELL, 0
    kinds = ("=" if base == usual and not has_letters else base for base, usual in zip(bases, reference))
    for base, run in groupby(kinds):
        start, at = at, at + len(list(run))
        x, width = start * cell, (at - start) * cell
        if base == DELETED:
            yield tag("rect", x=x, y=8, width=max(width, 1), height=2, class_="deleted")
        elif base == "=":
            yield tag("rect", x=x, width=width, height=CELL_HEIGHT, fill="#dde2e8")
        elif base != NOT_COVERED:
            for offset in range(start, at):
                yield from _base(base, base != reference[offset], offset * cell, cell)


def _base(base: str, is_changed: bool, x: float, cell: float) -> Iterator[Element]:
    box = tag("rect", x=x, width=max(cell - 1, 1), height=CELL_HEIGHT, fill=_BASE_COLOURS.get(base, _GREY))
    box.set(*(("class", "substituted") if is_changed else ("opacity", "0.2")))
    yield box
    if cell == CELL:
        ink = "white" if is_changed else "black"
        yield tag("text", base, x=x + 6.5, y=13, text_anchor="middle", fill=ink)


def _insertion(text: str, x: float) -> Iterator[Element]:
    yield tag("rect", x=x - 2, y=-11, width=3, height=CELL_HEIGHT + 11, fill=_INSERTED, class_="inserted")
    yield tag("text", shortened(text, 24), tag("title", text), x=x + 3, y=-3, font_size=10, fill=_INSERTED)


def _labels(allele: Allele, layout: Layout, reference: str, x: int) -> Iterator[Element]:
    what = shortened(allele.indel, 24) or ("unchanged" if layout.bases == reference else "substitution")
    yield tag("text", f"{allele.share:.2%}", x=x + 52, y=13, text_anchor="end", font_weight="bold")
    yield tag("text", counted(allele.reads, "read"), x=x + 160, y=13, text_anchor="end", fill=_GREY)
    yield tag("text", f"{what}{', frameshift' * bool(allele.frameshift)}", x=x + 174, y=13)
