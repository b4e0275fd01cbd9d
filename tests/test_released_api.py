"""What a release offered keeps working. tests/released/ has each release's names, arguments and flags."""

import importlib
import logging
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import mapper
from scripts.public_api import facts
from seedmap_runtime.log import log

ROOT = Path(__file__).parents[1]
RELEASES = sorted(ROOT.glob("tests/released/*.txt"))


def test_the_first_release_is_stored():
    assert "0.1.0" in [release.stem for release in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_argument_and_flag_is_kept(release):
    released, today = release.read_text().splitlines(), set(facts())
    assert released and [fact for fact in released if fact not in today] == []


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("index.errors", "SeedmapError"),
        ("mapper.api.alleles", "Allele"),
        ("mapper.api.alleles", "count_alleles"),
    ],
)
def test_a_name_is_still_in_the_other_module_that_showed_it(module, name):
    assert getattr(importlib.import_module(module), name) is getattr(mapper, name)


def test_objects_have_their_documented_attributes(example):
    index = pickle.loads(pickle.dumps(mapper.open_index(example.reference)))
    assert (index.reference, index.path) == (example.reference, Path(f"{example.reference}.smi"))
    assert index.contigs == {"chr1": 40000, "chr2": 20000} and set(index.pattern) <= {"0", "1"}
    assert mapper.Mapper(index).header.references == ("chr1", "chr2")


def test_warnings_go_to_the_documented_logger():
    assert log is logging.getLogger("seedmap")


def test_the_command_starts_in_both_ways(tmp_path):
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    module, function = scripts["seedmap"].split(":")
    for start in (["-m", "mapper"], ["-c", f"from {module} import {function}; {function}()"]):
        shown = subprocess.check_output([sys.executable, *start, "--version"], cwd=tmp_path, text=True)
        assert shown == f"seedmap {mapper.__version__}\n"
