"""Projects a read's best fit onto the reference, and clips the bases whose alignment is ambiguous."""

import numpy as np

from mapper.align.cigars import DELETION, INSERTION, MATCH, append, kind_of, length_of, normalise_gaps
from mapper.realign.haplotypes import Fit, Search, build_haplotype, path_of
from mapper.realign.parameters import CLIPPED_FLANK, FIT_MARGIN, MAX_VARIANTS, MIN_ALIGNED, NOISE_WEIGHT
from mapper.realign.reads import ROOM, AlignedRead, last_block
from seedmap_runtime.jit import Bundle, Counter, Int32s, UInt32s, inline, routine

INSERTED_BASE = -1  # in place of a coordinate
MAX_CIGAR = 4 * MAX_VARIANTS + 4


class Projection(Bundle):
    """Where each base of a read lies on the reference."""

    coordinates: Int32s  # (ROOM,) by offset
    start: Counter = 0  # the offsets that are not clipped
    end: Counter = 0

    @classmethod
    def scratch(cls) -> "Projection":
        return cls(np.zeros(ROOM, np.int32))


class NewAlignment(Bundle):
    best: Projection
    suboptimal: Projection  # scratch, for a fit that is nearly as good
    draft: UInt32s  # the CIGAR before its gaps are normalised
    cigar: UInt32s  # of M, I and D
    cigar_length: Counter = 0

    @classmethod
    def scratch(cls) -> "NewAlignment":
        return cls(Projection.scratch(), Projection.scratch(), *np.zeros((2, MAX_CIGAR), np.uint32))


@routine
def choose_alignment(search: Search, alignment: NewAlignment) -> bool:
    """Whether the read's alignment changes. If so, `alignment` holds the new one."""
    read, best, own, fit = search.read, alignment.best, search.fits[0], search.fits[search.best]
    if _has_gap_beside_trim(search):
        return False
    is_moved = fit.cost + FIT_MARGIN <= own.cost
    if not is_moved:
        if read.block_count == 1:
            return False
        fit = own  # its gaps may still need left-aligning
    _clip_noise(search, fit)
    if not project(search, fit, best):
        return False
    for number in range(1, search.fit_count if is_moved else 0):
        if number != search.best and search.fits[number].cost < fit.cost + FIT_MARGIN:
            if not project(search, search.fits[number], alignment.suboptimal):
                return False
            _clip_ambiguous(best, alignment.suboptimal)
    _trim(best, read)
    if best.end - best.start < MIN_ALIGNED:
        return False
    _keep_clips(best, read, fit)
    _build_cigar(search, alignment)
    return not _is_unchanged(read, alignment)


@routine
def _has_gap_beside_trim(search: Search) -> bool:
    """Whether a gap, or its repeat, is near a primer or adapter. The mapper saw what anchors it there."""
    read = search.read
    if read.block_count == 1:
        return False
    before = search.local_variants[0].start - read.blocks[0].diagonal
    after = last_block(read).diagonal + read.length - search.local_variants[read.block_count - 2].end
    return (read.left_trim > 0 and before < CLIPPED_FLANK) or (read.right_trim > 0 and after < CLIPPED_FLANK)


@routine
def _clip_noise(search: Search, fit: Fit) -> None:
    """Shrinks the fit, so that clipped bases are aligned only as far as they match, whatever their qualities.

    Where a sequencer has lost its phase, a third of the bases are wrong, with low qualities. They are still
    evidence for a haplotype, but if aligned they would look to a caller like a run of SNVs.
    """
    read = search.read
    build_haplotype(search, path_of(search, fit.haplotype), fit.origin)
    if fit.start < read.blocks[0].start < fit.end:
        fit.start = read.blocks[0].start - _clean_run(search, read.blocks[0].start - 1, fit.start - 1, -1)
    if fit.start < last_block(read).end < fit.end:
        fit.end = last_block(read).end + _clean_run(search, last_block(read).end, fit.end, 1)


@routine
def _clean_run(search: Search, first: int, stop: int, step: int) -> int:
    """How many bases from `first` on match `search.haplotype_bases` well."""
    score = best = length = 0
    for offset in range(first, stop, step):
        score += 1 if search.read.bases[offset] & search.haplotype_bases[offset] else -NOISE_WEIGHT
        if score >= best:
            best, length = score, abs(offset - first) + 1
    return abs(stop - first) if score + NOISE_WEIGHT >= best else length


