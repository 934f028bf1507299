"""What one cell of text means."""

import math
import re
from collections.abc import Sequence

MISSING_WORDS = ("", "NA", "NaN", "N/A", "null", "?", ".", "#N/A", "None", "<NA>", "-nan", "\\N")
UNCALCULATED = "#FORMULA!"  # stands for a formula that has no stored value
GUARDED = re.compile(r"'\s*[=+\-@].")  # as we write what a spreadsheet would run as a formula
TRUTH_VALUES = {"true": 1.0, "false": 0.0}

_WORDS = {
    **{word.lower(): math.nan for word in MISSING_WORDS},
    **{sign + word: math.inf for sign in ("", "+", "-") for word in ("inf", "infinity")},
    **TRUTH_VALUES,
}
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?(?:\n|\Z)", re.ASCII)
_LEDGER_NEGATIVE = re.compile(r"\(\d.*\)|\d.*-")
_C_NAN = re.compile(r"[+-]?nan(\(\w*\))?", re.IGNORECASE)  # such as -nan(ind), from Windows
_TIDY = str.maketrans("−–\xa0\u202f\u2009’dD", "--   'ee")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    # The groups before the last may have two digits, as in India.
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])(?:\d{{2,3}}(?P=mark))*\d{{3}}"
    digits = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def parse_number(cell: str, decimal: str) -> float | None:
    """The value, NaN if it is missing, or None if the cell is text."""
    cell = cell.strip()
    if not (match := _GRAMMARS[decimal].fullmatch(cell)):
        if (value := _word_value(cell)) is not None:
            return value
        cell = cell.translate(_TIDY)
        if not (match := _GRAMMARS[decimal].fullmatch(cell)):
            return None
    if mark := match["mark"]:
        cell = cell.replace(mark, "")
    return float(cell.replace(decimal, "."))


def any_number(cell: str) -> float | None:
    """`parse_number` under whichever decimal mark makes sense of the cell."""
    value = parse_number(cell, ".")
    return parse_number(cell, ",") if value is None and "," in cell else value


def all_plain(cells: Sequence[str]) -> bool:
    """A quick test for the usual column, of numbers as programs write them."""
    return bool(cells) and all(cells) and not _PLAIN.sub("", "\n".join(cells))


def looks_numeric(cell: str) -> bool:
    """Whether a cell is meant as a number.

    An accountant's (1.5) or 1.5- is one, so that it gives an error and does not pass for text.
    """
    if cell == UNCALCULATED:
        return True
    negative = _LEDGER_NEGATIVE.fullmatch(cell.strip())
    return any_number(cell.strip().strip("()-") if negative else cell) is not None


def has_value(cell: str) -> bool:
    """Whether it is a number and not missing."""
    if _PLAIN.fullmatch(cell) or cell == UNCALCULATED:
        return True
    return not is_missing(cell) and any_number(cell) is not None


def is_missing(cell: str) -> bool:
    return math.isnan(_word_value(cell.strip()) or 0)


def _word_value(cell: str) -> float | None:
    return math.nan if _C_NAN.fullmatch(cell) else _WORDS.get(cell.lower())


def decimal_evidence(cell: str) -> str | None:
    """The decimal mark that the cell must have; "?" for a 1,234, which could have either."""
    if "," not in cell and "." not in cell:
        return None
    point, comma = (parse_number(cell, mark) is not None for mark in ".,")
    if point and comma:
        return "?" if "," in cell else None
    return "." if point else "," if comma else None
