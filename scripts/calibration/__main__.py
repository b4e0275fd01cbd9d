"""Prints, for each band of MAPQ, its reads, the wrong ones, and how many their MAPQs predict.

    python -m scripts.calibration [--sets 1x50 hifi] [--seed 2] [--scale 10]

The defaults are what tests/test_calibration.py runs.
"""

import argparse
import tempfile
from pathlib import Path

from scripts.calibration.bands import bands_of, pooled, table
from scripts.calibration.sets import SETS, place


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--seed", type=int, default=1, help="of the genome and the reads")
    parser.add_argument("--scale", type=float, default=1, help="times as many reads")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the genomes and the alignments")
    args = parser.parse_args()
    sets = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name in args.sets:
            sets.append(bands_of(place(name, folder, args.seed, args.scale, args.threads)))
            print(table(name, sets[-1]), flush=True)
    print(table("pooled", pooled(sets)))


if __name__ == "__main__":
    main()
