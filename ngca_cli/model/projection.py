"""Streams a table through a model to a file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np
import pyarrow as pa

from ngca_cli.base.choices import OutputFormat
from ngca_cli.base.wording import component_name, quoted_list
from ngca_cli.core.arrays import Array, Mask
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import UsageError
from ngca_cli.formats.readers.source import Batch, distinct_names
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.writers import Target, write_table
from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.model import Model
from ngca_cli.model.prepared_rows import PreparedTable

OUTLIER_SCORE = "outlier_score"


@dataclass(frozen=True)
class Request:
    """What to write of each row. By default, its components."""

    keep: Sequence[int] = ()  # more columns to carry
    reconstruct: bool = False
    remove: Sequence[int] = ()  # components, counted from 0
    outlier_score: bool = False

    @property
    def restores_columns(self) -> bool:
        return self.reconstruct or bool(self.remove)

    def names(self, model: Model, table: Table) -> list[str]:
        components = [component_name(j) for j in range(model.dim)]
        names = table.names if self.restores_columns else components
        return distinct_names([*names, *[OUTLIER_SCORE] * self.outlier_score])

    def values(self, model: Model, x: Array, undo: Callable[[Array], Array] = np.asarray) -> Array:
        """From prepared rows. `undo` takes restored columns back to their own units."""
        if self.reconstruct:
            z = model.project(x)
            z[:, list(self.remove)] = 0
            values = model.reconstruct(z)
        else:
            values = model.remove(x, list(self.remove)) if self.remove else model.project(x)
        values = undo(values) if self.restores_columns else values
        return np.column_stack([values, model.outlier_score(x)]) if self.outlier_score else values


class Onlooker(Protocol):
    """Sees each batch on its way, so that the input need not be read again."""

    def see(self, values: Array, passengers: Sequence[pa.Array], complete: Mask | None) -> None: ...


def write_projection(
    outputs: Outputs,
    target: Target,
    prepared: PreparedTable,
    model: Model,
    runtime: Runtime,
    request: Request,
    onlooker: Onlooker | None = None,
) -> list[str]:
    """Returns notes on what the format has no place for."""
    table, preparation = prepared.table, prepared.preparation
    request.values(model, model.mean[None])  # what the model lacks is said before any output
    wanted = _wanted_columns(table, request)
    labelled = table.selection.label is not None
    carried = wanted[: {OutputFormat.NPY: 0, OutputFormat.LIBSVM: int(labelled)}.get(target.format)]
    if not set(request.keep) <= set(carried):
        raise UsageError(f"{target.format} output has no place for the columns of --keep.")

    def batches() -> Iterator[tuple[Batch, Array, Mask | None]]:
        for batch, x, complete in prepared.batches(wanted if onlooker else carried):
            if onlooker:
                onlooker.see(x, batch.carried, complete)
            yield batch, x, complete

    def transform(item: tuple[Batch, Array, Mask | None]) -> Block:
        batch, x, complete = item
        values = request.values(model, x, partial(preparation.undo, raw=batch.values))
        if complete is not None:
            values[~complete] = np.nan
        return Block(values, batch.carried[: len(carried)])

    table.start_stage("Projecting", runtime)
    heading = _heading(table, model, request, carried)
    apply = runtime.map if request.outlier_score else map
    write_table(outputs, target, heading, apply(transform, batches()), runtime)
    lost = [table.first.columns[j].name for j in wanted[len(carried) :]]
    return [f"{target.format} output has no place for {quoted_list(lost)}."] if lost else []


def _wanted_columns(table: Table, request: Request) -> list[int]:
    """The passengers first. A restored table also keeps the numbers that were no features."""
    selection, others = table.selection, list[int]()
    if request.restores_columns:
        taken = {*selection.features, *selection.excluded}
        others = [j for j in range(len(table.first.columns)) if j not in taken]
    return list(dict.fromkeys([*selection.passengers(table.first), *request.keep, *others]))


def _heading(table: Table, model: Model, request: Request, carried: list[int]) -> Heading:
    names, columns = request.names(model, table), [table.first.columns[j] for j in carried]
    heading = Heading(names, columns, labelled=table.selection.label in carried)
    if not request.restores_columns:
        return heading
    places = [
        *carried,
        *table.selection.features,
        *[len(table.first.columns)] * request.outlier_score,
    ]
    order = np.argsort(places, kind="stable").tolist()
    return replace(heading, order=order, first_index=int(model.source.index_base != 0))
