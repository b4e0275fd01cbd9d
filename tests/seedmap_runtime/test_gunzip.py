"""With helpers, a file must give the bytes and the error that it gives without."""

import gzip
import random
import struct
import sys
import threading
import zlib

import pytest

from seedmap_runtime import gunzip, layers
from seedmap_runtime.streams import Stream, StreamError
from tests.samples import COMPRESSORS, bgzf_block, bgzip

TEXT = bytes(random.Random(1).choices(b"ACGT\n", k=900_000))
MANY = gunzip.MIN_RAPIDGZIP_THREADS


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    for module in (gunzip, layers):
        monkeypatch.setattr(module, "PIECE_SIZE", 100_000)
    monkeypatch.setattr(gunzip, "RAPIDGZIP_CHUNK", 1 << 15)


def outcome(path, helpers):
    data, buffer = bytearray(), bytearray(70_001)
    with Stream(path) as stream:
        stream.helpers = helpers
        try:
            while count := stream.fill(buffer):
                data += buffer[:count]
        except StreamError as error:
            return data + buffer[: error.filled], error.cause
        assert stream.share_read == 1
    return data, None


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]


def unfinished(text):
    """Cut at the end of a deflate block, on a byte's boundary."""
    deflater = zlib.compressobj(1, wbits=31)
    start = deflater.compress(text) + deflater.flush(zlib.Z_SYNC_FLUSH)
    return start + b"\0" + struct.pack("<HH", 4, 0xFFFF - 4) + b"ACGT"


PLAIN, BLOCKS = gzip.compress(TEXT, 1), bgzip(TEXT)
WHOLE = {name: (compress(TEXT[:250_000]), TEXT[:250_000]) for name, compress in COMPRESSORS.items()} | {
    "members": (PLAIN + gzip.compress(b"") + PLAIN, TEXT * 2),
    "padded": (PLAIN + bytes(99) + PLAIN + bytes(99), TEXT * 2),
    "padded blocks": (BLOCKS + bytes(99) + BLOCKS + bytes(99), TEXT * 2),
    "gzip after blocks": (BLOCKS + PLAIN, TEXT * 2),
    "blocks after gzip": (PLAIN + BLOCKS, TEXT * 2),
    "blocks within gzip": (gzip.compress(BLOCKS, 1), TEXT),
    "whole pieces": (gzip.compress(TEXT[:200_000], 1), TEXT[:200_000]),
    "empty": (gzip.compress(b""), b""),
    "no blocks": (bgzf_block(b""), b""),
}
FAULTY = {"unfinished": unfinished(TEXT), "no end marker": BLOCKS.removesuffix(bgzf_block(b""))}
for _name, _data in {"gzip": PLAIN, "blocks": BLOCKS}.items():
    FAULTY |= {f"{_name} cut at {at}": _data[:at] for at in (7, 30, 200_000, -9, -4)}
    FAULTY |= {f"{_name} flipped at {at}": flipped(_data, at % len(_data)) for at in (200_000, -34, -30, -6)}
    FAULTY |= {f"{_name} and junk": _data + b"other data" * 9, f"{_name} and a half": _data + PLAIN[:999]}


@pytest.mark.parametrize("helpers", [1, MANY])
@pytest.mark.parametrize("name", WHOLE)
def test_whole_files_are_read(tmp_path, name, helpers):
    (path := tmp_path / "file").write_bytes(WHOLE[name][0])
    assert outcome(path, helpers) == (WHOLE[name][1], None)


@pytest.mark.parametrize("helpers", [1, MANY])
@pytest.mark.parametrize("name", FAULTY)
def test_faults_are_the_same(tmp_path, name, helpers):
    (path := tmp_path / "file").write_bytes(FAULTY[name])
    (expected, cause), (data, found) = outcome(path, 0), outcome(path, helpers)
    assert cause and found == cause
    assert "corrupt" in cause or data == expected


@pytest.mark.parametrize("content", [PLAIN, BLOCKS], ids=["gzip", "BGZF"])
def test_a_whole_file_leaves_nothing_to_the_sequential_reader(tmp_path, monkeypatch, content):
    monkeypatch.setattr(gunzip.Gzip, "readinto", lambda self, buffer: 0)
    (path := tmp_path / "file").write_bytes(content)
    assert outcome(path, MANY) == (TEXT, None)


def test_rapidgzip_may_be_missing(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rapidgzip", None)
    (path := tmp_path / "file").write_bytes(PLAIN)
    assert outcome(path, MANY) == (TEXT, None)


@pytest.mark.parametrize("content", [PLAIN, BLOCKS], ids=["gzip", "BGZF"])
def test_closing_early_ends_the_helpers(tmp_path, content):
    (path := tmp_path / "file").write_bytes(content * 5)
    before = set(threading.enumerate())
    with Stream(path) as stream:
        stream.helpers = 2
        assert stream.read(9) == TEXT[:9]
    assert set(threading.enumerate()) <= before
