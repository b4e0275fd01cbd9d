"""Collects one file's templates as they are mapped, and then decides which are duplicates."""

import contextlib
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from mapper.io.bam.keyed import TEMPLATE_SHIFT, Keyed
from mapper.io.header import BamHeader
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.duplicates.ends import entries_of, keyed_rows, shared_ends, stored_dtype
from mapper.postprocess.duplicates.libraries import libraries_of
from mapper.postprocess.duplicates.marks import Marks
from mapper.postprocess.duplicates.optical import NO_TILE
from mapper.postprocess.duplicates.sets import mark_ends
from mapper.postprocess.duplicates.templates import NO_END, Rule, Template, templates_of, update_ends
from mapper.postprocess.sorting.packing import RowPacking
from mapper.postprocess.sorting.runs import END, Cut
from mapper.postprocess.sorting.sorter import Sorter
from seedmap_runtime.log import log
from seedmap_runtime.threads import ordered_map

# Of the memory, for templates that wait for realignment: they are a third of all rows.
WAITING_SHARE = 1 / 3

# The primary records that have moved, of the templates from one number up to another.
Moved = Callable[[int, int], Keyed]


class Marker:
    """If reads may yet move, templates wait in the order of the input, and are sorted by end afterwards."""

    def __init__(self, header: BamHeader, rule: Rule, may_move: bool, memory: int, temp: TempFolder) -> None:
        self.rule, self._temp, self._dtype = rule, temp, stored_dtype(rule)
        _, self._groups = libraries_of(header)
        waiting = int(WAITING_SHARE * memory) * may_move
        self._waiting = Sorter(RowPacking(Template.dtype.itemsize), waiting, temp) if may_move else None
        self._ends = Sorter(RowPacking(self._dtype.itemsize), memory - waiting, temp)
        self._has_tiles = self._has_pairs = False

    def rows_of(self, batch: Keyed) -> Keyed:
        """What `add` takes for a batch of grouped records. Threads may call this at once."""
        templates = templates_of(batch, self._groups, self.rule)
        if self.rule.optical_distance is not None:
            tiles = templates["tile"][(templates["end"] != NO_END) & (templates["mate_end"] != NO_END)]
            if len(tiles):
                self._has_pairs = True
            if np.any(tiles != NO_TILE):
                self._has_tiles = True
        if self._waiting:
            return keyed_rows(np.zeros(len(templates), np.int64), np.arange(len(templates)), templates)
        return entries_of(templates, self._dtype)

    def add(self, rows: Keyed) -> None:
        (self._waiting or self._ends).add(rows)

    def add_moves(self, moved: Moved) -> None:
        """Passes the waiting templates on, with the ends that they have now."""

        def entries(batch: Keyed) -> Keyed:
            templates, first = (
                batch.data[: batch.starts[-1]].view(Template.dtype),
                int(batch.serials[0]) >> TEMPLATE_SHIFT,
            )
            update_ends(templates, first, moved(first, first + len(templates)))
            return entries_of(templates, self._dtype).after(first)

        waiting, self._waiting = self._waiting, None
        assert waiting
        with contextlib.closing(waiting.merge(runs := waiting.finish()).map(entries)) as batches:
            for batch in batches:
                self._ends.add(batch)
        waiting.discard(runs)

    def marks(self, templates: int) -> Marks:
        """`templates` is how many were added. The marker takes no more."""
        if self.rule.optical_distance is not None and templates and not self._has_tiles:
            cause = (
                "no pair has a name like Illumina's" if self._has_pairs else "no pair has both reads mapped"
            )
            log.warning(f"no optical duplicates can be found: {cause}")
        merge, marks = self._ends.merge(runs := self._ends.finish()), Marks(templates)

        def mark(cuts: tuple[Cut, Cut]) -> None:
            mark_ends((shared_ends(batch, self._dtype) for batch in merge.batches(*cuts)), self.rule, marks)

        ranges = list(pairwise([*(cut for cut in merge.cuts if cut[1] == 0), END]))  # each has whole ends
        with self._temp.progress("Marking duplicates") as advance:
            for _ in ordered_map(mark, ranges, merge.threads):
                advance(1 / len(ranges))
        self._ends.discard(runs)
        return marks
