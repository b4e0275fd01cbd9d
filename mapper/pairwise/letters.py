"""Sequences as they are compared: text, or a list of any tokens."""

from collections.abc import Hashable, Sequence
from string import ascii_lowercase, ascii_uppercase
from typing import Any

import numpy as np

from index.errors import SeedmapError

Letters = Sequence[Hashable]
GAP_MARKS = ("-", ".", None)
_UPPER_CASE = str.maketrans(ascii_lowercase, ascii_uppercase)


def as_letters(sequence: Any) -> Letters:
    """Bytes become text, and so does a class of its own that holds characters, such as Biopython's Seq."""
    if isinstance(sequence, str):
        return sequence
    if isinstance(sequence, bytes | bytearray):
        return sequence.decode("latin-1")
    try:
        tokens = [sequence[at] for at in range(len(sequence))]
        set(tokens)
    except (TypeError, KeyError):
        raise SeedmapError(f"this {type(sequence).__name__} is no sequence of hashable letters") from None
    is_text = not isinstance(sequence, list | tuple | np.ndarray | range)
    return "".join(tokens) if is_text and all(isinstance(x, str) and len(x) == 1 for x in tokens) else tokens


def upper_case(letters: Letters) -> Letters:
    """Of ASCII text only: other letters can change in number."""
    if not isinstance(letters, str):
        return letters
    return letters.upper() if letters.isascii() else letters.translate(_UPPER_CASE)
