"""What stands under a table and is no data: totals, means, notes and counts of rows."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import takewhile
from operator import add

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.rank import rounding_variance
from ngca_cli.formats.readers.text.lines import Chunk, count_lines
from ngca_cli.formats.readers.text.records import TextRow
from ngca_cli.formats.readers.text.shape import SPREADSHEET_ERROR, Shape, is_word

TAIL_LINES = 40
BLANK = b" \t\r\n,;\x1a"
MOST_STATISTICS = 4  # rows that only their values give away
FEWEST_ROWS = 10
CONVINCING_DIGITS = 6
SUMMARY = re.compile(
    r"(?i)((grand|column|overall|sub) ?)?(totals?|totale|sums?|summe|gesamt|mean|average|avg"
    r"|median|mittelwert|moyenne|std?\.? ?dev\w*|standard (deviation|error)|variance"
    r"|合计|总计|合計|平均)( ?\(.*\))?[.:]?"
)
# These may as well be a name or a code, so they count only beside one of the above.
PERHAPS_SUMMARY = re.compile(
    r"(?i)(s\.?d|std|s\.?e\.?m?|min(imum)?|max(imum)?|n|count|rows|var|cv|range|all|\d\d%)[.:]?"
)


def with_tail(
    chunks: Iterable[Chunk], n_lines: int, has_paused: Callable[[], bool]
) -> Iterator[Chunk]:
    """The same text, cut so that the last chunk starts `n_lines` before the last filled line.

    Nothing is held back while a live pipe has paused.
    """
    held: deque[Chunk] = deque()
    for chunk in chunks:
        held.append(chunk)
        while held and has_paused():
            yield held.popleft()
        # Unlike `strip`, `lstrip` copies nothing of a chunk that starts with data.
        while (
            held
            and sum(c.n_lines for c in held if c.data.lstrip(BLANK)) - held[0].n_lines >= n_lines
        ):
            yield held.popleft()
    if held:
        whole = reduce(add, held)
        filled = count_lines(whole.data.rstrip(BLANK)) + 1
        yield from (part for part in cut(whole, whole.first_line + filled - n_lines) if part.data)


def cut(chunk: Chunk, line: int) -> tuple[Chunk, Chunk]:
    """The chunk's lines before this line, and those from it on."""
    count = min(max(line - chunk.first_line, 0), chunk.n_lines)
    at = sum(map(len, chunk.data.splitlines(keepends=True)[:count]))
    return (
        Chunk(chunk.data[:at], chunk.first_line, count, chunk.share),
        Chunk(chunk.data[at:], chunk.first_line + count, chunk.n_lines - count),
    )


def worded_footer(rows: list[TextRow], shape: Shape, n_rows: int | None) -> int:
    """How many of the last rows are notes, or are named as a summary. `n_rows` includes them."""
    count, certain = 0, False
    for place in range(len(rows) - 1, 0, -1):
        row = rows[place]
        words = {j: cell.strip() for j, cell in enumerate(row.cells[:50]) if is_word(cell)}
        # A word that the column holds higher up is one of its values.
        new = {
            j: w for j, w in words.items() if all(r.cells[j : j + 1] != [w] for r in rows[:place])
        }
        label = next(iter(new.items()), (-1, ""))
        if SUMMARY.fullmatch(label[1]):
            certain = True
        elif PERHAPS_SUMMARY.fullmatch(label[1]):
            certain |= label[0] in shape.numeric or row.line > rows[place - 1].line + 1
        elif _is_note(row, rows[place - 1], shape) or _is_count(row, shape, n_rows, count):
            count, certain = len(rows) - place, False
            continue
        else:
            break
        count = len(rows) - place if certain else count
    return count


