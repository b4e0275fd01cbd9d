"""Collects one file's templates as they are mapped, and then decides which are duplicates."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import numpy as np

from mapper.io.bam.keyed import TEMPLATE_SHIFT, Keyed
from mapper.io.header import BamHeader
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.duplicates.ends import FragmentEnds, entries_of, keyed_rows, shared_ends, stored_dtype
from mapper.postprocess.duplicates.libraries import libraries_of
from mapper.postprocess.duplicates.marks import Marks
from mapper.postprocess.duplicates.optical import NO_TILE
from mapper.postprocess.duplicates.sets import mark_fragments, mark_pairs
from mapper.postprocess.duplicates.templates import (
    NO_END,
    Rule,
    Template,
    Templates,
    templates_of,
    update_ends,
)
from mapper.postprocess.sorting.packing import RowPacking
from mapper.postprocess.sorting.runs import END
from mapper.postprocess.sorting.sorter import Sorter
from seedmap_runtime.jit import Table
from seedmap_runtime.log import log
from seedmap_runtime.threads import ordered_map

# Round shares of the memory. The first is for templates that wait for realignment; the next divide the rest.
WAITING_SHARE = 0.4
PAIR_SHARE, FRAGMENT_SHARE, FILTER_SHARE = 0.55, 0.35, 0.1

# The primary records that have moved, of the templates from one number up to another.
Moved = Callable[[int, int], Keyed]


class Marker:
    """If reads may yet move, templates wait in the order of the input, and are sorted by end afterwards."""

    def __init__(self, header: BamHeader, rule: Rule, may_move: bool, memory: int, temp: TempFolder) -> None:
        self.rule, self._temp, self._dtype = rule, temp, stored_dtype(rule)
        _, self._groups = libraries_of(header)
        waiting = int(WAITING_SHARE * memory) * may_move
        self._waiting = Sorter(RowPacking(Template.dtype.itemsize), waiting, temp) if may_move else None
        packing, rest = RowPacking(self._dtype.itemsize), memory - waiting
        self._pairs = Sorter(packing, int(PAIR_SHARE * rest), temp)
        self._fragments = Sorter(packing, int(FRAGMENT_SHARE * rest), temp)
        self._fragment_ends, self._lock = FragmentEnds(int(FILTER_SHARE * rest)), threading.Lock()
        self._has_tiles = self._has_pairs = False

    def rows_of(self, batch: Keyed) -> Sequence[Keyed]:
        """What `add` takes for a batch of grouped records. Threads may call this at once."""
        templates = templates_of(batch, self._groups, self.rule)
        if self.rule.optical_distance is not None:
            tiles = templates["tile"][(templates["end"] != NO_END) & (templates["mate_end"] != NO_END)]
            if len(tiles):
                self._has_pairs = True
            if np.any(tiles != NO_TILE):
                self._has_tiles = True
        if not self._waiting:
            return self._entries_of(templates)
        rows = keyed_rows(np.zeros(len(templates), np.int64), np.arange(len(templates)), templates)
        self._waiting.expect(rows)
        return [rows]

    def add(self, rows: Sequence[Keyed], first: int) -> None:
        """`first` is the number of their first template."""
        for sorter, part in zip([self._waiting] if self._waiting else [self._pairs, self._fragments], rows):
            sorter.add(part.after(first))

    def add_moves(self, moved: Moved) -> None:
        """Passes the waiting templates on, with the ends that they have now."""

        def entries(batch: Keyed) -> tuple[Sequence[Keyed], int]:
            templates = batch.data[: batch.starts[-1]].view(Template.dtype)
            first = int(batch.serials[0]) >> TEMPLATE_SHIFT
            update_ends(templates, first, moved(first, first + len(templates)))
            return self._entries_of(templates), first

        waiting, self._waiting = self._waiting, None
        assert waiting
        with contextlib.closing(waiting.merge(runs := waiting.finish()).map(entries)) as batches:
            for rows, first in batches:
                self.add(rows, first)
        waiting.discard(runs)

    def marks(self, templates: int, spare: int) -> Marks:
        """`templates` is how many were added, and `spare` is more memory to use. The marker takes no more."""
        if self.rule.optical_distance is not None and templates and not self._has_tiles:
            cause = (
                "no pair has a name like Illumina's" if self._has_pairs else "no pair has both reads mapped"
            )
            log.warning(f"no optical duplicates can be found: {cause}")
        marks = Marks(templates)

        def pair_rows(pairs: Keyed) -> Table:
            ends = self._fragment_ends.pair_ends(pairs, self._dtype)
            with self._lock:
                self._fragments.add(ends)
            return shared_ends(pairs, self._dtype)

        def judge_pairs(batches: Iterable[Keyed]) -> None:
            mark_pairs(map(pair_rows, batches), self.rule, marks)

        def judge_fragments(batches: Iterable[Keyed]) -> None:
            mark_fragments((shared_ends(batch, self._dtype) for batch in batches), self.rule, marks)

        with self._temp.progress("Marking duplicates") as advance:
            _by_whole_ends(self._pairs, judge_pairs, spare, lambda share: advance(share / 2))
            _by_whole_ends(self._fragments, judge_fragments, spare, lambda share: advance(share / 2))
        return marks

    def _entries_of(self, templates: Templates) -> Sequence[Keyed]:
        pairs, fragments = entries_of(templates, self._dtype)
        self._pairs.expect(pairs)
        self._fragments.expect(fragments)
        self._fragment_ends.add(fragments)
        return pairs, fragments


def _by_whole_ends(
    sorter: Sorter, judge: Callable[[Iterable[Keyed]], None], spare: int, advance: Callable[[float], object]
) -> None:
    """Has threads judge the sorter's batches, in ranges that cut no end. Then discards them."""
    sorter.lend(spare)
    merge = sorter.merge(runs := sorter.finish())
    ranges = list(pairwise([*(cut for cut in merge.cuts if cut[1] == 0), END]))
    for _ in ordered_map(lambda cuts: judge(merge.batches(*cuts)), ranges, merge.threads):
        advance(1 / len(ranges))
    sorter.discard(runs)
