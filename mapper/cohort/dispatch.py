"""Hands out what is not yet done: a sample's lanes, and when they are mapped, the sample."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from mapper.cohort.plan import Run, SampleTask
from mapper.cohort.runners import Call, Runner
from mapper.cohort.tasks import finish_sample, map_lane, tidy


class Outcome(NamedTuple):
    sample: SampleTask
    result: dict[str, Any] | Exception  # its receipt's facts, or its first fault
    was_done: bool


def dispatch(
    run: Run, samples: Sequence[SampleTask], runner: Runner, advance: Callable[[float], object]
) -> Iterator[Outcome]:
    """Each sample once, as it ends. After a lane fails the others go on, as the next run can use them."""
    lanes_left: dict[int, int] = {}  # by the sample's number
    faults: dict[int, Exception] = {}
    done, total_size = set(), 0
    for number, sample in enumerate(samples):
        facts = sample.facts()
        tidy(sample, keeps_lanes=facts is None or run.keeps_lanes)
        if facts is not None:
            done.add(number)
            if "figures" in facts or not run.wants_figures:
                yield Outcome(sample, facts, True)
                continue
        lanes = [lane for lane in sample.lanes if facts is None and lane.facts() is None]
        lanes_left[number] = len(lanes)
        for lane in lanes:
            total_size += lane.size
            runner.submit(Call(map_lane, lane, number))
        if not lanes:
            runner.submit(Call(finish_sample, sample, number))
    for call, result in runner.outcomes():
        number, sample = call.sample, samples[call.sample]
        if call.function is finish_sample:
            tidy(sample, keeps_lanes=isinstance(result, Exception) or run.keeps_lanes)
            yield Outcome(sample, result, number in done)
            continue
        advance(call.task.size / max(total_size, 1))
        lanes_left[number] -= 1
        if isinstance(result, Exception):
            faults.setdefault(number, result)
        if lanes_left[number]:
            continue
        if number in faults:
            yield Outcome(sample, faults[number], False)
        else:
            runner.submit(Call(finish_sample, sample, number))
