"""Bands of MAPQ, and how many wrong reads each may hold."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scripts.benchmark.scores import Placements

# MAPQ 0 marks a tie, and states no rate. Up to 4, three times the stated rate is more than all reads.
EDGES = (1, 5, 10, 20, 30, 40, 60, 61)
FACTOR = 3


def allowance(mean: float) -> float:
    """For chance in a Poisson count: two standard deviations, and one read."""
    return 2 * math.sqrt(mean) + 1


class Band(NamedTuple):
    low: int
    high: int
    reads: int
    wrong: int
    expected: float  # the sum of 10^(-MAPQ/10)

    @property
    def most(self) -> float:
        return FACTOR * self.expected + allowance(FACTOR * self.expected)

    @property
    def least(self) -> float:
        return self.expected / FACTOR - allowance(self.expected / FACTOR)

    @property
    def verdict(self) -> str:
        return (
            "overconfident" if self.wrong > self.most else "too cautious" if self.wrong < self.least else ""
        )


def bands_of(placed: Placements) -> list[Band]:
    bands = []
    for low, end in pairwise(EDGES):
        wrong = placed.wrong[low:end]
        reads = placed.right[low:end] + wrong
        expected = reads @ 10 ** (np.arange(low, end) / -10)
        bands.append(Band(low, end - 1, int(reads.sum()), int(wrong.sum()), float(expected)))
    return bands


def pooled(sets: Iterable[list[Band]]) -> list[Band]:
    """Together the sets have the reads to show a smaller error than any of them alone."""
    bands = []
    for same in zip(*sets):
        lows, highs, *counts = zip(*same)
        bands.append(Band(lows[0], highs[0], *map(sum, counts)))
    return bands


def table(name: str, bands: list[Band]) -> str:
    lines = [f"{name:<12}{'reads':>9}{'wrong':>7}{'expected':>10}{'allowed':>13}"]
    for band in bands:
        allowed = f"{math.ceil(max(band.least, 0))}-{math.floor(band.most)}"
        counts = f"{band.reads:>9}{band.wrong:>7}{band.expected:>10.2f}{allowed:>13}"
        lines.append(f"  MAPQ {f'{band.low}-{band.high}':<5}{counts}  {band.verdict}".rstrip())
    return "\n".join(lines)
