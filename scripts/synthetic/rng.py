"""Random choices whose stream is the same in every version of Python and numpy."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


class Rng(np.random.RandomState):
    """numpy keeps RandomState's stream fixed, which it does not promise for Generator."""

    def chance(self, probability: float) -> bool:
        return self.random_sample() < probability

    def between(self, low: int, high: int) -> int:
        """Both ends included."""
        return low + int(self.random_sample() * (high - low + 1))

    def log_between(self, low: int, high: int) -> int:
        """Every order of magnitude is as likely as another."""
        return min(int(low * ((high + 1) / low) ** self.random_sample()), high)

    def pick(self, items: Sequence[Item]) -> Item:
        return items[self.between(0, len(items) - 1)]
