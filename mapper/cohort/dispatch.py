"""Submits the tasks that have no valid checkpoint: a sample's lanes first, and then the sample."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mapper.cohort.checkpoints import Stats
from mapper.cohort.runners import Runner, Submission
from mapper.cohort.tasks import SampleTask


class Outcome(NamedTuple):
    sample: SampleTask
    result: Stats | Exception  # the first, if several of its tasks failed
    was_up_to_date: bool


def dispatch(
    samples: Sequence[SampleTask],
    runner: Runner,
    advance: Callable[[float], object],
    *,
    keep_lanes: bool,
    wants_figures: bool,
) -> Iterator[Outcome]:
    """Yields each sample as it ends. After a lane fails the others go on, as the next run can use them."""
    lanes_left: dict[int, int] = {}  # by the sample's number
    faults: dict[int, Exception] = {}
    up_to_date, total_bytes = set(), 0
    for number, sample in enumerate(samples):
        stats = sample.checkpoint.load()
        sample.remove_leftovers(keep_lanes or stats is None)
        if stats is not None:
            up_to_date.add(number)
            if "figures" in stats or not wants_figures:
                yield Outcome(sample, stats, True)
                continue
        lanes = [lane for lane in sample.lanes if stats is None and lane.checkpoint.load() is None]
        lanes_left[number] = len(lanes)
        for lane in lanes:
            total_bytes += lane.input_bytes
            runner.submit(Submission(lane, number))
        if not lanes:
            runner.submit(Submission(sample, number))
    for (task, number), result in runner.results():
        sample = samples[number]
        if isinstance(task, SampleTask):
            sample.remove_leftovers(keep_lanes or isinstance(result, Exception))
            yield Outcome(sample, result, number in up_to_date)
            continue
        advance(task.input_bytes / max(total_bytes, 1))
        lanes_left[number] -= 1
        if isinstance(result, Exception):
            faults.setdefault(number, result)
        if lanes_left[number]:
            continue
        if number in faults:
            yield Outcome(sample, faults[number], False)
        else:
            runner.submit(Submission(sample, number))
