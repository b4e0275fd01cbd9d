import numpy as np
import pytest

import mapper
from mapper.io.bam.keyed import Keyed
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.sorting import budget, merge, sorter
from mapper.postprocess.sorting.order import stable_order
from mapper.postprocess.sorting.packing import RowPacking
from mapper.postprocess.sorting.runs import NUMBER_BYTES
from seedmap_runtime.progress import no_progress


@pytest.fixture
def temp(tmp_path, monkeypatch):
    monkeypatch.setattr(sorter, "MIN_BLOCK_BYTES", 2000)
    monkeypatch.setattr(merge, "MIN_BATCH_BYTES", 5000)
    with TempFolder(tmp_path, tmp_path, None, 3, no_progress) as folder:
        yield folder


def sorted_rows(keys, memory, temp):
    """Each row holds its serial."""
    rows = sorter.Sorter(RowPacking(8), memory, temp)
    for serials in np.array_split(np.arange(len(keys)), 60):
        rows.add(Keyed(keys[serials], serials, 8 * np.arange(len(serials) + 1), serials.view(np.uint8)))
    return rows.merge(rows.finish())


def serials_of(batches):
    return [serial for batch in batches for serial in np.frombuffer(batch.content, np.int64).tolist()]


@pytest.mark.parametrize("count", [0, 1, 2, 5000])
def test_the_order_is_that_of_a_stable_sort_by_each_column(count):
    rng, limits = np.random.default_rng(count), np.iinfo(np.int64)
    wide = rng.choice([limits.min, limits.max, -1, 0, *rng.integers(limits.min, limits.max, 20)], count)
    columns = rng.integers(-3, 3, count, np.int32), wide, np.zeros(count, np.int64), rng.integers(0, 9, count)
    assert np.array_equal(stable_order(*columns), np.lexsort(columns[::-1]))


@pytest.mark.parametrize("memory", [20_000, 200_000, 1 << 24])
@pytest.mark.parametrize("highest", [1, 50, 1 << 62])
def test_any_range_is_sorted_at_any_memory(highest, memory, temp):
    keys = np.random.default_rng(1).integers(0, highest, 6000)
    merged, expected = sorted_rows(keys, memory, temp), np.argsort(keys, kind="stable").tolist()
    assert serials_of(merged.map(lambda batch: batch)) == expected
    low, high = ((int(keys[expected[at]]), expected[at]) for at in (1234, 4321))
    assert serials_of(merged.batches(low, high)) == expected[1234:4321]
    assert len(list(temp.folder.iterdir())) == (0 if memory == 1 << 24 else len(merged.runs))


def test_entries_of_one_key_are_read_in_small_batches_from_few_runs(temp):
    merged = sorted_rows(np.zeros(20_000, np.int64), 40_000, temp)
    assert sum(map(merge.block_weight, merged.runs)) < 20_000
    assert max(len(batch.keys) for batch in merged.batches()) * (8 + NUMBER_BYTES) < 20_000


@pytest.mark.parametrize("damage", [lambda data: data[:-5], lambda data: data[:30] + b"xyz" + data[33:]])
def test_a_damaged_temporary_file_is_named(damage, temp):
    merged = sorted_rows(np.arange(6000), 200_000, temp)
    path = min(temp.folder.iterdir())
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(mapper.SeedmapError, match=f"cannot read the temporary file {path}"):
        list(merged.batches())


def test_sizes_are_spelled_as_for_samtools(monkeypatch):
    monkeypatch.setattr(budget, "_installed", lambda: 6 << 30)
    sizes = [budget.memory_budget(size) for size in ("512M", "4g", "1.5G", "2048K", "1048576", 1 << 21, "9T")]
    assert sizes == [512 << 20, 4 << 30, 3 << 29, 2 << 20, 1 << 20, 2 << 20, 6 << 30]
    monkeypatch.setattr(budget, "memory_limit", lambda: (400 << 20, "ulimit -v"))
    assert budget.memory_budget(None) == 100 << 20


@pytest.mark.parametrize("size", ["512", "", "4GB", "-1G", "G", "1e9", 0])
def test_other_sizes_are_refused(size):
    with pytest.raises(mapper.SeedmapError, match="memory must be"):
        budget.memory_budget(size)
