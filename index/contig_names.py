"""Which contig names can be written at all, and which of those SAM's specification allows."""

import re
from collections.abc import Sequence

_LEGAL = re.compile(r"(?![*=])[0-9A-Za-z!#$%&*+./:;=?@^_|~-]+")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def contig_name_fault(name: bytes) -> str | None:
    """Why the name cannot be written in SAM, BAM or CRAM, or None if it can."""
    try:
        text = name.decode()
    except UnicodeDecodeError:
        return "its name is not UTF-8, as all text in SAM must be; save the file as UTF-8"
    if not text:
        return "it has no name"
    if text in ("*", "="):
        return f"in SAM this name means {'no contig' if text == '*' else 'the same contig'}"
    return "its name holds a control character" if _CONTROL.search(text) else None


def doubt_about_names(names: Sequence[str]) -> str | None:
    """One warning for all the names that the specification forbids. bwa and htslib accept them."""
    illegal = [name for name in names if not _LEGAL.fullmatch(name)]
    if not illegal:
        return None
    others = f" and {len(illegal) - 1:,} more" if len(illegal) > 1 else ""
    return (
        f"SAM forbids the contig name {illegal[0]:.80}{others}; "
        "names are kept, and samtools reads them, but Picard, GATK and others may refuse them"
    )
