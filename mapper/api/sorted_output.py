"""From the options of `map` and `batch` to the steps that follow mapping."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from mapper.api.options import Options
from mapper.io.destination import open_destination
from mapper.io.header import BamHeader
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.duplicates.metrics import Metrics, metrics_file
from mapper.postprocess.duplicates.templates import Rule
from mapper.postprocess.output_file import OutputFile
from mapper.postprocess.steps import Steps, postprocessing
from mapper.postprocess.store import RecordStore
from mapper.postprocess.writing import writing
from seedmap_runtime.paths import FilePath, target_of
from seedmap_runtime.version import VERSION


def steps_of(options: Options, memory: int, wants_metrics: bool) -> Steps:
    distance = None if options.optical_distance is None else int(options.optical_distance)
    rule = Rule(distance, options.umi) if options.mark_duplicates else None
    return Steps(memory=memory, realign=options.realign, duplicates=rule, wants_metrics=wants_metrics)


def metrics_text(libraries: Mapping[str, Metrics], output: Path | None) -> bytes:
    return metrics_file(libraries, f"seedmap {VERSION}, for {output.name if output else 'standard output'}")


@contextlib.contextmanager
def sorted_output(
    header: BamHeader, output_file: OutputFile, steps: Steps, metrics: FilePath | None, temp: TempFolder
) -> Iterator[RecordStore]:
    """As `postprocessing`. The metrics are written before the output appears, so a fault leaves neither."""
    with contextlib.ExitStack() as stack:
        write_metrics = None if metrics is None else stack.enter_context(open_destination(target_of(metrics)))
        write = stack.enter_context(writing(output_file, temp))
        with postprocessing(header, write, steps, temp) as store:
            yield store
        if write_metrics:
            write_metrics(metrics_text(steps.metrics, output_file.path))
