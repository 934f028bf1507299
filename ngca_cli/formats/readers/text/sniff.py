"""Works out how a text table is written from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, islice, pairwise

from ngca_cli.base.wording import counted, quoted, quoted_list
from ngca_cli.errors import Code, Message, NgcaError, Refusal
from ngca_cli.formats.readers.options import DELIMITER_NAMES, WHITESPACE, ReadOptions
from ngca_cli.formats.readers.source import Column, Kind, check_width, default_name, make_columns
from ngca_cli.formats.readers.table.missing import na_words
from ngca_cli.formats.readers.text.cells import (
    all_plain,
    any_number,
    decimal_evidence,
    has_value,
    is_missing,
    looks_numeric,
)
from ngca_cli.formats.readers.text.header import find_header
from ngca_cli.formats.readers.text.levels import Merge
from ngca_cli.formats.readers.text.lines import HEAD_BYTES, LEGACY, Chunk, Text
from ngca_cli.formats.readers.text.records import UNCLOSED_QUOTE, TextRow, split_records
from ngca_cli.formats.readers.text.shape import Shape, filled, is_hashed, is_title, pattern_of

DELIMITER_RECORDS = 100
DELIMITER_CELLS = 50
SAMPLE_CELLS = 20_000
FEWEST_RECORDS = 30
EXCEL_HINT = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*(\r\n|\r|\n)')
ZERO_PADDED = re.compile(r"0\d+")
DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}\b.*")
REMARK = re.compile(rb'[ "]*!')  # as above GEO's tables
COUNTS = re.compile(rb"\d+ (\d+) *(\r\n|\r|\n)([^\r\n]*)")  # of rows and numbers, as in word2vec
INDEX_NAME = re.compile(r"|Unnamed: 0(\.\d+)?")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str | None  # None while no cell has settled it
    padded: bool  # spaces stand before opening quotes
    lines_before_data: int
    trailing: int  # empty fields after the last column
    shape: Shape
    columns: list[Column]
    named: bool
    notes: list[str]
    is_empty: bool
    spare: int  # names after the last column, under which a row may have a remark
    levels: list[list[str]]  # the rows of a header that has several
    warnings: list[Message]
    later_header: int | None  # the line of names that start another table, after a break


def sniff(text: Text, options: ReadOptions, merged: Sequence[Merge] = ()) -> Layout:
    skip, skip_notes = _preamble(text) if options.skip_rows is None else (options.skip_rows, [])
    head, complete = text.head(skip)
    delimiter = options.delimiter
    if hint := EXCEL_HINT.match(head.data):
        delimiter = delimiter or hint[1].decode().replace('"', ",")
        head = replace(head, data=head.data[hint.end() :], first_line=head.first_line + 1)
    delimiter = delimiter or choose_delimiter(head)
    padded = re.search(rb'(^|[\r\n%s]) +"' % re.escape(delimiter.encode()), head.data) is not None

    records: list[TextRow] = []
    cells, words = 0, na_words(options.na_values)
    for record in split_records(head, delimiter, padded):
        check_width(len(record.cells), text.origin)
        if record.broken:  # the lines that it swallowed would tell a false story
            if not any(map(_has_numbers, records)):
                raise text.error(record.line, UNCLOSED_QUOTE)
            complete = False
            break
        if cells > SAMPLE_CELLS and len(records) >= FEWEST_RECORDS:
            complete = False
            break
        record.cells[:] = ["NA" if cell.strip() in words else cell for cell in record.cells]
        records.append(record)
        cells += len(record.cells) * _has_numbers(record)
    if not records:
        raise NgcaError(Code.NO_ROWS, f"{text.origin.name} has no rows.")

    fields, shape = _body_shape(records)
    later_header = _later_header(records, shape)
    try:
        header = find_header(records, shape, delimiter, options, text, merged)
    except NgcaError as error:
        raise (advising_a_skip(error, later_header) if later_header else error) from None
    # Trailing fields that are empty are columns only if the header names them.
    width = max(shape.width, min(len(header.names or []), fields))
    shape = replace(shape, width=width)
    rows = [r for r in header.data if len(r.cells) >= width and not shape.is_comment(r.cells)]
    names = header.names and header.names + [""] * (width - len(header.names))
    first = next((j for j in range(width) if any(row.cells[j].strip() for row in rows)), 0)
    kinds = [
        Kind.INDEX
        if j < header.n_index and any(row.cells[j].strip() for row in rows)
        else _kind(
            [row.cells[j] for row in rows], names[j] if names else None, j == first, complete
        )
        for j in range(width)
    ]
    labels = [
        (names and names[j]) or ("index" if kinds[j] == Kind.INDEX else default_name(j))
        for j in range(width)
    ]
    notes, spare = [*skip_notes, *header.notes], (names or [])[width:]
    if spare:
        notes = [*notes, f"Left out {quoted_list(spare)}: the header is longer than the rows."]
    if text.assumed == LEGACY and not text.encoding:
        notes = [*notes, "It is not UTF-8, so it was read as Windows-1252; see --encoding."]
    decimal = options.decimal or _decimal_mark(rows, kinds)
    skipped = header.last_line or head.first_line - 1
    columns = make_columns(labels, kinds)
    trailing, is_empty = fields - width, complete and not header.data
    return Layout(
        delimiter,
        decimal,
        padded,
        skipped,
        trailing,
        shape,
        columns,
        bool(names),
        notes,
        is_empty,
        len(spare),
        [row.cells for row in header.heading] if header.heading[1:] else [],
        header.warnings,
        later_header if later_header and later_header > skipped else None,
    )


def _preamble(text: Text) -> tuple[int, list[str]]:
    """How many lines come before the table, where the format marks them. They may be very many."""
    count, marked = 0, 0
    for chunk in text.chunks(0, HEAD_BYTES, peek=True):
        counts = COUNTS.match(chunk.data) if chunk.first_line == 1 else None
        if counts and len(counts[3].split()) == int(counts[1]) + 1 > 2:
            return 1, [
                f"Skipped line 1, {quoted(chunk.data[: counts.end(1)].decode())}, because it "
                "gives the table's size."
            ]
        for line in chunk.data.splitlines():
            if line.strip() and not REMARK.match(line):
                if marked < 2:  # one may be the header
                    return 0, []
                return count, [f"Skipped {counted(count, 'line')} above the table, marked with !."]
            count, marked = count + 1, marked + bool(line.strip())
    return 0, []


def advising_a_skip(error: NgcaError, header_line: int) -> Refusal:
    finding = f"A table seems to start at line {header_line}. The command below skips all above it."
    return Refusal(error.message, [finding], {"--skip-rows": str(header_line - 1)})


def _later_header(records: list[TextRow], shape: Shape) -> int | None:
    rows = list(dropwhile(lambda row: not shape.is_data(row.cells), records))
    starts = [
        row.line
        for before, row in pairwise(rows[:-1])
        if (row.line > before.line + 1 or is_title(before.cells))
        and len(set(filled(row.cells))) >= max(shape.width - 1, 2)
        and not (shape.is_data(row.cells) or shape.has_failed(row.cells))
    ]
    # Otherwise the file is several tables, and skipping would lose data.
    return starts[0] if len(starts) == 1 and 2 * (starts[0] - rows[0].line) < len(rows) else None


def choose_delimiter(head: Chunk) -> str:
    """The one that leaves the most digits inside well-formed numbers, in rows of one width."""
    scores = {}
    for delimiter in DELIMITER_NAMES:
        if delimiter != "," and delimiter.encode() not in head.data:
            continue
        rows = _likely_rows(list(islice(split_records(head, delimiter), DELIMITER_RECORDS)))
        width = _commonest_width(rows)
        cells = [c for row in rows if len(row.cells) == width for c in row.cells[:DELIMITER_CELLS]]
        numbers = "".join(cell for cell in cells if any_number(cell) is not None)
        digits = sum(map(str.isdigit, numbers)) * max(width / DELIMITER_CELLS, 1)
        scores[delimiter] = (digits, width > 1)
    # Spaces also part the words of text cells, so they yield to a deliberate delimiter.
    if any(all(scores.get(mark, [0])) for mark in "\t;|"):
        scores.pop(WHITESPACE, None)
    return max(scores, key=lambda delimiter: scores[delimiter])


def _has_numbers(record: TextRow) -> bool:
    return any(map(has_value, record.cells))


def _likely_rows(records: list[TextRow]) -> list[TextRow]:
    """The records that hold numbers and are no comments, or the nearest that there are."""
    plain = [record for record in records if not is_hashed(record.cells)]
    numeric = [record for record in records if _has_numbers(record)]
    return (
        [record for record in numeric if not is_hashed(record.cells)] or numeric or plain or records
    )


def _commonest_width(rows: list[TextRow]) -> int:
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _body_shape(records: list[TextRow]) -> tuple[int, Shape]:
    """The usual number of fields, and the columns among them."""
    rows = _likely_rows(records)
    fields = _commonest_width(rows)
    columns = list(zip(*(row.cells for row in rows if len(row.cells) == fields), strict=True))
    while len(columns) > 1 and not "".join(columns[-1]).strip():
        columns.pop()
    numeric = [j for j, cells in enumerate(columns) if _mostly_numbers(list(cells[:100]))]
    texts = sorted({*range(len(columns))} - {*numeric})
    patterns = {j: Counter(map(pattern_of, filled(columns[j][:100]))) for j in texts}
    labels = {
        j: {pattern for pattern, count in found.items() if count > 2}
        for j, found in patterns.items()
    }
    return fields, Shape(len(columns), numeric, labels)


def _mostly_numbers(cells: list[str]) -> bool:
    """Half is enough: a stray word among numbers must be an error, not a reason to drop them."""
    if all_plain(cells):
        return True
    present = [cell for cell in cells if not is_missing(cell)]
    return 0 < len(present) <= 2 * sum(map(looks_numeric, present))


def _kind(cells: list[str], name: str | None, is_first: bool, complete: bool) -> Kind:
    present = (
        cells if all_plain(cells) else [cell.strip() for cell in cells if not is_missing(cell)]
    )
    if cells and not present and (complete or not (name or "".join(cells).strip())):
        return Kind.EMPTY
    if name is not None and INDEX_NAME.fullmatch(name) and (name or is_first):
        return Kind.INDEX
    if any(map(ZERO_PADDED.fullmatch, present)) and all(map(str.isdigit, present)):
        return Kind.CODE
    if not present or _mostly_numbers(present):
        return Kind.NUMBER
    return Kind.DATE if DATE.fullmatch(present[0]) else Kind.TEXT


def _decimal_mark(rows: list[TextRow], kinds: list[Kind]) -> str | None:
    numeric = [j for j, kind in enumerate(kinds) if kind == Kind.NUMBER]
    cells = [row.cells[j] for row in rows for j in numeric]
    if not any("," in cell for cell in cells):  # then one point settles it
        return next(filter(None, map(decimal_evidence, cells)), None)
    votes = Counter(map(decimal_evidence, cells))
    return max(".,", key=lambda mark: votes[mark]) if votes["."] or votes[","] else None
