import gzip
import os
import random
import threading

import pytest

from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.streams import Stream
from tests.samples import COMPRESSORS, bgzf_block, bgzip

TEXT = bytes(random.Random(1).choices(b"ACGT\n", k=200_000))
each_compressor = pytest.mark.parametrize("compress", COMPRESSORS.values(), ids=COMPRESSORS)


def drained(stream):
    data, buffer = b"", bytearray(70_001)
    while count := stream.fill(buffer):
        data += buffer[:count]
    return data


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "misnamed.txt").write_bytes(content)
        with Stream(tmp_path / "misnamed.txt") as stream:
            return drained(stream)

    return read


@each_compressor
def test_members_are_joined_and_empty_ones_passed(read, compress):
    assert read(b"".join(map(compress, [b"", TEXT[:100], b"", TEXT[100:], b""]))) == TEXT
    assert read(compress(b"")) == b""
    assert read(compress(TEXT) + bytes(512)) == TEXT


@each_compressor
@pytest.mark.parametrize("kept", [-1, -4, -8, 20_000, 7])
def test_a_cut_stream_is_refused(read, compress, kept):
    with pytest.raises(SeedmapError, match=r"misnamed\.txt: the \w+ data are cut short"):
        read(compress(TEXT)[:kept])


@each_compressor
def test_damage_is_refused_in_any_member(read, compress):
    member = compress(TEXT)
    flipped = member[:9000] + bytes([member[9000] ^ 4]) + member[9001:]
    for content in (flipped, member + flipped, member + b"?" + member[1:], member + b"other data" * 9):
        with pytest.raises(SeedmapError, match=r"data are (corrupt|cut short)"):
            read(content)


@pytest.mark.parametrize("at", [-8, -4], ids=["crc", "length"])
def test_a_wrong_gzip_trailer_is_refused(read, at):
    content = bytearray(gzip.compress(TEXT))
    content[at] ^= 1
    with pytest.raises(SeedmapError, match="gzip data are corrupt"):
        read(content)


def test_bgzip_cut_between_blocks_is_refused(read):
    with pytest.raises(SeedmapError, match="cut short"):
        read(bgzip(TEXT).removesuffix(bgzf_block(b"")))


def test_gzip_may_follow_or_wrap_bgzip(read):
    assert read(bgzip(TEXT) + gzip.compress(b"more")) == TEXT + b"more"
    assert read(gzip.compress(bgzip(TEXT))) == TEXT


def test_zstd_may_start_with_a_skippable_frame(read):
    assert read(b"\x50\x2a\x4d\x18\4\0\0\0abcd" + COMPRESSORS["zstd"](TEXT)) == TEXT


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le"])
def test_wide_text_is_narrowed(read, encoding):
    assert read(("\ufeff" + TEXT.decode()).encode(encoding)) == TEXT


def test_lone_returns_become_newlines(read):
    assert read(TEXT.replace(b"\n", b"\r")) == TEXT


@each_compressor
def test_a_named_pipe_may_get_its_writer_late(tmp_path, compress):
    os.mkfifo(pipe := tmp_path / "pipe")
    with Stream(pipe) as stream:
        writer = threading.Timer(0.1, pipe.write_bytes, [compress(TEXT)])
        writer.daemon = True  # it waits for ever if the reader fails
        writer.start()
        assert stream.share_read is None
        assert drained(stream) == TEXT


def test_interrupt_ends_a_wait(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with Stream(tmp_path / "pipe") as stream, pytest.raises(SeedmapError, match="stopped"):
        threading.Timer(0.05, stream.interrupt).start()
        drained(stream)


@pytest.mark.parametrize("name, cause", [("no\nfile", "No such file"), ("", "Is a directory")])
def test_what_cannot_be_opened_is_named_in_one_line(tmp_path, name, cause):
    with pytest.raises(SeedmapError, match=f"^.*{tmp_path.name}.*{cause}"):
        Stream(tmp_path / name)
