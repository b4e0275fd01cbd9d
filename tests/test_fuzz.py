import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from scripts.fuzz.campaign import Campaign
from scripts.fuzz.result import Result
from scripts.fuzz.targets import READERS, TARGETS
from scripts.fuzz.worker import Worker
from scripts.validation.faults import Fault
from seedmap_runtime.jit import Bytes, kernel

READER_CASES = 300


@pytest.fixture(scope="module")
def worker():
    with Worker() as running:
        yield running


@pytest.mark.parametrize("target", READERS)
def test_damaged_files_are_read_correctly_or_refused(tmp_path, target):
    accepted = 0
    for seed in range(READER_CASES):
        print("seed", seed)
        accepted += READERS[target](seed, tmp_path).counts["accepted"]
    assert READER_CASES // 20 < accepted < READER_CASES - READER_CASES // 20


@pytest.mark.parametrize(
    ("target", "seeds", "exercised"),
    [
        ("short", range(1, 13), "supplementary"),
        ("long", range(1, 13), "supplementary"),
        ("assembly", [5], "supplementary"),  # strains of a 4 Mb bacterium
        ("realign", range(1, 7), "moved"),
        ("sort", range(1, 17), "optical"),
        ("primers", range(1, 9), "clipped"),
        ("panel", range(1, 9), "known"),
    ],
)
def test_random_cases_give_valid_records(worker, tmp_path, target, seeds, exercised):
    campaign = Campaign(worker, tmp_path)
    for seed in seeds:
        campaign.run_case(target, seed)
    if campaign.failures:
        pytest.fail(campaign.summary(), pytrace=False)
    assert campaign.counts[target][exercised] >= len(seeds)


@kernel
def byte_at(data: Bytes, at: int) -> int:
    return data[at]


def faulty_case(seed, folder):
    match seed:
        case 1:
            os.kill(os.getpid(), signal.SIGSEGV)
        case 2:
            byte_at(np.zeros(8, np.uint8), 8)
        case 3 | 5:
            return Result([Fault("NM is wrong", "one"), Fault("NM is wrong", "another")])
        case 6:
            time.sleep(600)
    return Result()


def test_a_campaign_names_the_seeds_of_each_fault_and_goes_on(worker, tmp_path, monkeypatch):
    monkeypatch.setitem(TARGETS, "faulty", faulty_case)
    campaign = Campaign(worker, tmp_path)
    for seed in range(6):
        campaign.run_case("faulty", seed)
    crash, bounds, wrong = campaign.failures.items()
    assert crash == ("crash: SIGSEGV", [("faulty", 1)])
    assert bounds[0].startswith("out of bounds") and bounds[1] == [("faulty", 2)]
    assert wrong == ("NM is wrong", [("faulty", 3), ("faulty", 5)])
    assert "crash: SIGSEGV\n    faulty 1\n" in campaign.summary()


def test_a_hang_is_a_fault(tmp_path):
    with Worker(timeout=0.1) as impatient:
        assert [fault.kind for fault in impatient.run(faulty_case, 6, tmp_path).faults] == ["hang"]


def test_the_command_repeats_a_case_and_keeps_its_files(worker, tmp_path):
    worker.run(TARGETS["short"], 3, tmp_path / "first")
    command = [sys.executable, "-m", "scripts.fuzz", "short", "--seed=3", "--seconds=0", f"--keep={tmp_path}"]
    run = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert "short: 1 cases" in run.stdout
    for name in ("ref.fa", "reads.fq", "settings.txt"):
        assert (tmp_path / "short" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()
