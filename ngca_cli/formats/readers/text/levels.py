"""Headers of several rows, as pandas writes them and as merged cells make them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from ngca_cli.formats.readers.text.cells import any_number, is_missing
from ngca_cli.formats.readers.text.records import TextRow

UNNAMED = re.compile(r"Unnamed: \d+_level_\d+")


class Merge(NamedTuple):
    """A sheet's merged cells. All four count from 0, and are included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Levels:
    """Judges a row's part in the header. A text file has no `merged` cells."""

    width: int
    used: list[int]  # the columns that hold data
    merged: Sequence[Merge]

    def cells(self, row: TextRow) -> list[str]:
        """A merged name stands over each of its columns, in its first row."""
        cells = ["" if UNNAMED.fullmatch(cell.strip()) else cell.strip() for cell in row.cells]
        cells += [""] * (self.width - len(cells))
        for merge in self._merges(row):
            span = range(merge.left, min(merge.right + 1, self.width))
            name = cells[merge.left] if span and merge.top == row.line - 1 else ""
            cells[span.start : span.stop] = [name] * len(span)
        return cells

    def _merges(self, row: TextRow) -> list[Merge]:
        return [merge for merge in self.merged if merge.top < row.line <= merge.bottom + 1]

    def _own(self, row: TextRow) -> list[str]:
        cells = self.cells(row)
        return [cells[j] for j in self.used]

    def is_incomplete(self, rows: list[TextRow]) -> bool:
        """Whether these rows leave columns with the same name, or with none after a named one."""
        joined = self.joined(rows)
        names = [joined[j] for j in self.used]
        names = names[next((j for j, name in enumerate(names) if name), 0) :]
        return not all(names) or len(set(names)) < len(names)

    def is_grouped(self, row: TextRow) -> bool:
        return any(left and right in (left, "") for left, right in pairwise(self._own(row)))

    def stands_over(self, row: TextRow, below: list[TextRow]) -> bool:
        """Whether it is one more level of the names, and no title or remark."""
        cells, lower = self._own(row), self._own(below[0])
        filled = [cell for cell in row.cells if cell.strip()]
        if row.line + 1 + "".join(row.cells).count("\n") < below[0].line or filled[0].endswith(":"):
            return False
        if (
            len(filled) == 1
            and cells[0]
            and cells[-1] in (cells[0], "")
            and not self._reaches_down(row)
        ):
            return cells[0] in cells[1:] and not cells[-1]
        if self._merges(row) or (len(row.cells) >= self.width and self.is_incomplete(below)):
            return True
        blanks = [j for j, cell in enumerate(cells) if not cell]
        is_full = blanks == list(range(len(blanks))) and not any(lower[j] for j in blanks)
        return len(cells) > 1 and (is_full or (len(filled) > 1 and not lower[0] and bool(cells[0])))

    def _reaches_down(self, row: TextRow) -> bool:
        return any(merge.bottom >= row.line for merge in self._merges(row))

    def goes_on(self, header: list[TextRow], data: list[TextRow]) -> bool | None:
        """Whether a first row of numbers, such as years, is the last level. None if it may be."""
        if self._reaches_down(header[-1]):
            return True
        if len(data) < 3 or not self.is_grouped(header[-1]) or not self.is_incomplete(header):
            return False
        if self.is_incomplete([*header, data[0]]):
            return False
        first, rest = self._own(data[0]), [self._own(row) for row in data[1:]]
        if self.index_names(data[1]) or not (first[0] or self._own(header[-1])[0]):
            return True
        columns = [
            (
                value,
                [
                    v
                    for row in rest
                    if not is_missing(row[j]) and (v := any_number(row[j])) is not None
                ],
            )
            for j, cell in enumerate(first)
            if not is_missing(cell) and (value := any_number(cell)) is not None
        ]
        odd = [_stands_out(value, below) for value, below in columns if below]
        if len(odd) > 1 and 2 * sum(odd) > len(odd):
            return True
        pairs = zip(self.joined(header), self.cells(data[0]), strict=False)
        runs = [[cell for _, cell in run] for _, run in groupby(pairs, key=lambda pair: pair[0])]
        return None if any(len(a) > 1 and a == b for a, b in pairwise(runs)) else False

    def index_names(self, row: TextRow) -> list[str]:
        """pandas gives these a row of their own, under the levels."""
        cells = self.cells(row)
        while cells and not cells[-1]:
            cells.pop()
        words = all(not cell or any_number(cell) is None for cell in cells)
        return (
            cells if words and len(cells) <= self.used[-1] and len(row.cells) >= self.width else []
        )

    def joined(self, rows: list[TextRow]) -> list[str]:
        """With `_`. Where a level has no merges or repeats, a blank means the name to its left."""
        levels = [self.cells(row)[: self.width] for row in rows]
        for k, (cells, row) in enumerate(zip(levels[:-1], rows, strict=False)):
            if not (self._merges(row) or any(a and a == b for a, b in pairwise(cells))):
                for j in range(1, self.width):
                    same_parent = all(level[j] == level[j - 1] for level in levels[:k])
                    if not cells[j] and same_parent and levels[-1][j] and levels[-1][j - 1]:
                        cells[j] = cells[j - 1]
        return ["_".join(filter(None, names)) for names in zip(*levels, strict=True)]

    def index_columns(self, rows: list[TextRow], data: list[TextRow]) -> int:
        """How many, where the index has no names: its cells are blank, or name the levels."""
        names = self.joined(rows)
        blank = next((j for j, name in enumerate(names) if name), 0)
        for count in range(blank + 1, self.width):
            if names[count]:
                levels = [self.cells(row) for row in rows]
                titled = all(own[blank] and own.count(own[blank]) == 1 for own in levels)
                firsts = [self.cells(row)[blank] for row in data]
                counting = (
                    all(map(str.isdecimal, firsts))
                    and firsts[:1] in (["0"], ["1"])
                    and all(int(a) < int(b) for a, b in pairwise(firsts))
                )
                return count if titled and (count > self.used[0] + 1 or counting) else blank
        return blank


def _stands_out(value: float, below: list[float]) -> bool:
    """It is whole among fractions, or far from them all."""
    low, high = min(below), max(below)
    fractions = sum(own % 1 > 0 for own in below) > 0.9 * len(below)
    return (fractions and value % 1 == 0) or not low - (high - low) / 2 <= value <= high + (
        high - low
    ) / 2
