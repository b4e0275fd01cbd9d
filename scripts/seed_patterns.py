"""Ranks seed patterns by how often they hit real reads.

    python -m scripts.seed_patterns one.bam other.bam [--window 50] [--show 8]

The alignments need MD tags, and are best made by another mapper. Each file is one profile of errors. Its
aligned bases are cut into windows, and those with a difference are kept. A pattern hits a window if a seed
that the index would sample matches there. The patterns are all that have the default's weight, are symmetric,
and are sampled as syncmers. A pair of patterns shares the sampled places, so its index would be no larger.
"""

import argparse
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

from index.bases import WORD_BASES
from index.pattern import DEFAULT_PATTERN, Pattern

CORE = 8  # the central bases, by which a seed is sampled
REACH = (WORD_BASES - CORE) // 2  # of the longest pattern, on each side of its core
MAX_WINDOWS = 20_000
PAIRED_PATTERNS = 20  # the best, which are also tried two at a time
_CODES = bytes.maketrans(b"ACGTN", bytes([0, 1, 2, 3, 0]))
_SAMPLED = np.unpackbits(Pattern.parse(DEFAULT_PATTERN).sampled_cores.view(np.uint8), bitorder="little")


def patterns() -> Iterator[str]:
    cared = (DEFAULT_PATTERN.count("1") - CORE) // 2
    for places in combinations(range(REACH), cared):
        side = "".join("01"[place in places] for place in range(places[-1] + 1))
        yield side[::-1] + "1" * CORE + side


def _windows(record: pysam.AlignedSegment, size: int) -> Iterator[tuple[bytes, int, int]]:
    """Each window's bases, a bit for each mismatch, and a bit for each base that has a gap before it."""
    mismatches = gaps = at = 0
    for offset, position, base in record.get_aligned_pairs(with_seq=True):
        at = at if offset is None else offset
        gaps |= (offset is None) << at + 1 | (position is None) * 3 << at
        mismatches |= (offset is not None and not (base or "").isupper()) << at
    bases, mask = (record.query_sequence or "").encode().translate(_CODES), (1 << size) - 1
    for start in range(record.query_alignment_start, record.query_alignment_end - size + 1, size):
        if (mismatches | gaps >> 1) >> start & mask:
            yield bases[start : start + size], mismatches >> start & mask, gaps >> start & mask


class Profile:
    """A row for each sampled core, with the differences of the 32 bases around it."""

    def __init__(self, alignments: Path, size: int) -> None:
        rows, self.windows = [], 0
        with pysam.AlignmentFile(str(alignments)) as file:
            for record in file:
                if self.windows < MAX_WINDOWS and record.mapping_quality >= 20 and not record.is_secondary:
                    for window in _windows(record, min(size, record.query_length)):
                        rows += self._rows(*window)
                        self.windows += 1
        self._window, self._half, self._mismatches, self._gaps = np.array(rows, np.int64).reshape(-1, 4).T

    def _rows(self, bases: bytes, mismatches: int, gaps: int) -> Iterator[tuple[int, int, int, int]]:
        word, mask = sum((base & 3) << 2 * at for at, base in enumerate(bases)), (1 << WORD_BASES) - 1
        gaps |= 1 | 1 << len(bases)  # no seed crosses the window's ends either
        for start in range(len(bases) - CORE + 1):
            core = word >> 2 * start & 4**CORE - 1
            if _SAMPLED[core]:
                around = (bits << REACH >> start & mask for bits in (mismatches, gaps))
                yield self.windows, core.bit_count() & 1, *around

    def _matches(self, pattern: str) -> NDArray[np.bool_]:
        shift = (WORD_BASES - len(pattern)) // 2
        cared, inner = int(pattern, 2) << shift, (1 << len(pattern)) - 2 << shift
        return (self._mismatches & cared == 0) & (self._gaps & inner == 0)

    def hit_share(self, *pair: str) -> float:
        """Of one pattern, or of two that take half of the places each."""
        hits = np.where(self._half, self._matches(pair[0]), self._matches(pair[-1]))
        return np.count_nonzero(np.bincount(self._window[hits])) / max(self.windows, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("alignments", type=Path, nargs="+")
    parser.add_argument("--window", type=int, default=50, help="bases")
    parser.add_argument("--show", type=int, default=8, help="so many of the best")
    args = parser.parse_args()
    profiles = [Profile(path, args.window) for path in args.alignments]

    def shares(*pair: str) -> list[float]:
        return [profile.hit_share(*pair) for profile in profiles]

    ranked = sorted(patterns(), key=lambda pattern: -sum(shares(pattern)))
    best_pair = max(combinations(ranked[:PAIRED_PATTERNS], 2), key=lambda pair: sum(shares(*pair)))
    shown = dict.fromkeys([*ranked[: args.show], DEFAULT_PATTERN])
    print(f"| Rank | Windows hit, % | {' | '.join(path.stem for path in args.alignments)} | Mean |")
    print("|" + " --- |" * (len(profiles) + 3))
    for rank, pair in [*((ranked.index(pattern) + 1, [pattern]) for pattern in shown), ("Pair", best_pair)]:
        cells = " | ".join(f"{100 * share:.1f}" for share in [*shares(*pair), np.mean(shares(*pair))])
        print(f"| {rank} | {' and '.join(f'`{pattern}`' for pattern in pair)} | {cells} |")


if __name__ == "__main__":
    main()