@routine
def project(search: Search, fit: Fit, projection: Projection) -> bool:
    """Gives each base its coordinate. False if the read lies wholly within a variant's repeat or insertion.

    A gap is made only if the read spans it. Otherwise the read stays on the diagonal of its anchored side for
    as long as the haplotype equals the reference, and the rest is clipped.
    """
    path, length, coordinates = path_of(search, fit.haplotype), search.read.length, projection.coordinates
    left_flank = CLIPPED_FLANK if fit.start > 0 else 1
    right_flank = CLIPPED_FLANK if fit.end < length else 1
    projection.start, projection.end = fit.start, fit.end
    diagonal, done = fit.origin, 0
    for number in range(len(path)):
        variant = path[number]
        gap, slack = variant.start - diagonal, variant.end - variant.start - variant.deleted
        has_left = fit.start + left_flank <= gap
        has_right = gap + variant.inserted + slack + right_flank <= fit.end
        if not (has_left or has_right):
            return False
        if not has_right:
            projection.end = min(fit.end, gap + slack)
            break
        if has_left:
            _fill_diagonal(coordinates, done, gap, diagonal)
            done = gap + variant.inserted
            for offset in range(gap, done):
                coordinates[offset] = INSERTED_BASE
        else:
            projection.start = max(projection.start, gap + variant.inserted)
        diagonal += variant.deleted - variant.inserted
    _fill_diagonal(coordinates, done, length, diagonal)
    return True


@inline
def _fill_diagonal(coordinates: Int32s, start: int, end: int, diagonal: int) -> None:
    for offset in range(start, end):
        coordinates[offset] = offset + diagonal


@routine
def _clip_ambiguous(best: Projection, suboptimal: Projection) -> None:
    """Clips the ends that a fit which is nearly as good would place elsewhere."""
    while best.start < best.end and best.coordinates[best.end - 1] != suboptimal.coordinates[best.end - 1]:
        best.end -= 1
    while best.start < best.end and best.coordinates[best.start] != suboptimal.coordinates[best.start]:
        best.start += 1


@routine
def _trim(best: Projection, read: AlignedRead) -> None:
    """Ends the alignment on aligned bases, within the contig."""
    low, high = max(read.contig_start, 0), read.contig_end
    while best.start < best.end and not low <= best.coordinates[best.end - 1] < high:
        best.end -= 1
    while best.start < best.end and not low <= best.coordinates[best.start] < high:
        best.start += 1


@routine
def _keep_clips(best: Projection, read: AlignedRead, fit: Fit) -> None:
    """Restores the old clip at an end that stays on its diagonal, since that may be a trimmed primer.

    An end that has been clipped further for being ambiguous keeps the longer clip.
    """
    first, last, coordinates = read.blocks[0], last_block(read), best.coordinates
    stays = coordinates[best.start] - best.start == first.diagonal == coordinates[first.start] - first.start
    if stays and (best.start == fit.start or best.start < first.start) and first.start < best.end:
        best.start = first.start
    stays = (
        coordinates[best.end - 1] - best.end + 1 == last.diagonal == coordinates[last.end - 1] - last.end + 1
    )
    if stays and (best.end == fit.end or best.end > last.end) and last.end > best.start:
        best.end = last.end


@routine
def _build_cigar(search: Search, alignment: NewAlignment) -> None:
    """Turns the best projection into a CIGAR with normalised gaps."""
    best, cigar = alignment.best, alignment.draft
    bases, reference = search.read.bases, search.tile.bases[best.coordinates[best.start] :]
    count, inserted, expected, matched_from = 0, 0, best.coordinates[best.start], best.start
    for offset in range(best.start, best.end):
        coordinate = best.coordinates[offset]
        if coordinate == INSERTED_BASE:
            inserted += 1
            continue
        if inserted or coordinate != expected:
            count = append(cigar, count, MATCH, offset - inserted - matched_from)
            count = append(cigar, append(cigar, count, INSERTION, inserted), DELETION, coordinate - expected)
            matched_from, inserted = offset, 0
        expected = coordinate + 1
    count = append(cigar, count, MATCH, best.end - matched_from)
    alignment.cigar_length = normalise_gaps(
        alignment.cigar, cigar[:count], bases[best.start :], bases[:0], reference
    )


@routine
def _is_unchanged(read: AlignedRead, alignment: NewAlignment) -> bool:
    offset, coordinate, number = alignment.best.start, alignment.best.coordinates[alignment.best.start], 0
    for at in range(alignment.cigar_length):
        kind, length = kind_of(alignment.cigar[at]), length_of(alignment.cigar[at])
        if kind == MATCH:
            if number == read.block_count:
                return False
            block, number = read.blocks[number], number + 1
            if block.start != offset or block.end != offset + length or block.diagonal != coordinate - offset:
                return False
        offset += length if kind != DELETION else 0
        coordinate += length if kind != INSERTION else 0
    return number == read.block_count
