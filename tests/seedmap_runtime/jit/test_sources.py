"""An edit to any file that a real kernel uses must change the name under which the kernel is cached.

What a kernel uses is worked out here from syntax trees and Python's own import system, so that nothing
depends on the cache's list of packages or on its idea of where they are.
"""

import ast
import importlib
import pkgutil
import tomllib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest

from seedmap_runtime.jit import Kernel, sources
from seedmap_runtime.jit.cache import _file_name

ROOT = next(folder for folder in Path(__file__).parents if (folder / "pyproject.toml").exists())
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = SETTINGS["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
COMPILER = "seedmap_runtime.jit.compiler"  # every kernel depends on it


def file_of(module):
    """None for what is no module of the project."""
    if not (ROOT / module.partition(".")[0]).is_dir():
        return None
    try:
        spec = find_spec(module)
    except ModuleNotFoundError:  # a name within a module
        return None
    return Path(spec.origin) if spec and spec.origin else None


@cache
def imported_by(path):
    modules = []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"the kernel cache does not follow the relative import in {path}"
            modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return set(filter(None, map(file_of, modules)))


def used_by(kernel):
    found, new = set(), {Path(kernel.function.__code__.co_filename), file_of(COMPILER)}
    while new:
        found |= new
        new = set().union(*map(imported_by, new)) - found
    return found


@pytest.fixture(scope="module")
def files_by_kernel():
    modules = []
    for package in PACKAGES:
        found = pkgutil.walk_packages([str(ROOT / package)], f"{package}.")
        modules += [importlib.import_module(module.name) for module in found]
    kernels = {value for module in modules for value in vars(module).values() if isinstance(value, Kernel)}
    return {kernel: used_by(kernel) for kernel in kernels}


def test_the_cache_knows_every_package_and_where_they_are():
    assert sorted(sources.PACKAGES) == sorted(PACKAGES)
    assert sorted(path.parent.name for path in ROOT.glob("*/py.typed")) == sorted(PACKAGES)
    assert sources.ROOT == ROOT


def test_kernels_use_files_of_every_package_and_at_every_depth(files_by_kernel):
    parts = {path.relative_to(ROOT).parts for files in files_by_kernel.values() for path in files}
    assert {each[0] for each in parts} == set(PACKAGES)
    assert {len(each) for each in parts} >= {2, 3, 4}


def test_every_kernel_depends_on_exactly_the_files_that_it_uses(files_by_kernel):
    for kernel, files in files_by_kernel.items():
        hashed = sources.digests_of(Path(kernel.function.__code__.co_filename), file_of(COMPILER))
        missed = [path for path in files if sources.read_source(path).digest not in hashed]
        assert not missed, f"edits to these would leave {kernel.function.__name__} stale"
        assert len(hashed) == len(files)


@pytest.fixture
def edit(monkeypatch):
    """Makes one file at a time read as if a line had been added to it."""
    read_text = Path.read_text

    def edit_only(edited):
        def read(path, *args, **kwargs):
            return read_text(path, *args, **kwargs) + "# edited\n" * (path == edited)

        monkeypatch.setattr(Path, "read_text", read)
        sources.read_source.cache_clear()

    yield edit_only
    sources.read_source.cache_clear()


def test_an_edit_to_any_file_that_a_kernel_uses_renames_its_code(files_by_kernel, edit):
    names = {kernel: _file_name(kernel, "generic") for kernel in files_by_kernel}
    kernels = sorted(files_by_kernel, key=lambda kernel: len(files_by_kernel[kernel]))
    for path in set().union(*files_by_kernel.values()):
        user = next(kernel for kernel in kernels if path in files_by_kernel[kernel])
        edit(path)
        assert _file_name(user, "generic") != names[user], f"{user.function.__name__} ignores {path}"


def test_an_edit_elsewhere_keeps_the_code(files_by_kernel, edit):
    names = {kernel: _file_name(kernel, "generic") for kernel in files_by_kernel}
    edit(file_of("mapper.cli.main"))
    assert names == {kernel: _file_name(kernel, "generic") for kernel in files_by_kernel}
