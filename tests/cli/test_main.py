import contextlib
import os
import pty
import subprocess
import sys

import pytest

import mapper
from mapper.cli.main import COMMANDS

HEAVY = {"numpy", "numba", "llvmlite", "pysam"}


def imported_by(*args):
    command = [sys.executable, "-X", "importtime", *map(str, args)]
    log = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    return {line.split("|")[-1].strip() for line in log.splitlines()}


@pytest.mark.parametrize("args", [["-c", "import mapper"], ["-m", "mapper", "--version"]])
def test_starting_imports_nothing_heavy(args):
    modules = imported_by(*args)
    assert "mapper" in modules
    assert not modules & HEAVY


def test_a_compiled_run_needs_neither_numba_nor_pysam(mapped, example):
    mapped(*example)
    modules = imported_by("-m", "mapper", "map", *example, "-o", example.first.with_name("x.bam"))
    assert modules & HEAVY == {"numpy", "llvmlite"}
    assert not modules & {"mapper.cohort", "mapper.report", "distributed"}


@pytest.mark.parametrize("flag", ["-h", "--help"])
@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(seedmap, command, flag):
    result = seedmap(command, flag)
    assert result.returncode == 0
    assert result.stdout.decode().startswith(f"usage: seedmap {command}")


def test_the_version(seedmap):
    assert seedmap("--version").stdout.decode() == f"seedmap {mapper.__version__}\n"


def test_a_terminal_shows_progress_and_then_the_summary(start_seedmap, example):
    terminal, screen = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    arguments = example.reference, "-", "-o", example.first.with_name("x.bam")
    process = start_seedmap("map", *arguments, stdin=subprocess.PIPE, stderr=screen, env=environment)
    os.close(screen)
    shown = b""
    process.stdin.write(example.first.read_bytes())
    process.stdin.flush()
    while b"Mapping 0:" not in shown:
        shown += os.read(terminal, 1000)
    process.stdin.close()
    with contextlib.suppress(OSError):  # how Linux says that the other side has closed
        while more := os.read(terminal, 1000):
            shown += more
    os.close(terminal)
    assert shown.rpartition(b"\r\x1b[K")[2].startswith(b"seedmap: 1,500 reads")
