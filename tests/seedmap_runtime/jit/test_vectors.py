import numpy as np
import pytest

from seedmap_runtime.jit import Int8s, Int16s, Int32s, Int64s, inline, kernel
from seedmap_runtime.jit.vectors import (
    lane_count,
    largest,
    load,
    mask_bits,
    reverse,
    running_max,
    shift_back,
    shift_up,
    store,
    total,
    vmin,
    where,
)


@inline
def operate(given, out, numbers):
    lanes = lane_count(given)
    a, b = load(given, 0), load(given, lanes)
    results = (
        a + b,
        a - b,
        shift_up(a, b),
        shift_back(a, b),
        running_max(a),
        reverse(a),
        where(a > b, a, vmin(b, 5)),
    )
    for row in range(len(results)):
        store(out, row * lanes, results[row])
    numbers[0], numbers[1], numbers[2] = largest(a), total(a), mask_bits(a < b)


@kernel
def in_8_bits(given: Int8s, out: Int8s, numbers: Int64s) -> None:
    operate(given, out, numbers)


@kernel
def in_16_bits(given: Int16s, out: Int16s, numbers: Int64s) -> None:
    operate(given, out, numbers)


@kernel
def in_32_bits(given: Int32s, out: Int32s, numbers: Int64s) -> None:
    operate(given, out, numbers)


@pytest.mark.parametrize(
    ("run", "kind"), [(in_8_bits, np.int8), (in_16_bits, np.int16), (in_32_bits, np.int32)]
)
def test_vectors_do_what_numpy_does(run, kind):
    rng, limits, lanes = np.random.default_rng(0), np.iinfo(kind), 64 // kind().itemsize
    for _ in range(50):
        given = rng.integers(limits.min, limits.max, 2 * lanes, kind)
        out, numbers = np.zeros(7 * lanes, kind), np.zeros(3, np.int64)
        run(given, out, numbers)
        a, b = given.astype(np.int64).reshape(2, lanes)
        expected = [a + b, a - b, [b[-1], *a[:-1]], [*a[1:], b[0]], np.maximum.accumulate(a), a[::-1]]
        expected.append(np.where(a > b, a, np.minimum(b, 5)))
        assert np.array_equal(out, np.clip(np.concatenate(expected), limits.min, limits.max))
        assert numbers[:2].tolist() == [a.max(), a.sum()]
        assert int(numbers[2]) % 2**64 == sum(1 << int(lane) for lane in np.flatnonzero(a < b))
