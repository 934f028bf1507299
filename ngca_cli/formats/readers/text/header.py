"""Tells titles, comments and the header of a text table from its data."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from ngca_cli.base.wording import counted, quoted
from ngca_cli.errors import Code, Message
from ngca_cli.formats.readers.options import WHITESPACE, ReadOptions
from ngca_cli.formats.readers.text.cells import any_number, has_value
from ngca_cli.formats.readers.text.levels import Levels, Merge, are_years, is_even
from ngca_cli.formats.readers.text.lines import Text
from ngca_cli.formats.readers.text.records import TextRow
from ngca_cli.formats.readers.text.shape import Shape, filled, is_hashed, is_title, is_word
from ngca_cli.formats.readers.text.units import are_units

KEYWORD = re.compile(r"(?i)(columns?|cols|fields?|names?|header|variables?|labels?)\b[\s:=,;]*")
PROSE = {"the", "of", "by", "on", "for", "with", "from", "is", "are", "and", "was", "this"}
UNLIKELY = 1e-5  # a chance below which a pattern in the first row is no accident
ENOUGH_ROWS = 20  # to know the range of a column
MOST_LEVELS = 5


@dataclass(frozen=True)
class Header:
    names: list[str] | None
    data: list[TextRow]
    last_line: int = 0  # of those that are not data
    notes: list[str] = field(default_factory=list)
    n_index: int = 0  # leading columns that are pandas' index
    heading: list[TextRow] = field(default_factory=list)  # the rows of names and units
    warnings: list[Message] = field(default_factory=list)


def find_header(
    records: list[TextRow],
    shape: Shape,
    delimiter: str,
    options: ReadOptions,
    text: Text,
    merged: Sequence[Merge],
) -> Header:
    rows, wanted = [r for r in records if not shape.is_comment(r.cells)], options.header
    if wanted is False or not rows:
        return Header(None, rows)
    used = {j for row in rows[-ENOUGH_ROWS:] for j, cell in enumerate(row.cells) if cell.strip()}
    levels = Levels(shape.width, sorted(used & {*range(shape.width)}) or [0], merged)
    above, data = _split(rows, shape, levels, options.header_rows)
    depth = options.header_rows or (1 if wanted else None)
    while depth and len(above) > depth and _may_be_failed(above[:-1], above[-1], shape, levels):
        above, data = above[:-1], [above[-1], *data]
    if header := _worded_header(above, data, shape, levels, delimiter, depth, text):
        return header
    if above and not is_title(above[-1].cells):
        raise text.error(
            above[-1].line,
            f" has {counted(len(above[-1].cells), 'field')}, but the rows below have "
            f"{shape.width:,}.",
            f"If it is a title, use --skip-rows {above[-1].line}; otherwise see --delimiter.",
        )
    notes = _title_notes(above)
    if data and (commented := _commented_names(records, data[0], shape, delimiter)):
        return Header(commented, data, data[0].line - 1, notes)
    if data and (wanted or _numbers_are_names(data, shape, text)):
        if not wanted:
            notes.append(
                f"Line {data[0].line} was taken for a header; if it is data, use --no-header."
            )
        names = _names(data[0].cells, shape, data[1:], delimiter)
        return Header(names, data[1:], _end(data[0]), notes)
    return Header(None, data, _end(above[-1]) if above else 0, notes)


def _worded_header(
    above: list[TextRow],
    data: list[TextRow],
    shape: Shape,
    levels: Levels,
    delimiter: str,
    depth: int | None,
    text: Text,
) -> Header | None:
    """The header in the rows above the data: titles, names in `depth` rows, units, index names."""
    stubs = _stubs(above, levels)
    above, data = above[: len(above) - len(stubs)], [*stubs, *data]
    units = _unit_rows(above, shape, levels) if depth in (None, 1) else []
    above = above[: len(above) - len(units)]
    if not above or (names := _names(above[-1].cells, shape, data, delimiter)) is None:
        return None
    heading = (
        above[-depth:] if depth else _heading(above, [] if units else data, shape, levels, text)
    )
    notes = _title_notes([row for row in above if row.line < heading[0].line])
    data, last, n_index = [row for row in data if row not in heading], [*heading, *units][-1], 0
    if data and (heading[1:] or (units and stubs)) and (index := levels.index_names(data[0])):
        names, n_index = [*index, *levels.joined(heading)[len(index) :]], len(index)
        last, *data = data
    elif heading[1:]:
        n_index = levels.index_columns(heading, data)
        names = [""] * n_index + levels.joined(heading)[n_index:]
    if heading[1:]:
        lines = f"lines {heading[0].line} to {heading[-1].line}"
        notes.append(f"Joined the names in {lines}; see --header-rows.")
    notes += [
        f"Skipped line {row.line}, {_quoted_row(row)}, because it holds units." for row in units
    ]
    # A subtitle within a column of numbers is no row.
    while data and data[0] in stubs and len(levels.index_names(data[0])) - 1 in shape.numeric:
        last, *data = data
        notes.append(f"Skipped line {last.line}, {_quoted_row(last)}.")
    warnings = []
    if not (depth or n_index) and _may_be_failed(heading[:-1], heading[-1], shape, levels):
        cause = (
            f"{text.origin.name}, line {heading[-1].line}, {_quoted_row(heading[-1])}, was joined "
            "to the column names, but it may be a row of data."
        )
        remedy = f"Say which with --header-rows {len(heading)} or {len(heading) - 1}."
        warnings.append(Message(Code.DOUBTFUL_READING, cause, remedy))
    return Header(names, data, _end(last), notes, n_index, [*heading, *units], warnings)


def _may_be_failed(names: list[TextRow], row: TextRow, shape: Shape, levels: Levels) -> bool:
    """Whether it only repeats one word under names that have no need of it."""
    if not names or is_title(names[-1].cells) or levels.is_incomplete(names[-1:]):
        return False
    if len(filled(row.cells)) < max(len(levels.used), 2) or are_units(row.cells):
        return False
    cells = [row.cells[j].strip() for j in shape.numeric if j < len(row.cells)]
    words = [cell for cell in cells if is_word(cell)]
    return len(set(words)) == 1 and len(words) > 1


def _split(
    rows: list[TextRow], shape: Shape, levels: Levels, depth: int | None
) -> tuple[list[TextRow], list[TextRow]]:
    """The rows above the first that is data, and the rest."""
    full = (i for i, r in enumerate(rows) if len(r.cells) >= shape.width and shape.is_data(r.cells))
    start = next(full, 1)
    while start and _is_row(rows[start - 1], rows[: start - 1], shape, levels):
        start -= 1
    if depth:
        first = next((i for i, row in enumerate(rows) if not is_title(row.cells)), 0)
        start = max(start, first + depth)
        return rows[:start], rows[start:]
    start += _levels_under_numbers(rows[:start], rows[start:], shape, levels)
    while (
        start < len(rows)
        and start
        and not shape.is_data(rows[start].cells)
        and levels.index_names(rows[start])
    ):
        start += 1
    return rows[:start], rows[start:]


def _is_row(row: TextRow, above: list[TextRow], shape: Shape, levels: Levels) -> bool:
    """Short rows are faults, not titles. With no names above it, a row that can be names is."""
    if shape.is_data(row.cells):
        return True
    if any(not is_title(earlier.cells) for earlier in above):
        is_mixed = any(has_value(row.cells[j]) for j in shape.numeric if j < len(row.cells))
        is_needless = len(row.cells) >= shape.width and not levels.is_incomplete(above[-1:])
        return shape.has_failed(row.cells) or (is_mixed and is_needless and levels.is_grouped(row))
    return replace(shape, labels={}).has_failed(row.cells) and levels.is_incomplete([row])


def _levels_under_numbers(
    above: list[TextRow], rows: list[TextRow], shape: Shape, levels: Levels
) -> int:
    """How many of the rows are names still, as when years stand over x and y."""
    if above and not is_title(above[-1].cells) and not levels.is_incomplete(above[-1:]):
        return 0
    count = 0
    for place, row in enumerate(rows[:3]):
        if shape.is_labelled(row.cells) or shape.has_failed(row.cells):
            break
        if shape.is_data(row.cells):
            if not (levels.is_patterned(row) or levels.is_grouped(row) or levels.index_names(row)):
                break
        elif sum(map(is_word, row.cells)) >= max(len(shape.numeric) - 1, 2):
            is_grouped = any(map(levels.is_grouped, [*above[-1:], *rows[: place + 1]]))
            count = place + 1 if is_grouped else count
    return count


def _stubs(above: list[TextRow], levels: Levels) -> list[TextRow]:
    """Rows between the names and the data that hold only a word or two at their start."""
    count = len(above)
    while count > 1 and levels.index_names(row := above[count - 1]):
        if 2 * len(filled(row.cells)) > len(levels.used) and not is_title(row.cells):
            break
        count -= 1
    return above[count:] if count and len(filled(above[count - 1].cells)) > 1 else []


def _heading(
    above: list[TextRow], data: list[TextRow], shape: Shape, levels: Levels, text: Text
) -> list[TextRow]:
    """The rows that hold the names: the last of those above the data, and perhaps its first."""
    heading = above[-1:]
    for row in reversed(above[-MOST_LEVELS:-1]):
        if not levels.stands_over(row, heading):
            break
        heading = [row, *heading]
    if not data or shape.is_labelled(data[0].cells):
        return heading
    if (goes_on := levels.goes_on(heading, data)) is None:
        remedy = f"Say which with --header-rows {len(heading) + 1} or {len(heading)}."
        raise text.error(data[0].line, " could be a level of the column names, or data.", remedy)
    return [*heading, data[0]] if goes_on else heading


def _unit_rows(above: list[TextRow], shape: Shape, levels: Levels) -> list[TextRow]:
    """The last rows above the data, if they hold units and a full row of names stands over them."""
    for count in (2, 1):
        if len(above) > count and all(are_units(row.cells) for row in above[-count:]):
            names = above[-count - 1]
            is_full = (
                len(filled(names.cells)) >= max(len(levels.used) - 1, 2)
                and len(names.cells) >= shape.width - 1
            )
            if is_full and not levels.is_incomplete([names]):
                return above[-count:]
    return []


def _end(row: TextRow) -> int:
    return row.line + sum(cell.count("\n") for cell in row.cells)


def _quoted_row(row: TextRow) -> str:
    return quoted(" ".join(filled(row.cells)))


def _title_notes(titles: list[TextRow]) -> list[str]:
    if not titles:
        return []
    first = _quoted_row(titles[0])
    return [f"Skipped {counted(len(titles), 'line')} above the table, from {first}."]


def _names(cells: list[str], shape: Shape, data: list[TextRow], delimiter: str) -> list[str] | None:
    """The cells as column names, if they fit the rows."""
    names = [cell.strip().lstrip("\ufeff") for cell in cells]
    while len(names) > shape.width and not names[-1]:
        names.pop()
    if is_title(names) and names[0] and shape.width > 1:
        return None
    if len(names) == shape.width - 1 and _starts_with_row_names(data):
        return ["", *names]  # as R writes it
    longest = max((len(row.cells) for row in data), default=len(names))
    # Where spaces part the fields, they also part the words of a name.
    may_be_longer = delimiter != WHITESPACE and shape.width > 1
    return names if shape.width <= len(names) and (may_be_longer or len(names) <= longest) else None


def _starts_with_row_names(data: list[TextRow]) -> bool:
    firsts = [row.cells[0].strip() for row in data]
    return len(set(firsts)) == len(firsts) and all(
        cell.isdigit() or any_number(cell) is None for cell in firsts
    )


def _commented_names(
    records: list[TextRow], first_row: TextRow, shape: Shape, delimiter: str
) -> list[str] | None:
    """The comment that names the columns: after a keyword, or else the last that is not units."""
    comments = [r.cells for r in records if r.line < first_row.line and is_hashed(r.cells)]
    candidates = []
    for place, cells in enumerate(comments[-100:], 1 - len(comments[-100:])):
        line = delimiter.join(cells).strip().lstrip("#!").strip()
        keyword = KEYWORD.match(line)
        announced = keyword and _split_names(line[keyword.end() :], shape, delimiter)
        if names := announced or _split_names(line, shape, delimiter):
            prose = bool(PROSE & {*names}) or names[0].endswith(":")
            if announced or not place or not prose:
                candidates.append(
                    ((bool(announced), not prose, not are_units(names), place), names)
                )
    return max(candidates)[1] if candidates else None


def _split_names(line: str, shape: Shape, delimiter: str) -> list[str] | None:
    for names in (line.split(delimiter), line.split(","), line.split()):
        if len(names) == shape.width and not shape.is_data(names) and line.strip("-=_# \t,"):
            return [name.strip() for name in names]
    return None


def _numbers_are_names(data: list[TextRow], shape: Shape, text: Text) -> bool:
    """True for pandas' 0,1,2. A row such as years or wavelengths could be either: ask."""
    first, rest = data[0].cells, [row.cells for row in data[1:] if len(row.cells) >= shape.width]
    if len(first) < shape.width or not rest:
        return False
    cells = {j: first[j].strip() for j in shape.numeric}
    values = {
        j: v for j, c in cells.items() if (v := any_number(c)) is not None and not math.isnan(v)
    }
    below = {j: [v for row in rest if (v := any_number(row[j])) is not None] for j in values}
    fractional = all(cells[j].isdigit() for j in values) and all(
        any(value % 1 > 0 for value in column) for column in below.values()
    )
    counting = [cells[j] for j in values] == [str(number) for number in range(len(values))]
    if counting and values and (fractional or len(values) > 2):
        return True
    if (counting and len(values) > 1) or _unlike_the_rest(values, below, fractional):
        raise text.error(
            data[0].line,
            " could be column names or data.",
            "Say which with --header or --no-header.",
        )
    return False


