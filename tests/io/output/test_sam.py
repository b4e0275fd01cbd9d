import random
import struct

import numpy as np
import pysam

from tests.handmade import Entry, encode, random_entries

NUMBERS = {"c": "b", "C": "B", "s": "h", "S": "H", "i": "i", "I": "I"}


def every_kind_of_tag():
    tags = b"aAAxzZZ\0zYZ" + b"long text " * 20 + b"\0hHH1AFF\0fFf" + struct.pack("<f", -0.25)
    for kind, code in NUMBERS.items():
        limits = np.iinfo(code)
        tags += f"l{kind}{kind}".encode() + struct.pack(f"<{code}", limits.min)
        tags += f"m{kind}{kind}".encode() + struct.pack(f"<{code}", limits.max)
        tags += f"b{kind}B{kind}".encode() + struct.pack(f"<i3{code}", 3, limits.min, 1, limits.max)
    return tags + b"bfBf" + struct.pack("<i2f", 2, 1e-20, 3) + b"beBc\0\0\0\0bbBc\0\1\0\0" + b"\x80" * 256


def test_lines_are_those_that_htslib_makes_of_the_bam(tmp_path):
    entries = random_entries(random.Random(1), 400)
    for entry in entries[::7]:
        entry.tags = every_kind_of_tag()
    (tmp_path / "out.bam").write_bytes(encode(entries, "bam", all_alignments=True))
    expected = pysam.view("-h", "--no-PG", str(tmp_path / "out.bam"))
    assert encode(entries, "sam", all_alignments=True).decode().split("\n") == expected.split("\n")


def test_floats_lose_nothing():
    values = np.random.default_rng(1).integers(0, 0x7F000000, 500, np.int32).view(np.float32)
    line = encode([Entry("A", tags=b"xfBf" + struct.pack("<i", 500) + values.tobytes())], "sam").decode()
    assert np.array_equal(np.array(line.rpartition("xf:B:f,")[2].split(","), np.float32), values)
