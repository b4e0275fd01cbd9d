"""Feeds damaged files of reads and references to their readers.

A reader must refuse a file in one line or accept it. What it accepts must be what a plain parser here
finds, at any window size. Each case returns whether its file was accepted.
"""

import bz2
import gzip
import hashlib
import lzma
import random
import re
import struct
from collections import deque
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from index import fasta
from index.bases import ALPHABET, BASE_TO_ASCII
from index.genome import Genome, Reference, fetch
from mapper.io.bam import bgzf
from mapper.io.input import feeds
from mapper.io.input.files import ReadSource
from scripts.fuzz.damage import BOM, damaged, outcome
from seedmap_runtime.jit import Bytes, kernel

BLANKS = b" \t\r"
# A title or a comment, up to a return that ends it.
ENDED_BY_RETURN = re.compile(rb"((?:\xef\xbb\xbf|\s)*(?:[@>]\s*\S|[;#!]).*?)\r([!-\xff].*)")
COMMENTS = [
    "",
    "",
    " 1:N:0:ACGT",
    "\tRX:Z:AC-GT\tXI:i:-7",
    " ML:B:C,1,255\tXF:f:1.5e3\tXH:H:1A\tXC:A:c\tfree",
]


def some_bases(rng: random.Random, shortest: int = 0) -> str:
    length = max(rng.choice([0, 1, 31, 63, 64, 65, 128, rng.randrange(400)]), shortest)
    return "".join(rng.choices(rng.choice(["ACGT", "ACGT", "ACGTNacgtu", ALPHABET[1:] + "."]), k=length))


def some_text(rng: random.Random, is_fastq: bool, shortest: int = 0) -> bytes:
    width, lines = rng.choice([1000, 1000, 60, 7]), []

    def wrapped(text: str) -> list[str]:
        return [text[at : at + width] for at in range(0, max(len(text), 1), width)]

    for number in range(rng.randrange(1, 9)):
        title, bases = f"r{number}{rng.choice(COMMENTS)}", some_bases(rng, shortest)
        if is_fastq:
            qualities = "".join(chr(rng.randrange(33, 127)) for _ in bases)
            lines += ["@" + title, *wrapped(bases), rng.choice(["+", "+" + title]), *wrapped(qualities)]
        else:
            lines += [">" + title, *wrapped(bases)]
    return (rng.choice(["\n", "\n", "\r\n"]).join(lines) + rng.choice(["", "\n"])).encode()


def plain_parse(text: bytes, is_fastq: bool) -> list[tuple[bytes, bytes, bytes]]:
    """Names, bases and qualities of a file that a reader accepted. It need not notice any fault."""
    lines = deque(text.split(b"\n") if b"\n" in text[:-1] else text.replace(b"\r", b"\n").split(b"\n"))
    records: list[list[bytes]] = []
    while lines:
        raw = lines.popleft()
        if (parts := ENDED_BY_RETURN.fullmatch(raw)) and (records or not re.match(rb"[^@>]*[;#]", raw)):
            raw = parts[1]
            lines.appendleft(parts[2])
        line = raw.removeprefix(BOM).strip(BLANKS)
        if not records:
            line = re.sub(rb"^(\s|\xef\xbb\xbf)*", b"", line)
        if line.startswith(b"@" if is_fastq else b">"):
            records.append([line[1:].split()[0], b"", b""])
            if is_fastq:
                while not (line := lines.popleft()).startswith(b"+"):
                    records[-1][1] += line.rstrip(BLANKS)
                while len(records[-1][2]) < len(records[-1][1]):
                    records[-1][2] += lines.popleft().rstrip(BLANKS)
        elif records and not is_fastq and not line.startswith((b";", b"#", b"!")):
            records[-1][1] += line.translate(None, BLANKS)
    return [(name, bases.upper(), qualities) for name, bases, qualities in records]


def spelled(bases: bytes) -> bytes:
    return bases.translate(bytes.maketrans(b"UX.-", b"TNNN"))


def read_all(paths: list[Path], window: int, **options: Any) -> list[tuple[bytes, ...]]:
    found = []
    with mock.patch.object(feeds, "WINDOW_SIZE", window), ReadSource(paths, **options) as source:
        for reads in source:
            for row in reads.rows:
                name = reads.names[row["name_start"] :][: row["name_length"]]
                bases = BASE_TO_ASCII[reads.bases[row["start"] :][: row["length"]]]
                qualities = reads.qualities[row["start"] :][: row["length"] * row["has_qualities"]] + 33
                tags = reads.tags[row["tags_start"] :][: row["tags_length"]]
                found.append(tuple(field.tobytes() for field in (name, bases, qualities, tags)))
    return found


