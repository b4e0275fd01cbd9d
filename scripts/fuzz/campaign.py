"""Runs cases for a time, goes on after a failure, and sums up."""

import time
from collections import Counter, defaultdict
from pathlib import Path

from scripts.fuzz.targets import TARGETS
from scripts.fuzz.worker import Worker

SEEDS_SHOWN = 12


class Campaign:
    def __init__(self, worker: Worker, folder: Path) -> None:
        self._worker, self._folder = worker, folder
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)  # by target
        self.failures: dict[str, list[tuple[str, int]]] = defaultdict(list)  # cases by kind of fault
        self._times: dict[str, dict[int, float]] = defaultdict(dict)  # by target and seed

    def run_case(self, target: str, seed: int) -> float:
        """Prints the first fault of each kind. Returns the seconds that the case took."""
        started = time.monotonic()
        result = self._worker.run(TARGETS[target], seed, self._folder / target)
        self._times[target][seed] = time.monotonic() - started
        self.counts[target].update(result.counts)
        for kind, detail in dict(reversed(result.faults)).items():
            if kind not in self.failures:
                print(f"{target} --seed {seed}: {kind}\n    {detail}", flush=True)
            self.failures[kind].append((target, seed))
        return self._times[target][seed]

    def run_for(self, seconds: float, targets: list[str], first_seed: int) -> None:
        """The targets share the time equally, and each runs one case at least."""
        spent = {target: self.run_case(target, first_seed) for target in targets}
        while sum(spent.values()) < seconds:
            target = min(spent, key=spent.__getitem__)
            spent[target] += self.run_case(target, first_seed + len(self._times[target]))

    def summary(self) -> str:
        lines = []
        for target, times in self._times.items():
            slowest = max(times, key=times.__getitem__)
            counts = "".join(f", {count:,} {name}" for name, count in self.counts[target].items())
            lines.append(
                f"{target}: {len(times):,} cases{counts}; seed {slowest} took {times[slowest]:.1f} s"
            )
        for kind, cases in self.failures.items():
            shown = ", ".join(f"{target} {seed}" for target, seed in cases[:SEEDS_SHOWN])
            lines.append(f"FAILED in {len(cases):,}: {kind}\n    {shown}")
        if self.failures:
            lines.append(
                "To repeat a case: python -m scripts.fuzz TARGET --seed SEED --seconds 0 --keep FOLDER"
            )
        return "\n".join(lines)
