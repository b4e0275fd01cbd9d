"""Turns sequences and a scoring scheme into the whole numbers that the engine works with."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mapper.data.reads import MAX_QUALITY
from mapper.pairwise.engine import check_memory, check_span
from mapper.pairwise.letters import Letters, as_letters, upper_case
from mapper.pairwise.matrices import Matrix, exact_scale
from mapper.pairwise.sequences import (
    Profile,
    Read,
    column_frequencies,
    column_odds,
    column_scores,
    read_scores,
)
from mapper.pairwise.significance import ungapped_lambda
from mapper.pairwise.striped import ASCII
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Int32s, Table

Alignable = Letters | Read | Profile
MODEL_SCALE = 100  # scores that come from probabilities are kept to two decimals
_LEAST_LOG_ODDS = -700  # lower odds are 0 as floats


class Pairs(NamedTuple):
    """The score of every pair of letters."""

    query: Int32s  # kinds of letter
    target: Int32s
    scores: Int32s  # (target kinds, query kinds), in engine units
    scale: int


class Scheme:
    """Without a matrix, like letters score `match` and all others cost `mismatch`."""

    def __init__(self, matrix: Matrix | None, match: float, mismatch: float, costs: list[float]) -> None:
        self.matrix, self.match, self.mismatch = matrix, match, mismatch
        scores = np.array([match, mismatch]) if matrix is None else np.unique(matrix.scores)
        numbers = np.concatenate([scores, costs])
        self.scale = exact_scale(numbers)
        check_span(np.abs(numbers).max() * self.scale)
        self._table = None if matrix is None else whole(matrix.scores.T, self.scale)

    @cached_property
    def model(self) -> Matrix:
        """The matrix that probabilities come from. Match and mismatch stand for DNA."""
        return self.matrix or Matrix.dna(self.match, self.mismatch)

    @cached_property
    def lambda_(self) -> float:
        return ungapped_lambda(self.model)

    def letters(self, sequence: Any) -> Letters:
        """The sequence's letters as they are compared and shown: in upper case, unless case matters."""
        if isinstance(sequence, Read | Profile):
            sequence = sequence.bases if isinstance(sequence, Read) else sequence.consensus
        sequence = as_letters(sequence)
        return upper_case(sequence) if self.matrix is None else self.matrix._folded(sequence)

    def pairs(self, query: Alignable, target: Alignable, max_memory: int) -> Pairs:
        if isinstance(target, Read) or (isinstance(query, Read) and isinstance(target, Profile)):
            raise SeedmapError("only the query can have qualities, and only against a plain sequence")
        if isinstance(query, Read | Profile) or isinstance(target, Profile):
            return self._modelled(query, target, max_memory)
        ours, theirs = self.letters(query), self.letters(target)
        if self.matrix is None or self._table is None:
            return self._by_identity(ours, theirs, max_memory)
        codes = self.matrix._encode(ours, "query"), self.matrix._encode(theirs, "target")
        return Pairs(*codes, self._table, self.scale)

    def ascii_scores(self) -> Table:
        """(target's character, query's) in engine units, with NaN for a letter that the matrix lacks."""
        characters = self.letters(bytes(range(ASCII)))
        if self.matrix is None or self._table is None:
            kinds = np.array(list(characters))
            return np.rint(np.where(kinds[:, None] == kinds, self.match, -self.mismatch) * self.scale)
        codes = np.array([self.matrix._codes.get(character, -1) for character in characters])
        return np.where(np.outer(codes >= 0, codes >= 0), self._table[np.ix_(codes, codes)], np.nan)

    def pssm(self, profile: Profile, is_query: bool = True) -> Table:
        """(columns, letters of the model): the position-specific scoring matrix."""
        odds = self._odds(is_query)
        return column_scores(column_frequencies(profile, self.model, odds), self.model, odds, self.lambda_)

    def log_background(self, sequence: Alignable) -> float:
        """The letters' own log probability. Profiles, and letters without a frequency, count as given."""
        if isinstance(sequence, Profile):
            return 0
        shares = self.model._background[self._codes(sequence, "sequence")]
        return float(np.log(shares[shares > 0]).sum())

    def _odds(self, is_query: bool) -> Table:
        if self.lambda_ * (lowest := self.model.scores.min()) < _LEAST_LOG_ODDS:
            raise SeedmapError(f"a score of {lowest:g} is too low for qualities or profiles")
        return np.exp(self.lambda_ * (self.model.scores if is_query else self.model.scores.T))

    def _codes(self, sequence: Alignable, role: str) -> Int32s:
        try:
            return self.model._encode(self.letters(sequence), role)
        except SeedmapError as error:
            if self.matrix:
                raise
            raise SeedmapError(f"{error}: without a matrix, probabilities are those of DNA") from None

    def _by_identity(self, query: Letters, target: Letters, max_memory: int) -> Pairs:
        if isinstance(query, str) and isinstance(target, str) and query.isascii() and target.isascii():
            ours, theirs = np.frombuffer(query.encode(), np.uint8), np.frombuffer(target.encode(), np.uint8)
            is_used = np.zeros(ASCII, np.int32)
            is_used[theirs] = 1
            kinds = is_used.cumsum(dtype=np.int32)
            count = kinds.item(-1)
            kinds *= is_used
            codes = [kinds.take(ours), kinds.take(theirs)]
        else:
            numbers = {letter: kind for kind, letter in enumerate(set(query) & set(target), 1)}
            count = len(numbers)
            codes = [np.array([numbers.get(x, 0) for x in side], np.int32) for side in (query, target)]
        check_memory(4 * count * count, max_memory, f"a table for {count:,} different letters")
        # Kind 0 is for the letters that the other sequence lacks.
        scores = np.full((count + 1, count + 1), -round(self.mismatch * self.scale), np.int32)
        scores.reshape(-1)[count + 2 :: count + 2] = round(self.match * self.scale)
        return Pairs(codes[0], codes[1], scores, self.scale)

    def _modelled(self, query: Alignable, target: Alignable, max_memory: int) -> Pairs:
        ours, theirs = (
            np.arange(len(side), dtype=np.int32) if isinstance(side, Profile) else self._codes(side, role)
            for side, role in ((query, "query"), (target, "target"))
        )
        if isinstance(query, Read):
            size = len(self.model.alphabet)
            ours = (np.minimum(query.qualities, MAX_QUALITY) * size + ours).astype(np.int32)
            scores = self._read_scores.reshape(-1, size).T
        elif isinstance(query, Profile) and isinstance(target, Profile):
            check_memory(24 * len(query) * len(target), max_memory, "scoring these two profiles")
            odds = column_odds(column_frequencies(query, self.model, self._odds(True)), self.model)
            scores = np.log(column_frequencies(target, self.model, self._odds(False)) @ odds.T) / self.lambda_
        elif isinstance(query, Profile):
            scores = self.pssm(query).T
        else:
            assert isinstance(target, Profile)
            scores = self.pssm(target, is_query=False)
        scale = math.lcm(self.scale, MODEL_SCALE)
        check_span(np.abs(scores).max() * scale)
        return Pairs(ours, theirs, whole(scores, scale), scale)

    @cached_property
    def _read_scores(self) -> Table:
        return read_scores(self.model, self._odds(True), self.lambda_)


def gap_costs(sequence: Alignable, gap_open: int, gap_extend: int) -> tuple[Int32s, Int32s, int]:
    """`enter` and `leave` as a grid has them, (letters + 1,) each, and the highest cost of opening a gap."""
    if isinstance(sequence, Profile):
        weights = sequence.gap_weights
        opens = np.rint(gap_open * np.append(weights, weights[-1]))
        skipped = np.append(0, np.cumsum(np.rint(gap_extend * weights)))
        check_span(opens.max() + skipped[-1])
        enter, leave = opens - opens[0] - skipped, opens[0] + skipped
        return enter.astype(np.int32), leave.astype(np.int32), int(opens.max())
    check_span(gap_open + gap_extend * (len(sequence) + 1))
    enter = np.arange(len(sequence) + 1, dtype=np.int32)
    enter *= -gap_extend
    return enter, gap_open - enter, gap_open


def whole(scores: Table, scale: int) -> Int32s:
    return np.ascontiguousarray(np.rint(scores * scale), np.int32)
