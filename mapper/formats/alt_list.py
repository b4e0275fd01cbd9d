"""bwa's list of ALT contigs: a SAM file beside the reference, of which only the first column counts."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from index.errors import SeedmapError

_LOOKS_ALT = re.compile(r"(_alt|_hap\d+)$|^HLA-|^(CHR_)?HSCHR\w+_CTG")


def alt_list_of(reference: Path) -> Path:
    return Path(f"{reference}.alt")


def read_alt_names(reference: Path, names: Sequence[str], warn: Callable[[str], object]) -> set[str]:
    """Those of the reference's contigs that its list names."""
    path = alt_list_of(reference)
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as lines:
            listed = {line.split(maxsplit=1)[0] for line in lines if line.strip()}
    except (FileNotFoundError, NotADirectoryError):
        if suspect := next(filter(_LOOKS_ALT.search, names), None):
            warn(
                f"{suspect} looks like an ALT contig, but there is no list of them in {path}: "
                "reads that match both an ALT contig and the primary assembly will get MAPQ 0"
            )
        return set()
    except OSError as error:
        raise SeedmapError(f"cannot read {path}: {error.strerror}") from error
    found = listed.intersection(names)
    if listed and not found:
        warn(f"{path} names no contig of the reference")
    return found
