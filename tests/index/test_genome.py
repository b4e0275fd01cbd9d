import random

import numpy as np

from index.bases import BASE_TO_ASCII
from index.fasta import read_fasta
from index.genome import PADDING, Genome, fetch
from seedmap_runtime.jit import Bytes, kernel


@kernel
def fetch_into(genome: Genome, contig: int, start: int, end: int, backward: bool, bases: Bytes) -> None:
    fetch(genome, contig, start, end, backward, bases)


def dna(rng, length):
    return "".join(rng.choices("ACGT", k=length))


def test_fetch_gives_the_text_of_one_contig(tmp_path):
    rng = random.Random(5)
    contigs = [dna(rng, 90), dna(rng, 100) + "NNRYN" + dna(rng, 100), dna(rng, 90)]
    (tmp_path / "ref.fa").write_text("".join(f">c{n}\n{bases}\n" for n, bases in enumerate(contigs)))
    genome, padded = read_fasta(tmp_path / "ref.fa").genome, "=" * 90 + contigs[1] + "=" * 300
    for _ in range(300):
        start, length, backward = rng.randrange(350), rng.randrange(200), rng.random() < 0.5
        bases = np.zeros(length + 32, np.uint8)
        fetch_into(genome, 1, PADDING + start, PADDING + start + length, backward, bases)
        expected = padded[start : start + length]
        if backward:
            expected = expected.translate(str.maketrans("ACGTRY", "TGCAYR"))[::-1]
        assert BASE_TO_ASCII[bases[:length]].tobytes().decode() == expected
