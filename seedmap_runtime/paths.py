"""Paths as the public functions take them."""

import os
from collections.abc import Sequence
from pathlib import Path

FilePath = str | os.PathLike[str]


def listed(paths: FilePath | Sequence[FilePath]) -> Sequence[FilePath]:
    return [paths] if isinstance(paths, str | os.PathLike) else paths


def target_of(output: FilePath | None) -> Path | None:
    """The path of an output, or None for standard output."""
    return None if output is None or output == "-" else Path(output)