def fuzz_reads(rng: random.Random, path: Path, is_fastq: bool) -> bool:
    text = damaged(rng, some_text(rng, is_fastq))
    path.write_bytes(text)
    options = {"copy_comments": rng.random() < 0.5, "interleaved": rng.random() < 0.3}
    whole = outcome(lambda: read_all([path], 1 << 14, **options))
    pieces = outcome(lambda: read_all([path], rng.choice([8, 64, 256]), **options))
    assert isinstance(whole, str) == isinstance(pieces, str), (whole, pieces)
    if isinstance(whole, str):
        return False
    assert whole == pieces
    expected = plain_parse(text, is_fastq=bool(whole) and is_fastq_text(text))
    names = [re.sub(rb"(?<=.)/[12]$", b"", name) for name, _, _ in expected]
    assert [read[:3] for read in whole] == [(n, spelled(b), q) for n, (_, b, q) in zip(names, expected)]
    return True


def is_fastq_text(text: bytes) -> bool:
    lines = text.replace(b"\r", b"") if b"\n" in text[:-1] else text
    first = re.search(rb"(?:^|[\r\n])(?:\s|\xef\xbb\xbf)*([@>])", lines)
    return bool(first and first[1] == b"@")


def fuzz_fastq(rng: random.Random, folder: Path) -> bool:
    return fuzz_reads(rng, folder / "case", is_fastq=True)


@kernel
def _fetch_contig(genome: Genome, contig: int, bases: Bytes) -> None:
    fetch(genome, contig, genome.starts[contig], genome.starts[contig + 1], False, bases)


def contig_texts(reference: Reference) -> list[bytes]:
    texts = []
    for contig, length in enumerate(reference.lengths):
        bases = np.zeros(length + 64, np.uint8)
        _fetch_contig(reference.genome, contig, bases)
        texts.append(BASE_TO_ASCII[bases[:length]].tobytes())
    return texts


def fuzz_fasta(rng: random.Random, folder: Path) -> bool:
    """As reads, or as a reference."""
    path = folder / "case"
    if rng.random() < 0.4:
        return fuzz_reads(rng, path, is_fastq=False)
    text = damaged(rng, some_text(rng, is_fastq=False, shortest=1))
    path.write_bytes(text)
    with mock.patch.object(fasta, "MAX_TITLE_LENGTH", rng.choice([100, 128, 1 << 14])):
        reference = outcome(lambda: fasta.read_fasta(path))
    if isinstance(reference, str):
        return False
    expected = plain_parse(text, is_fastq=False)
    assert reference.names == [name.decode() for name, _, _ in expected]
    assert contig_texts(reference) == [spelled(bases) for _, bases, _ in expected]
    assert reference.md5s.tobytes() == b"".join(hashlib.md5(bases).digest() for _, bases, _ in expected)
    return True


def bgzip(text: bytes) -> bytes:
    return bgzf.compress(text, 2) + bgzf.END_MARKER


def fuzz_compressed(rng: random.Random, folder: Path) -> bool:
    """A file of one member gives all its reads or none, with helper threads or without."""
    path, text = folder / "case", some_text(rng, is_fastq=True)
    path.write_bytes(text)
    expected = read_all([path], 1 << 14)
    compress = rng.choice([gzip.compress, bgzip, bz2.compress, lzma.compress])
    path.write_bytes(data := damaged(rng, compress(text)))
    found = outcome(lambda: read_all([path], 1 << 14))
    helped = outcome(lambda: read_all([path], 1 << 14, threads=rng.choice([4, 32])))
    assert helped == found or (isinstance(helped, str) and isinstance(found, str)), (found, helped)
    assert isinstance(found, str) or found == expected or len(data) < 4 or data[:1] in b"#;@>"
    return not isinstance(found, str)


def fuzz_bam(rng: random.Random, folder: Path) -> bool:
    header = b"@HD\tVN:1.6\n@RG\tID:a\n@RG\tID:bb\n"
    data = b"BAM\1" + struct.pack("<i", len(header)) + header + struct.pack("<i", 0)
    for number in range(rng.randrange(1, 9)):
        name, length = b"r%d\0" % (number // 2), rng.choice([0, 1, 64, 151])
        flag = rng.choice([4, 77, 141, 16, 256])
        body = struct.pack("<iiBBHHHiiii", -1, -1, len(name), 0, 0, 0, flag, length, -1, -1, 0) + name
        body += bytes(rng.choices(b"\x11\x24\x48\x8f", k=length + 1 >> 1))
        body += bytes([rng.choice([30, 255])]) * length
        body += b"".join(rng.sample([b"RGZbb\0", b"NMC\1", b"OQZabc\0", b"MLBC\2\0\0\0ab", b"XFfabcd"], 3))
        data += struct.pack("<i", len(body)) + body
    path = folder / "case"
    path.write_bytes(gzip.compress(damaged(rng, data), 1))
    whole, pieces = outcome(lambda: read_all([path], 1 << 14)), outcome(lambda: read_all([path], 64))
    assert whole == pieces or (isinstance(whole, str) and isinstance(pieces, str))
    return not isinstance(whole, str)
