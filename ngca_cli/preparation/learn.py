"""Learns a preparation, and gives the problem of the rows that have been through it.

Each step is learnt without the rows that take no part in the fit.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ngca_cli.base.choices import Missing, Transform
from ngca_cli.base.limits import NEARLY_EMPTY
from ngca_cli.base.recipe import COFACTOR, Recipe
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import counted, listed, quoted, quoted_list
from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.core.hashing import hash_weights
from ngca_cli.core.outlier_limit import outlier_limit_of
from ngca_cli.core.rank import steps_of
from ngca_cli.engine.rows import NO_ROWS, LocalRows, MappedRows, Rows, RowsWithout
from ngca_cli.engine.runtime import Runtime
from ngca_cli.engine.sampling import draw
from ngca_cli.errors import Code, Message, NgcaError
from ngca_cli.preparation import Preparation
from ngca_cli.preparation.censoring import Censoring
from ngca_cli.preparation.centring import Centring, GroupSums
from ngca_cli.preparation.coded import fixed_scales, spelling_warnings
from ngca_cli.preparation.draws import DrawKeys
from ngca_cli.preparation.extreme_cells import EXTREME, GroupMedians
from ngca_cli.preparation.filling import fit_gaussian, with_unknown_totals
from ngca_cli.preparation.survey import (
    RawTable,
    check_domain,
    ignored_columns,
    sample_cells,
    unselected_columns,
)
from ngca_cli.preparation.transforms import Transformation, of_counts
from ngca_cli.problem import Cells, Problem
from ngca_cli.problem.samples import kept_sizes
from ngca_cli.problem.size import SAMPLE_CELLS
from ngca_cli.problem.whiten import check_rows, whiten

FILLING_ROWS = 20_000
ROUNDS = 3  # of learning without the outliers, and finding them anew; the last seldom changes one


@dataclass(frozen=True)
class Learnt:
    preparation: Preparation
    rows: Rows  # prepared, and without those that take no part
    cells: Cells
    notes: list[Message]
    warnings: list[Message]
    n_filled: int
    raw: Rows  # the same rows as the file has them
    n_files: int

    @property
    def as_projected(self) -> Rows:
        """The rows, with their holes filled as those of new rows will be, and not by draws."""
        return self.raw.mapped(self.preparation.apply) if self.preparation.missing else self.rows

    def problem(self, width: int, settings: Settings) -> Problem:
        return whiten(self.rows, width, settings, self.cells)


def learn(
    table: RawTable, recipe: Recipe, settings: Settings, room: int, selected: Indices | None = None
) -> Learnt:
    """The prepared rows are held if they take at most `room` bytes, and else made in each pass.

    If only some features are `selected`, the others are ignored.
    """
    check_rows(table.rows.n_samples, settings)
    ignored, notes = ignored_columns(table, recipe)
    check_domain(table, ignored, recipe)
    start = Preparation(ignored, coded=table.coded, in_total=recipe.transform == Transform.COUNTS)
    if selected is not None:
        others = unselected_columns(table, ignored, selected)
        start = replace(
            start, ignored=dict(sorted((ignored | others).items())), unselected=[*others]
        )
    learner = _Learner(table, recipe, settings.seed, start)
    empty = learner.empty_rows()
    preparation, wild = (
        learner.robustly(empty, spares_groups=bool(settings.clusters))
        if settings.robust
        else (learner.steps(empty), NO_ROWS)
    )
    lone = np.setdiff1d(learner.lone_rows(preparation), np.r_[empty, wild])
    left_out = np.unique(np.r_[empty, wild, lone])
    raw, rows = _without(table.rows, left_out), learner.prepared(preparation, left_out)
    check_rows(rows.n_samples, settings)
    if not preparation.is_plain and 8 * rows.n_samples * learner.width <= room:
        rows = rows.held()

    cells = Cells(ignored=preparation.ignored_columns, wild_rows=table.rows.input_numbers(wild))
    used = [coded for coded in table.coded if coded.features[0] not in preparation.unselected]
    categories = {coded.category.column: coded.features for coded in used}
    cells = replace(cells, scales=fixed_scales(used, learner.width), categories=categories)
    if preparation.changes_cells:
        samples = sample_cells(raw, preparation, learner.raw_weights, settings)
        steps = cache(lambda: steps_of(_transformed(samples.few.rows, preparation)))
        cells = replace(cells, samples=samples, steps=steps, transform=recipe.transform)
    n_filled = int(raw.total(lambda x: preparation.holes(x).sum())) if preparation.missing else 0
    notes += _account(table, preparation, empty, n_filled, rows.n_samples)
    warnings = _lone_warning(table, preparation, lone) + spelling_warnings(table.coded)
    return Learnt(preparation, rows, cells, notes, warnings, n_filled, raw, table.n_files)


def of_matrix(x: Array, settings: Settings, runtime: Runtime) -> Learnt:
    """Learns from a matrix (n, d) that needs no preparation, but may have outliers."""
    table = RawTable(LocalRows.of(x, runtime), [""] * x.shape[1], x[:1], lambda *_: "")
    return learn(table, Recipe(keeps_every_column=True), settings, 0)


def problem_of(x: Array, settings: Settings, runtime: Runtime) -> Problem:
    return of_matrix(x, settings, runtime).problem(x.shape[1], settings)


@dataclass(frozen=True)
class _Learner:
    """Rows are known by their places in `table.rows`, in rising order."""

    table: RawTable
    recipe: Recipe
    seed: int
    start: Preparation  # with the ignored columns alone

    @property
    def width(self) -> int:
        return len(self.table.names)

    @cached_property
    def raw_weights(self) -> Indices:
        """The weights that hash a raw row. Row and group numbers follow the order, and get 0."""
        is_used = np.arange(self.width + self.table.is_grouped) < self.width
        is_used[self.start.ignored_columns] = False
        return hash_weights(is_used)

    @cached_property
    def keys(self) -> DrawKeys:
        return DrawKeys.of(self.table, self.raw_weights, self.seed)

    def empty_rows(self) -> Indices:
        if self.recipe.missing != Missing.FILL:
            return NO_ROWS
        start = self.start
        return self.table.features(self.table.rows).where(
            lambda x: start.nearly_empty(start.apply(x))
        )

    def lone_rows(self, preparation: Preparation) -> Indices:
        if not (preparation.centring and (lone := preparation.centring.lone)):
            return NO_ROWS
        return self.table.rows.where(lambda raw: np.isin(raw[:, -1], lone))

    def prepared(self, preparation: Preparation, left_out: Indices) -> Rows:
        """A row keeps its draws, whichever others are left out."""
        rows = self.table.rows
        if preparation.missing:
            keys = self.keys  # a task that held `self` would carry the data to workers
            rows = MappedRows(rows, lambda x, first: preparation.apply(x, keys.of_block(x, first)))
        elif not preparation.is_plain:
            rows = MappedRows(rows, lambda x, _: preparation.apply(x), preparation.keeps_zeros)
        return _without(rows, left_out)

    def steps(self, left_out: Indices) -> Preparation:
        learnt, column = self._of_single_rows(left_out), self.recipe.center_by
        if column:
            learnt = replace(learnt, centring=self._centring(learnt, column, left_out))
        if self.recipe.missing == Missing.FILL:
            unusable = np.union1d(left_out, self.lone_rows(learnt))
            sample = self._sample(self.prepared(learnt, unusable), FILLING_ROWS)
            if self.recipe.transform == Transform.COUNTS:
                sample = with_unknown_totals(sample)
            runtime = self.table.rows.runtime
            runtime.progress.start("Modelling the missing cells")
            learnt = replace(learnt, filling=fit_gaussian(sample, self.seed + 1, runtime))
        return learnt

    def robustly(self, empty: Indices, spares_groups: bool) -> tuple[Preparation, Indices]:
        """The steps, learnt without the outliers, and the outliers as judged after the steps."""
        self.table.rows.runtime.progress.start("Looking for extreme rows")
        is_swayed = self.recipe.center_by or self.recipe.missing.keeps_holes
        wild = self._extreme_rows(empty) if is_swayed else NO_ROWS
        preparation = self.steps(np.union1d(empty, wild))
        for _ in range(ROUNDS if is_swayed else 1):
            before, wild = wild, self._beyond_the_limit(preparation, empty, spares_groups)
            if np.array_equal(wild, before):
                break
            preparation = self.steps(np.union1d(empty, wild))
        return preparation, wild

    def _of_single_rows(self, left_out: Indices) -> Preparation:
        """The steps that need no group: censoring, and the transform."""
        learnt, recipe = self.start, self.recipe
        cells = self.table.features(_without(self.table.rows, left_out))
        if recipe.missing == Missing.LOW:
            least = np.fmin.reduce(cells.total(lambda x: [np.fmin.reduce(x, initial=np.inf)]))
            censoring = Censoring.of(self._sample(cells, FILLING_ROWS), least, recipe.transform)
            learnt = replace(learnt, censoring=censoring)
        if len(learnt.inactive_columns) or learnt.coded or learnt.censoring:
            cells = cells.mapped(learnt.amounts)
        if recipe.transform == Transform.COUNTS:
            return replace(learnt, transformation=of_counts(cells, recipe.missing == Missing.FILL))
        if recipe.transform:
            scale = (
                float(recipe.cofactor or COFACTOR) if recipe.transform == Transform.ASINH else 1.0
            )
            return replace(learnt, transformation=Transformation(recipe.transform, scale))
        return learnt

    def _centring(self, learnt: Preparation, column: str, left_out: Indices) -> Centring:
        rows = _without(self.table.rows, left_out)
        totals = rows.total(lambda raw: GroupSums.of(learnt.uncentred(raw), raw[:, -1]))
        n, groups = rows.n_samples, list(self.table.groups)
        if 2 * np.count_nonzero(totals.sizes) > n:
            raise NgcaError(
                Code.TOO_FEW_ROWS,
                f"{quoted(column)} has {counted(len(groups), 'group')} in {counted(n, 'row')}, "
                "and a row that is alone in its group would become all zeros.",
                "--center-by takes a column such as a run or a batch.",
            )
        return Centring.of(column, groups, totals)

    def _extreme_rows(self, empty: Indices) -> Indices:
        learnt, width = self._of_single_rows(empty), self.width

        def cells_and_groups(raw: Array) -> tuple[Array, Array]:
            groups = raw[:, width] if raw.shape[1] > width else np.zeros(len(raw))
            return learnt.apply(raw[:, :width]), groups

        sample = draw(self.table.rows, self._robust_rows, self.raw_weights, self.seed)[0]
        usual = GroupMedians.of(*cells_and_groups(sample.rows))

        def is_extreme(raw: Array) -> Mask:
            return np.any(usual.remoteness(*cells_and_groups(raw)) > EXTREME, axis=1)

        return self.table.rows.where(is_extreme)

    def _beyond_the_limit(
        self, preparation: Preparation, empty: Indices, spares_groups: bool
    ) -> Indices:
        usable = self.prepared(preparation, np.union1d(empty, self.lone_rows(preparation)))
        sample = self._sample(usable, self._robust_rows)
        boundary = outlier_limit_of(sample, usable.n_samples)
        if spares_groups:
            boundary = boundary.sparing_groups(sample)
        return self.prepared(preparation, NO_ROWS).where(boundary.beyond)

    @property
    def _robust_rows(self) -> int:
        """The size of the sample that judges outliers: all of any table that a fit keeps whole."""
        return min(max(kept_sizes(self.width)), SAMPLE_CELLS // self.width)

    def _sample(self, rows: Rows, size: int) -> Array:
        size = min(size, SAMPLE_CELLS // self.width)
        return draw(rows, size, self.raw_weights[: self.width], self.seed)[0].rows


def _without(rows: Rows, left_out: Indices) -> Rows:
    return RowsWithout(rows, left_out) if len(left_out) else rows


def _transformed(cells: Array, preparation: Preparation) -> Array:
    return replace(preparation, centring=None, filling=None, censoring=None).apply(cells)


def _numbers(table: RawTable, rows: Indices) -> str:
    return listed([*map(str, table.rows.input_numbers(rows).tolist())], 6)


def _account(
    table: RawTable, preparation: Preparation, empty: Indices, n_filled: int, n_rows: int
) -> list[Message]:
    notes = []
    if preparation.transformation:
        notes.append(Message(Code.TRANSFORMED, f"Each value became {preparation.transformation}."))
    if centring := preparation.centring:
        groups = counted(centring.n_means, "group")
        cause = f"Each of the {groups} in {quoted(centring.column)} was centred on its own mean."
        notes.append(Message(Code.CENTRED, cause))
    if len(empty):
        rows = f"{counted(len(empty), 'row')} with over {NEARLY_EMPTY:.0%} of the cells missing"
        notes.append(Message(Code.NEARLY_EMPTY, f"Left out {rows}: {_numbers(table, empty)}."))
    if preparation.missing:
        share = n_filled / (n_rows * (len(table.names) - len(preparation.ignored)))
        how = (
            "from the other columns"
            if preparation.filling
            else "with values below the lowest in their column"
        )
        cause = f"Filled {counted(n_filled, 'missing cell')} ({100 * share:.2g}%) {how}."
        notes.append(Message(Code.FILLED, cause if n_filled else "No cell needed filling."))
    return notes


def _lone_warning(table: RawTable, preparation: Preparation, lone: Indices) -> list[Message]:
    if not (len(lone) and (centring := preparation.centring)):
        return []
    groups = quoted_list((centring.groups[number] for number in centring.lone), 4)
    cause = (
        f"A row that is alone in its group cannot be centred, so {counted(len(lone), 'row')} took "
        f"no part in the fit: {_numbers(table, lone)}, of {groups}."
    )
    return [Message(Code.LONE_ROWS, cause)]
