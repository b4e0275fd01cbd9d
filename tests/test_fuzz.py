import pytest

from scripts import fuzz

CASES = 300


@pytest.mark.parametrize("target", fuzz.TARGETS)
def test_damaged_files_are_read_correctly_or_refused(tmp_path, target):
    accepted = sum(fuzz.run_case(target, seed, tmp_path) for seed in range(CASES))
    assert CASES // 20 < accepted < CASES - CASES // 20
