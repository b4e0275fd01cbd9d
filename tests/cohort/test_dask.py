"""A real scheduler and real workers, each a process of its own, on loopback."""

import json
import signal
import subprocess
import sys
import time

import dask
import pytest

import mapper

FLAGS = "--realign", "--mark-duplicates"
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"

# The first worker to reach that step says so and waits there, with its files half written, to be killed.
PAUSE = """
import os, time
from mapper.api import files
from mapper.postprocess import steps

module, name = {step}

def pausing(*args, original=getattr(module, name)):  # Dask may load this file twice
    try:
        os.symlink(str(os.getpid()), {marker!r})
    except FileExistsError:
        return original(*args)
    time.sleep(600)

setattr(module, name, pausing)
"""


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, role, *args):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *map(str, args)]
        with (self.folder / f"{len(self.processes)}.log").open("wb") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log))

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        self.start("scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start_workers(self, count, *args):
        for _ in range(count):
            settings = "--no-nanny", "--nthreads", 1, "--local-directory", self.folder
            self.start("worker", self.address, *settings, *args)


@pytest.fixture
def cluster(tmp_path):
    (tmp_path / "cluster").mkdir()
    cluster = Cluster(tmp_path / "cluster")
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize("step", ["files.ReadCounter, 'add'", "steps, '_mark'"], ids=["lane", "sample"])
def test_records_equal_a_local_runs_though_a_worker_is_killed(
    cluster, cohort, seedmap, start_seedmap, tmp_path, step
):
    marker, script = tmp_path / "paused", tmp_path / "pause.py"
    script.write_text(PAUSE.format(step=step, marker=str(marker)))
    cluster.start_workers(2, "--preload", script)
    local = cohort._replace(folder=tmp_path / "local")
    assert seedmap(*local.arguments, *FLAGS).returncode == 0
    relative = "batch", "example/ref.fa", "example/samples.csv", "-o", "results"
    batch = start_seedmap(*relative, *FLAGS, "--scheduler", cluster.address, cwd=tmp_path)
    wait_for(lambda: marker.is_symlink() or batch.poll() is not None)
    (victim,) = (process for process in cluster.processes if process.pid == int(str(marker.readlink())))
    wait_for(lambda: list(cohort.folder.rglob("*.partial")))
    victim.send_signal(signal.SIGKILL)
    messages = batch.communicate(timeout=300)[1].decode()
    assert batch.returncode == 0, messages
    assert len(local.records()) == 3
    assert cohort.records() == local.records()
    assert cohort.names() == local.names()
    assert not list(cohort.folder.rglob("*.partial"))


def test_faults_warnings_and_figures_come_back_from_workers(cluster, cohort, seedmap, tmp_path):
    cluster.start_workers(1)
    cohort.file("2_1.fq").write_text("no reads\n")
    cohort.reference.write_text(cohort.reference.read_text() + ">chr1_alt\nACGT\n")
    result = seedmap(*cohort.arguments, "--scheduler", cluster.address, "--report", tmp_path / "all.html")
    assert result.returncode == 1
    assert f"error: b: {cohort.file('2_1.fq')}" in result.stderr
    assert result.stderr.count("looks like an ALT contig") == 1
    assert json.loads((tmp_path / "all_mqc.json").read_text())["data"]["a"]["reads"] == 1600


def test_a_lost_scheduler_ends_the_batch(cluster, cohort, start_seedmap, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "5s")
    batch = start_seedmap(*cohort.arguments, "--scheduler", cluster.address)
    assert b"no workers yet" in batch.stderr.readline()
    wait_for(cohort.file("ref.fa.smi").exists)
    cluster.processes[0].kill()
    assert b"error: the scheduler has gone" in batch.communicate(timeout=300)[1]
    assert batch.returncode == 1


def test_a_scheduler_that_is_not_there_is_named(cluster, cohort):
    cluster.processes[0].kill()
    cluster.processes[0].wait()
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        pytest.raises(mapper.SeedmapError, match="cannot reach the scheduler"),
    ):
        mapper.map_samples(*cohort, scheduler=cluster.address)


@pytest.mark.parametrize("name", ["mapper.py", "index.py", "seedmap_runtime.py"])
def test_a_file_that_hides_seedmap_from_a_worker_is_named(name, cluster, cohort):
    (cluster.folder / name).touch()
    cluster.start_workers(1)
    with pytest.raises(mapper.SeedmapError, match=f"cluster/{name} hides seedmap's own package"):
        mapper.map_samples(*cohort, scheduler=cluster.address)
