"""BGZF: gzip in blocks that state their own size (SAM specification, section 4.1)."""

import struct

from isal import igzip_lib

BLOCK = 0xFF00  # input bytes in a block: few enough that incompressible data still fit
BLOCK_START = bytes.fromhex("1f8b0804 00000000 00ff 0600 4243 0200")  # the block's size less one follows
END_MARKER = BLOCK_START + bytes.fromhex("1b00 0300 00000000 00000000")
_LAST_BYTE = struct.Struct("<H")


def compress(data: bytes | memoryview, level: int) -> bytes:
    """Level 0 stores, 1 and 2 are ISA-L's, and the rest are libdeflate's."""
    parts = []
    for start in range(0, len(data), BLOCK):
        body = _deflate(data[start : start + BLOCK], level)
        parts += [BLOCK_START, _LAST_BYTE.pack(len(BLOCK_START) + 1 + len(body)), body]
    return b"".join(parts)


def block_starts(blocks: bytes) -> list[int]:
    """Where each block of what `compress` gave starts, and where the last ends."""
    starts = [at := 0]
    while at < len(blocks):
        starts.append(at := at + _LAST_BYTE.unpack_from(blocks, at + len(BLOCK_START))[0] + 1)
    return starts


def _deflate(block: bytes | memoryview, level: int) -> bytes:
    """The compressed block, with gzip's trailer but without its header."""
    if level in (1, 2):
        return igzip_lib.compress(block, level, igzip_lib.COMP_GZIP_NO_HDR)
    import deflate

    return bytes(deflate.gzip_compress(block, level)[10:])
