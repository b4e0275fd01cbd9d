"""Substitution matrices: loaded, built for DNA, learned from aligned pairs, or given by the caller."""

import math
import os
import re
from bisect import bisect
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import numpy as np

from index.bases import ALPHABET
from mapper.pairwise.letters import GAP_MARKS, Letters, as_letters, upper_case
from mapper.pairwise.published import ACCEPTED_MUTATIONS, AMINO_ACIDS, MUTABILITIES, PAM_UNIT_STEPS, ROBINSON
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Int32s, Table
from seedmap_runtime.streams import Stream

BASES = "ACGT"
NUCLEOTIDES = ALPHABET[1:] + "U"
SCALES = (1, 2, 4, 10, 20, 100, 1000)  # factors that turn scores of up to three decimals into integers
MAX_FILE_SIZE = 1 << 22  # a round figure, far beyond any published matrix
_UNSEEN_PAIR = 1e-9  # in PAM1: far below the rarest that was seen, but not impossible


def checked_number(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise SeedmapError(f"{name} must be a number of 0 or more, not {value!r}")
    return float(value)


def exact_scale(numbers: Table) -> int:
    """The smallest of SCALES that makes all the numbers whole. If none does, the largest."""
    fitting = (n for n in SCALES if np.allclose(numbers * n, np.rint(numbers * n), rtol=0, atol=1e-6))
    return next(fitting, SCALES[-1])


class Matrix:
    """The score of each query letter (a row) against each target letter (a column).

    Letters are any hashable tokens. `scores` is a square table, or a function of two letters. `frequencies`
    are those of letters in unrelated sequences; by default Robinson's for amino acids, a quarter each for
    A, C, G and T among nucleotides, and otherwise all alike.
    """

    def __init__(
        self,
        alphabet: Iterable[Hashable],
        scores: Any | Callable[[Any, Any], float],
        frequencies: Mapping[Any, float] | None = None,
    ) -> None:
        self.alphabet = tuple(alphabet)
        self._codes = {letter: code for code, letter in enumerate(self.alphabet)}
        size = len(self.alphabet)
        if not size or len(self._codes) < size:
            raise SeedmapError("a matrix needs an alphabet in which each letter stands once")
        if callable(scores):
            scores = [[scores(ours, theirs) for theirs in self.alphabet] for ours in self.alphabet]
        try:
            self.scores = np.array(scores, float)
        except (TypeError, ValueError):
            self.scores = np.zeros(0)
        if self.scores.shape != (size, size) or not np.isfinite(self.scores).all():
            raise SeedmapError(f"a matrix of {size} letters needs {size} rows of {size} finite numbers")
        self.scores.flags.writeable = False
        given = self._usual_frequencies() if frequencies is None else frequencies
        self._background = np.zeros(size)
        self._background[self._encode(list(given), "frequencies")] = [
            checked_number("a frequency", share) for share in given.values()
        ]
        if not self._background.any():
            raise SeedmapError("the frequencies are all 0")
        self._background /= self._background.sum()

    @property
    def frequencies(self) -> dict[Hashable, float]:
        return {letter: share for letter, share in zip(self.alphabet, self._background.tolist()) if share}

    def __getitem__(self, pair: tuple[Hashable, Hashable]) -> float:
        return float(self.scores[tuple(self._encode(pair, "pair"))])

    @classmethod
    def load(cls, name: str | os.PathLike[str]) -> "Matrix":
        """A file in NCBI's format, or a name such as BLOSUM62 or PAM250. Any other PAMn is computed."""
        from scoring_matrices import ScoringMatrix

        if not isinstance(name, str) or os.path.exists(name):  # noqa: PTH110 (Path's can raise)
            return _read_matrix(Path(name))
        # The package's PAM1 has infinite scores, for the changes that were never seen.
        if name.upper() in ScoringMatrix.BUILTIN_MATRICES - {"PAM1"}:  # type: ignore[attr-defined]
            return cls._built_in(name.upper())
        if distance := re.fullmatch(r"PAM([0-9]{1,4})", name.upper()):
            return cls.pam(int(distance[1]))
        raise SeedmapError(f"{name!r} is neither a file nor the name of a matrix, such as BLOSUM62 or PAM250")

    @classmethod
    def dna(cls, match: float = 2, mismatch: float = 3, transition: float | None = None) -> "Matrix":
        """With `transition`, A-G and C-T cost that, and only transversions cost `mismatch`.

        U is T. An IUPAC letter scores the mean of the bases that it stands for, to two decimals.
        """
        bases = np.full((4, 4), -checked_number("mismatch", mismatch))
        if transition is not None:
            bases[[0, 2, 1, 3], [2, 0, 3, 1]] = -checked_number("transition", transition)
        np.fill_diagonal(bases, checked_number("match", match))
        codes = np.array([ALPHABET.index(letter) for letter in NUCLEOTIDES.replace("U", "T")])
        shares = codes[:, None] >> np.arange(4) & 1
        shares = shares / shares.sum(axis=1, keepdims=True)
        means, is_plain = shares @ bases @ shares.T, shares.max(axis=1) == 1
        return cls(NUCLEOTIDES, np.where(np.outer(is_plain, is_plain), means, means.round(2)))

    @classmethod
    def from_pairs(
        cls, pairs: Iterable[tuple[Letters, Letters]], *, pseudocount: float = 1, units_per_bit: float = 2
    ) -> "Matrix":
        """Rounded, symmetric log odds from pairs of aligned rows. Columns with a gap are passed over."""
        counts: Counter[tuple[Hashable, Hashable]] = Counter()
        for number, (ours, theirs) in enumerate(pairs, 1):
            if len(ours) != len(theirs):
                raise SeedmapError(f"the rows of aligned pair {number} differ in length")
            counts.update(zip(upper_case(as_letters(ours)), upper_case(as_letters(theirs))))
        columns = [column for column in counts if not any(letter in GAP_MARKS for letter in column)]
        if not columns:
            raise SeedmapError("the aligned pairs have no column of two letters")
        alphabet = sorted(dict.fromkeys(letter for column in columns for letter in column), key=str)
        joint = np.array([[counts[a, b] + counts[b, a] for b in alphabet] for a in alphabet], float)
        joint += checked_number("pseudocount", pseudocount)
        if not joint.all():
            raise SeedmapError("two of the letters are never aligned, so the pseudocount must be above 0")
        return cls._from_joint(alphabet, joint, units_per_bit)

    @classmethod
    def pam(cls, distance: int, *, units_per_bit: float | None = None) -> "Matrix":
        """Log odds after `distance` steps of Dayhoff's PAM1. By default its units are those of NCBI's."""
        if not isinstance(distance, Integral) or distance < 1:
            raise SeedmapError(f"a PAM distance is a whole number of 1 or more, not {distance!r}")
        step, shares = _pam1()
        joint = np.maximum(np.linalg.matrix_power(step, distance) * shares, _UNSEEN_PAIR)
        units = 2 + bisect(PAM_UNIT_STEPS, distance) if units_per_bit is None else units_per_bit
        return cls._from_joint(AMINO_ACIDS, joint + joint.T, units)

    @classmethod
    def _built_in(cls, name: str) -> "Matrix":
        from scoring_matrices import ScoringMatrix

        known = ScoringMatrix.from_name(name)
        return cls(known.alphabet, np.array(known, float).round(4))  # they are stored as 32-bit floats

    @classmethod
    def _from_joint(cls, alphabet: Letters, joint: Table, units_per_bit: float) -> "Matrix":
        joint = joint / joint.sum()
        shares = joint.sum(axis=1)
        scores = checked_number("units_per_bit", units_per_bit) * np.log2(joint / np.outer(shares, shares))
        return cls(alphabet, np.rint(scores) + 0.0, dict(zip(alphabet, shares)))

    def _usual_frequencies(self) -> Mapping[Any, float]:
        letters = set(self.alphabet)
        if letters >= set(AMINO_ACIDS):
            return dict(zip(AMINO_ACIDS, ROBINSON))
        if set(BASES) <= letters <= {*NUCLEOTIDES, "X", "*"}:
            return dict.fromkeys(BASES, 1)
        return dict.fromkeys(self.alphabet, 1)

    @cached_property
    def _ignores_case(self) -> bool:
        return not any(letter in self._codes for letter in ascii_lowercase)

    @cached_property
    def _ascii_codes(self) -> Int32s:
        return np.array([self._codes.get(chr(code), -1) for code in range(128)], np.int32)

    def _folded(self, letters: Letters) -> Letters:
        return upper_case(letters) if self._ignores_case else letters

    def _encode(self, letters: Letters, role: str) -> Int32s:
        if isinstance(letters, str) and letters.isascii():
            codes = self._ascii_codes.take(np.frombuffer(letters.encode(), np.uint8))
        else:
            codes = np.array([self._codes.get(letter, -1) for letter in letters], np.int32)
        if len(codes) and codes[at := int(codes.argmin())] < 0:
            raise SeedmapError(f"the matrix lacks {letters[at]!r}, letter {at + 1:,} of the {role}")
        return codes


def _pam1() -> tuple[Table, Table]:
    """The chance that a column's amino acid becomes a row's when 1 in 100 change, and their frequencies."""
    changes = np.zeros((len(AMINO_ACIDS), len(AMINO_ACIDS)))
    changes[np.tril_indices_from(changes, -1)] = list(map(int, ACCEPTED_MUTATIONS.split()))
    changes = (changes + changes.T) / (2 * changes.sum()) / 100
    shares = changes.sum(axis=0) / MUTABILITIES
    shares /= shares.sum()
    step = changes / shares
    return step + np.diag(1 - step.sum(axis=0)), shares


def _read_matrix(path: Path) -> Matrix:
    """After any comments: a line of letters, then a row for each, with or without its letter in front."""
    with Stream(path) as stream:
        data = bytearray(MAX_FILE_SIZE)
        size = stream.fill(data)

    def malformed(cause: str) -> SeedmapError:
        return SeedmapError(f"{stream.name} is not a matrix in NCBI's format: {cause}")

    text = data[:size].decode("utf-8-sig", "replace")
    lines = [words for line in text.splitlines() if (words := line.partition("#")[0].split())]
    if not lines or size == MAX_FILE_SIZE:
        raise malformed("it is too large" if lines else "it is empty")
    alphabet, rows = lines[0], {}
    if len(lines) != len(alphabet) + 1 or len(set(alphabet)) != len(alphabet):
        raise malformed("its first line must name each letter once, and a row must follow for each")
    for letter, words in zip(alphabet, lines[1:]):
        if len(words) == len(alphabet) + 1:
            letter = words.pop(0)
        try:
            rows[letter] = [float(word) for word in words]
        except ValueError:
            rows[letter] = []
        if len(rows[letter]) != len(alphabet) or not np.isfinite(rows[letter]).all():
            raise malformed(f"the row for {letter!r} is not {len(alphabet)} numbers")
    if missing := [letter for letter in alphabet if letter not in rows]:
        raise malformed(f"it has no row for {missing[0]!r}")
    scores = [rows[letter] for letter in alphabet]
    is_lower_case = all(len(letter) == 1 and not letter.isupper() for letter in alphabet)
    return Matrix(upper_case("".join(alphabet)) if is_lower_case else alphabet, scores)
