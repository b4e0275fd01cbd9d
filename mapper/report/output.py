"""Where a report goes: the page, and the JSON file beside it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mapper.io.destination import check_destination, open_destination
from mapper.report.figures import Figures
from mapper.report.findings import findings_of
from mapper.report.multiqc import json_of
from mapper.report.page import page_of
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.log import log

_DATA_SUFFIXES = (".gz", ".bam", ".cram", ".sam", ".paf", ".fq", ".fastq")


def check_report(page: Path, others: Sequence[Path]) -> None:
    """Requires the suffix .html, so that a mistaken `-o *.bam` cannot overwrite a BAM file."""
    if page.suffix.lower() not in (".html", ".htm"):
        raise SeedmapError(f"cannot write a report to {page}: its name must end in .html")
    for path in (page, _json_path(page)):
        check_destination(path, others)


def save_report(page: Path, files: Mapping[str, Figures]) -> dict[str, Figures]:
    """Returns the figures with their findings, which are also logged as warnings."""
    judged = {name: figures | {"findings": findings_of(figures)} for name, figures in files.items()}
    with open_destination(page) as write_page, open_destination(_json_path(page)) as write_json:
        write_page(page_of(judged).encode())
        write_json(json_of(judged).encode())
    for name, figures in judged.items():
        for finding in figures["findings"]:
            log.warning("%s: %s", name, finding["text"])
    return judged


def names_of(paths: Sequence[Path]) -> list[str]:
    """The shortest names that tell the files apart: stems, else file names, else whole paths."""
    for spell in (_stem, lambda path: path.name, str):
        if len(set(names := list(map(spell, paths)))) == len(paths):
            return names
    raise SeedmapError(f"{next(name for name in names if names.count(name) > 1)} is given twice")


def _stem(path: Path) -> str:
    while path.suffix.lower() in _DATA_SUFFIXES:
        path = path.with_suffix("")
    return "standard input" if str(path) == "-" else path.name


def _json_path(page: Path) -> Path:
    """MultiQC finds custom content by the ending _mqc.json."""
    return page.with_name(f"{page.stem}_mqc.json")
