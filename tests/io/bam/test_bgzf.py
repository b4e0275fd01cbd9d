"""Both compressors, held against zlib: the general one, and the one for BAM records."""

import random
import struct
import zlib

import pytest

from mapper.io.bam import bgzf
from tests.handmade import Entry, Hit, encode, random_entries


def inflate(data):
    """Each block alone, as a reader that seeks would."""
    blocks = []
    while data:
        assert data.startswith(bgzf.BLOCK_START)
        size = struct.unpack_from("<H", data, 16)[0] + 1
        inflater = zlib.decompressobj(wbits=31)
        blocks.append(inflater.decompress(data[:size]))
        assert inflater.eof and not inflater.unused_data
        data = data[size:]
    return b"".join(blocks)


@pytest.mark.parametrize("level", range(10))
def test_every_level_holds_data_that_cannot_be_compressed(level):
    data = random.Random(1).randbytes(2 * bgzf.BLOCK) + b"A" * 1000
    assert inflate(bgzf.compress(memoryview(data), level) + bgzf.END_MARKER) == data


def array_tag(data):
    return b"xxBC" + struct.pack("<i", len(data)) + data


def varied(rng):
    return random_entries(rng, 1500)


def identical(rng):
    return [Entry("A" * 300, [Hit("300M")], qualities=[30] * 300, tags=array_tag(bytes(700)))] * 1500


def every_length_and_distance(rng):
    sizes = [*range(600), *(2**power + step for power in range(9, 17) for step in range(-75, -45, 3))]
    return [Entry("", tags=array_tag(rng.randbytes(size))) for size in sizes] + [
        entry for size in sizes for entry in [Entry("", tags=array_tag(rng.randbytes(size)))] * 2
    ]


def longer_than_a_block(rng):
    runs = [quality for _ in range(4000) for quality in [rng.randrange(94)] * rng.choice([1, 7, 8, 9, 300])]
    return [Entry("".join(rng.choices("ACGT", k=len(runs))), qualities=runs), Entry("ACGT")] * 2


def unlike_the_sample(rng):
    return [Entry("", tags=array_tag(data)) for data in (b"ab" * bgzf.BLOCK, rng.randbytes(3 * bgzf.BLOCK))]


def skewed_beyond_the_longest_code(rng):
    return [Entry("", tags=array_tag(b"".join(bytes([n]) * int(1.62**n) for n in range(22))))]


def tiny(rng):
    return [Entry("")]


@pytest.mark.parametrize(
    "make",
    [
        varied,
        identical,
        every_length_and_distance,
        longer_than_a_block,
        unlike_the_sample,
        skewed_beyond_the_longest_code,
        tiny,
    ],
)
def test_the_fast_level_loses_nothing(make):
    entries = make(random.Random(1))
    assert inflate(encode(entries, "bam", level=1)) == inflate(encode(entries, "bam", level=0))


def test_the_fast_level_is_not_much_larger_than_a_general_compressor():
    rng = random.Random(1)
    entries = [
        Entry(
            "".join(rng.choices("ACGT", k=150)),
            [Hit("150M", rng.randrange(10**8), md="150")],
            name=f"machine:7:flowcell:1:1101:{rng.randrange(10_000, 30_000)}:{1000 + number}",
            qualities=rng.choices([37, 25, 11], [90, 6, 4], k=150),
            read_group=1,
        )
        for number in range(2000)
    ]
    assert len(encode(entries, "bam", level=1)) < 1.25 * len(encode(entries, "bam", level=2))
