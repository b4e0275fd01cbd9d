"""An alignment of two sequences, and how it is drawn as text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from mapper.pairwise.letters import Letters

Column = tuple[int | None, int | None]
LINE_COLUMNS = 60


@dataclass(frozen=True)
class Alignment:
    """Positions count from 0, and ends are excluded. In the CIGAR, I is a letter that only the query has."""

    score: float
    query_start: int
    query_end: int
    target_start: int
    target_end: int
    cigar: str
    query: Letters = field(repr=False, hash=False)  # whole; of a profile, its consensus
    target: Letters = field(repr=False, hash=False)

    @cached_property
    def columns(self) -> list[Column]:
        """The query's and the target's position in each column, with None for a gap."""
        return list(self._walk())

    @property
    def identities(self) -> int:
        return sum(map(self._is_identity, self.columns))

    @property
    def gaps(self) -> int:
        """The number of columns with a gap."""
        return sum(None in column for column in self.columns)

    @property
    def rows(self) -> tuple[str, str]:
        """The query over the target, with - for gaps. Tokens are padded, and set apart by spaces."""
        query, _, target = self._draw(self.columns)
        return query, target

    def __str__(self) -> str:
        """Blocks of three lines, whose positions count from 1 and include the end."""
        digits = len(str(max(self.query_end, self.target_end) + 1))
        per_line = LINE_COLUMNS if self._is_text else LINE_COLUMNS // 4
        blocks, done = [], [self.query_start, self.target_start]
        for start in range(0, len(self.columns), per_line):
            columns = self.columns[start : start + per_line]
            query, marks, target = self._draw(columns)
            lines = []
            for side, (name, text) in enumerate((("Query ", query), ("Target", target))):
                count = sum(column[side] is not None for column in columns)
                lines.append(f"{name} {done[side] + bool(count):>{digits}} {text} {done[side] + count}")
                done[side] += count
            blocks.append(f"{lines[0]}\n{(' ' * (8 + digits) + marks).rstrip()}\n{lines[1]}")
        return "\n\n".join(blocks)

    @property
    def _is_text(self) -> bool:
        return isinstance(self.query, str) and isinstance(self.target, str)

    def _walk(self) -> Iterator[Column]:
        in_query, in_target = self.query_start, self.target_start
        for length, kind in re.findall(r"(\d+)(\D)", self.cigar):
            for _ in range(int(length)):
                yield None if kind == "D" else in_query, None if kind == "I" else in_target
                in_query, in_target = in_query + (kind != "D"), in_target + (kind != "I")

    def _is_identity(self, column: Column) -> bool:
        in_query, in_target = column
        if in_query is None or in_target is None:
            return False
        return self.query[in_query] == self.target[in_target]

    def _draw(self, columns: list[Column]) -> tuple[str, str, str]:
        lines: tuple[list[str], ...] = [], [], []
        for column in columns:
            in_query, in_target = column
            cells = (
                "-" if in_query is None else str(self.query[in_query]),
                "|" if self._is_identity(column) else " ",
                "-" if in_target is None else str(self.target[in_target]),
            )
            for line, cell in zip(lines, cells):
                line.append(cell.ljust(max(map(len, cells))))
        query, marks, target = map(("" if self._is_text else " ").join, lines)
        return query, marks, target
