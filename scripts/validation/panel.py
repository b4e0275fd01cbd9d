"""Checks the stretches of an index's panel against the reference and the haplotypes."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from index.genome import Reference
from index.panel import FLANK
from scripts.synthetic.sequences import BASES, as_text
from scripts.validation.faults import Fault


def packed_text(reference: Reference, start: int, end: int) -> str:
    positions = np.arange(start, end)
    return as_text(BASES[reference.genome.packed[positions >> 5] >> 2 * (positions & 31) & 3])


def stretch_cores(reference: Reference) -> list[str]:
    """Each stretch without its flanks."""
    starts = reference.panel.stretches["start"].tolist()
    return [packed_text(reference, start + FLANK, end - FLANK) for start, end in pairwise(starts)]


def panel_faults(reference: Reference, haplotypes: Sequence[str] | None) -> Iterator[Fault]:
    """With `haplotypes`, each stretch must be a part of one of them."""
    panel, bounds = reference.panel, reference.genome.starts
    for number, core in enumerate(stretch_cores(reference)):
        (position, first, contig), (end, last, _) = panel.stretches[number : number + 2].tolist()
        edits = panel.edits[first:last][["start", "origin", "inserted", "deleted"]].tolist()
        where, origin = f"stretch {number}: {edits[:9]}", edits[0][1] - FLANK
        if edits[0][1] < bounds[contig] or edits[-1][1] + edits[-1][3] > bounds[contig + 1]:
            yield Fault("an edit is off its contig", where)
        for start, next_origin, inserted, deleted in [
            *edits,
            (end, edits[-1][1] + edits[-1][3] + FLANK, 0, 0),
        ]:
            shared = packed_text(reference, position, start)
            if start < position or shared != packed_text(reference, origin, next_origin):
                yield Fault("a stretch differs from the reference between its edits", where)
            position, origin = start + inserted, next_origin + deleted
        if haplotypes is not None and not any(core in bases for bases in haplotypes):
            yield Fault("a stretch is no part of a haplotype", where)
