import hashlib
import random
import re

import numpy as np
import pytest

from index import fasta
from index.genome import PADDING
from scripts.fuzz import contig_texts
from seedmap_runtime.errors import SeedmapError
from tests.samples import COMPRESSORS

RNG = random.Random(1)
CONTIGS = {
    "chr1": "".join([*RNG.choices("ACGT", k=1000), "N" * 300, "RYKMSWBDHV", *RNG.choices("ACGT", k=333)]),
    "tiny": "N",
    "HLA-A*01:01:01:01": "NN" + "".join(RNG.choices("ACGT", k=62)),
}


def written(width=60, end="\n", title="", change=str):
    lines = []
    for name, bases in CONTIGS.items():
        lines += [f">{name}{title}", *(change(bases[at : at + width]) for at in range(0, len(bases), width))]
    return (end.join(lines) + end).encode()


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "ref.fa").write_bytes(content)
        return fasta.read_fasta(tmp_path / "ref.fa")

    return read


FORMS = {
    "clean": written(),
    "crlf": written(end="\r\n"),
    "cr": written(end="\r"),
    "cr after a title": written().replace(b"tiny\n", b"tiny\r"),
    "one line": written(width=10**6),
    "narrow": written(width=1),
    "blank lines": b"\n\n" + written(end="\n\n"),
    "no last newline": written().rstrip(),
    "soft-masked": written(change=str.lower),
    "spaces": written(change=lambda line: f" {line[:10]} {line[10:]}\t"),
    "descriptions": written(title="\tlength=5 >caf\u00e9"),
    "byte-order marks": written().replace(b">", b"\xef\xbb\xbf>"),
    "comments": b"; made by hand\n" + written(title="\n;remark"),
    "utf-16": written(end="\r\n").decode().encode("utf-16"),
    **{name: compress(written()) for name, compress in COMPRESSORS.items()},
}


@pytest.mark.parametrize("window", [67, 1 << 20])
@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_reference(read, monkeypatch, content, window):
    clean = read(written())
    monkeypatch.setattr(fasta, "MAX_TITLE_LENGTH", window)
    reference = read(content)
    assert reference.names == list(CONTIGS)
    assert [text.decode() for text in contig_texts(reference)] == list(CONTIGS.values())
    assert reference.md5s.tobytes() == b"".join(
        hashlib.md5(text.encode()).digest() for text in CONTIGS.values()
    )
    assert np.array_equal(reference.genome.packed, clean.genome.packed)
    assert np.array_equal(reference.genome.ambiguous, clean.genome.ambiguous)


def test_a_run_of_n_is_one_run_filled_with_noise(read):
    genome = read(b">a\n" + b"N" * 3_000_000).genome
    assert genome.ambiguous.tolist() == [(PADDING, PADDING + 3_000_000, 15)]
    words = genome.packed[PADDING // 32 :][: 3_000_000 // 32]
    assert len(np.unique(words)) == len(words)


def test_other_spellings_keep_their_places_and_their_md5(read):
    reference = read(b">a\nACGUuX-.A")
    assert contig_texts(reference) == [b"ACGTTNNNA"]
    assert reference.md5s.tobytes() == hashlib.md5(b"ACGUUX-.A").digest()


def test_long_names_and_many_contigs(read):
    names = ["n" * 100_000, *(f"c{number}" for number in range(150_000))]
    reference = read("".join(f">{name}\nACGTA\n" for name in names).encode())
    assert reference.names == names
    assert set(reference.lengths) == {5}


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "is empty"),
        (b"ACGT\n", "unknown format"),
        (b"@r\nACGT\n+\nIIII\n", "is FASTQ, not FASTA: are the reference and the reads swapped?"),
        (b">a\nA\n>b\nC\n>a again\nG\n", "contig 3 ('a'): contig 1 has the same name"),
        (b">a\nA\n>\nC\n", "contig 2 (''): it has no name"),
        (b">*\nA\n", "contig 1 ('*'): in SAM this name means no contig"),
        (b">=\nA\n", "means the same contig"),
        (b">a\x1b[2J\nA\n", "its name holds a control character"),
        (b">caf\xe9\nA\n", "its name is not UTF-8"),
        (b">a\n>b\nA\n", "contig 1 ('a'): it has no bases"),
        (b">a\nA\n>b", "contig 2 ('b'): it has no bases"),
        (
            b">a\nAC\n>p\nMKVLA\n>c\nA",
            "contig 2 ('p'): at base 4, 'L' is not a base; this looks like protein",
        ),
        (b">a\nAC\0\0", "at base 3, '\\x00' is not a base"),
        (b">a\nACGT>b\nAC", "joined without a newline"),
        (b">a\nA\n>b\rCC\r>c\nG\n", "contig 2 ('b'): at base 3, '>' is not a base"),
        (b">" + b"a" * (1 << 20) + b"\nA", "title is longer than 1,048,576"),
        (COMPRESSORS["gzip"](written())[:-8], "gzip data are cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(read, content, message):
    with pytest.raises(SeedmapError, match=rf"ref\.fa.*{re.escape(message)}"):
        read(content)


@pytest.mark.parametrize(
    "limit, message", [("MAX_BASES", "at most 10 bases"), ("MAX_CONTIG_LENGTH", "than 10 bases")]
)
def test_size_limits(read, monkeypatch, limit, message):
    monkeypatch.setattr(fasta, limit, 10)
    assert read(b">a\n" + b"A" * 10).lengths.tolist() == [10]
    with pytest.raises(SeedmapError, match=message):
        read(b">a\n" + b"A" * 11 + b"\n>b\nA")
