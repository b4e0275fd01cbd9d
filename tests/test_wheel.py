"""The tests import the checkout, so only this one shows what an installed seedmap would lack."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import mapper
from seedmap_runtime.jit.sources import PACKAGES

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    if not os.environ.get("CI"):
        pytest.importorskip("hatchling")
    folder = tmp_path_factory.mktemp("wheel")
    build = "import sys, hatchling.build; hatchling.build.build_wheel(sys.argv[1])"
    subprocess.run([sys.executable, "-c", build, folder], cwd=ROOT, check=True)
    with zipfile.ZipFile(folder / f"seedmap-{mapper.__version__}-py3-none-any.whl") as archive:
        yield archive


def test_the_wheel_holds_every_file_of_the_packages_and_no_other(wheel):
    files = [path for package in PACKAGES for path in (ROOT / package).rglob("*") if path.is_file()]
    expected = {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_the_unpacked_wheel_runs_outside_the_checkout(wheel, tmp_path):
    wheel.extractall(tmp_path)
    script = "from mapper import *; import mapper.pairwise, mapper.report.page as page; print(page.__file__)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert Path(shown.strip()).samefile(tmp_path / "mapper/report/page.py")
