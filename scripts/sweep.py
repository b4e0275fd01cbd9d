"""Shows what other values of a tuned constant do to accuracy and to MAPQ's calibration.

    python -m scripts.sweep LONG_MAPQ_SCALE 0.25 0.5 --sets hifi nanopore
    python -m scripts.sweep DIVERGED_COST "20 * PHRED" "30 * PHRED" --sets stretches --scale 3

The constant is any that has a line of its own in mapper/model/ or mapper/library/. Constants are compiled
into the kernels, so each value is run in a copy of the source, and takes half a minute to compile. The sets
are those of scripts.calibration.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.calibration.sets import ALL_SETS, SETS

ROOT = Path(__file__).parents[1]
PACKAGES = ("index", "mapper", "seedmap_runtime", "scripts")
TUNED = ("mapper/model", "mapper/library")


def copy_with(name: str, value: str, folder: Path) -> None:
    """Copies the source to `folder`, with another value for the constant."""
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    line = re.compile(rf"^{re.escape(name)} = .*$", re.MULTILINE)
    for path in (path for tuned in TUNED for path in sorted((folder / tuned).glob("*.py"))):
        text, count = line.subn(lambda _: f"{name} = {value}", path.read_text())
        if count:
            path.write_text(text)
            return
    raise SystemExit(f"{' and '.join(TUNED)} have no constant {name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("name")
    parser.add_argument("values", nargs="+", help="Python expressions")
    parser.add_argument("--sets", nargs="+", choices=ALL_SETS, default=list(SETS))
    parser.add_argument("--seed", default="2", help="the tests use 1, so tune on another")
    parser.add_argument("--scale", default="1", help="times as many reads")
    args = parser.parse_args()
    command = [sys.executable, "-m", "scripts.calibration", "--seed", args.seed, "--scale", args.scale]
    with tempfile.TemporaryDirectory() as scratch:
        for number, value in enumerate(args.values):
            folder = Path(scratch, str(number))
            copy_with(args.name, value, folder)
            print(f"\n{args.name} = {value}", flush=True)
            subprocess.run(
                [*command, "--keep", f"{scratch}/data", "--sets", *args.sets], cwd=folder, check=True
            )


if __name__ == "__main__":
    main()
