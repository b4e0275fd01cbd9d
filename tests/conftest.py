import gzip
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pysam
import pytest

from mapper.cli.main import main

ROOT = Path(__file__).parents[1]


class Example(NamedTuple):
    reference: Path
    first: Path
    second: Path

    def pairs(self):
        """As the Python API takes them."""
        mates = []
        for path in (self.first, self.second):
            lines = gzip.decompress(path.read_bytes()).decode().splitlines()
            mates.append([(name[1:-2], *rest) for name, *rest in zip(lines[::4], lines[1::4], lines[3::4])])
        return list(zip(*mates))


@pytest.fixture(scope="session", autouse=True)
def _children_import_this_checkout():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
        patch.setenv("REF_PATH", str(ROOT / "absent/%s"))  # or older htslib looks for references online
        yield


@pytest.fixture(scope="session", autouse=True)
def _children_hear_ctrl_c():
    """A shell starts background jobs with SIGINT ignored, and children would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def example(tmp_path):
    """A copy of testdata/, alone in a folder of its own."""
    folder = shutil.copytree(ROOT / "testdata", tmp_path / "example", ignore=shutil.ignore_patterns("*.smi*"))
    return Example(folder / "ref.fa", folder / "reads_1.fq.gz", folder / "reads_2.fq.gz")


@pytest.fixture
def seedmap(capfdbinary):
    """Runs the command in this process. Its result is like that of `subprocess.run`, with text in stderr."""

    def run(*args):
        try:
            status = main([str(arg) for arg in args])
        except SystemExit as stop:
            status = stop.code
        out, err = capfdbinary.readouterr()
        return subprocess.CompletedProcess(args, status, out, err.decode())

    return run


@pytest.fixture
def start_seedmap():
    """Starts the command in a process of its own, which does not outlive the test."""
    processes = []

    def start(*args, **settings):
        command = [sys.executable, "-m", "mapper", *map(str, args)]
        processes.append(subprocess.Popen(command, **{"stderr": subprocess.PIPE} | settings))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def mapped(seedmap, tmp_path):
    """Runs `seedmap map`, which must succeed, and returns the records."""

    def run(*args, name="mapped.bam"):
        result = seedmap("map", *args, "-o", tmp_path / name)
        assert result.returncode == 0, result.stderr
        with pysam.AlignmentFile(tmp_path / name) as file:
            return list(file)

    return run
