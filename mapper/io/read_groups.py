"""Default read groups, named after files. Names are percent-escaped, so different names stay different."""

import re
from pathlib import Path
from urllib.parse import quote

from mapper.io.destination import OPEN_FILE, is_stream

NAMELESS = "sample"
_SUFFIXES = re.compile(
    r"(?<=.)(\.(bam|cram|sam|ubam|fq|fastq|fa|fasta|fna|txt))?(\.(gz|bgz|bz2|xz|zst))?\Z", re.IGNORECASE
)
# A % that would read as an escape, and a space that a reader might trim.
_AMBIGUOUS = r"%(?=[0-9A-F]{2})|\A | \Z"
_NOT_FOR_ID = re.compile(rf"{_AMBIGUOUS}|[^ -~]")
_NOT_FOR_SAMPLE = re.compile(rf"{_AMBIGUOUS}|[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def group_id(name: str) -> str:
    """The name escaped to printable ASCII, which an RG tag requires."""
    return _NOT_FOR_ID.sub(_escape, name)


def default_name(output: Path | None, reads: Path) -> str | None:
    """The output's file name without suffixes, or the reads' if the output is a stream. None for stdin."""
    path = reads if output is None or is_stream(output) else output
    if str(path) == "-" or OPEN_FILE.fullmatch(str(path)):
        return None
    return _SUFFIXES.sub("", path.name, count=1)


def read_group_line(name: str) -> str:
    return f"@RG\tID:{group_id(name)}\tSM:{_NOT_FOR_SAMPLE.sub(_escape, name)}"


def _escape(match: re.Match[str]) -> str:
    return quote(match[0], errors="surrogateescape")
