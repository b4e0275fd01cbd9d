"""The report as one HTML page, which has no scripts and loads nothing."""

from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files as package_files
from xml.etree.ElementTree import Element, tostring

from mapper.report.columns import LIBRARIES, REALIGNMENT, SUMMARY
from mapper.report.figures import Figures
from mapper.report.markup import tag
from mapper.report.panels import AmpliconKey, amplicon_key, panels
from seedmap_runtime.version import VERSION

# Okabe and Ito's colours, which the colour-blind can tell apart, with two that show on a dark page too.
FILE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31", "#7f7f7f")
_CONTENT_SECURITY_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def page_of(files: Mapping[str, Figures]) -> str:
    """`files` maps each file's name to its figures, which include its findings."""
    title = f"seedmap report: {next(iter(files)) if len(files) == 1 else f'{len(files)} files'}"
    style = tag("style")
    style.text = package_files(__package__).joinpath("page.css").read_text("utf-8") + _colours(len(files))
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_CONTENT_SECURITY_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        style,
    )
    legend = [tag("span", *_key(name), class_=f"file f{at}") for at, name in enumerate(files)]
    footer = f"Made by seedmap {VERSION}. Point at a name in the legend to pick out its lines and bars."
    body = tag(
        "body",
        tag("h1", title),
        _findings(files),
        tag("h2", "Summary"),
        _summary(files),
        tag("h2", "Charts"),
        tag("section", tag("div", *legend, id="legend"), tag("div", *panels(files), id="charts")),
        tag("h2", "Adapters"),
        _adapters(files),
        tag("h2", "Duplicates"),
        _libraries(files),
        tag("h2", "What realignment changed"),
        _realignment(files),
        *_amplicons(files),
        tag("details", tag("summary", "Depth by contig"), *_contigs(files)),
        tag("details", tag("summary", "Counts, as samtools flagstat gives them"), *_flagstat(files)),
        tag("footer", footer),
    )
    return f"<!DOCTYPE html>\n{tostring(tag('html', head, body, lang='en'), 'unicode', method='html')}\n"


def _colours(count: int) -> str:
    """CSS for each file's colour and highlight. :has() is kept to the legend, as it is slow on a big page."""
    return "".join(
        f".f{at} {{ --colour: {FILE_COLOURS[at % len(FILE_COLOURS)]}; }} "
        f"#legend:has(> .f{at}:hover) + #charts .f{at} {{ opacity: 1; }}\n"
        for at in range(count)
    )


def _key(name: str) -> list[Element]:
    return [tag("span", class_="key"), tag("bdi", name)]


def _findings(files: Mapping[str, Figures]) -> Element:
    items = [
        tag("li", *([tag("b", tag("bdi", name), ": ")] if len(files) > 1 else []), finding["text"])
        for name, figures in files.items()
        for finding in figures["findings"]
    ]
    return tag("ul", *items or [tag("li", "Nothing looks wrong.", class_="fine")], id="findings")


def _table(key: str, head: Iterable[Element], rows: Iterable[Element]) -> Element:
    table = tag("table", tag("thead", tag("tr", *head)), tag("tbody", *rows), id=key)
    return tag("div", table, class_="scroll")


def _row(title: Element, cells: Sequence[str], **attributes: str) -> Element:
    return tag("tr", title, *(tag("td", cell) for cell in cells), **attributes)


def _by_file(key: str, head: Iterable[Element], rows: Mapping[str, Sequence[str]]) -> Element:
    body = (
        _row(tag("th", *_key(name)), cells, class_=f"file f{at}")
        for at, (name, cells) in enumerate(rows.items())
    )
    return _table(key, [tag("th", "File"), *head], body)


def _by_topic(key: str, head: Sequence[str], rows: Mapping[str, Sequence[str]]) -> Element:
    body = (_row(tag("th", tag("bdi", name)), cells) for name, cells in rows.items())
    return _table(key, (tag("th", tag("bdi", name)) for name in head), body)


def _summary(files: Mapping[str, Figures]) -> Element:
    rows = {
        name: [column.text(figures["summary"][key]) for key, column in SUMMARY.items()]
        for name, figures in files.items()
    }
    return _by_file("summary", (tag("th", each.title, title=each.meaning) for each in SUMMARY.values()), rows)


