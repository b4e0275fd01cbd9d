"""Seed patterns, and which places in a sequence are sampled as seeds.

A pattern cares for the bases under its 1s and ignores those under its 0s. A k-mer is a pattern of 1s.

About one place in five is sampled, by the cared-for bases alone and alike on both strands. Where the
pattern's central 8 bases (9, in an odd span) are all cared for, a place is sampled if the middle one
of the five overlapping words of that core ranks first: an open syncmer, which spaces seeds evenly.
Any other pattern is sampled by its hash.
"""

import numpy as np

from index.bases import WORD_BASES, base_mask, reverse_complement, word_at
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bundle, Int64s, inline
from seedmap_runtime.jit.scalars import shift_down

# Fitted with scripts.seed_patterns: of 495 patterns of weight 16, the k-mer hits real reads most often.
# Sampled seeds overlap little, so spacing adds little independence, and a short span fits more of them.
DEFAULT_PATTERN = "1" * 16
MIN_WEIGHT = 10  # a round figure: lighter seeds hit by chance all over even a bacterial genome
SAMPLING = 5  # one place in this many is a seed. Changing it needs a new `file_format.SEEDS_VERSION`.
SCAN_STEP = 24  # as many cores of 9 bases as start within one word
MIXER = -0x61C8864680B583EB  # the multiplier of Fibonacci hashing: 2^64 over the golden ratio, signed


class Pattern(Bundle):
    span: int
    weight: int
    mask: int  # both bits of every cared-for base
    core_start: int
    core_length: int  # 0 if sampling is by hash
    sampled_cores: Int64s  # (4^core_length / 64,) one bit for each core

    @classmethod
    def parse(cls, text: str) -> "Pattern":
        if set(text) - {"0", "1"} or not (text.startswith("1") and text.endswith("1")):
            raise SeedmapError(f"a seed pattern is 1s and 0s with a 1 at each end, not {text!r}")
        if len(text) > WORD_BASES or text.count("1") < MIN_WEIGHT:
            raise SeedmapError(
                f"a seed must care for at least {MIN_WEIGHT} bases and span at most {WORD_BASES}, "
                f"but this one cares for {text.count('1')} and spans {len(text)}"
            )
        mask = int(np.uint64(sum(3 << 2 * at for at, care in enumerate(text) if care == "1")).view(np.int64))
        core_length = 8 + len(text) % 2
        core_start = (len(text) - core_length) // 2
        if "0" in text[core_start : core_start + core_length]:
            return cls(len(text), text.count("1"), mask, 0, 0, np.zeros(0, np.int64))
        return cls(len(text), text.count("1"), mask, core_start, core_length, _syncmers(core_length))

    @classmethod
    def every_kmer(cls, k: int) -> "Pattern":
        """A k-mer that is sampled at every position: its core is one base, and all four count as sampled."""
        return cls.parse("1" * k).replace(core_start=0, core_length=1, sampled_cores=np.full(1, -1, np.int64))

    def __str__(self) -> str:
        return "".join(str(self.mask >> 2 * at & 1) for at in range(self.span))


def _syncmers(core_length: int) -> Int64s:
    """(4^core_length / 64,) a bit for each core: whether it is an open syncmer."""
    size = core_length - SAMPLING + 1
    words = np.arange(4**size)
    other_strand = sum((3 - (words >> 2 * at & 3)) << 2 * (size - 1 - at) for at in range(size))
    # Without the offset, poly-A would hash to 0 and always rank first, suppressing the seeds next to it.
    rank = ((np.minimum(words, other_strand) + 3) * MIXER >> 48).astype(np.uint16)
    cores = np.arange(4**core_length, dtype=np.int32)
    ranks = [rank[cores >> 2 * at & 4**size - 1] for at in range(SAMPLING)]
    sampled = ranks[SAMPLING // 2] == np.minimum.reduce(ranks)
    return np.packbits(sampled, bitorder="little").view(np.int64)


@inline
def seed_key(pattern: Pattern, word: int) -> tuple[int, int]:
    """For the seed that starts `word`: a hash that is the same on both strands, and its strand.

    The strand is 0 or 1, or -1 for a seed that reads the same on both, which is never used.
    """
    forward = word & pattern.mask
    backward = shift_down(reverse_complement(word), 64 - 2 * pattern.span) & pattern.mask
    key = min(forward, backward) * MIXER
    return (key ^ shift_down(key, 29)) * MIXER, -1 if forward == backward else int(backward < forward)


@inline
def _core_bit(pattern: Pattern, core: int) -> int:
    return pattern.sampled_cores[core >> 6] >> (core & 63) & 1


@inline
def is_sampled(pattern: Pattern, word: int) -> bool:
    """Whether the seed that starts `word` is one that the index holds."""
    if pattern.core_length:
        return _core_bit(pattern, word >> 2 * pattern.core_start & base_mask(pattern.core_length)) == 1
    return (seed_key(pattern, word)[0] & 0xFFFF) < 0x10000 // SAMPLING


@inline
def sampled_places(pattern: Pattern, packed: Int64s, start: int, end: int, count: int) -> int:
    """Bit i of `count`, SCAN_STEP at most, is set if a seed starts at `start + i` and ends by `end`."""
    places = 0
    if pattern.core_length:
        word, core_mask = word_at(packed, start + pattern.core_start), base_mask(pattern.core_length)
        for place in range(count):
            places |= _core_bit(pattern, word >> 2 * place & core_mask) << place
    else:
        for place in range(count):
            places |= int(is_sampled(pattern, word_at(packed, start + place))) << place
    return places & (1 << min(end - pattern.span + 1 - start, count)) - 1
