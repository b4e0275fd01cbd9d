"""A second seed table for a small reference: a short k-mer at every position.

It finds what sampled seeds cannot: a read or a contig of 18 to 30 bases, and a read that is far diverged.
It is built in memory on first use, so the index file is the same for references of any size.
"""

import threading
from weakref import WeakKeyDictionary

import numpy as np

from index.build import build_seeds
from index.genome import PADDING, Genome
from index.pattern import MIN_WEIGHT, Pattern
from index.seeds import Seeds

# Enough for a bacterium, or a library of 400,000 guides. At this size the table takes 75 MB.
MAX_DENSE_BASES = 8_000_000
KMERS_PER_BASE = 32  # k is the least that gives this many, so one look-up in 16 has a chance hit
NO_SEEDS = Seeds(Pattern.every_kmer(MIN_WEIGHT), 1, np.zeros(3, np.uint32), np.zeros(0, np.int64))

_lock = threading.Lock()
_tables: WeakKeyDictionary[Genome, Seeds] = WeakKeyDictionary()


def dense_seeds(genome: Genome) -> Seeds:
    """NO_SEEDS if the reference is too large. A table lasts as long as its genome does."""
    bases = int(genome.starts[-1]) - PADDING
    if bases > MAX_DENSE_BASES:
        return NO_SEEDS
    with _lock:
        if genome not in _tables:
            k = max(((KMERS_PER_BASE * bases - 1).bit_length() + 1) // 2, MIN_WEIGHT)
            _tables[genome] = build_seeds(genome, Pattern.every_kmer(k), threads=1)
        return _tables[genome]
