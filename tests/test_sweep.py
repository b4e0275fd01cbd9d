import re
import subprocess
import sys

import pytest

from scripts import sweep


def test_a_copy_has_the_other_value(tmp_path):
    sweep.copy_with("REPORT_SCORE", "80 * PHRED", tmp_path)
    code = "from mapper.mapping.common import candidates; print(candidates.REPORT_SCORE)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path) == b"160\n"


def test_an_unknown_name_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="no constant SPEED"):
        sweep.copy_with("SPEED", "2", tmp_path)


def test_every_constant_is_used():
    names = re.findall(r"^(\w+) = ", (sweep.ROOT / "mapper/model/constants.py").read_text(), re.MULTILINE)
    paths = (path for path in (sweep.ROOT / "mapper").rglob("*.py") if path.name != "constants.py")
    users = "".join(path.read_text() for path in paths)
    assert len(names) == len(set(names)) > 100
    assert set(names) <= set(re.findall(r"\w+", users))
