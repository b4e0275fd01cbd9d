"""Fuzzes the kernels and the readers, with bounds checks on.

    python -m scripts.fuzz --seconds 3600                          mapping and realignment
    python -m scripts.fuzz long fastq --seconds 60 --seed 1000     some targets, from another seed on
    python -m scripts.fuzz long --seed 17 --seconds 0 --keep out   one case, with its files in out/long/

The targets short, long and assembly map reads of that kind, and realign maps and realigns deep ones.
panel does the same with a random panel of variants in the index.
fastq, fasta, compressed, bam, vcf and index feed damaged files to a reader.
"""

import argparse
import contextlib
import sys
import tempfile
from pathlib import Path

from scripts.fuzz.campaign import Campaign
from scripts.fuzz.targets import KERNELS, TARGETS
from scripts.fuzz.worker import HANG_SECONDS, Worker


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("targets", nargs="*", metavar="TARGET", default=list(KERNELS))
    parser.add_argument("--seconds", type=float, default=600, help="0 runs one case of each target")
    parser.add_argument("--seed", type=int, default=0, help="of each target's first case")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keeps each target's last files")
    parser.add_argument("--timeout", type=float, default=HANG_SECONDS, help="seconds until a case is a hang")
    args = parser.parse_args()
    if unknown := set(args.targets) - set(TARGETS):
        parser.error(f"no target {min(unknown)}: choose from {', '.join(TARGETS)}")
    with tempfile.TemporaryDirectory() as scratch, Worker(args.timeout) as worker:
        campaign = Campaign(worker, args.keep or Path(scratch))
        with contextlib.suppress(KeyboardInterrupt):
            campaign.run_for(args.seconds, args.targets, args.seed)
    print(campaign.summary())
    return int(bool(campaign.failures))


if __name__ == "__main__":
    sys.exit(main())
