"""A column that the fit did not see, as numbers or as classes."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ngca_cli.base.limits import FEWEST_ROWS_PER_LEVEL, MAX_LEVELS
from ngca_cli.cautions import bookkeeping
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.formats.arrow import as_matrix, as_text, is_string, plain
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import Column, Kind, natural_key
from ngca_cli.formats.readers.table.levels import ISO_DATE, Spelling, distinct_cells
from ngca_cli.formats.readers.table.missing import MissingRule
from ngca_cli.formats.readers.table.times import AS_NUMBER, ISO_TIMES, as_numbers
from ngca_cli.formats.readers.text.cells import TRUTH_VALUES, any_number
from ngca_cli.formats.readers.text.sniff import ZERO_PADDED

FEW_VALUES = 12  # whole numbers that take no more may be codes, so they count as classes


@dataclass(frozen=True)
class Covariate:
    """It has `numbers`, `classes` or both. A row that lacks them has NaN and −1."""

    name: str
    numbers: Array | None = None
    classes: Indices | None = None
    levels: tuple[str, ...] = ()
    is_time: bool = False

    @classmethod
    def of(
        cls, column: Column, cells: pa.Array, is_label: bool, options: ReadOptions
    ) -> "Covariate | None":
        """None for ids, free text, and a column that does not vary."""
        if column.kind == Kind.INDEX and not is_label:
            return None
        if (times := _times(cells)) is not None:
            return cls(column.name, times, is_time=True) if _varies(times) else None
        numbers = _numbers(column, cells, options)
        if numbers is None:
            return cls._of_words(column, cells, options)
        if not _varies(numbers):
            return None
        values, places = np.unique(numbers, return_inverse=True)
        values, n = values[np.isfinite(values)], int(np.sum(np.isfinite(numbers)))
        if np.any(values % 1):
            return cls(column.name, numbers)
        is_named_as_code = bookkeeping.NAME.search(column.name) is not None
        are_consecutive = values[0] in (0, 1) and values[-1] < 2 * len(values)
        are_codes = is_named_as_code or (is_label and are_consecutive)
        most = min(MAX_LEVELS if are_codes else FEW_VALUES, n // FEWEST_ROWS_PER_LEVEL)
        if len(values) <= most:
            classes = np.where(np.isfinite(numbers), places, -1)
            return cls(column.name, numbers, classes, tuple(f"{value:.0f}" for value in values))
        counts_rows = n > FEW_VALUES and values[-1] - values[0] < 2 * n
        is_id = len(values) == n and (counts_rows or is_named_as_code)
        return None if is_id else cls(column.name, numbers)

    @classmethod
    def _of_words(cls, column: Column, cells: pa.Array, options: ReadOptions) -> "Covariate | None":
        texts, places = distinct_cells(cells)
        if len(texts) > 2 * MAX_LEVELS:
            return None
        spelling = Spelling(column.is_verbatim, na_values=options.na_values)
        names = [spelling.level(text, column) for text in texts]
        levels = sorted(
            {name for name in names if name is not None}, key=lambda t: (natural_key(t), t)
        )
        classes = np.array([-1 if name is None else levels.index(name) for name in names])[places]
        if (
            not 1
            < len(levels)
            <= min(MAX_LEVELS, int(np.sum(classes >= 0)) // FEWEST_ROWS_PER_LEVEL)
        ):
            return None
        return cls(column.name, None, classes, tuple(levels))


def _varies(numbers: Array) -> bool:
    known = numbers[np.isfinite(numbers)]
    return len(known) > 2 and bool(np.ptp(known))


def _times(cells: pa.Array) -> Array | None:
    dtype = plain(cells[:0]).type
    if pa.types.is_temporal(dtype):
        return as_numbers(cells, AS_NUMBER)
    if not is_string(dtype) or not any(map(ISO_DATE.match, as_text(cells[:100]).to_pylist())):
        return None
    readings = (as_numbers(cells, spelling) for spelling in ISO_TIMES)
    return next((times for times in readings if times is not None), None)


def _numbers(column: Column, cells: pa.Array, options: ReadOptions) -> Array | None:
    """None if the column holds words, or says that it holds categories."""
    if column.is_verbatim or column.kind == Kind.CATEGORY or pa.types.is_dictionary(cells.type):
        return None
    if is_string(cells.type):
        texts, places = distinct_cells(cells)
        values = []
        for text in (text or "" for text in texts):
            value = np.nan if text.strip() in options.na_values else any_number(text)
            if value is None or ZERO_PADDED.fullmatch(text) or text.strip().lower() in TRUTH_VALUES:
                return None
            values.append(value)
        numbers = np.array(values, float)[places]
    elif any(
        test(cells.type)
        for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    ):
        numbers = as_matrix([cells])[:, 0]
    else:
        return None
    return np.where(np.isfinite(numbers), MissingRule.of(options).blanked(numbers), np.nan)
