"""Finds a read in a stretch of the genome without the index, by the votes of its short words.

The packed genome, read as 16-bit lanes, is a row of 8-base words. One vector comparison tries a word of
the read against 32 diagonals, 8 apart; eight phases of that cover every diagonal.
"""

from index.bases import WORD_BASES
from index.jit import Int64s, inline, routine
from index.jit.scalars import trailing_zeros
from index.jit.vectors import largest, load, load_bytes, mask_bits, splat, store, vmax, where
from mapper.align.band import LANES
from mapper.align.profile import Profile, read_word
from mapper.stages.candidates import add_candidate
from mapper.stages.state import Context, Query, oriented_word

WORD = 8
STRIDE = WORD * LANES  # diagonals that one vector covers in all its phases
MAX_FINDS = 6
MIN_VOTES = 2
FILLER = 0x1B4E_8D27_72D8_B1E4  # bases that no simple repeat matches


@routine
def search_near(context: Context, query: Query, contig: int, low: int, high: int) -> None:
    """Adds candidates for the best-voted diagonals from `low` to `high`, on one strand of one contig."""
    profile, starts = query.profile, context.genome.starts
    if low + high < 0:
        low, high = max(low, -starts[contig + 1] - profile.length), min(high, -starts[contig])
    else:
        low, high = max(low, starts[contig] - profile.length), min(high, starts[contig + 1])
    if low > high or profile.length < WORD * MIN_VOTES:
        return
    vectors = (high - low + WORD) // STRIDE + 1
    window = _load_window(context, low, high + profile.length, vectors * STRIDE + profile.length)
    most = _vote(context, profile, window, vectors)
    found = 0
    # Lesser diagonals matter too: they are the rivals in a tandem repeat.
    for wanted in range(most, max(MIN_VOTES, most - 3) - 1, -1):
        for at in range(0, vectors * STRIDE, LANES):
            lanes = mask_bits(load(context.scratch.votes, at) == wanted)
            while lanes and found < MAX_FINDS:
                first_word = at // STRIDE * LANES + trailing_zeros(lanes)
                phase = at // LANES % WORD
                anchor = _best_anchor(profile, window, first_word, phase)
                add_candidate(context, query, low + WORD * first_word - phase, anchor)
                found, lanes = found + 1, lanes & lanes - 1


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
    for at in range(profile.length - WORD + 1):
        words[at] = read_word(profile, at)
    most = splat(votes, 0)
    for vector in range(vectors):
        for phase in range(WORD):
            count = splat(votes, 0)
            for step in range((profile.length - phase) // WORD):
                same = load_bytes(votes, window, 2 * (vector * LANES + step)) == words[phase + WORD * step]
                count = where(same, count + 1, count)
            store(votes, vector * STRIDE + phase * LANES, count)
            most = vmax(most, count)
    return largest(most)


@routine
def _best_anchor(profile: Profile, window: Int64s, first_word: int, phase: int) -> int:
    """The middle of the diagonal's longest run of voting words."""
    anchor = longest = run = 0
    for step in range((profile.length - phase) // WORD):
        theirs = window[(first_word + step) >> 2] >> 16 * (first_word + step & 3)
        run = run + 1 if (theirs ^ read_word(profile, phase + WORD * step)) & 0xFFFF == 0 else 0
        if run > longest:
            longest, anchor = run, phase + WORD * (step + 1) - WORD * run // 2
    return anchor
