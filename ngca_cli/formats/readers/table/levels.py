"""Which level of a category, or which group, a cell stands for.

A format that has types and nulls is believed. In text, a word such as NA is taken as missing and a
number may have several spellings, unless --verbatim names the column.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, time
from unicodedata import normalize

import numpy as np
import pyarrow as pa

from ngca_cli.base.wording import quoted, quoted_list
from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.errors import Code, Message
from ngca_cli.formats.arrow import as_matrix, as_strings
from ngca_cli.formats.readers.source import Column
from ngca_cli.formats.readers.text.cells import GUARDED, TRUTH_VALUES, is_missing

DECIMAL = re.compile(r"-?\d+\.\d*")
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def one_spelling(name: str) -> str:
    """One spelling for a value that formats write in several, as they do 1.0, True and dates."""
    name = unguarded(name)
    if name.lower() in ("nan", "nat"):
        return ""
    if name.lower() in TRUTH_VALUES:
        return name.lower()
    if DECIMAL.fullmatch(name):
        return name.rstrip("0").rstrip(".")
    with suppress(ValueError, OverflowError):
        if ISO_DATE.match(name):
            moment = datetime.fromisoformat(name)
            if moment.tzinfo:
                return str(moment.astimezone(UTC))
            return str(moment.date() if moment.time() == time() else moment)
    return name


def unguarded(cell: str) -> str:
    """A cell of text without its padding, or the apostrophe that we write before a formula."""
    return (cell[1:] if GUARDED.match(cell) else cell).strip()


def distinct_cells(cells: pa.Array) -> tuple[list[str | None], Indices]:
    """The distinct cells as text, with None for a null, and each row's place among them."""
    encoded = as_strings(cells).dictionary_encode("encode")
    return encoded.dictionary.to_pylist(), as_matrix([encoded.indices])[:, 0].astype(np.int64)


def are_missing(cells: pa.Array, column: Column) -> Mask:
    """For a label, or another column that is no feature."""
    texts, places = distinct_cells(cells)
    if column.is_verbatim:
        return np.array([text is None or not (text or column.dtype) for text in texts], bool)[
            places
        ]
    return np.array([text is None or is_missing(text) for text in texts], bool)[places]


class Spelling:
    """Names the cells of one column, in any file, and remembers what it guessed.

    If `is_verbatim`, the `known` names are as their file had them, and else in `one_spelling`.
    """

    def __init__(
        self, is_verbatim: bool, known: Iterable[str] = (), na_values: Sequence[str] = ()
    ) -> None:
        self.is_verbatim, self.known = is_verbatim, set(known)
        self.na_values = set(na_values if is_verbatim else map(one_spelling, na_values))
        self.missing_words = set[str]()
        self._decimals = defaultdict[str, set[str]](set)

    def name(self, cell: str | None, column: Column) -> str:
        """The name of a cell of this column. A null is named like an empty cell."""
        text = cell or ""
        if text in self.known:
            return text
        if self.is_verbatim:
            return text if column.dtype else unguarded(text)
        name = one_spelling(text)
        if DECIMAL.fullmatch(name) and not self.known:
            self._decimals[name].add(text.strip())
        return name

    def level(self, cell: str | None, column: Column) -> str | None:
        """A cell's level, or None if it is missing."""
        if cell is None:
            return None
        name = self.name(normalize("NFC", cell), column)
        if name in self.na_values:
            return None
        if column.is_verbatim:
            return name or (cell if cell.strip() or column.dtype else None)
        # Among words, "none" is an answer like any other.
        if (name and name in self.known) or name.lower() == "none" or not is_missing(name):
            return name
        if cell.strip() and not column.dtype:
            self.missing_words.add(cell.strip())
        return None

    def warnings(self, column: str) -> list[Message]:
        """On cells such as 3.1 and 3.10, which may be two versions or codes."""
        twins = next((cells for cells in self._decimals.values() if len(cells) > 1), None)
        if twins is None:
            return []
        cause = f"In {quoted(column)}, {quoted_list(sorted(twins))} count as one, since they are "
        remedy = "If they differ, name the column in --verbatim."
        return [Message(Code.DOUBTFUL_READING, cause + "the same number.", remedy)]


class Groups:
    """Numbers the values of --center-by as they are met. Rows that lack one are a group too."""

    def __init__(self, is_verbatim: bool, known: Iterable[str] = ()) -> None:
        self.names = list(known)
        spelled = self.names if is_verbatim else [*map(one_spelling, self.names)]
        self._numbers = {name: number for number, name in enumerate(spelled)}
        self.spelling = Spelling(is_verbatim, spelled)
        # A file's NA is a frame's NaN, so if the model knows one such group, that one is meant.
        blanks = [
            number
            for number, name in enumerate(self.names)
            if not name or (is_missing(name) and not is_verbatim)
        ]
        self._blank = blanks[0] if len(blanks) == 1 else None
        self.met = dict[tuple[str | None, Column], None]()  # in order, for a worker to report

    def number(self, cell: str | None, column: Column) -> int:
        self.met[cell, column] = None
        if (name := self.spelling.name(cell, column)) in self._numbers:
            return self._numbers[name]
        if self._blank is not None and is_missing(name) and not (name and column.is_verbatim):
            return self._blank
        self.names.append(name)
        return self._numbers.setdefault(name, len(self.names) - 1)

    def of(self, cells: pa.Array, column: Column) -> Array:
        texts, places = distinct_cells(cells)
        return np.array([self.number(text, column) for text in texts], float)[places]
