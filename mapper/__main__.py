"""`python -m mapper` is the seedmap command."""

import sys

from mapper.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