def _adapters(files: Mapping[str, Figures]) -> Element:
    rows = [
        _row(
            tag("th", *_key(name)),
            [adapter, f"{reads:,}", f"{reads / figures['summary']['reads']:.2%}"],
            class_=f"file f{at}",
        )
        for at, (name, figures) in enumerate(files.items())
        for adapter, reads in sorted(figures["adapters"].items(), key=lambda item: -item[1])
        if reads
    ]
    if not rows:
        return tag("p", "No read runs into an adapter.", id="adapters", class_="none")
    return _table("adapters", (tag("th", title) for title in ("File", "Adapter", "Reads", "Share")), rows)


def _libraries(files: Mapping[str, Figures]) -> Element:
    if not any(figures["summary"]["duplicate_percent"] for figures in files.values()):
        return tag("p", "No read is marked as a duplicate.", id="libraries", class_="none")
    head = [
        tag("th", "File"),
        tag("th", "Library"),
        *(tag("th", x.title, title=x.meaning) for x in LIBRARIES.values()),
    ]
    rows = (
        _row(
            tag("th", *_key(name)),
            [library, *(x.text(row[key]) for key, x in LIBRARIES.items())],
            class_=f"file f{at}",
        )
        for at, (name, figures) in enumerate(files.items())
        for library, row in figures["libraries"].items()
    )
    return _table("libraries", head, rows)


def _realignment(files: Mapping[str, Figures]) -> Element:
    if not any(figures["realignment"]["reads"] for figures in files.values()):
        return tag("p", "No read was realigned: none has an OA tag.", id="realignment", class_="none")
    rows = {name: [f"{each['realignment'][key]:,}" for key in REALIGNMENT] for name, each in files.items()}
    return _by_file("realignment", (tag("th", title) for title in REALIGNMENT.values()), rows)


def _amplicons(files: Mapping[str, Figures]) -> list[Element]:
    """The table of depths, if any file lists amplicons."""
    rows: dict[AmpliconKey, list[Element]] = {}
    for at, figures in enumerate(files.values()):
        for row in figures["amplicons"]:
            cells = rows.setdefault(amplicon_key(row), [tag("td")] * len(files))
            depth = f"{row['depth']:,.1f}x"
            cells[at] = (
                tag("td", f"dropped out: {depth}", class_="low") if row["dropped_out"] else tag("td", depth)
            )
    head = (tag("th", tag("bdi", name)) for name in ["Amplicon", "Pool", "Insert", *files])
    body = (
        tag(
            "tr",
            tag("th", tag("bdi", name)),
            tag("td", pool),
            tag("td", f"{contig}:{start + 1}-{end}"),
            *cells,
        )
        for (name, pool, contig, start, end), cells in rows.items()
    )
    return (
        [tag("details", tag("summary", "Depth by amplicon"), _table("amplicons", head, body))] if rows else []
    )


def _contigs(files: Mapping[str, Figures]) -> list[Element]:
    rows: dict[str, list[str]] = {}
    for at, figures in enumerate(files.values(), 1):
        for contig in figures["contigs"]:
            row = rows.setdefault(contig["name"], [f"{contig['length']:,}", *[""] * len(files)])
            row[at] = SUMMARY["depth"].text(contig["depth"])
    left_out = max(figures["contigs_left_out"] for figures in files.values())
    note = [tag("p", f"{left_out:,} short contigs with few reads are left out.", class_="note")]
    return [_by_topic("contigs", ["Contig", "Length", *files], rows), *(note if left_out else [])]


def _flagstat(files: Mapping[str, Figures]) -> list[Element]:
    rows: dict[str, list[str]] = {}
    for figures in files.values():
        passed, failed = figures["flagstat"].values()
        for name in passed:
            rows.setdefault(name, []).append(f"{passed[name]:,} + {failed[name]:,}")
    note = tag("p", "Records that passed + failed the sequencer's quality control.", class_="note")
    return [note, _by_topic("flagstat", ["Records", *files], rows)]
