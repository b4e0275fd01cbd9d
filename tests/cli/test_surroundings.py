"""Limits on memory, and a user's files that are named like our packages."""

import errno
import os
import resource
import signal
import subprocess
import sys

import pytest

from seedmap_runtime.errors import describe, describe_exit


def python(*args, **settings):
    return subprocess.run([sys.executable, *map(str, args)], capture_output=True, text=True, **settings)


def caused_by(error, cause):
    error.__context__ = cause
    return error


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "Cannot allocate memory", "some.py"),
        caused_by(
            ImportError("Reinstall numpy"), ImportError("x.so: failed to map segment from shared object")
        ),
        caused_by(OSError("Could not find/load shared object file"), OSError("cannot map zero-fill pages")),
        RuntimeError("can't start new thread"),
        BlockingIOError(errno.EAGAIN, "Resource temporarily unavailable"),
    ],
)
def test_every_form_of_a_shortage_names_memory(error):
    assert "memory" in describe(error) and "internal" not in describe(error)


def test_a_child_is_blamed_for_memory_only_with_cause():
    assert "out of memory" in describe_exit("samtools", 1, "sort: couldn't allocate memory for bam_mem", "x")
    assert "out of memory" in describe_exit("samtools", -signal.SIGKILL, "", "")
    assert describe_exit("samtools", 1, "[E::x] truncated file", "truncated file") == "truncated file"


@pytest.mark.parametrize("megabytes", [60, 150, 250, 350])
def test_under_a_limit_a_failure_is_one_line_on_memory_and_leaves_nothing(megabytes, example, mapped):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20, megabytes << 20))

    mapped(*example, "-t", 1)  # so that nothing is left to compile
    folder = example.reference.parent
    before = {*folder.iterdir(), folder / "new.smi"}
    flags = "-v", 1, "-t", 1, "--index", folder / "new.smi", "--sort", "-o", folder / "o.bam"
    result = python("-m", "mapper", "map", *example, *flags, preexec_fn=limit, timeout=300)
    if result.returncode:
        (line,) = result.stderr.splitlines()
        assert line.startswith("seedmap: error: ") and f"{megabytes} MB of memory" in line
    assert {path.name for path in set(folder.iterdir()) - before} == (
        set() if result.returncode else {"o.bam", "o.bam.bai"}
    )


@pytest.mark.parametrize("name", ["index.py", "index/__init__.py"])
def test_a_users_own_index_module_is_named_and_never_run(name, tmp_path):
    (own := tmp_path / name).parent.mkdir(exist_ok=True)
    own.write_text("print('ran')")
    (tmp_path / "script.py").write_text("from mapper.pairwise import Aligner")
    fault = f"{own} hides seedmap's own package `index`"
    script, command = python(tmp_path / "script.py"), python("-m", "mapper", "--version", cwd=tmp_path)
    assert script.stderr.splitlines()[-1].startswith(f"ImportError: {fault}")
    assert command.stderr.startswith(f"seedmap: error: {fault}") and command.stderr.count("\n") == 1
    assert (script.stdout, command.stdout, command.returncode) == ("", "", 1)


def test_folders_of_data_may_have_those_names(tmp_path):
    for name in ("index", "mapper"):
        (tmp_path / name).mkdir()
    assert python("-m", "mapper", "--version", cwd=tmp_path).stdout.startswith("seedmap ")


COPYING = """
import resource
from pathlib import Path
from seedmap_runtime.progress import no_progress
from mapper.io.samtools.temp_folder import TempFolder

resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20))
with TempFolder(Path(), Path(), None, 64, no_progress) as temp:
    source = temp.link(Path("mapped.bam"))
    temp.run("copy", "view", f"-@{temp.samtools_threads}", "-o", "../copy.bam", source)
    temp.run("copy", "view", "-@200", "-o", "../never.bam", source)
"""


def test_samtools_keeps_within_a_limit_and_never_hangs_for_lack_of_threads(example, mapped, tmp_path):
    mapped(example.reference, example.first, "-t", 1)
    result = python("-c", COPYING, cwd=tmp_path, timeout=120, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    assert "samtools cannot start a thread: too little memory" in result.stderr.splitlines()[-1]
    assert {path.name for path in tmp_path.glob("*.bam")} == {"mapped.bam", "copy.bam"}
