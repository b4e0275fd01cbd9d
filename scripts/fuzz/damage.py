"""Damages files, and takes a reader's answer to them."""

import random
from collections.abc import Callable
from typing import Any

from seedmap_runtime.errors import SeedmapError

BOM = b"\xef\xbb\xbf"
SPLINTERS = [b"\n", b"\r", b"\r\n", b"\n\n", b"@", b"+", b">", b";", b" ", b"\t", b"/1", b",", b"e9", b"-"]
SPLINTERS += [b"\0", b"\xff", b"\0\0\0\0", b"\xff\xff\xff\x7f", BOM, b"N" * 70]


def damaged(rng: random.Random, original: bytes) -> bytes:
    data = bytearray(original)
    for _ in range(rng.choice([0, 1, 1, 1, 2, 5])):
        at, size = rng.randrange(len(data) + 1), rng.choice([1, 1, 2, 8, 100])
        match rng.randrange(6):
            case 0:
                data[at : at + size] = rng.randbytes(size)
            case 1:
                del data[at : at + size]
            case 2:
                data[at:at] = rng.choice(SPLINTERS)
            case 3:
                splinter = rng.choice(SPLINTERS)
                data[at : at + len(splinter)] = splinter
            case 4:
                data[at:at] = data[rng.randrange(len(data) + 1) :][:size]
            case 5:
                del data[at:]
    return bytes(data)


def outcome(action: Callable[[], Any]) -> Any:
    """The action's result, or its refusal as text."""
    try:
        return action()
    except SeedmapError as error:
        assert str(error).isprintable(), repr(error)
        return str(error)
