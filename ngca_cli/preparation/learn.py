"""Learns a preparation from the rows to be fitted. A step that is not needed costs no pass."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ngca_cli.base.choices import Transform
from ngca_cli.base.limits import NEARLY_EMPTY
from ngca_cli.base.recipe import COFACTOR, Recipe
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import counted, listed, quoted, quoted_list
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.engine.rows import NO_ROWS, MappedRows, Rows, RowsWithout
from ngca_cli.errors import Code, Message, NgcaError
from ngca_cli.preparation import Preparation
from ngca_cli.preparation.centring import Centring, GroupSums
from ngca_cli.preparation.filling import fit_gaussian
from ngca_cli.preparation.row_numbers import row_number_columns
from ngca_cli.preparation.transforms import Transformation, median_total
from ngca_cli.problem import SAMPLE_CELLS, Problem
from ngca_cli.problem.samples import sample_indices
from ngca_cli.problem.whiten import whiten

FILLING_ROWS = 20_000
DIGITS_CELLS = 1 << 19


@dataclass(frozen=True)
class RawTable:
    rows: Rows
    names: Sequence[str]
    head: Array  # the input's first rows
    cell: Callable[
        [int, int], str
    ]  # for messages, from a row of the input and a feature, both from 0
    groups: Collection[str] = ()  # in the order of their numbers; it grows as the rows are read
    n_files: int = 1


@dataclass(frozen=True)
class Prepared:
    preparation: Preparation
    rows: Rows
    width: int
    notes: list[Message]
    n_filled: int = 0
    as_stored: Array | None = None  # some rows with the digits that the file gave them

    def problem(self, settings: Settings) -> Problem:
        return whiten(
            self.rows, self.width, settings, self.as_stored, self.preparation.idle_columns
        )


def learn(table: RawTable, recipe: Recipe, seed: int, room: int) -> Prepared:
    """The prepared rows are held if they take at most `room` bytes, and else made in each pass."""
    rows, width = table.rows, len(table.names)
    if not rows.n_samples:
        return Prepared(Preparation(), rows, width, [])
    features = rows.mapped(lambda raw: raw[:, :width]) if recipe.center_by else rows
    idle, notes = _idle_columns(table, features, recipe)
    learnt = Preparation(idle)
    if recipe.transform:
        learnt = replace(learnt, transformation=_transformation(table, features, learnt, recipe))
        notes.append(Message(Code.TRANSFORMED, f"Each value became {learnt.transformation}."))
    if recipe.center_by:
        learnt = replace(learnt, centring=_centring(table, learnt, recipe.center_by))
        groups = counted(len(table.groups), "group")
        cause = f"Each of {groups} in {quoted(recipe.center_by)} had its own mean taken away."
        notes.append(Message(Code.CENTRED, cause))
    n_filled = 0
    if recipe.fill:
        rows, n_filled, told = _without_empty_rows(rows, learnt, width)
        notes += told
        size = min(FILLING_ROWS, SAMPLE_CELLS // width)
        sample = rows.take(np.sort(sample_indices(rows.n_samples, size, seed)), learnt.unfilled)
        rows.runtime.progress.start("Modelling the missing cells")
        learnt = replace(learnt, filling=fit_gaussian(sample, seed + 1, rows.runtime))
    if learnt.is_plain:
        return Prepared(learnt, rows, width, notes)
    rows = MappedRows(rows, partial(learnt.apply, seed=seed))
    rows = rows.held() if 8 * rows.n_samples * width <= room else rows
    stored = None if recipe.transform else _as_stored(table.head[: DIGITS_CELLS // width, :width])
    return Prepared(
        learnt, rows, width, notes, n_filled, stored if recipe.fill or recipe.center_by else None
    )


def _idle_columns(
    table: RawTable, rows: Rows, recipe: Recipe
) -> tuple[dict[int, float], list[Message]]:
    """Row numbers and nearly empty columns, each with its mean."""
    names, n = table.names, rows.n_samples
    counting = empty = NO_ROWS
    if not recipe.keeps_row_numbers:
        counting = row_number_columns(rows, table.head, names, table.n_files)
    if not (len(counting) or recipe.fill):
        return {}, []
    # Any level will do for row numbers, so they cost no pass of their own.
    sums, present = rows.total(_sums) if recipe.fill else _sums(table.head[:, : len(names)])
    if recipe.fill:
        empty = np.setdiff1d(np.flatnonzero(n - present > NEARLY_EMPTY * n), counting)
    if len(counting) + len(empty) == len(names):
        cause = (
            f"Every column lacks over {NEARLY_EMPTY:.0%} of its values, which is too much to fill."
        )
        raise NgcaError(Code.MISSING_VALUE, cause)

    def note(code: Code, kind: str, columns: Indices, *remedies: str) -> list[Message]:
        cause = f"{kind}, so given zero loadings: {quoted_list(names[j] for j in columns)}."
        return [Message(code, cause, *remedies)] if len(columns) else []

    notes = note(Code.ROW_NUMBERS, "Row numbers", counting, "--columns can make them a feature.")
    notes += note(Code.NEARLY_EMPTY, f"Over {NEARLY_EMPTY:.0%} missing", empty)
    means = sums / np.maximum(present, 1)
    return {int(j): float(means[j]) for j in np.union1d(counting, empty)}, notes


def _sums(x: Array) -> tuple[Array, Array]:
    return np.nansum(x, axis=0), np.sum(~np.isnan(x), axis=0)


def _transformation(
    table: RawTable, features: Rows, learnt: Preparation, recipe: Recipe
) -> Transformation:
    assert recipe.transform
    if recipe.transform == Transform.ASINH:
        return Transformation(recipe.transform, float(recipe.cofactor or COFACTOR))
    transformation = Transformation(recipe.transform)
    check_domain(features, replace(learnt, transformation=transformation), table.cell)
    if recipe.transform == Transform.LOG:
        return transformation
    return replace(transformation, scale=median_total(features.mapped(learnt.active)))


def check_domain(rows: Rows, preparation: Preparation, cell: Callable[[int, int], str]) -> None:
    def first_outside(raw: Array, first_row: int) -> list[tuple[int, int, float]]:
        found = preparation.outside_domain(raw)
        return [(first_row + found[0], found[1], raw[found])] if found else []

    if preparation.transformation:
        for row, column, value in rows.total_numbered(first_outside):
            number = int(rows.input_numbers(np.array([row]))[0])
            raise preparation.transformation.refusal(cell(number - 1, column), value)


def group_sums(preparation: Preparation, raw: Array) -> GroupSums:
    """Of the rows as they are when their centring comes."""
    return GroupSums.of(replace(preparation, centring=None).unfilled(raw[:, :-1]), raw[:, -1])


def _centring(table: RawTable, learnt: Preparation, column: str) -> Centring:
    totals = table.rows.total(partial(group_sums, learnt))
    n, groups = table.rows.n_samples, list(table.groups)
    if 2 * np.count_nonzero(totals.counts.any(axis=1)) > n:
        raise NgcaError(
            Code.TOO_FEW_ROWS,
            f"{quoted(column)} has {counted(len(groups), 'group')} in {counted(n, 'row')}, and a "
            "row that is alone in its group is centred to nothing.",
            "--center-by takes a column such as a run or a batch.",
        )
    return Centring.of(column, groups, totals)


def _without_empty_rows(
    rows: Rows, preparation: Preparation, width: int
) -> tuple[Rows, int, list[Message]]:
    """One pass: the rows that can be filled, the number of their missing cells, and notes."""

    def census(raw: Array, first_row: int) -> tuple[list[Indices], int]:
        x = preparation.unfilled(raw)
        empty = preparation.nearly_empty(x)
        return [first_row + np.flatnonzero(empty)], int(np.isnan(x).sum(axis=1) @ ~empty)

    found, n_filled = rows.total_numbered(census)
    notes = []
    if len(empty := np.concatenate(found)):
        numbers = listed([*map(str, rows.input_numbers(empty).tolist())], 6)
        cause = f"Left out {counted(len(empty), 'row')} over {NEARLY_EMPTY:.0%} missing: {numbers}."
        notes.append(Message(Code.NEARLY_EMPTY, cause))
        rows = RowsWithout(rows, empty)
    share = n_filled / max(rows.n_samples * (width - len(preparation.idle)), 1)
    cause = (
        f"Filled {counted(n_filled, 'missing cell')} ({100 * share:.2g}%) from the other columns."
    )
    return rows, n_filled, [*notes, Message(Code.FILLED, cause)]


def _as_stored(head: Array) -> Array:
    return np.where(np.isnan(head), 0, head)  # 0 has no digits of its own