def _unlike_the_rest(row: dict[int, float], below: dict[int, list[float]], whole: bool) -> bool:
    """Whether it is in order and stands out, or is in even steps, or is far from every row.

    `whole` says that it alone has no fractions.
    """
    columns = [[v for v in below[j] if math.isfinite(v)] for j in row]
    if len(row) < 2 or not all(columns) or not all(map(math.isfinite, row.values())):
        return False
    steps = [b - a for a, b in pairwise(row.values())]
    in_order = len(row) > 2 and (min(steps) > 0 or max(steps) < 0)
    if min(map(len, columns)) < ENOUGH_ROWS:
        return in_order and whole and steps[0] > 0
    gaps = [
        max(min(column) - value, value - max(column)) / (max(column) - min(column) or math.inf)
        for value, column in zip(row.values(), columns, strict=True)
    ]
    if min(gaps) > 3 or (in_order and (whole or 2 * sum(gap > 0.5 for gap in gaps) >= len(gaps))):
        return True
    others = ([b - a for a, b in pairwise(other)] for other in zip(*columns, strict=False))
    alike = sum(
        is_even(other_steps) and (len(other_steps) > 1 or other_steps == steps)
        for other_steps in others
    )
    if not is_even(steps) or alike > len(columns[0]) / 50:
        return False
    chance = math.prod(1 / len(set(column)) for column in columns[2:])
    return are_years([*row.values()]) or chance < UNLIKELY
