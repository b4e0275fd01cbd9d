"""What can be aligned besides plain letters: a read with qualities, and a profile."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from mapper.data.reads import MAX_QUALITY
from mapper.io.input.faults import PHRED_OFFSET
from mapper.model.scoring import stated_errors
from mapper.pairwise.letters import GAP_MARKS, Letters, as_letters, upper_case
from mapper.pairwise.matrices import BASES, Matrix, checked_number
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Table


class Read:
    """DNA with Phred qualities, as numbers or as FASTQ's text. A poor base scores and costs less."""

    def __init__(self, bases: str, qualities: str | Iterable[int]) -> None:
        if isinstance(qualities, str):
            qualities = [ord(character) - PHRED_OFFSET for character in qualities]
        self.bases, self.qualities = bases, np.array(list(qualities), np.int64)
        if self.qualities.shape != (len(bases),):
            raise SeedmapError(f"a read of {len(bases):,} bases has {len(self.qualities):,} qualities")
        if (self.qualities < 0).any():
            raise SeedmapError("a read has a quality below 0")

    def __len__(self) -> int:
        return len(self.bases)


class Profile:
    """The columns of a multiple alignment, whose rows are equally long and mark gaps with -, . or None.

    `pseudocounts` is the weight, in rows, of what the matrix expects beside the letters seen. A gap that
    skips a column pays the gap costs times that column's `gap_weights`: by default, the share of the rows
    that have a letter there.
    """

    def __init__(
        self, rows: Iterable[Letters], *, pseudocounts: float = 5, gap_weights: Sequence[float] | None = None
    ) -> None:
        self.rows = [] if isinstance(rows, str) else list(map(as_letters, rows))
        if not self.rows or not len(self.rows[0]):
            raise SeedmapError("a profile needs a list of aligned rows, with one column or more")
        for number, row in enumerate(self.rows, 1):
            if len(row) != len(self):
                raise SeedmapError(f"row {number} of a profile has {len(row):,} columns, not {len(self):,}")
        self.pseudocounts = checked_number("pseudocounts", pseudocounts)
        if not self.pseudocounts:
            raise SeedmapError("pseudocounts must be above 0, or an unseen letter would be impossible")
        folded = map(upper_case, self.rows)
        columns = [Counter(x for x in column if x not in GAP_MARKS) for column in zip(*folded)]
        if gap_weights is None:
            gap_weights = [column.total() / len(self.rows) for column in columns]
        self.gap_weights = np.array([checked_number("a gap weight", weight) for weight in gap_weights])
        if len(self.gap_weights) != len(self):
            raise SeedmapError(f"a profile of {len(self):,} columns has {len(gap_weights):,} gap weights")
        commonest: list[Hashable] = [column.most_common(1)[0][0] if column else "." for column in columns]
        is_text = all(isinstance(row, str) for row in self.rows)
        self.consensus: Letters = "".join(map(str, commonest)) if is_text else commonest

    def __len__(self) -> int:
        return len(self.rows[0])


def read_scores(matrix: Matrix, odds: Table, lambda_: float) -> Table:
    """(qualities, letters, letters): scores whose odds are averaged over what the true base may be."""
    if not set(BASES) <= set(matrix.frequencies) <= {*BASES, "U"}:
        raise SeedmapError("qualities need scores for DNA, and this matrix is for other letters")
    bases = matrix._encode(BASES, "bases")
    # A call with error rate p is modelled as a random base with probability 4p/3, wrong three times in four.
    uninformative = stated_errors()[: MAX_QUALITY + 1, None, None] * 4 / 3
    return np.log((1 - uninformative) * odds + uninformative * odds[bases].mean(axis=0)) / lambda_


def column_frequencies(profile: Profile, matrix: Matrix, odds: Table) -> Table:
    """(columns, letters). `odds` has a row for each of the profile's letters, against the other side's."""
    counts, background = np.zeros((len(profile), len(matrix.alphabet))), matrix._background
    for number, row in enumerate(map(matrix._folded, profile.rows), 1):
        present = [letter not in GAP_MARKS for letter in row]
        filled = [letter if is_there else matrix.alphabet[0] for letter, is_there in zip(row, present)]
        counts[np.arange(len(profile)), matrix._encode(filled, f"profile's row {number}")] += present
    related, seen = _related(matrix, odds), counts.sum(axis=1, keepdims=True)
    expected = np.where(seen > 0, counts @ related / np.maximum(seen, 1), background)
    observed = counts @ _meanings(matrix, related)
    return (observed + profile.pseudocounts * expected) / (seen + profile.pseudocounts)


def column_scores(frequencies: Table, matrix: Matrix, odds: Table, lambda_: float) -> Table:
    """(columns, letters): the PSSM, in the matrix's units."""
    meanings = _meanings(matrix, _related(matrix, odds))
    return np.log(column_odds(frequencies, matrix) @ meanings.T) / lambda_


def column_odds(frequencies: Table, matrix: Matrix) -> Table:
    return frequencies / np.where(matrix._background > 0, matrix._background, 1)


def _related(matrix: Matrix, odds: Table) -> Table:
    """For each letter, the frequencies of those that stand in its place in a related sequence."""
    weights = odds * matrix._background
    return weights / weights.sum(axis=1, keepdims=True)


def _meanings(matrix: Matrix, related: Table) -> Table:
    """Each letter as a mix of those with a frequency: itself, an equal (U is T), or its usual substitutes."""
    meanings, known = related.copy(), np.flatnonzero(matrix._background)
    for code in known:
        meanings[(matrix.scores == matrix.scores[code]).all(axis=1)] = np.arange(len(related)) == code
    meanings[known] = np.eye(len(related))[known]
    return meanings
