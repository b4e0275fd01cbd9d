"""Turns a read's fits into an alignment to the reference that says no more than the read knows."""

import numpy as np

from index.jit import Bundle, Counter, Int32s, UInt32s, inline, routine
from mapper.align.cigars import DELETION, INSERTION, MATCH, append, kind_of, length_of, normalise_gaps
from mapper.realign.haplotypes import MAX_VARIANTS, Fit, Search, path_of, spell
from mapper.realign.limits import MARGIN, MIN_ALIGNED
from mapper.realign.reads import ROOM, AlignedRead, last_block

UNPLACED = -1  # a base that is inserted
CLIPPED_FLANK = 8  # bases between a gap and a clip: fewer could be an adapter's, matching by chance
NOISE_WEIGHT = 4  # matches that it takes to outweigh a mismatch
MAX_CIGAR = 4 * MAX_VARIANTS + 4


class Placement(Bundle):
    places: Int32s  # by offset
    start: Counter = 0  # the offsets that are not clipped
    end: Counter = 0

    @classmethod
    def scratch(cls) -> "Placement":
        return cls(np.zeros(ROOM, np.int32))


class Verdict(Bundle):
    best: Placement
    rival: Placement
    draft: UInt32s  # the CIGAR before its gaps are normalised
    cigar: UInt32s  # of M, I and D
    cigar_length: Counter = 0

    @classmethod
    def scratch(cls) -> "Verdict":
        return cls(Placement.scratch(), Placement.scratch(), *np.zeros((2, MAX_CIGAR), np.uint32))


@routine
def decide(search: Search, verdict: Verdict) -> bool:
    """Whether the read is to be realigned. If so, `verdict` says how."""
    read, best, own, fit = search.read, verdict.best, search.fits[0], search.fits[search.best]
    is_moved = fit.cost + MARGIN <= own.cost
    if not is_moved:
        if read.block_count == 1:
            return False
        fit = own  # its gaps may still need their usual spelling
    _shed_noise(search, fit)
    if not project(search, fit, best):
        return False
    for number in range(1, search.fit_count if is_moved else 0):
        if number != search.best and search.fits[number].cost < fit.cost + MARGIN:
            if not project(search, search.fits[number], verdict.rival):
                return False
            _keep_common(best, verdict.rival)
    _trim(best, read)
    if best.end - best.start < MIN_ALIGNED:
        return False
    _keep_clips(best, read, fit)
    _spell_cigar(search, verdict)
    return not _is_unchanged(read, verdict)


@routine
def _shed_noise(search: Search, fit: Fit) -> None:
    """Recovers clipped bases only as far as they match well, whatever their qualities.

    Where a sequencer has lost its phase, a third of the bases are wrong and their qualities say so. That
    is still evidence for a haplotype, but aligned it would look to a caller like a run of SNVs.
    """
    read = search.read
    spell(search, path_of(search, fit.haplotype), fit.origin)
    if fit.start < read.blocks[0].start < fit.end:
        fit.start = read.blocks[0].start - _clean_run(search, read.blocks[0].start - 1, fit.start - 1, -1)
    if fit.start < last_block(read).end < fit.end:
        fit.end = last_block(read).end + _clean_run(search, last_block(read).end, fit.end, 1)


@routine
def _clean_run(search: Search, first: int, stop: int, step: int) -> int:
    """How many bases from `first` on match the spelled haplotype well."""
    score = best = length = 0
    for offset in range(first, stop, step):
        score += 1 if search.read.letters[offset] & search.spelled[offset] else -NOISE_WEIGHT
        if score >= best:
            best, length = score, abs(offset - first) + 1
    return abs(stop - first) if score + NOISE_WEIGHT >= best else length


