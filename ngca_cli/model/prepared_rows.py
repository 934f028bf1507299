"""A table's rows as a model's preparation leaves them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from ngca_cli.base.wording import quoted_list
from ngca_cli.core.arrays import Array, Mask
from ngca_cli.engine.rows import LocalRows, Rows, even_blocks
from ngca_cli.engine.runtime import Runtime
from ngca_cli.engine.spill import Spill
from ngca_cli.errors import Code, Message
from ngca_cli.formats.readers.source import Batch
from ngca_cli.formats.readers.table import Table
from ngca_cli.preparation import Preparation
from ngca_cli.preparation.centring import GroupSums
from ngca_cli.preparation.learn import group_sums


class PreparedTable:
    """Streams, except that the means of groups that the model has not met take a pass first."""

    def __init__(self, table: Table, preparation: Preparation, runtime: Runtime) -> None:
        self.table, self.preparation, self.runtime = table, preparation, runtime
        self.notes: list[Message] = []
        self.n_filled = 0

    def meet_new_groups(self) -> None:
        if self.preparation.centring:
            self.table.start_stage("Looking for new groups", self.runtime)
            blocks = (b.values if own is None else b.values[own] for b, own in self._checked([]))
            self.preparation, self.notes = with_new_groups(
                self.preparation, blocks, self.table.groups.names
            )

    def batches(
        self, carried: list[int], seed: int | None = None
    ) -> Iterator[tuple[Batch, Array, Mask | None]]:
        """Each raw batch, its prepared values, and which of those rows are complete."""
        preparation = self.preparation

        def prepare(item: tuple[Batch, Mask | None]) -> tuple[Batch, Array, Mask | None]:
            return item[0], preparation.apply(item[0].values, seed=seed), item[1]

        apply = map if preparation.is_plain else self.runtime.map
        for batch, x, complete in apply(prepare, self._checked(carried)):
            if preparation.filling and complete is None:
                complete = ~np.isnan(x[:, 0])
                holes = np.isnan(preparation.active(batch.values)).sum(axis=1)
                self.n_filled += int((holes - len(preparation.idle)) @ complete)
                self.table.n_incomplete += int(np.sum(~complete))
            yield batch, x, complete

    def rows(self, memory: int, seed: int) -> Rows:
        """The complete ones, as a fit would see them."""
        self.table.start_stage("Reading", self.runtime)
        kept = (x if complete is None else x[complete] for _, x, complete in self.batches([], seed))
        spill = Spill.of(even_blocks(kept), memory)
        return LocalRows(spill.__iter__, self.table.n_read - self.table.n_incomplete, self.runtime)

    def _checked(self, carried: list[int]) -> Iterator[tuple[Batch, Mask | None]]:
        transformation = self.preparation.transformation
        for batch, complete in self.table.batches(carried, self.runtime):
            if complete is not None and transformation:  # dropped rows may hold anything
                batch = replace(batch, values=batch.values.copy())
                batch.values[~complete, : len(self.table.names)] = np.nan
            if transformation and (cell := self.preparation.outside_domain(batch.values)):
                raise transformation.refusal(self.table.cell_in(batch, *cell), batch.values[cell])
            yield batch, complete


def with_new_groups(
    preparation: Preparation, blocks: Iterable[Array], groups: Iterable[str]
) -> tuple[Preparation, list[Message]]:
    """`groups` is read after the raw `blocks`, since reading those may add to it."""
    centring = preparation.centring
    assert centring
    nothing = GroupSums(*np.empty((2, 0, len(centring.overall))))
    totals = reduce(add, (group_sums(preparation, raw) for raw in blocks if len(raw)), nothing)
    names: Sequence[str] = list(groups)
    if not (new := names[len(centring.groups) :]):
        return preparation, []
    cause = f"Groups that the model has not met were centred on their own mean: {quoted_list(new)}."
    return replace(preparation, centring=centring.with_new(names, totals)), [
        Message(Code.NEW_GROUPS, cause)
    ]
