import os
import subprocess
import sys

import pytest

SPLITTING = """
import os, sys
import numpy as np
if "HOST_USES_NUMBA" in os.environ:
    import numba
    numba.config.DISABLE_JIT = True
from mapper.io.bam.reader import split_records

data = np.zeros(200, np.uint8)
data[0] = data[54] = 50
print(split_records(data, 108, np.zeros(9, np.int64)), "seedmap_runtime.jit.compiler" in sys.modules)
"""


@pytest.mark.parametrize("source", ["variables", "file", "program"])
def test_numba_settings_of_other_programs_do_not_reach_the_compiler(source, tmp_path):
    variables = {"SEEDMAP_CACHE_DIR": str(tmp_path / "cache")}
    if source == "variables":
        variables |= {
            "NUMBA_DISABLE_JIT": "1",
            "NUMBA_DUMP_IR": "1",
            "NUMBA_NUM_THREADS": "0",
            "NUMBA_OPT": "x",
        }
    elif source == "file":
        (tmp_path / ".numba_config.yaml").write_text("disable_jit: 1\ndump_ir: 1\n")
    else:
        variables["HOST_USES_NUMBA"] = "1"
    command = [sys.executable, "-c", SPLITTING]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=os.environ | variables)
    assert (result.stdout, result.stderr) == ("2 False\n", "")
