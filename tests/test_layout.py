"""The folders form layers, and the tests mirror them."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("index", "mapper", "seedmap_runtime")
# Top first. A file may import from its own folder and from those after it.
LAYERS = (
    "mapper/cli",
    "mapper",
    "mapper/api",
    "mapper/cohort",
    "mapper/alleles",
    "mapper/report",
    "mapper/pairwise",
    "mapper/panel",
    "mapper/postprocess",
    "mapper/postprocess/duplicates",
    "mapper/postprocess/sorting",
    "mapper/realign",
    "mapper/mapping",
    "mapper/mapping/short",
    "mapper/mapping/long",
    "mapper/mapping/common",
    "mapper/library",
    "mapper/io/input",
    "mapper/io/variants",
    "mapper/io/samtools",
    "mapper/io/output",
    "mapper/io/bam",
    "mapper/io",
    "mapper/align",
    "mapper/model",
    "mapper/data",
    "index",
    "seedmap_runtime/jit",
    "seedmap_runtime",
)
ENTRY_POINT = Path("mapper/__main__.py")  # `python -m mapper` calls the command, so it is above all layers


def python_files(*folders):
    return sorted(path.relative_to(ROOT) for folder in folders for path in (ROOT / folder).rglob("*.py"))


SOURCES = {
    ".".join(path.with_suffix("").parts).removesuffix(".__init__"): path for path in python_files(*PACKAGES)
}


def imported_modules(source):
    """Those of every import statement, also within a function or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports must be absolute"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in SOURCES else node.module


@pytest.fixture(scope="module")
def imports():
    """For each source file, those that it imports."""
    return {
        path: {SOURCES[name] for name in imported_modules((ROOT / path).read_text()) if name in SOURCES}
        for path in SOURCES.values()
    }


def test_every_form_of_import_is_seen():
    source = "import index.seeds\nfrom mapper.io import header\ndef f():\n    from mapper import Options"
    assert list(imported_modules(source)) == ["index.seeds", "mapper.io.header", "mapper"]


def test_every_source_folder_is_a_layer():
    assert sorted({path.parent.as_posix() for path in SOURCES.values()}) == sorted(LAYERS)


def test_folders_import_only_downward(imports):
    upward = [
        f"{path} imports {other}"
        for path, others in imports.items()
        for other in sorted(others)
        if path != ENTRY_POINT
        and LAYERS.index(other.parent.as_posix()) < LAYERS.index(path.parent.as_posix())
    ]
    assert not upward, "\n".join(upward)


def test_no_files_import_each_other_in_a_cycle(imports):
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(map(str, reversed(error.args[1]))))


def test_scripts_import_only_modules_that_exist():
    """Most benchmarks run in no test, so a move would break them unseen."""
    missing = [
        f"{path} imports {name}"
        for path in python_files("scripts")
        for name in imported_modules((ROOT / path).read_text())
        if name.split(".")[0] in PACKAGES and name not in SOURCES
    ]
    assert missing == []


def test_tests_mirror_the_folders():
    """tests/io/ tests mapper/io/, and tests/index/ tests index/. Tests of the whole lie in tests/ itself."""
    mirrors = {Path("tests", *layer.removeprefix("mapper").split("/")) for layer in LAYERS}
    tested = {path.parent for path in python_files("tests") if path.name.startswith("test_")}
    assert tested <= mirrors
    # These hold shared types and helpers, and are tested through the folders that use them.
    assert mirrors - tested <= {Path("tests/data"), Path("tests/mapping/common")}
