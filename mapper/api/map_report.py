"""The report of `map --report`."""

from collections.abc import Callable, Sequence
from pathlib import Path

from index.errors import SeedmapError
from mapper.alignments import Alignments
from mapper.api.reports import survey_files
from mapper.finish.product import Product
from mapper.finish.workshop import Workshop
from mapper.formats.destination import is_stream
from mapper.formats.encoders import Encoder
from mapper.reads import Reads
from mapper.report.output import check_report, names_of, save_report
from mapper.report.survey import Survey


class MapReport:
    """Unsorted records are counted as they pass. A sorted file is read again, as its records change later."""

    def __init__(self, page: Path, output: Path | None, is_sorted: bool, inputs: Sequence[Path]) -> None:
        """`inputs` end with a file of reads, which names the report if the output is a stream."""
        if is_sorted and is_stream(output):
            raise SeedmapError("a report on sorted output needs that in a file: give -o")
        check_report(page, [*inputs, *filter(None, [output])])
        self._page = page
        (self._name,) = names_of([inputs[-1] if output is None or is_stream(output) else output])

    def watch(self, encoder: Encoder) -> Callable[[Reads, Alignments], None]:
        """Returns what is to be given each chunk. `encoder` makes BAM without compression."""
        self._survey = Survey(encoder.header.binary(), self._name)
        return lambda reads, alignments: self._survey.add([encoder.encode(reads, alignments)])

    def save_watched(self) -> None:
        save_report(self._page, {self._name: self._survey.figures()})

    def save_sorted(self, product: Product, workshop: Workshop) -> None:
        assert product.path
        (figures,) = survey_files([product.path], workshop, 1, workshop.progress)
        save_report(self._page, {self._name: figures})
