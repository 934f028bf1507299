"""The associations of Python's own columns."""

from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import pyarrow as pa

from ngca_cli.associations.covariate import Covariate
from ngca_cli.associations.findings import FIELDS, Associated
from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import UsageError
from ngca_cli.formats.readers.in_memory import FrameSource, is_frame
from ngca_cli.formats.readers.metadata import cells_of
from ngca_cli.formats.readers.options import ReadOptions


def of_columns(z: Array, y: Any, is_series: bool) -> list[Associated]:
    """z (n, k) is NaN in a row with no result. A lone column y counts as a label."""
    is_label = not is_frame(y)
    source = FrameSource(_as_frame(y) if is_label else y)
    if source.n_rows != len(z):
        raise UsageError(f"y has {source.n_rows:,} rows, and X has {len(z):,}.")
    known, found = ~np.isnan(z[:, 0]), []
    for column, cells in cells_of(source, Runtime()):
        if covariate := Covariate.of(column, cells.filter(known), is_label, ReadOptions()):
            found.append(Associated.of(covariate, z[known], is_label, is_series))
    return found


def _as_frame(column: Any) -> Any:
    name = getattr(column, "name", None)
    name = "y" if name in (None, "") else str(name)
    if hasattr(column, "to_frame"):
        return column.to_frame(name)
    if np.ndim(column) == 2:
        return pa.table({f"y{j + 1}": each for j, each in enumerate(np.transpose(column))})
    return pa.table({name: pa.array(column, from_pandas=True)})


def as_table(found: Sequence[Associated]) -> Any:
    records = [record for each in found for record in each.records]
    table = np.array(records, [*zip(FIELDS, [object, object, float, float], strict=True)])
    if find_spec("pandas") is None:
        return table.view(np.recarray)
    return import_module("pandas").DataFrame(table)
