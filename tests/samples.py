"""Input files for the readers' tests, and the readers' output in plain form."""

import bz2
import gzip
import lzma
import random
import struct
import sys
import zlib
from typing import NamedTuple

from index.bases import BASE_TO_ASCII
from mapper.data.reads import NO_READ_GROUP, SINGLE
from mapper.io.input.files import ReadSource

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

FIELDS = ["start", "length", "name_start", "name_length", "tags_start", "tags_length"]
FIELDS += ["read_group", "mate", "has_qualities"]


class Plain(NamedTuple):
    name: str
    bases: str
    qualities: str | None
    mate: int = SINGLE
    tags: bytes = b""
    read_group: int = NO_READ_GROUP


def plain(chunks):
    found = []
    for reads in chunks:
        rows = reads.rows[FIELDS].tolist()
        for start, length, name_at, name_size, tags_at, tags_size, group, mate, given in rows:
            name = reads.names[name_at:][:name_size].tobytes().decode()
            bases = BASE_TO_ASCII[reads.bases[start:][:length]].tobytes().decode()
            qualities = (reads.qualities[start:][:length] + 33).tobytes().decode() if given else None
            tags = reads.tags[tags_at:][:tags_size].tobytes()
            found.append(Plain(name, bases, qualities, mate, tags, group))
    return found


def read_files(*paths, **options):
    with ReadSource(paths, **options) as source:
        return plain(source)


def saved(folder, *contents):
    paths = [folder / f"reads_{number + 1}" for number in range(len(contents))]
    for path, content in zip(paths, contents):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return paths


def random_reads(count, seed=1, lengths=(0, 1, 63, 64, 65, 100, 151)):
    rng = random.Random(seed)
    bases = "".join(rng.choices("ACGTN", weights=[30, 30, 30, 30, 1], k=max(lengths) + 1000))
    qualities = "".join(chr(rng.randrange(33, 75)) for _ in bases)
    places = [(rng.randrange(1000), rng.choice(lengths)) for _ in range(count)]
    return [
        Plain(f"r{n}", bases[at : at + size], qualities[at : at + size])
        for n, (at, size) in enumerate(places)
    ]


def fastq(reads, suffix=""):
    return "".join(f"@{read.name}{suffix}\n{read.bases}\n+\n{read.qualities}\n" for read in reads)


def bgzf_block(data):
    body = zlib.compress(data, 1, wbits=-15)
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\6\0BC\2\0" + struct.pack("<H", len(body) + 25)
    return header + body + struct.pack("<II", zlib.crc32(data), len(data))


def bgzip(data):
    pieces = [data[at : at + 30_000] for at in range(0, len(data), 30_000)]
    return b"".join(map(bgzf_block, [*pieces, b""]))


COMPRESSORS = {
    "gzip": lambda data: gzip.compress(data, 1),
    "bgzip": bgzip,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": lambda data: zstd.compress(data, options={zstd.CompressionParameter.checksum_flag: True}),
}