@routine
def project(search: Search, fit: Fit, placement: Placement) -> bool:
    """Gives each base its place. False if the read lies wholly within a variant's repeat or insertion.

    A gap is drawn only where the read spans it. Elsewhere the read stays on the diagonal of its anchored
    side for as long as the haplotype reads like the reference, and the rest is clipped.
    """
    path, length, places = path_of(search, fit.haplotype), search.read.length, placement.places
    left_flank = CLIPPED_FLANK if fit.start > 0 else 1
    right_flank = CLIPPED_FLANK if fit.end < length else 1
    placement.start, placement.end = fit.start, fit.end
    diagonal, done = fit.origin, 0
    for number in range(len(path)):
        variant = path[number]
        gap, slack = variant.start - diagonal, variant.end - variant.start - variant.deleted
        has_left = fit.start + left_flank <= gap
        has_right = gap + variant.inserted + slack + right_flank <= fit.end
        if not (has_left or has_right):
            return False
        if not has_right:
            placement.end = min(fit.end, gap + slack)
            break
        if has_left:
            _run(places, done, gap, diagonal)
            done = gap + variant.inserted
            for offset in range(gap, done):
                places[offset] = UNPLACED
        else:
            placement.start = max(placement.start, gap + variant.inserted)
        diagonal += variant.deleted - variant.inserted
    _run(places, done, length, diagonal)
    return True


@inline
def _run(places: Int32s, start: int, end: int, diagonal: int) -> None:
    for offset in range(start, end):
        places[offset] = offset + diagonal


@routine
def _keep_common(best: Placement, rival: Placement) -> None:
    """Clips the ends that a fit which is nearly as good would place elsewhere."""
    while best.start < best.end and best.places[best.end - 1] != rival.places[best.end - 1]:
        best.end -= 1
    while best.start < best.end and best.places[best.start] != rival.places[best.start]:
        best.start += 1


@routine
def _trim(best: Placement, read: AlignedRead) -> None:
    """Ends the alignment on aligned bases, within the contig."""
    low, high = max(read.contig_start, 0), read.contig_end
    while best.start < best.end and not low <= best.places[best.end - 1] < high:
        best.end -= 1
    while best.start < best.end and not low <= best.places[best.start] < high:
        best.start += 1


@routine
def _keep_clips(best: Placement, read: AlignedRead, fit: Fit) -> None:
    """An end that stays on its diagonal keeps its clip, which may be a trimmed primer, unless it was cut."""
    first, last, places = read.blocks[0], last_block(read), best.places
    stays = places[best.start] - best.start == first.diagonal == places[first.start] - first.start
    if stays and (best.start == fit.start or best.start < first.start) and first.start < best.end:
        best.start = first.start
    stays = places[best.end - 1] - best.end + 1 == last.diagonal == places[last.end - 1] - last.end + 1
    if stays and (best.end == fit.end or best.end > last.end) and last.end > best.start:
        best.end = last.end


@routine
def _spell_cigar(search: Search, verdict: Verdict) -> None:
    best, cigar = verdict.best, verdict.draft
    letters, reference = search.read.letters, search.tile.letters[best.places[best.start] :]
    count, inserted, expected, matched_from = 0, 0, best.places[best.start], best.start
    for offset in range(best.start, best.end):
        place = best.places[offset]
        if place == UNPLACED:
            inserted += 1
            continue
        if inserted or place != expected:
            count = append(cigar, count, MATCH, offset - inserted - matched_from)
            count = append(cigar, append(cigar, count, INSERTION, inserted), DELETION, place - expected)
            matched_from, inserted = offset, 0
        expected = place + 1
    count = append(cigar, count, MATCH, best.end - matched_from)
    verdict.cigar_length = normalise_gaps(
        verdict.cigar, cigar[:count], letters[best.start :], letters[:0], reference
    )


@routine
def _is_unchanged(read: AlignedRead, verdict: Verdict) -> bool:
    offset, place, number = verdict.best.start, verdict.best.places[verdict.best.start], 0
    for at in range(verdict.cigar_length):
        kind, length = kind_of(verdict.cigar[at]), length_of(verdict.cigar[at])
        if kind == MATCH:
            if number == read.block_count:
                return False
            block, number = read.blocks[number], number + 1
            if block.start != offset or block.end != offset + length or block.diagonal != place - offset:
                return False
        offset += length if kind != DELETION else 0
        place += length if kind != INSERTION else 0
    return number == read.block_count
