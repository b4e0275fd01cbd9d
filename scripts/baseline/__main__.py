"""Maps the baseline sets, and prints how their records differ from those in tests/baseline/.

python -m scripts.baseline [--renew] [--examples 20]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from scripts.baseline.compare import EXAMPLES, report
from scripts.baseline.rows import Snapshot
from scripts.baseline.sets import SETS, map_set, stored_path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--renew", action="store_true", help="store the new records")
    parser.add_argument("--examples", type=int, default=EXAMPLES, help="reads shown for each kind of change")
    args, differs = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as folder:
        for name in SETS:
            new, path = map_set(name, Path(folder)), stored_path(name)
            text = report(Snapshot.load(path), new, args.examples) if path.exists() else "Not stored yet."
            print(f"{name}: {text or 'unchanged'}", flush=True)
            differs |= bool(text)
            if args.renew:
                new.save(path)
    return int(differs and not args.renew)


if __name__ == "__main__":
    sys.exit(main())
