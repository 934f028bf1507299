"""A pandas or polars DataFrame, whose columns are chosen as a file's are."""

from collections.abc import Container
from typing import Any

import numpy as np

from ngca_cli.base.wording import quoted
from ngca_cli.core.arrays import Array
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.groups import Groups


def is_frame(table: object) -> bool:
    return hasattr(table, "columns") and hasattr(table, "dtypes")


def features_of(
    frame: Any, unwanted: Container[object], kept: Container[str] = ()
) -> tuple[Any, list[str]]:
    """The frame without `unwanted` and text columns, and the names of the text columns."""
    if not is_frame(frame):
        return frame, []
    names = [*map(str, frame.columns)]
    text = [
        j
        for j, (name, dtype) in enumerate(zip(names, frame.dtypes, strict=True))
        if name not in unwanted and name not in kept and not _holds_numbers(frame, j, dtype)
    ]
    features = [j for j, name in enumerate(names) if name not in unwanted and j not in text]
    if not features:
        raise NgcaError(Code.NO_TABLE, "X has no numeric columns to use.")
    whole = len(features) == len(names)
    return frame if whole else _by_position(frame)[:, features], [names[j] for j in text]


def group_numbers(frame: Any, column: str, groups: Groups) -> Array:
    names = [*map(str, frame.columns)] if is_frame(frame) else []
    if column not in names:
        cause = f"X must be a DataFrame with the column {quoted(column)}, for --center-by."
        raise NgcaError(Code.COLUMN_MISMATCH, cause)
    values = _by_position(frame)[:, names.index(column)].to_list()
    return np.array([groups.number(str(value)) for value in values], float)


def _by_position(frame: Any) -> Any:
    return getattr(frame, "iloc", frame)


def _holds_numbers(frame: Any, position: int, dtype: Any) -> bool:
    if getattr(dtype, "kind", "O") in "biufc":
        return True
    if str(dtype).lower().startswith(("cat", "enum", "date", "time", "duration", "period")):
        return False
    try:
        np.asarray(_by_position(frame)[:, position].to_numpy(), float)
    except (TypeError, ValueError):
        return False
    return True
