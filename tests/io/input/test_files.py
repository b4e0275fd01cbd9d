import subprocess
import sys
from pathlib import Path

import pytest

from seedmap_runtime.errors import SeedmapError
from tests.io.input.mates import named
from tests.samples import COMPRESSORS, read_files, saved


def test_one_file_for_both_mates(tmp_path):
    read_files(*saved(tmp_path, named("a")) * 2, warn=(warnings := []).append)
    assert len(warnings) == 1 and "same file" in warnings[0]
    with pytest.raises(SeedmapError, match="one stream"):
        read_files("-", "-")


def test_standard_input_needs_no_pysam():
    script = "import sys, tests.samples as s; print(*s.read_files('-')[0][:3], 'pysam' in sys.modules)"
    content = COMPRESSORS["gzip"](named("a").encode())
    done = subprocess.run(
        [sys.executable, "-c", script], input=content, capture_output=True, cwd=Path(__file__).parents[3]
    )
    assert done.stdout == b"a A I False\n"
