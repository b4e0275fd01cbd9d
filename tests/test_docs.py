import dataclasses
import doctest
import gzip
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mapper
from mapper.cli.main import make_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture
def clone(example, monkeypatch, tmp_path):
    example.reference.parent.rename(tmp_path / "testdata")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/guide.md",
        "docs/commands.md",
        "docs/switching.md",
        "docs/realignment.md",
        "docs/cohorts.md",
        "docs/report.md",
    ],
)
def test_shell_examples_run(clone, page):
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    script = "".join(['seedmap() { "$0" -m mapper "$@"; }\n', *blocks])
    assert blocks
    subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script, sys.executable], check=True)


def test_python_examples_run(clone):
    failed, attempted = doctest.testfile(str(ROOT / "docs/api.md"), module_relative=False)
    assert attempted and not failed


def test_every_flag_is_documented_with_its_default():
    text = "".join(page.read_text() for page in PAGES)
    (commands,) = make_parser()._subparsers._group_actions
    for name, command in commands.choices.items():
        assert f"seedmap {name}" in (ROOT / "docs/commands.md").read_text()
        for action in command._actions:
            assert [flag for flag in action.option_strings if not re.search(rf"[` ]{flag}\b", text)] == []
    rows = re.findall(r"^\| `--([\w-]+) \w+` \| ([\d.]+) \|", text, re.MULTILINE)
    defaults = {name.replace("-", "_"): float(value) for name, value in rows}
    defaults = {name: value for name, value in defaults.items() if hasattr(mapper.Options, name)}
    assert defaults and mapper.Options(**defaults) == mapper.Options()


def test_every_public_name_and_option_is_documented():
    words = set(re.findall(r"\w+", (ROOT / "docs/api.md").read_text()))
    assert {*mapper.__all__, *(field.name for field in dataclasses.fields(mapper.Options))} <= words


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1] == mapper.__version__


def test_the_example_is_what_its_script_makes(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/make_testdata.py", tmp_path], check=True)
    for name in ("ref.fa", "reads_1.fq.gz", "reads_2.fq.gz", "long.fq.gz"):
        unpack = gzip.decompress if name.endswith(".gz") else bytes
        assert unpack((tmp_path / name).read_bytes()) == unpack((ROOT / "testdata" / name).read_bytes())
