"""Finds the duplicates among the templates that share a 5' end.

Pairs of one library form a *set* if both their ends agree, and their UMIs if those are used. Fragments form a
set by their one end. The best score of a set is kept, and of equal ones the first. A fragment is never kept
where a pair ends.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from mapper.postprocess.duplicates.ends import FRAGMENT, PAIR_END
from mapper.postprocess.duplicates.marks import Marks
from mapper.postprocess.duplicates.optical import MAX_OPTICAL_DEPTH, NO_TILE, are_optical
from mapper.postprocess.duplicates.templates import Rule
from mapper.postprocess.duplicates.umis import find_roots
from mapper.postprocess.sorting.order import run_numbers, stable_order
from seedmap_runtime.jit import Int64s, Table

_SCORE_SHIFT, _PAIR_RANK = 40, 1 << 60  # a rank is a score above a template's number
_UMI = ("umi_first", "umi_second")


def mark_pairs(batches: Iterable[Table], rule: Rule, marks: Marks) -> None:
    """`batches` are END rows in the order of their ends and templates. They hold all rows of those ends."""
    floor = 0 if rule.optical_distance is None else MAX_OPTICAL_DEPTH
    for pairs in _whole_ends(batches, floor, marks):
        _judge_pairs(pairs, rule, marks)


def mark_fragments(batches: Iterable[Table], rule: Rule, marks: Marks) -> None:
    """As `mark_pairs`, for fragments and the ends of pairs."""
    for rows in _whole_ends(batches, 0, marks):
        is_fragment, sets = rows["mate_end"] == FRAGMENT, _sets_of(rows, ("end", "library"), rule.uses_umis)
        is_beaten = _are_beaten(np.where(is_fragment, _ranks(rows), _PAIR_RANK), sets)
        marks.add(rows["template"][is_fragment & is_beaten])


def _whole_ends(batches: Iterable[Table], floor: int, marks: Marks) -> Iterator[Table]:
    """Batches that cut no end, and are not empty. An end with over `floor` rows may have lost its copies."""
    held: list[Table] = []  # the rows of the latest end, which may go on in the next batch
    limit = floor
    for rows in batches:
        if held and sum(map(len, held)) > limit:
            held = [_without_copies(np.concatenate(held), marks)]
            limit = max(floor, 2 * len(held[0]))
        last = int(rows["end"].searchsorted(rows["end"][-1]))
        if last or (held and held[0]["end"][0] != rows["end"][0]):
            yield np.concatenate([*held, rows[:last]])
            held, limit = [], floor
        held.append(rows[last:])
    if held:
        yield np.concatenate(held)


def _without_copies(rows: Table, marks: Marks) -> Table:
    """Of the rows of one end that agree in all else too, keeps the best. That bounds memory at any depth."""
    sets = _sets_of(rows, ("library", "mate_end", *_UMI), False)
    is_beaten = _are_beaten(_ranks(rows), sets)
    marks.add(rows["template"][is_beaten & (rows["mate_end"] != PAIR_END)])
    kept = rows[~is_beaten]
    kept["copies"] = np.bincount(sets, rows["copies"])[sets[~is_beaten]]
    return kept


def _judge_pairs(pairs: Table, rule: Rule, marks: Marks) -> None:
    sets = _sets_of(pairs, ("end", "library", "mate_end"), rule.uses_umis)
    is_duplicate, is_optical = _are_beaten(_ranks(pairs), sets), np.zeros(len(pairs), bool)
    if rule.optical_distance is not None:
        ends = run_numbers(pairs["end"])
        is_shallow = np.bincount(ends, pairs["copies"])[ends] <= MAX_OPTICAL_DEPTH
        some = (np.bincount(sets)[sets] > 1) & (pairs["tile"] != NO_TILE) & is_shallow
        is_optical[some] = are_optical(pairs[some], sets[some], is_duplicate[some], rule.optical_distance)
    marks.add(pairs["template"][is_duplicate], is_optical[is_duplicate])


def _sets_of(rows: Table, fields: tuple[str, ...], joins_umis: bool) -> Int64s:
    """A number for each row, which is the same for those that agree in the fields, and have related UMIs."""
    columns = [rows[name] for name in (*fields, *_UMI * joins_umis)]
    order, sets = stable_order(*columns), np.empty(len(rows), np.int64)
    columns = [column[order] for column in columns]
    numbers = run_numbers(*columns)
    if joins_umis:
        firsts = np.flatnonzero(np.diff(numbers, prepend=-1))
        *shared, first_words, second_words = (column[firsts] for column in columns)
        counts = np.add.reduceat(rows["copies"][order], firsts)
        numbers = find_roots(run_numbers(*shared), first_words, second_words, counts)[numbers]
    sets[order] = numbers
    return sets


def _ranks(rows: Table) -> Int64s:
    return (rows["score"].astype(np.int64) << _SCORE_SHIFT) - rows["template"]


def _are_beaten(ranks: Int64s, sets: Int64s) -> Table:
    best = np.full(len(sets), np.iinfo(np.int64).min)
    np.maximum.at(best, sets, ranks)
    return ranks < best[sets]
