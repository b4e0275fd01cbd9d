"""Whatever ends a run early, it ends non-zero and leaves nothing that looks whole."""

import gzip
import os
import resource
import signal
import subprocess
import sys
import time
from functools import partial

import pysam
import pytest

from mapper.io.bam.bgzf import END_MARKER
from mapper.io.output.encoders import Encoder

PATIENCE = 300  # seconds: a first run compiles


@pytest.fixture
def older(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/x.bam").write_text("older")
    return tmp_path / "out/x.bam"


def assert_untouched(older):
    assert (list(older.parent.iterdir()), older.read_text()) == ([older], "older")


@pytest.fixture
def midway(start_seedmap, example, older):
    """A run that has written records, and waits for more reads."""
    process = start_seedmap("map", "-t1", example.reference, "-", "-o", older, stdin=subprocess.PIPE)
    reads, deadline = gzip.decompress(example.first.read_bytes()), time.monotonic() + PATIENCE
    while not any(path.stat().st_size > 10_000 for path in older.parent.iterdir()):
        assert time.monotonic() < deadline
        process.stdin.write(reads)
    return process


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_the_run_and_removes_its_files(midway, older, number):
    if signal.getsignal(number) == signal.SIG_IGN:
        pytest.skip("the tests were started with this signal ignored")
    midway.send_signal(number)
    assert midway.wait(PATIENCE) in (-number, 128 + number)
    assert midway.stderr.read().decode() == f"seedmap: error: stopped by {number.name}\n"
    assert_untouched(older)


def test_a_worker_that_cannot_be_stopped_is_not_waited_for(example, older):
    program = (
        "import os, signal, time; from mapper.cli.main import main; from mapper.mapping.engine import Engine;"
        "Engine.map = lambda *_: (time.sleep(0.5), os.kill(os.getpid(), signal.SIGTERM), time.sleep(9999));"
        "main()"
    )
    command = [sys.executable, "-c", program, "map", *example, "-o", older]
    result = subprocess.run(command, capture_output=True, timeout=PATIENCE)
    assert result.returncode in (-signal.SIGTERM, 128 + signal.SIGTERM)
    assert result.stderr == b"seedmap: error: stopped by SIGTERM\n"
    assert_untouched(older)


def test_sigkill_leaves_an_older_output_intact(midway, older):
    midway.kill()
    midway.wait()
    assert older.read_text() == "older"
    (left,) = older.parent.glob("*.partial")
    assert not left.read_bytes().endswith(END_MARKER)


def test_a_full_disk_leaves_an_older_output_intact(start_seedmap, mapped, example, older):
    mapped(*example)
    limit_files = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (9999, 9999))
    process = start_seedmap("map", *example, "-o", older, preexec_fn=limit_files)
    assert process.wait(PATIENCE) == 1
    assert process.stderr.read().decode() == f"seedmap: error: cannot write {older}: File too large\n"
    assert_untouched(older)


def test_a_closed_pipe_ends_the_run(start_seedmap, example):
    process = start_seedmap("map", *example, stdout=subprocess.PIPE)
    process.stdout.read(10)
    process.stdout.close()
    assert process.wait(PATIENCE) == 1
    assert process.stderr.read() == b"seedmap: error: cannot write standard output: Broken pipe\n"


def test_a_pipe_that_does_not_block_loses_nothing(start_seedmap, seedmap, example):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    start_seedmap("map", *example, stdout=writer)
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe:
        assert pipe.read() == seedmap("map", *example).stdout


def test_output_that_the_shell_appends_to_an_input_is_refused(start_seedmap, example):
    before = example.first.read_bytes()
    with example.first.open("ab") as file:
        assert start_seedmap("map", *example, stdout=file).wait(PATIENCE) == 1
    assert example.first.read_bytes() == before


@pytest.fixture
def failing_worker(monkeypatch, example):
    """The last chunk fails, when others have been written."""
    example.first.write_bytes(example.first.read_bytes() * 18)
    encode = Encoder.encode_view

    def fail(self, reads, alignments):
        if len(reads.rows) < 12_000:
            raise ZeroDivisionError("two\nlines")
        return encode(self, reads, alignments)

    monkeypatch.setattr(Encoder, "encode_view", fail)


def test_a_workers_exception_gets_one_line(failing_worker, seedmap, example, older):
    result = seedmap("map", *example[:2], "-o", older)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "ZeroDivisionError" in result.stderr
    assert "Traceback" in seedmap("map", *example[:2], "-o", older, "-v", 4).stderr
    assert_untouched(older)


@pytest.mark.parametrize("format", ["bam", "sam"])
def test_a_stream_that_was_cut_short_trips_its_reader(failing_worker, seedmap, example, tmp_path, format):
    data = seedmap("map", *example[:2], "--format", format).stdout
    assert len(data) > 100_000 and END_MARKER not in data
    (tmp_path / "cut").write_bytes(data)
    with pytest.raises(pysam.SamtoolsError):
        pysam.sort("-o", str(tmp_path / "sorted.bam"), str(tmp_path / "cut"))
