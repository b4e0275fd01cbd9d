"""Turns a short read's alignment to a stretch into its alignment to the reference.

A known gap stays only if this read gives evidence of it. Bases in an insertion that the read does not cross
are clipped, and so is the shorter side of a long deletion.
"""

from typing import Annotated

from index.genome import fetch
from index.panel import NO_STRETCH, Edits, edits_before, edits_of, is_snv, lift_after
from mapper.align.band import pair_score
from mapper.align.cigars import DELETION, INSERTION, MATCH, append, kind_of, length_of
from mapper.data.alignments import Alignment
from mapper.mapping.common.state import Block, Candidate, Context, Query, scores_for
from mapper.model.constants import CLIPPED_GAP_FLANK, GAP_EVIDENCE, MAX_LIFTED_DELETIONS, MIN_LIFTED
from mapper.model.scoring import Scores, good_mismatch_cost
from seedmap_runtime.jit import Table, inline, routine

Blocks = Annotated[Table, Block]


@routine
def lift_path(context: Context, query: Query, candidate: Candidate) -> bool:
    """Rewrites `scratch.path`. Returns whether enough of it lies on the reference."""
    path, scores = context.scratch.path, scores_for(context, query)
    path.contig = candidate.contig
    blocks = _longest_part(_lifted_blocks(context, edits_of(context.panel, candidate.stretch)))
    if len(blocks) > 1:
        blocks = _without_needless_gaps(context, scores, blocks)
        blocks = _without_weak_ends(context, scores, blocks, query.profile.length)
    if _aligned_bases(blocks) < min(MIN_LIFTED, path.read_end - path.read_start):
        return False
    _extend_through_repeat(context, blocks[0], blocks[len(blocks) - 1])
    if context.settings.end_to_end:
        _extend_to_ends(context, blocks[0], blocks[len(blocks) - 1], query.profile.length)
    _write_path(context, blocks)
    return True


@inline
def explained_bases(candidate: Candidate, row: Alignment) -> tuple[int, int]:
    """The part of a read that is not to be mapped again: that of its row, and any in a known insertion."""
    if candidate.stretch == NO_STRETCH or candidate.end_lift - candidate.start_lift > MAX_LIFTED_DELETIONS:
        return row.query_start, row.query_end
    return min(row.query_start, candidate.start), max(row.query_end, candidate.end)


@inline
def _lifted_blocks(context: Context, edits: Edits) -> Blocks:
    """Those of the path, cut at each edit that is not an SNV."""
    path, count = context.scratch.path, 0
    offset, position, number = path.read_start, path.start, edits_before(edits, path.start, False)
    for at in range(path.cigar_length):
        kind, length = kind_of(path.cigar[at]), length_of(path.cigar[at])
        diagonal, end = position - offset, position + length * int(kind != INSERTION)
        while kind == MATCH and position < end:
            while number < len(edits) and (
                is_snv(edits[number]) or edits[number].start + edits[number].inserted <= position
            ):
                number += 1
            stop = min(edits[number].start, end) if number < len(edits) else end
            count = _add_block(
                context, count, position - diagonal, stop - diagonal, diagonal + lift_after(edits, number)
            )
            position = end if stop == end else edits[number].start + edits[number].inserted
        offset, position = offset + length * int(kind != DELETION), end
    return context.scratch.blocks[:count]


@routine
def _add_block(context: Context, count: int, start: int, end: int, diagonal: int) -> int:
    """Adds as much as lies on the contig. Returns the new count."""
    blocks, starts = context.scratch.blocks, context.genome.starts[context.scratch.path.contig :]
    start, end = max(start, starts[0] - diagonal), min(end, starts[1] - diagonal)
    if start >= end:
        return count
    if count and blocks[count - 1].diagonal == diagonal and blocks[count - 1].end == start:
        blocks[count - 1].end = end
        return count
    blocks[count].start, blocks[count].end, blocks[count].diagonal = start, end, diagonal
    return count + 1


@inline
def _deleted_between(before: Block, after: Block) -> int:
    return after.start + after.diagonal - before.end - before.diagonal


@inline
def _longest_part(blocks: Blocks) -> Blocks:
    """The blocks with the most aligned bases that have no more than MAX_LIFTED_DELETIONS between them."""
    best, first, deleted = blocks[:0], 0, 0
    for end in range(1, len(blocks) + 1):
        deleted += _deleted_between(blocks[end - 1], blocks[end]) if end < len(blocks) else 0
        if end == len(blocks) or deleted > MAX_LIFTED_DELETIONS:
            if _aligned_bases(blocks[first:end]) > _aligned_bases(best):
                best = blocks[first:end]
            first, deleted = end, 0
    return best


@routine
def _aligned_bases(blocks: Blocks) -> int:
    count = 0
    for number in range(len(blocks)):
        count += blocks[number].end - blocks[number].start
    return count


