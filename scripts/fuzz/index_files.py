"""Opens damaged index files, and maps with those that are accepted."""

import random
import zlib
from pathlib import Path
from unittest import mock

import numpy as np

from index import file_format, storage
from index.pattern import DEFAULT_PATTERN
from mapper import Index, Mapper
from scripts.fuzz.damage import damaged, outcome
from scripts.fuzz.readers import contig_texts


def fuzz_index(rng: random.Random, folder: Path) -> bool:
    """Checksums must find all damage that matters. Where they are blind, it must still crash nothing."""
    reference, intact, path = folder / "ref.fa", folder / "intact.smi", folder / "case"
    if not intact.exists():
        bases = ["".join(random.Random(seed).choices("ACGT", k=3000)) for seed in range(3)]
        reference.write_text("".join(f">c{n}\n{text}NNNR{text[:200] * 30}\n" for n, text in enumerate(bases)))
        storage.build_index(reference, intact)
    original = storage.open_index(reference, intact)
    blind_to = rng.choice(["nothing", "everything", "tables", "tables"])
    path.unlink(missing_ok=True)  # an earlier case may still be mapped
    path.write_bytes(damaged_index(rng, intact.read_bytes(), in_tables=blind_to == "tables"))
    with (
        mock.patch.object(file_format, "crc32", _AnyChecksum if blind_to == "everything" else zlib.crc32),
        mock.patch.object(file_format, "MAX_VERIFIED", 0 if blind_to == "tables" else 1 << 30),
    ):
        index = outcome(lambda: storage.open_index(reference, path))
    if isinstance(index, str):
        return False
    texts, original_texts = contig_texts(index.reference), contig_texts(original.reference)
    if blind_to == "nothing":
        assert (index.reference.names, texts) == (original.reference.names, original_texts)
        assert np.array_equal(index.seeds.entries, original.seeds.entries)
        assert np.array_equal(index.seeds.buckets, original.seeds.buckets)
    elif blind_to == "tables":
        map_some_reads(rng, Index(reference, path, index), [text.decode() for text in original_texts])
    return True


def damaged_index(rng: random.Random, original: bytes, in_tables: bool) -> bytes:
    data, tables_at = bytearray(original), file_format.HEADER_SIZE + 400
    for _ in range(rng.choice([1, 30, 3000] if in_tables else [1, 1, 2])):
        at = rng.randrange(tables_at, len(data) - 8)
        if not in_tables:
            at = rng.choice([at, rng.randrange(300), rng.randrange(file_format.HEADER_SIZE, tables_at)])
        flipped = bytes([data[at] ^ 1 << rng.randrange(8)])
        patch = rng.choice([rng.randbytes(1), rng.randbytes(8), b"\xff" * 8, bytes(8), flipped])
        data[at : at + len(patch)] = patch
    if in_tables:
        pattern_at = original.index(DEFAULT_PATTERN.encode())  # it lies between the tables
        data[pattern_at - 64 : pattern_at + 64] = original[pattern_at - 64 : pattern_at + 64]
    return bytes(data) if rng.random() < 0.9 else damaged(rng, bytes(data))


def map_some_reads(rng: random.Random, index: Index, contigs: list[str]) -> None:
    def piece() -> str:
        contig = rng.choice(contigs)
        return contig[rng.randrange(len(contig)) :][: rng.choice([30, 150, 150, 2000])]

    pairs = [((f"r{n}", piece(), None), (f"r{n}", piece() + piece(), None)) for n in range(10)]
    records = Mapper(index).map_reads(pairs, threads=1)
    assert sum(not (record.is_secondary or record.is_supplementary) for record in records) == 2 * len(pairs)


class _AnyChecksum:
    def __init__(self, data: bytes) -> None:
        """Equal to whatever the file says."""

    def __eq__(self, other: object) -> bool:
        return True
