"""A table's rows as a model's preparation leaves them."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ngca_cli.base.wording import counted, quoted, quoted_list
from ngca_cli.core.arrays import Array, Mask
from ngca_cli.core.hashing import salted
from ngca_cli.engine.rows import LocalRows, Rows, even_blocks
from ngca_cli.engine.runtime import Runtime
from ngca_cli.engine.spill import Spill
from ngca_cli.errors import Code, Message
from ngca_cli.formats.readers.source import Batch
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.readers.table.times import TimeCheck
from ngca_cli.model import Model, suitability
from ngca_cli.preparation.centring import GroupSums
from ngca_cli.preparation.extreme_cells import EXTREME, remoteness
from ngca_cli.problem.uncertainty import shrinkage_notes


class PreparedBatch(NamedTuple):
    raw: Batch
    values: Array
    complete: Mask | None  # the rows that could be prepared; None if all could
    times: pa.Array | None = None  # the cells of --time

    @property
    def complete_values(self) -> Array:
        return self.values if self.complete is None else self.values[self.complete]


class PreparedTable:
    """Streams, except that the means of new groups take a pass first."""

    def __init__(self, table: Table, model: Model, runtime: Runtime) -> None:
        self.table, self.model, self.runtime = table, model, runtime
        self.preparation, self.n_filled = model.preparation, 0
        self.notes, self._warnings = _absent_features(table), list[Message]()
        self._seen, self._awaits_groups = suitability.Preview(), False
        self._times = None if table.time_column is None else TimeCheck(table.time_column)
        if (time := model.source.time) is not None and table.time_column is None:
            cause = f"{table.title} has no column {quoted(time)}, so rows are named by number."
            self.notes.append(Message(Code.NO_TIMES, cause))
        names = {column.name for column in table.first.columns}
        if absent := [name for name in model.source.kept if name not in names]:
            cause = f"{table.title} lacks {quoted_list(absent)}, which the fit was told to keep."
            self.notes.append(Message(Code.ABSENT_COLUMNS, cause))

    @property
    def warnings(self) -> list[Message]:
        """The warnings on the table, once its rows have gone by."""
        times = self._times.warnings if self._times else []
        return self._warnings + times + suitability.warnings(self.model, self._seen)

    @property
    def remarks(self) -> list[str]:
        """All the notes, once the rows have gone by."""
        notes = [str(note) for note in self.notes]
        if (shrinkage := self.model.fit.shrinkage) is not None:
            notes += map(str, shrinkage_notes(shrinkage.tolist()))
        if self.n_filled:
            notes.append(f"Filled {counted(self.n_filled, 'missing cell')}.")
        return notes

    def meet_groups(self) -> None:
        """Gives each group that the model has no mean for its own mean. It takes one pass.

        A live pipe may never end, so there the pass waits for the first such group.
        """
        if any(input_file.source.origin.live for input_file in self.table.inputs):
            self._awaits_groups = self.preparation.centring is not None
        else:
            self._meet_groups()

    def _meet_groups(self) -> None:
        if not (centring := self.preparation.centring):
            return
        self._awaits_groups, table = False, copy(self.table)  # it may be within its own pass
        table.start_stage("Looking for new groups", self.runtime)
        nothing = GroupSums.of(np.empty((0, len(centring.overall))), np.empty(0))
        totals = reduce(add, self.runtime.map(self._group_sums, self._checked(table, [])), nothing)
        names = self.table.groups.names
        totals, met = totals.padded(len(names)), centring.with_new(names, totals)
        self.preparation = replace(self.preparation, centring=met)
        is_new = ~centring.has_mean(len(names))
        if new := [names[j] for j in np.flatnonzero(is_new & (totals.sizes > 1))]:
            cause = "These groups are new to the model, and each was centred on its own mean"
            self.notes.append(Message(Code.NEW_GROUPS, f"{cause}: {quoted_list(new)}."))
        if lone := [names[j] for j in np.flatnonzero(is_new & (totals.sizes == 1))]:
            cause = (
                "A row that is alone in a group that the model has not met cannot be centred, so "
                f"{counted(len(lone), 'row')} got no result: {quoted_list(lone)}."
            )
            self._warnings.append(Message(Code.LONE_ROWS, cause, "Give more rows of each group."))
        self._warnings += suitability.far_groups(self.model, totals)

    def batches(
        self, carried: list[int], seed: int | None = None, compact: bool = False
    ) -> Iterator[PreparedBatch]:
        """The prepared batches. With a seed, missing cells get draws; if `compact`, rows may be
        sparse.
        """
        preparation, table, time = self.preparation, self.table, self.table.selection.time
        read = carried if time is None or time in carried else [*carried, time]

        def prepare(item: tuple[Batch, Mask | None, int]) -> PreparedBatch:
            batch, complete, first_row = item
            keys = None if seed is None else salted(first_row + np.arange(len(batch)), seed)
            with np.errstate(invalid="ignore", divide="ignore"):  # in rows that are dropped
                return PreparedBatch(batch, self.preparation.apply(batch.values, keys), complete)

        apply = map if preparation.is_plain else self.runtime.map
        for batch, x, complete, _ in apply(prepare, self._checked(table, read, compact)):
            times = None if time is None else batch.carried[read.index(time)]
            if self._times:
                self._times.see(batch, times, table.file_names[batch.file])
            if preparation.missing or preparation.centring:
                prepared: Mask = np.asarray(~np.isnan(x).any(axis=1))
                if complete is None:
                    holes = preparation.holes(batch.values)
                    self.n_filled += int(holes @ prepared)
                    table.n_incomplete += int(np.count_nonzero(holes[~prepared]))
                complete = prepared if complete is None else prepared & complete
            self._seen.add(batch.values, x, complete)
            batch = replace(batch, carried=batch.carried[: len(carried)])
            yield PreparedBatch(batch, x, complete, times)
        if self._awaits_groups:  # for its warnings on the groups that are known
            self._meet_groups()

    def rows(self, memory: int, seed: int) -> Rows:
        """The rows that could be prepared, as a fit would see them."""
        self.table.start_stage("Reading", self.runtime)
        kept = (batch.complete_values for batch in self.batches([], seed))
        spill = Spill.of(even_blocks(kept), memory)
        return LocalRows(spill.__iter__, spill.n_rows, self.runtime)

    def _group_sums(self, item: tuple[Batch, Mask | None, int]) -> GroupSums:
        batch, complete, _ = item
        raw = batch.values if complete is None else batch.values[complete]
        x, groups = self.preparation.uncentred(raw), raw[:, -1]
        numbers, centring = groups.astype(np.int64), self.preparation.centring
        assert centring
        is_known = centring.has_mean(len(self.table.groups.names))[numbers]
        if not is_known.all():
            # A cell is passed over if it alone would move its group's mean by half a deviation.
            limits = np.maximum(EXTREME, np.bincount(numbers)[numbers] / 2)
            x = np.where(remoteness(x, groups) > limits[:, None], np.nan, x)
        if self.model.statistics.deviations is not None:
            # A known group's mean is only compared with the stored one, and no typo should sway it.
            means, reach = (
                centring.means[numbers[is_known]],
                suitability.FAR * self.model.statistics.deviations,
            )
            x = x.copy()
            x[is_known] = x[is_known].clip(means - reach, means + reach)
        return GroupSums.of(x, groups)

    def _checked(
        self, table: Table, carried: list[int], compact: bool = False
    ) -> Iterator[tuple[Batch, Mask | None, int]]:
        """Each batch, its complete rows, and the number of its first."""
        transformation = self.preparation.transformation
        compact = compact and self.preparation.keeps_zeros
        for batch, complete in table.batches(carried, self.runtime, compact):
            if self._awaits_groups and (centring := self.preparation.centring):
                has_mean = centring.has_mean(len(table.groups.names))
                if not has_mean[batch.values[:, -1].astype(np.int64)].all():
                    self._meet_groups()
            if transformation:
                values = batch.values
                if complete is not None:  # dropped rows may hold anything
                    values = np.where(complete[:, None], values, np.nan)
                if cell := self.preparation.outside_domain(values):
                    raise transformation.refusal(table.cell_in(batch, *cell), values[cell])
            yield batch, complete, table.n_read - len(batch)


def _absent_features(table: Table) -> list[Message]:
    optional = {table.names[k] for k in table.selection.optional}
    absent = {
        column.name: None
        for input_file in table.inputs
        for column in input_file.source.absent
        if column.name not in optional
    }
    cause = (
        "The table lacks these columns, so they were filled from the others: "
        f"{quoted_list(absent)}."
    )
    return [Message(Code.FILLED, cause)] if absent else []