def _is_note(row: TextRow, before: TextRow, shape: Shape) -> bool:
    """Words where numbers belong, in less than a row or set apart; or a remark by itself."""
    follows = row.line == before.line + 1
    cells = [row.cells[j] for j in shape.numeric if j < len(row.cells) and row.cells[j].strip()]
    if shape.has_failed(row.cells):
        return False
    if not cells:
        if follows and len(row.cells) >= shape.width and shape.is_labelled(row.cells):
            return False  # a row with an id and no measurement
        pairs = zip(row.cells, before.cells, strict=False)
        is_unlike = any(a.strip() and _outline(a) != _outline(b) for a, b in pairs)
        return bool(shape.numeric) and (not follows or not shape.is_data(before.cells) or is_unlike)
    words = [cell for cell in cells if is_word(cell) and not SPREADSHEET_ERROR.fullmatch(cell)]
    if len(row.cells) != shape.width:
        return 2 * len(words) > len(cells) or (0 in shape.numeric and is_word(row.cells[0]))
    is_prose = any(word.endswith(":") or len(word.split()) > 2 for word in words)
    is_full = len(cells) == len(shape.numeric) and not is_prose
    return 2 * len(words) > len(cells) and (not follows or not is_full)


def _outline(cell: str) -> str:
    """The pattern of a cell's words and numbers, which is the same for "site 7" and "site 12"."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+( [^\W\d]+)?", "a", cell.strip()))


def _is_count(row: TextRow, shape: Shape, n_rows: int | None, below: int) -> bool:
    filled = [cell.strip() for cell in row.cells if cell.strip()]
    alone = shape.width > 1 and len(row.cells) == 1
    return alone and n_rows is not None and filled == [str(n_rows - below - 1)]


@dataclass(frozen=True)
class ColumnSums:
    count: int
    sums: Array
    squares: Array

    @classmethod
    def of(cls, values: Array) -> "ColumnSums":
        with np.errstate(all="ignore"):
            return cls(len(values), np.ones(len(values)) @ values, np.vecdot(values.T, values.T))

    def __add__(self, other: "ColumnSums") -> "ColumnSums":
        with np.errstate(all="ignore"):
            sums, squares = self.sums + other.sums, self.squares + other.squares
        return ColumnSums(self.count + other.count, sums, squares)


def computed_footer(rows: list[TextRow], values: Array, earlier: ColumnSums, shape: Shape) -> int:
    """How many of the last rows are the sums, means or deviations of all the rows above them."""
    for count in range(min(MOST_STATISTICS, len(rows) - 1), 0, -1):
        above, first = earlier + ColumnSums.of(values[:-count]), rows[-count]
        # A design's centre point is the mean of its rows too, so a mean must be set apart.
        apart = first.line > rows[-count - 1].line + 1 or any(
            not cell.strip() or PERHAPS_SUMMARY.fullmatch(cell.strip())
            for j, cell in enumerate(first.cells[: shape.width][:50])
            if j not in shape.numeric
        )
        kinds = [
            *takewhile(bool, (_statistic(row, above, values[:-count]) for row in values[-count:]))
        ]
        if above.count >= FEWEST_ROWS and len(kinds) == count and (apart or "sum" in kinds):
            return count
    return 0


def ends_oddly(values: Array) -> bool:
    """Whether one of the last rows is large enough to be a total."""
    others, last = np.split(np.abs(values), [-MOST_STATISTICS])
    return bool(np.any(last > 3 * others.max(axis=0, initial=0)))


def _statistic(row: Array, above: ColumnSums, recent: Array) -> str | None:
    n = max(above.count, 2)
    with np.errstate(all="ignore"):
        mean = above.sums / n
        deviation = np.sqrt(np.maximum(above.squares / n - mean**2, 0) * n / (n - 1))
        step = np.sqrt(12 * rounding_variance(np.nan_to_num(row[None]).clip(-1e100, 1e100)))
        # In a column that holds the value anyway, or that doubles, agreeing is no coincidence.
        telling = (recent != row).all(axis=0) & (2 * recent[-1] != row) & (deviation > 0)
        for kind, value in {"sum": above.sums, "mean": mean, "deviation": deviation}.items():
            slack = 0.51 * step + 1e-9 * np.abs(value)
            chance = 2 * slack / (deviation + np.abs(row - mean))
            agreeing = np.abs(row - value) <= slack
            digits = -np.sum(np.log10(chance[agreeing & telling].clip(1e-12, 1)))
            if digits >= CONVINCING_DIGITS and 2 * agreeing.sum() > np.isfinite(row + value).sum():
                return kind
    return None
