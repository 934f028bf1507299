"""Headers of several rows, as pandas writes them and as merged cells make them."""

import re
from collections.abc import Iterable, Sequence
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

    def _cells_of(self, row: TextRow) -> list[str]:
        cells = self.cells(row)
        return [cells[j] for j in self.used]

    def is_incomplete(self, rows: list[TextRow]) -> bool:
        """Whether these rows leave columns with the same name, or with none after a named one."""
        joined = self.joined(rows)
        names = [joined[j] for j in self.used]
        names = names[next((j for j, name in enumerate(names) if name), 0) :]
        return not all(names) or len(set(names)) < len(names)

    def is_grouped(self, row: TextRow) -> bool:
        return any(left and right in (left, "") for left, right in pairwise(self._cells_of(row)))

    def stands_over(self, row: TextRow, below: list[TextRow]) -> bool:
        """Whether it is one more level of the names, and no title or remark."""
        cells, lower = self._cells_of(row), self._cells_of(below[0])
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
        if len(row.cells) >= self.width and any(a and a == b for a, b in pairwise(cells)):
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
        first, rest = self._cells_of(data[0]), [self._cells_of(row) for row in data[1:]]
        pairs = list(zip(self.joined(header), self.cells(data[0]), strict=False))
        named = [pair for pair in pairs if pair[1]]
        if len(set(named)) < len(named) or not first[-1]:
            return False
        if not (first[0] or self._cells_of(header[-1])[0]):
            return True
        columns = [
            (heading_numbers[0], below)
            for j, cell in enumerate(first)
            if (heading_numbers := _numbers([cell])) and (below := _numbers(row[j] for row in rest))
        ]
        odd = [_stands_out(value, below) for value, below in columns]
        stands_out = len(odd) > 1 and 2 * sum(odd) > len(odd)
        runs = [[cell for _, cell in run] for _, run in groupby(pairs, key=lambda pair: pair[0])]
        repeats = any(len(a) > 1 and a == b for a, b in pairwise(runs))
        if (repeats or self.is_patterned(data[0])) and (stands_out or self.index_names(data[1])):
            return True
        return None if repeats or stands_out else False

    def is_patterned(self, row: TextRow) -> bool:
        """Whether its numbers are as those that name columns: repeated, evenly spaced or years."""
        cells = self._cells_of(row)
        values = _numbers(cells)
        steps = [b - a for a, b in pairwise(values)]
        is_regular = are_years(values) or (len(steps) > 1 and is_even(steps))
        return is_regular or 2 * len(set(values)) <= len(values) or not cells[0]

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
        """The columns' names, with their levels joined by `_`.

        Where a level has no merges or repeats, a blank means the name to its left.
        """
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
                titled = [level.count(level[blank]) == 1 for level in levels if level[blank]]
                is_wide = any(blank < j < count for j in self.used) or (
                    len(titled) == len(levels) and count > self.used[0] + 1
                )
                firsts = [self.cells(row)[blank] for row in data]
                counting = (
                    all(map(str.isdecimal, firsts))
                    and firsts[:1] in (["0"], ["1"])
                    and all(int(a) < int(b) for a, b in pairwise(firsts))
                )
                return count if all(titled) and (is_wide or counting) else blank
        return blank


def are_years(values: Sequence[float]) -> bool:
    steps = {abs(b - a) for a, b in pairwise(values)}
    return steps in ({1}, {5}, {10}) and all(1800 <= v <= 2100 and v % 1 == 0 for v in values)


def is_even(steps: Sequence[float]) -> bool:
    return steps[0] != 0 and all(abs(step - steps[0]) <= 0.02 * abs(steps[0]) for step in steps)


def _numbers(cells: Iterable[str]) -> list[float]:
    values = (any_number(cell) for cell in cells if not is_missing(cell))
    return [value for value in values if value is not None]


def _stands_out(value: float, below: list[float]) -> bool:
    """Whether the value is whole among fractions, or far from all those below it."""
    low, high = min(below), max(below)
    margin, fractions = (high - low) / 2, sum(value % 1 > 0 for value in below) > 0.9 * len(below)
    return (fractions and value % 1 == 0) or not low - margin <= value <= high + margin
