"""Lays out a stretch for each cluster, spells its bases, and picks the seeds that the index lacks."""

import numpy as np

from index.bases import WORD_BASES, base_mask, word_at
from index.fasta import put_word
from index.genome import MAX_BASES, PADDING, Genome
from index.panel import FLANK, MAX_COST, Edit, Edits, Panel, Stretch, edits_of, lift_after
from index.pattern import MIXER, Pattern, is_sampled
from mapper.io.variants.records import FREQUENCY_UNIT, Alleles
from mapper.panel.clusters import Groups
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bundle, Bytes, Counter, Int64s, inline, kernel, routine
from seedmap_runtime.jit.scalars import shift_down, trailing_zeros

MAX_EDITS = (1 << 30) - 1  # so that two links for each can be counted in 32 bits
SEEN_BITS = 18  # of the table of recent seeds; a round figure
LOCUS_BITS = 10  # equal seeds are one if their edits lie in one bin of this size; a round figure


def costs_of(frequencies: np.ndarray) -> Bytes:
    """At least 1, so that the reference wins a tie."""
    return np.clip(np.rint(-10 * np.log10(frequencies / FREQUENCY_UNIT)), 1, MAX_COST).astype(np.uint8)


def lay_out(genome: Genome, alleles: Alleles, groups: Groups) -> Panel:
    """A panel with only its stretches and edits."""
    edits, stretches = Edit.zeros(len(groups.members)), Stretch.zeros(len(groups.sizes) + 1)
    for name, column in (("origin", "position"), ("inserted", "inserted"), ("deleted", "deleted")):
        edits[name] = alleles[column][groups.members]
    edits["cost"] = costs_of(alleles["frequency"][groups.members])
    ends = np.cumsum(groups.sizes)
    firsts = ends - groups.sizes
    # From the end of one edit to the start of the next, which may be two flanks away.
    spaces = edits["origin"] - np.roll(edits["origin"] + edits["deleted"], 1)
    spaces[firsts] = 2 * FLANK
    start = int(genome.starts[-1])
    edits["start"] = start + PADDING - FLANK + np.cumsum(spaces + edits["inserted"]) - edits["inserted"]
    end = int((edits["start"] + edits["inserted"])[-1]) + FLANK if len(edits) else start + PADDING
    if len(edits) > MAX_EDITS or end > MAX_BASES:
        raise SeedmapError("the panel is too large for an index; --min-frequency leaves out rare alleles")
    stretches["start"] = np.append(edits["start"][firsts] - FLANK, end)
    stretches["first_edit"][1:] = ends
    stretches["contig"][:-1] = alleles["contig"][groups.members[firsts]]
    return Panel(start, stretches, edits)


@kernel
def spell_stretches(panel: Panel, pool: Bytes, bases_at: Int64s, packed: Int64s) -> None:
    """bases_at: (edits,) in the pool. packed: holds the reference, and zeros from there on."""
    for number in range(len(panel.stretches) - 1):
        edits, first = edits_of(panel, number), panel.stretches[number].first_edit
        position = panel.stretches[number].start
        for at in range(len(edits)):
            edit = edits[at]
            _copy_bases(packed, position, edit.start, lift_after(edits, at))
            for offset in range(edit.inserted):
                put_word(packed, edit.start + offset, trailing_zeros(pool[bases_at[first + at] + offset]))
            position = edit.start + edit.inserted
        _copy_bases(packed, position, position + FLANK, lift_after(edits, len(edits)))


@routine
def _copy_bases(packed: Int64s, start: int, end: int, lift: int) -> None:
    for position in range(start, end, WORD_BASES):
        put_word(
            packed, position, word_at(packed, position + lift) & base_mask(min(end - position, WORD_BASES))
        )


class NewSeeds(Bundle):
    positions: Int64s
    seen: Int64s  # (2^SEEN_BITS,) hashes of recent seeds and their loci
    count: Counter = 0


def new_seeds(panel: Panel, pattern: Pattern, packed: Int64s) -> Int64s:
    """The positions of the seeds that overlap an edit.

    A locus has each seed once, so that its haplotypes do not look like copies of a repeat.
    """
    room = int(panel.edits["inserted"].sum()) + pattern.span * len(panel.edits)
    found = NewSeeds(np.empty(room, np.int64), np.zeros(1 << SEEN_BITS, np.int64))
    list_new_seeds(panel, pattern, packed, found)
    return found.positions[: found.count].copy()


@kernel
def list_new_seeds(panel: Panel, pattern: Pattern, packed: Int64s, found: NewSeeds) -> None:
    for number in range(len(panel.stretches) - 1):
        edits, done = edits_of(panel, number), 0
        for at in range(len(edits)):
            end = edits[at].start + edits[at].inserted
            for position in range(max(edits[at].start - pattern.span + 1, done), end):
                word = word_at(packed, position)
                if is_sampled(pattern, word) and not _is_in_reference(edits, at, pattern, packed, position):
                    _add_if_unseen(found, position, word & pattern.mask, edits[at].origin >> LOCUS_BITS)
            done = end


@inline
def _is_in_reference(edits: Edits, number: int, pattern: Pattern, packed: Int64s, position: int) -> bool:
    """Whether the reference has this seed on the diagonal of either side of an edit, as in a repeat."""
    edit = edits[number]
    for side in range(2):
        lifted = position + lift_after(edits, number + side)
        is_near = edit.origin - FLANK <= lifted <= edit.origin + edit.deleted + FLANK
        if is_near and (word_at(packed, position) ^ word_at(packed, lifted)) & pattern.mask == 0:
            return True
    return False


@inline
def _add_if_unseen(found: NewSeeds, position: int, word: int, locus: int) -> None:
    digest = (word + 1) * MIXER
    digest = (digest ^ shift_down(digest, 29) ^ locus) * MIXER
    slot = shift_down(digest, 64 - SEEN_BITS)
    if found.seen[slot] != digest:
        found.seen[slot], found.positions[found.count] = digest, position
        found.count += 1
