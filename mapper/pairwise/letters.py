"""Sequences as they are compared: text, or a list of any tokens."""

from collections.abc import Hashable, Sequence
from string import ascii_lowercase, ascii_uppercase
from typing import Any

import numpy as np

from seedmap_runtime.errors import SeedmapError

Letters = Sequence[Hashable]
GAP_MARKS = ("-", ".", None)
_TO_UPPER_CASE = str.maketrans(ascii_lowercase, ascii_uppercase)


def as_letters(sequence: Any) -> Letters:
    """Text or a list of tokens. Bytes and string-like classes, such as Biopython's Seq, become text."""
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
    """Changes only ASCII letters: upper-casing others can change a text's length."""
    if not isinstance(letters, str):
        return letters
    return letters.upper() if letters.isascii() else letters.translate(_TO_UPPER_CASE)
