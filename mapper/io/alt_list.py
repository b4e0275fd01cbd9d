"""bwa's list of ALT contigs: a SAM file beside the reference, of which only the first column counts."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from mapper.io.lines import numbered_lines

_KIND = "a list of ALT contigs"
_LOOKS_ALT = re.compile(r"(_alt|_hap\d+)$|^HLA-|^(CHR_)?HSCHR\w+_CTG")


def alt_list_of(reference: Path) -> Path:
    return Path(f"{reference}.alt")


def read_alt_names(reference: Path, names: Sequence[str], warn: Callable[[str], object]) -> set[str]:
    """The contigs among `names` that the reference's .alt file lists."""
    path = alt_list_of(reference)
    if not os.path.lexists(path):
        if suspect := next(filter(_LOOKS_ALT.search, names), None):
            warn(
                f"{suspect} looks like an ALT contig, but there is no list of them in {path}: "
                "reads that match both an ALT contig and the primary assembly will get MAPQ 0"
            )
        return set()
    listed = {line.split(maxsplit=1)[0].decode(errors="replace") for _, line in numbered_lines(path, _KIND)}
    if not (found := listed.intersection(names)):
        warn(f"{path} {'names no contig of the reference' if listed else 'is empty'}, so no contig is ALT")
    return found
