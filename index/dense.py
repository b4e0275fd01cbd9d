"""A second seed table for a small reference: a short k-mer at every position.

It finds what sampled seeds miss: a read or a contig of 18 to 30 bases, and a highly diverged read.
It is built in memory on first use, so the index file is the same for references of any size.
"""

import threading
from weakref import WeakKeyDictionary

import numpy as np

from index.build import build_seeds
from index.genome import PADDING, Genome
from index.pattern import MIN_WEIGHT, Pattern
from index.seeds import Seeds

# A round figure that fits a bacterium, or 400,000 CRISPR guides. At this size the table takes 75 MB.
MAX_DENSE_BASES = 8_000_000
# k is the smallest for which 4^k is this many times the reference's length. Over both strands, at most one
# look-up in 16 then has a chance hit. A round figure, not fitted.
KMERS_PER_BASE = 32
NO_SEEDS = Seeds(Pattern.every_kmer(MIN_WEIGHT), 1, np.zeros(3, np.uint32), np.zeros(0, np.int64))

_lock = threading.Lock()
_tables: WeakKeyDictionary[Genome, Seeds] = WeakKeyDictionary()


def dense_seeds(genome: Genome) -> Seeds:
    """The genome's dense table, or NO_SEEDS if it is too large. A table is kept as long as its genome."""
    bases = int(genome.starts[-1]) - PADDING
    if bases > MAX_DENSE_BASES:
        return NO_SEEDS
    with _lock:
        if genome not in _tables:
            k = max(((KMERS_PER_BASE * bases - 1).bit_length() + 1) // 2, MIN_WEIGHT)
            _tables[genome] = build_seeds(genome, Pattern.every_kmer(k), threads=1)
        return _tables[genome]
