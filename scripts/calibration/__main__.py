"""Prints, for each band of MAPQ, its reads, the wrong ones, and how many their MAPQs predict.

    python -m scripts.calibration [--sets 1x50 hifi] [--seed 2] [--scale 10]

The defaults are what tests/test_calibration.py runs.
"""

import argparse
import tempfile
from pathlib import Path

from scripts.calibration.bands import bands_of, pooled, table
from scripts.calibration.sets import ALL_SETS, SETS, place


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sets", nargs="+", choices=ALL_SETS, default=list(SETS))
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
            placed = place(name, folder, args.seed, args.scale, args.threads)
            sets.append(bands_of(placed))
            print(table(name, sets[-1]))
            print(
                "  " + ", ".join(f"{label}: {value}" for label, value in placed.summary().items()), flush=True
            )
    print(table("pooled", pooled(sets)))


if __name__ == "__main__":
    main()
