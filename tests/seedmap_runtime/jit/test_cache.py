import os
import subprocess
import sys

import pytest

import mapper
from mapper.api import kernels
from seedmap_runtime.jit import cache, kernel, target

PROGRAM = """
import sys
from seedmap_runtime.jit import kernel

@kernel
def double(number: int) -> int:
    return 2 * number

print(double(21), "numba" in sys.modules)
"""
COMPILED, LOADED = "42 True\n", "42 False\n"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def run_jobs(count=1, **variables):
        environment = os.environ | {"SEEDMAP_CACHE_DIR": str(tmp_path / "cache")} | variables
        command = [sys.executable, tmp_path / "program.py"]
        jobs = [
            subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
            for _ in range(count)
        ]
        return sorted(job.communicate()[0] for job in jobs)

    return run_jobs


def test_twenty_jobs_share_one_compilation(run):
    assert run(20) == [LOADED] * 19 + [COMPILED]


def test_damaged_or_outdated_code_is_compiled_again(run, tmp_path):
    run()
    (stored,) = tmp_path.glob("cache/*.o")
    stored.write_bytes(stored.read_bytes()[:-9])
    assert run() == [COMPILED]
    (tmp_path / "program.py").write_text(PROGRAM.replace("2 *", "3 *"))
    assert run() == ["63 True\n"]


def test_without_a_home_the_cache_is_a_private_temporary_folder(run, tmp_path):
    nowhere = {"SEEDMAP_CACHE_DIR": "", "XDG_CACHE_HOME": "", "HOME": os.devnull, "TMPDIR": str(tmp_path)}
    assert run(**nowhere) + run(**nowhere) == [COMPILED, LOADED]
    (tmp_path / f"seedmap-{os.getuid()}").chmod(0o777)
    assert run(**nowhere) == [COMPILED]


@kernel
def triple(number: int) -> int:
    return 3 * number


@pytest.fixture
def small_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("SEEDMAP_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "own"))
    monkeypatch.setattr(kernels, "_all_kernels", lambda: [triple])
    return tmp_path / "cache"


def test_compile_can_fill_a_cache_for_every_kind_of_node(small_cache, seedmap):
    assert mapper.compile_kernels() == 1
    assert seedmap("compile", "--all-levels").returncode == 0
    assert all(cache.is_cached(triple, level) for level in target.known_levels())
    assert len(list(small_cache.glob("*.o"))) == len(target.known_levels())
    assert "already" in seedmap("compile").stderr


def test_a_read_only_cache_is_used_as_it_is(small_cache, monkeypatch):
    level = target.level()
    code = cache.machine_code(triple, level)
    # Permissions would not stop root.
    monkeypatch.setattr(os, "access", lambda path, mode: path != small_cache)
    assert cache.machine_code(triple, level) == code
    assert mapper.compile_kernels() == 0
    assert not list(small_cache.parent.glob("own/**/*.o"))
    next(small_cache.glob("*.o")).unlink()
    with pytest.raises(mapper.SeedmapError, match="cannot write to the cache"):
        mapper.compile_kernels()
    cache.machine_code(triple, level)
    assert [path.parent.name for path in small_cache.parent.rglob("*.o")] == ["seedmap"]


def test_compile_finds_every_kernel_that_mapping_loads(mapped, example):
    mapped(*example, "--eqx", name="x.sam")
    loaded = {
        found for found in cache._engines if found.function.__module__.startswith(("index.", "mapper."))
    }
    assert loaded and loaded <= set(kernels._all_kernels())
