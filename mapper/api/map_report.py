"""The report of `map --report`."""

from collections.abc import Callable, Sequence
from pathlib import Path

from mapper.api.reports import collect_figures
from mapper.data.alignments import Alignments
from mapper.data.reads import Reads
from mapper.io.destination import is_stream
from mapper.io.output.encoders import Encoder
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.output_file import OutputFile
from mapper.report.collector import Collector
from mapper.report.output import check_report, names_of, save_report
from seedmap_runtime.errors import SeedmapError


class MapReport:
    """Counts unsorted records as they are written. Sorted output is read back from its file instead, because
    realignment and duplicate marking change its records after mapping.
    """

    def __init__(self, page: Path, output: Path | None, is_sorted: bool, inputs: Sequence[Path]) -> None:
        """The last of `inputs` is a file of reads, whose name is shown if the output is a stream."""
        if is_sorted and is_stream(output):
            raise SeedmapError("a report on sorted output needs that in a file: give -o")
        check_report(page, [*inputs, *filter(None, [output])])
        self._page = page
        (self._name,) = names_of([inputs[-1] if output is None or is_stream(output) else output])

    def chunk_counter(self, encoder: Encoder) -> Callable[[Reads, Alignments], None]:
        """Returns a function to call with each mapped chunk. `encoder` must make uncompressed BAM."""
        self._collector = Collector(encoder.header.binary(), self._name)
        return lambda reads, alignments: self._collector.add([encoder.encode(reads, alignments)])

    def save_unsorted(self) -> None:
        save_report(self._page, {self._name: self._collector.figures()})

    def save_sorted(self, output_file: OutputFile, temp: TempFolder) -> None:
        assert output_file.path
        (figures,) = collect_figures([output_file.path], temp, 1, temp.progress)
        save_report(self._page, {self._name: figures})
