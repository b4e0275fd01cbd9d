"""Finds a read in a stretch of the genome without the index, by the votes of its short words.

The packed genome, read as 16-bit lanes, is a row of 8-base words. One vector comparison tries a word of
the read against 32 diagonals, 8 apart; eight phases of that cover every diagonal.
"""

from index.bases import WORD_BASES
from mapper.align.band import LANES
from mapper.align.profile import Profile, read_word
from mapper.mapping.common.candidates import add_candidate
from mapper.mapping.common.state import Context, Query, forward_interval, oriented_word
from mapper.model.constants import MAX_RESCUED, MIN_RESCUE_VOTES, RESCUE_VOTE_SLACK
from seedmap_runtime.jit import Int64s, inline, routine
from seedmap_runtime.jit.scalars import prefetch, trailing_zeros
from seedmap_runtime.jit.vectors import largest, load, load_bytes, mask_bits, splat, store, vmax, where

VOTE_WORD = 8
VOTE_STRIDE = VOTE_WORD * LANES  # diagonals that one vector covers in all its phases
LINE_BASES = 8 * WORD_BASES  # in one cache line
MAX_PREFETCHED = 8 * LINE_BASES  # the processor follows a longer stretch by itself
PLACE_MASK = (1 << 32) - 1
FILLER = 0x1B4E_8D27_72D8_B1E4  # bases that no simple repeat matches


@routine
def search_near(context: Context, query: Query, start: int, end: int, low: int, high: int) -> None:
    """Adds candidates for the best-voted diagonals from `low` to `high`, on one strand.

    `start` and `end` are the bounds of the contig or stretch.
    """
    profile = query.profile
    if low + high < 0:
        low, high = max(low, -end - profile.length), min(high, -start)
    else:
        low, high = max(low, start - profile.length), min(high, end)
    if low > high or profile.length < VOTE_WORD * MIN_RESCUE_VOTES:
        return
    vectors = (high - low + VOTE_WORD) // VOTE_STRIDE + 1
    window = _load_window(context, low, high + profile.length, vectors * VOTE_STRIDE + profile.length)
    most = _vote(context, profile, window, vectors)
    # Diagonals with a few votes less are added too: in a tandem repeat they are the suboptimal hits.
    voted = _best_voted(context, vectors, max(MIN_RESCUE_VOTES, most - RESCUE_VOTE_SLACK))
    for rank in range(len(voted)):
        at = voted[rank] & PLACE_MASK
        first_word, phase = at // VOTE_STRIDE * LANES + at % LANES, at // LANES % VOTE_WORD
        anchor = _best_anchor(profile, window, first_word, phase)
        add_candidate(context, query, low + VOTE_WORD * first_word - phase, anchor)


@inline
def _best_voted(context: Context, vectors: int, least: int) -> Int64s:
    """Sort keys of the places in `scratch.votes` that have `least` votes or more, the most first."""
    votes, keys, count = context.scratch.votes, context.scratch.voted, 0
    for at in range(0, vectors * VOTE_STRIDE, LANES):
        lanes = mask_bits(load(votes, at) >= least)
        while lanes:
            place, lanes = at + trailing_zeros(lanes), lanes & lanes - 1
            key, slot = -votes[place] * (PLACE_MASK + 1) + place, count
            while slot and keys[slot - 1] > key:
                keys[slot], slot = keys[slot - 1], slot - 1
            keys[slot], count = key, min(count + 1, MAX_RESCUED)
    return keys[:count]


@inline
def prefetch_near(context: Context, low: int, high: int) -> None:
    """Asks for the bases between two oriented coordinates, which `search_near` will soon need."""
    start, end = forward_interval(low, high)
    for at in range(start, min(end + LINE_BASES, start + MAX_PREFETCHED), LINE_BASES):
        prefetch(context.genome.packed, at // WORD_BASES)


@inline
def _load_window(context: Context, start: int, end: int, size: int) -> Int64s:
    """`size` packed bases from oriented coordinate `start`. Those past `end` are filler."""
    window = context.scratch.words[: size // WORD_BASES + 2]
    for word in range(len(window)):
        at = start + word * WORD_BASES
        window[word] = oriented_word(context.genome, at) if at < end else FILLER
    return window


@routine
def _vote(context: Context, profile: Profile, window: Int64s, vectors: int) -> int:
    """Fills `scratch.votes`, shaped (vectors, phases, lanes). Returns the most votes."""
    votes, words = context.scratch.votes, context.scratch.read_words
    for first in range(0, profile.length, 2 * VOTE_WORD):
        word = read_word(profile, first)
        for step in range(2 * VOTE_WORD):
            words[first + step] = word >> 2 * step
    most = splat(votes, 0)
    for vector in range(vectors):
        for phase in range(VOTE_WORD):
            count = splat(votes, 0)
            for step in range((profile.length - phase) // VOTE_WORD):
                same = (
                    load_bytes(votes, window, 2 * (vector * LANES + step)) == words[phase + VOTE_WORD * step]
                )
                count = count + where(same, splat(count, 1), 0)
            store(votes, vector * VOTE_STRIDE + phase * LANES, count)
            most = vmax(most, count)
    return largest(most)


@routine
def _best_anchor(profile: Profile, window: Int64s, first_word: int, phase: int) -> int:
    """The middle of the diagonal's longest run of voting words."""
    anchor = longest = run = 0
    for step in range((profile.length - phase) // VOTE_WORD):
        theirs = window[(first_word + step) >> 2] >> 16 * (first_word + step & 3)
        run = run + 1 if (theirs ^ read_word(profile, phase + VOTE_WORD * step)) & 0xFFFF == 0 else 0
        if run > longest:
            longest, anchor = run, phase + VOTE_WORD * (step + 1) - VOTE_WORD * run // 2
    return anchor
