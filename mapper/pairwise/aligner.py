"""The aligner: a mode and a scoring scheme, with methods that score and align two sequences."""

import os
import sys
from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np

from mapper.pairwise import hmm, significance
from mapper.pairwise.alignment import Alignment
from mapper.pairwise.engine import UNREACHED, Filled, check_memory, check_span, table_bytes
from mapper.pairwise.fill import PAIRS
from mapper.pairwise.grid import ANYWHERE, COLUMN, CORNER, EDGES, NO_DROP, NOTHING_BLOCKED, Grid, Path
from mapper.pairwise.letters import Letters, as_letters
from mapper.pairwise.matrices import Matrix, checked_number
from mapper.pairwise.paths import best_path, best_score, separate_paths
from mapper.pairwise.scheme import Alignable, Scheme, gap_costs
from mapper.pairwise.sequences import Profile
from mapper.pairwise.striped import Rules, make_rules, quick_score
from mapper.pairwise.ties import Ties
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Table

# Where each mode's paths start and end.
MODES = {
    "global": (CORNER, CORNER),
    "local": (ANYWHERE, ANYWHERE),
    "semiglobal": (COLUMN, COLUMN),
    "overlap": (EDGES, EDGES),
    "extend": (CORNER, ANYWHERE),
}


class Aligner:
    """Finds optimal alignments. docs/pairwise.md explains each setting. Threads may share one.

    Costs are positive: a gap of L letters costs gap_open + L * gap_extend. Give either `match` and `mismatch`
    (by default 2 and 3) or a `matrix`, which may be a name or a path. `max_memory` is in bytes.
    """

    def __init__(
        self,
        mode: str = "global",
        *,
        match: float | None = None,
        mismatch: float | None = None,
        matrix: Matrix | str | os.PathLike[str] | None = None,
        gap_open: float = 5,
        gap_extend: float = 2,
        frameshift: float = 0,
        band: int | tuple[int, int] | None = None,
        x_drop: float | None = None,
        max_memory: int = 1_000_000_000,
    ) -> None:
        if mode not in MODES:
            raise SeedmapError(f"the mode is one of {', '.join(MODES)}, not {mode!r}")
        if matrix is not None and (match, mismatch) != (None, None):
            raise SeedmapError("give either a matrix or match and mismatch, not both")
        if x_drop is not None and (mode != "extend" or frameshift):
            raise SeedmapError("an X-drop needs the mode extend, and no frameshift cost")
        self._mode, self._band = mode, _checked_band(band)
        self._x_drop = None if x_drop is None else checked_number("the X-drop", x_drop)
        self._max_memory = int(checked_number("the memory limit", max_memory))
        self._costs = [
            checked_number(f"the {name} cost", cost)
            for name, cost in (("gap open", gap_open), ("gap extend", gap_extend), ("frameshift", frameshift))
        ]
        self._scheme = Scheme(
            matrix if matrix is None or isinstance(matrix, Matrix) else Matrix.load(matrix),
            checked_number("the match score", 2 if match is None else match),
            checked_number("the mismatch cost", 3 if mismatch is None else mismatch),
            self._costs,
        )

    def score(self, query: Alignable, target: Alignable) -> float:
        """The optimal score alone. Like every score, it is an int if the scheme has only whole numbers."""
        if isinstance(query, str) and isinstance(target, str) and query.isascii() and target.isascii():
            score = quick_score(self._rules, query.encode(), target.encode()) if self._rules else None
            if score is not None:
                return _unscaled(score, self._scheme.scale)
        grid, scale = self._grid(query, target)
        return _unscaled(best_score(grid), scale)

    def align(self, query: Alignable, target: Alignable) -> Alignment:
        """One optimal alignment. It is empty if nothing scores above 0 in a mode that allows that."""
        grid, scale = self._grid(query, target)
        return self._alignment(best_path(grid, self._max_memory), scale, query, target)

    def count_optimal(self, query: Alignable, target: Alignable) -> int:
        return Ties(self._grid(query, target)[0], self._max_memory).count()

    def all_optimal(self, query: Alignable, target: Alignable) -> Iterator[Alignment]:
        """Each is found only when it is asked for."""
        grid, scale = self._grid(query, target)
        return (self._alignment(path, scale, query, target) for path in Ties(grid, self._max_memory))

    def best_local(self, query: Alignable, target: Alignable, count: int) -> list[Alignment]:
        """Up to `count` local alignments, best first, of which no two align the same pair of letters."""
        if self._mode != "local":
            raise SeedmapError(f"the best separate alignments need the mode local, not {self._mode}")
        if not isinstance(count, Integral) or count < 1:
            raise SeedmapError(f"the number of alignments must be 1 or more, not {count!r}")
        grid, scale = self._grid(query, target)
        paths = islice(separate_paths(grid, self._max_memory), min(count, sys.maxsize))
        return [self._alignment(path, scale, query, target) for path in paths]

    def score_matrix(self, query: Alignable, target: Alignable) -> Table:
        """[i, j] is the best score that ends after query[:i] and target[:j], or -inf if none does."""
        grid, scale = self._grid(query, target)
        rows, columns = grid.corner
        check_memory(8 * (rows + 1) * (columns + 1) + table_bytes(grid), self._max_memory, "the score matrix")
        filled, matrix = Filled(grid, table_bytes(grid)), np.full((rows + 1, columns + 1), -np.inf)
        for row in range(rows + 1):
            first, scores = filled.row(row)
            matrix[row, first : first + len(scores)] = np.where(scores > UNREACHED, scores / scale, -np.inf)
        return matrix.T

    def posterior(self, query: Alignable, target: Alignable) -> hmm.Posterior:
        """Sums over all alignments of this mode within the band. An X-drop does not apply."""
        grid, scale = self._grid(query, target)
        background = self._scheme.log_background(query) + self._scheme.log_background(target)
        return hmm.posterior(grid, self._scheme.lambda_ / scale, background, self._max_memory)

    def pssm(self, profile: Profile) -> dict[Hashable, Table]:
        """Each letter's score in every column of the profile."""
        return dict(zip(self._scheme.model.alphabet, self._scheme.pssm(profile).T.round(2)))

    def statistics(self, *, gapped: bool = True, seed: int = 0) -> significance.Statistics:
        """Lambda and K of local alignments. If no table has this scheme, they take seconds to simulate."""
        model = self._scheme.model
        if not gapped:
            return significance.ungapped(model)
        significance.ungapped_lambda(model)  # raises if the scheme has no lambda
        gap_open, gap_extend, frameshift = self._costs
        if not frameshift and (known := significance.tabled(model, gap_open, gap_extend)):
            return known
        # The simulation maps the letters to ASCII characters, so that it can use the striped kernel.
        used = np.flatnonzero(model._background)
        spelled = "".join(map(chr, range(1, len(used) + 1)))
        frequencies = dict(zip(spelled, model._background[used]))
        matrix = Matrix(spelled, model.scores[np.ix_(used, used)], frequencies)
        gaps: dict[str, Any] = {"gap_open": gap_open, "gap_extend": gap_extend, "frameshift": frameshift}
        local = Aligner("local", matrix=matrix, **gaps)
        full = b"\1" * significance.SIMULATED_LENGTH
        is_quick = local._rules is not None and quick_score(local._rules, full, full) is not None
        length = len(full) if is_quick else len(full) // 4
        return significance.simulated(matrix, local.score, local._scheme.scale, length, seed)

    @cached_property
    def _rules(self) -> Rules | None:
        """The striped kernel's parameters, or None if it does not support these settings."""
        gap_open, gap_extend, frameshift = (round(cost * self._scheme.scale) for cost in self._costs)
        if frameshift or self._band is not None or self._x_drop is not None:
            return None
        return make_rules(self._scheme.ascii_scores(), gap_open, gap_extend, *MODES[self._mode])

    def _grid(self, query: Alignable, target: Alignable) -> tuple[Grid, int]:
        pairs = self._scheme.pairs(query, target, self._max_memory)
        rows, columns = len(pairs.target), len(pairs.query)
        lines = PAIRS + min(len(pairs.scores), rows)
        check_memory(4 * lines * columns, self._max_memory, f"a query of {columns:,} letters")
        gap_open, gap_extend, frameshift = (round(cost * pairs.scale) for cost in self._costs)
        query_enter, query_leave, query_open = gap_costs(query, gap_open, gap_extend)
        target_enter, target_leave, target_open = gap_costs(target, gap_open, gap_extend)
        best_pair, x_drop, x_reach = max(int(pairs.scores.max()), 0), NO_DROP, columns
        if self._x_drop is not None:
            x_drop = int(min(self._x_drop * pairs.scale + 1e-6, 1 << 32))
            if columns and (cheapest := int(np.diff(query_leave).min())):
                x_reach = (x_drop + best_pair) // cheapest
        (start, end), (low, high) = MODES[self._mode], self._diagonals(rows, columns)
        grid = Grid(
            query=pairs.query,
            target=pairs.target,
            scores=pairs.scores.reshape(-1),
            query_kinds=pairs.scores.shape[1],
            query_enter=query_enter,
            query_leave=query_leave,
            target_enter=target_enter,
            target_leave=target_leave,
            frameshift=frameshift,
            start=start,
            end=end,
            low=low,
            high=high,
            x_drop=x_drop,
            x_reach=x_reach,
            blocked=NOTHING_BLOCKED,
            best_pair=best_pair,
            worst_pair=max(-int(pairs.scores.min()), 0),
            max_gap_open=max(query_open, target_open),
        )
        check_span(grid.span)
        return grid, pairs.scale

    def _diagonals(self, rows: int, columns: int) -> tuple[int, int]:
        if self._band is None:
            return -columns, rows
        if isinstance(self._band, tuple):
            low, high = self._band
        else:
            last = 0 if self._mode == "extend" else rows - columns
            low, high = min(0, last) - self._band, max(0, last) + self._band
        low, high = max(low, -columns), min(high, rows)
        start, end = MODES[self._mode]
        last = rows - columns
        if low > high or not _can_start(start, low, high) or not _can_start(end, last - high, last - low):
            raise SeedmapError(f"no {self._mode} alignment of these sequences lies within the band")
        return low, high

    def _alignment(self, path: Path, scale: int, query: Alignable, target: Alignable) -> Alignment:
        return Alignment(
            _unscaled(path.score, scale),
            *(path.start.column, path.end.column, path.start.row, path.end.row),
            "".join([f"{length}{'MID'[kind]}" for kind, length in path.operations]),
            self._scheme.letters(query),
            self._scheme.letters(target),
        )


def edit_distance(first: Letters, second: Letters) -> int:
    """Levenshtein's: the fewest substitutions, insertions and deletions. Case matters."""
    aligner = Aligner(match=0, mismatch=1, gap_open=0, gap_extend=1)  # on lists, it heeds case
    return -int(aligner.score(list(as_letters(first)), list(as_letters(second))))


def _unscaled(score: int, scale: int) -> float:
    return score if scale == 1 else score / scale


def _can_start(rule: int, low: int, high: int) -> bool:
    """Whether a path can start within these diagonals."""
    return rule >= EDGES or (high >= 0 and (rule == COLUMN or low <= 0))


def _checked_band(band: Any) -> int | tuple[int, int] | None:
    match band:
        case None:
            return None
        case Integral() if int(band) >= 0:
            return int(band)
        case [Integral() as low, Integral() as high] if int(low) <= int(high):
            return int(low), int(high)
    raise SeedmapError(f"a band is a width of 0 or more, or its lowest and highest diagonal, not {band!r}")