@routine
def _loss(context: Context, scores: Scores, start: int, end: int, diagonal: int) -> int:
    """How much less than a perfect match the read's bases `start` to `end` score on a diagonal."""
    scratch, loss = context.scratch, 0
    target = fetch(
        context.genome, scratch.path.contig, start + diagonal, end + diagonal, False, scratch.window
    )
    for at in range(start, end):
        quality_index = scratch.quality_indices[at]
        loss += scores.match[quality_index] - pair_score(
            scores, scratch.bases[at], quality_index, target[at - start]
        )
    return loss


@inline
def _without_needless_gaps(context: Context, scores: Scores, blocks: Blocks) -> Blocks:
    """Makes one gap or none of two that fit no better. A read without a known gap has two that cancel."""
    count, allowance = 1, int(GAP_EVIDENCE * good_mismatch_cost(scores))
    for number in range(1, len(blocks)):
        blocks[count] = blocks[number]
        before, after = blocks[count - 1], blocks[count]
        if after.start > before.end and _deleted_between(before, after) > 0:
            _join(context, scores, before, after, allowance)
        while count > 1:
            middle, after = blocks[count - 1], blocks[count]
            allowed = _loss(context, scores, middle.start, middle.end, middle.diagonal) + allowance
            if not _join(context, scores, blocks[count - 2], after, allowed):
                break
            blocks[count - 1], count = after, count - 1
        before, after = blocks[count - 1], blocks[count]
        if before.diagonal == after.diagonal and before.end == after.start:
            before.end = after.end
        else:
            count += 1
    return blocks[:count]


@routine
def _join(context: Context, scores: Scores, before: Block, after: Block, allowed: int) -> bool:
    """Extends two blocks until one gap at most parts them, if that loses no more than `allowed`."""
    inserted = max(before.diagonal - after.diagonal, 0)
    start, end = before.end, after.start - inserted  # the bases that the first block could take
    loss = least = _loss(context, scores, start + inserted, after.start, after.diagonal)
    best = start
    for at in range(start, end):
        loss += _loss(context, scores, at, at + 1, before.diagonal)
        loss -= _loss(context, scores, at + inserted, at + inserted + 1, after.diagonal)
        if loss < least:
            best, least = at + 1, loss
    if least > allowed:
        return False
    before.end, after.start = best, best + inserted
    return True


@inline
def _without_weak_ends(context: Context, scores: Scores, blocks: Blocks, length: int) -> Blocks:
    """Drops an outer gap if the bases beyond it fit about as well without it, or are a few before a clip."""
    allowance = int(GAP_EVIDENCE * good_mismatch_cost(scores))
    for side in range(2):
        while len(blocks) > 1:
            outer = blocks[len(blocks) - 1 if side else 0]
            inner = blocks[len(blocks) - 2 if side else 1]
            start, end = (inner.end, outer.end) if side else (outer.start, inner.start)
            allowed = _loss(context, scores, outer.start, outer.end, outer.diagonal) + allowance
            is_clipped = end < length if side else start > 0
            if _loss(context, scores, start, end, inner.diagonal) <= allowed:
                inner.start, inner.end = min(inner.start, start), max(inner.end, end)
            elif not (is_clipped and outer.end - outer.start < CLIPPED_GAP_FLANK):
                break
            blocks = blocks[: len(blocks) - 1] if side else blocks[1:]
    return blocks


@inline
def _extend_through_repeat(context: Context, first: Block, last: Block) -> None:
    """Bases that were clipped with a gap stay aligned for as long as they equal the reference."""
    path = context.scratch.path
    while first.start > path.read_start and _is_match(context, first.start - 1, first.diagonal):
        first.start -= 1
    while last.end < path.read_end and _is_match(context, last.end, last.diagonal):
        last.end += 1


@inline
def _extend_to_ends(context: Context, first: Block, last: Block, length: int) -> None:
    """Those of the read, or of the contig."""
    starts = context.genome.starts[context.scratch.path.contig :]
    first.start, last.end = max(starts[0] - first.diagonal, 0), min(starts[1] - last.diagonal, length)


@routine
def _is_match(context: Context, at: int, diagonal: int) -> bool:
    scratch = context.scratch
    target = fetch(
        context.genome, scratch.path.contig, at + diagonal, at + diagonal + 1, False, scratch.window
    )
    return target[0] == scratch.bases[at]


@inline
def _write_path(context: Context, blocks: Blocks) -> None:
    path, first, last, count = context.scratch.path, blocks[0], blocks[len(blocks) - 1], 0
    for number in range(len(blocks)):
        block = blocks[number]
        if number:
            count = append(path.cigar, count, INSERTION, block.start - blocks[number - 1].end)
            count = append(path.cigar, count, DELETION, _deleted_between(blocks[number - 1], block))
        count = append(path.cigar, count, MATCH, block.end - block.start)
    path.cigar_length, path.read_start, path.read_end = count, first.start, last.end
    path.start, path.end = first.start + first.diagonal, last.end + last.diagonal
