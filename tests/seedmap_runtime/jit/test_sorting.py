import numpy as np
import pytest

from seedmap_runtime.jit import Int64s, kernel, sorting


@kernel
def sort(words: Int64s) -> None:
    sorting.sort(words)


@pytest.mark.parametrize("count", [0, 1, 2, 24, 25, 100, 1001, 20_000])
@pytest.mark.parametrize("spread", [3, 2**62])
def test_sort(count, spread):
    words = np.random.default_rng(count).integers(-spread, spread, count)
    expected = np.sort(words)
    for given in (words, expected.copy(), expected[::-1].copy()):
        sort(given)
        assert np.array_equal(given, expected)
