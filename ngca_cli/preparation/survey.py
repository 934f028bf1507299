"""Facts about a table's cells as the file has them, before anything is learnt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.base.choices import Missing, Transform
from ngca_cli.base.limits import NEARLY_EMPTY
from ngca_cli.base.recipe import Recipe
from ngca_cli.base.settings import Settings
from ngca_cli.cautions.left_out import LeftOut
from ngca_cli.cautions.no_data import is_usual_code, spelled
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.engine.rows import NO_ROWS, Rows
from ngca_cli.errors import Code, Message, NgcaError, Refusal
from ngca_cli.preparation import Preparation
from ngca_cli.preparation.coded import Coded
from ngca_cli.preparation.row_numbers import row_number_columns
from ngca_cli.preparation.transforms import Transformation, column_sums
from ngca_cli.problem.samples import Samples

NEGLIGIBLE_SIZE = 1e-6  # of the usual column: less than the last digits that float32 keeps of that
NEGLIGIBLE_SHARE = 0.05  # of the columns; more are channels in units of their own


@dataclass(frozen=True)
class RawTable:
    rows: Rows  # with a last column of group numbers, if they are to be centred
    names: Sequence[str]
    head: Array  # the input's first rows
    cell: Callable[[int, int], str]  # names one, from a row of the input and a feature, both from 0
    groups: Sequence[str] = ()  # in the order of their numbers; it grows as the rows are read
    n_files: int = 1
    na_values: Sequence[str] = ()
    is_grouped: bool = False
    coded: Sequence[Coded] = ()
    columns_alone: Callable[[Indices], Rows] | None = None  # where that may cost less than a pass

    def columns(self, features: Indices) -> Rows:
        if self.columns_alone:
            return self.columns_alone(features)
        return self.rows.mapped(lambda raw: raw[:, features])

    def features(self, rows: Rows) -> Rows:
        width = len(self.names)
        return rows.mapped(lambda raw: raw[:, :width]) if self.is_grouped else rows


def ignored_columns(table: RawTable, recipe: Recipe) -> tuple[dict[int, float], list[Message]]:
    """Row numbers, negligible and nearly empty columns, each with its mean; and notes on them."""
    names, rows = table.names, table.features(table.rows)
    counting = negligible = empty = NO_ROWS
    if not recipe.keeps_every_column:
        counting = row_number_columns(rows, table.columns, table.head, names, table.n_files)
        negligible = _negligible_columns(rows, table.head)
    sums, present = column_sums(table.head)  # any level will do, so most cost no pass
    if recipe.missing == Missing.FILL:
        sums, present = rows.total(column_sums)
        lacking = np.flatnonzero(rows.n_samples - present > NEARLY_EMPTY * rows.n_samples)
        empty = np.setdiff1d(lacking, np.r_[counting, negligible])
    ignored = np.unique(np.r_[counting, negligible, empty])
    if len(ignored) == len(names):
        cause = (
            f"Every column lacks over {NEARLY_EMPTY:.0%} of its values, which is too much to fill."
        )
        raise NgcaError(Code.MISSING_VALUE, cause)
    remedy = "To choose the columns yourself, use --columns."
    notes: list[Message] = [
        LeftOut.of(code, (names[j] for j in columns), reason, way)
        for code, reason, columns, way in [
            (Code.ROW_NUMBERS, "row numbers", counting, remedy),
            (Code.DUST, "under a millionth of the other columns", negligible, remedy),
            (Code.NEARLY_EMPTY, f"over {NEARLY_EMPTY:.0%} missing", empty, ""),
        ]
        if len(columns)
    ]
    return {int(j): float(sums[j]) / max(int(present[j]), 1) for j in ignored}, notes


def unselected_columns(
    table: RawTable, ignored: dict[int, float], selected: Indices
) -> dict[int, float]:
    """One pass: the columns that are neither selected nor ignored already, each with its mean."""
    sums, present = table.features(table.rows).total(column_sums)
    others = np.setdiff1d(np.arange(len(table.names)), [*selected, *ignored])
    return dict(zip(others.tolist(), (sums / np.maximum(present, 1))[others].tolist(), strict=True))


def _negligible_columns(rows: Rows, head: Array) -> Indices:
    """The dead columns of a table whose others are all of one size, as an embedding's are."""
    peaks = np.fmax.reduce(np.abs(head), initial=0)
    usual = np.median(peaks)
    suspects = np.flatnonzero((peaks > 0) & (peaks < NEGLIGIBLE_SIZE * usual))
    unlike = np.count_nonzero((peaks < usual / 10) | (peaks > 100 * usual))
    if not len(suspects) or unlike > NEGLIGIBLE_SHARE * len(peaks):
        return NO_ROWS
    above = rows.total(lambda x: np.sum(np.abs(x[:, suspects]) >= NEGLIGIBLE_SIZE * usual, axis=0))
    return suspects[above == 0]


def check_domain(table: RawTable, ignored: dict[int, float], recipe: Recipe) -> None:
    """One pass. Names the first cell that the transform cannot take."""
    if recipe.transform in (None, Transform.ASINH):
        return
    transformation = Transformation(recipe.transform)
    trial = Preparation(ignored, transformation, coded=table.coded)

    def first_outside(x: Array, first_row: int) -> list[tuple[int, int, float]]:
        found = trial.outside_domain(x)
        return [(first_row + found[0], found[1], x[found])] if found else []

    rows = table.features(table.rows)
    rows = rows.compact if trial.keeps_zeros else rows
    for row, column, value in rows.total_numbered(first_outside):
        number = int(table.rows.input_numbers(np.array([row]))[0])
        error = transformation.refusal(table.cell(number - 1, column), value)
        if not _means_no_data(value, trial.measured(table.head)):
            raise error
        how = Missing.LOW if value == 0 else Missing.FILL
        changes = {"--na-values": ",".join([*table.na_values, spelled(value)])}
        if recipe.missing == Missing.ERROR:
            changes["--missing"] = how
        meaning = "too low to detect" if value == 0 else "missing"
        finding = f"The command below takes {spelled(value)} as {meaning}."
        in_python = f"If it means {meaning}, make it NaN, and use --missing {how}."
        raise Refusal(replace(error.message, in_python=in_python), [finding], changes)


def _means_no_data(value: float, head: Array) -> bool:
    """A usual code, or a 0 that is no count, since no 1 or 2 stands beside it."""
    if np.any((head < 0) & (head != value)):
        return False
    return bool(is_usual_code(value) or (value == 0 and not np.isin(head, [1, 2]).any()))


def sample_cells(
    rows: Rows, preparation: Preparation, weights: Indices, settings: Settings
) -> Samples:
    """One pass: raw rows for the cautions. A hole takes the value of the sample's row before.

    `weights` are for hashing the raw rows.
    """
    width = len(weights) - bool(preparation.centring)

    def patched(raw: Array) -> Array:
        if not (preparation.missing or preparation.ignored):
            return raw[:, :width]
        x = raw[:, :width].copy()
        if preparation.missing:
            above = np.maximum.accumulate(np.where(np.isnan(x), 0, np.arange(len(x))[:, None]))
            x[0] = np.nan_to_num(x[np.isnan(x).argmin(axis=0), np.arange(width)])
            x = np.take_along_axis(x, above, axis=0)
        inactive = preparation.inactive_columns
        x[:, inactive] = [preparation.ignored[j] for j in inactive.tolist()]
        return x

    return Samples.beside(lambda _: None, rows, width, weights, settings)[0].mapped(patched)
