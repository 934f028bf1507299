"""Streams a table through a model to a file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import pyarrow as pa

from ngca_cli.base.choices import OutputFormat
from ngca_cli.base.wording import component_name, quoted_list
from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import UsageError
from ngca_cli.formats.readers.source import Column, Kind, distinct_names
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.writers import Target, write_table
from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.model import Model
from ngca_cli.model.prepared_rows import PreparedBatch, PreparedTable
from ngca_cli.preparation import Preparation

OUTLIER_SCORE = "outlier_score"
FLAGS = [
    Column("outlier", Kind.FLAG, pa.bool_()),
    Column("outlier_columns", Kind.TEXT, pa.string()),
]
SEPARATOR = "; "


@dataclass(frozen=True)
class Request:
    """What to write of each row. By default, its components."""

    keep: Sequence[int] = ()  # more columns to carry
    reconstruct: bool = False
    remove: Sequence[int] = ()  # components, counted from 0
    outlier_score: bool = False
    completed: bool = False

    @property
    def restores_columns(self) -> bool:
        return self.reconstruct or self.completed or bool(self.remove)

    def names(self, model: Model, table: Table) -> list[str]:
        components = [component_name(j) for j in range(model.dim)]
        names = table.names if self.restores_columns else components
        return distinct_names([*names, *[OUTLIER_SCORE] * self.outlier_score])

    def values(self, model: Model, preparation: Preparation, batch: PreparedBatch) -> Array:
        """A row that could not be prepared gets no result, and keeps the cells that it had."""
        raw, x = batch.raw.values, batch.values
        values = self._of_prepared(model, x)
        cells = raw[:, : x.shape[1]] if self.restores_columns else raw
        if self.restores_columns:
            values = preparation.undo(values, raw)
        if self.completed:
            values = np.where(np.isnan(cells), values, cells)
        if self.outlier_score:
            values = np.column_stack([values, model.outlier_score(x)])
        if batch.complete is not None:
            values[~batch.complete] = np.nan
            if self.restores_columns:
                values[~batch.complete, : x.shape[1]] = cells[~batch.complete]
        return values

    def check(self, model: Model) -> None:
        """What the model lacks is said before any output."""
        self._of_prepared(model, model.mean[None])
        if self.outlier_score:
            model.outlier_score(model.mean[None])
        if self.completed and not model.preparation.missing:
            raise UsageError(
                "--completed needs a model that was fitted with --missing fill or low."
            )

    def _of_prepared(self, model: Model, x: Array) -> Array:
        if self.completed:
            return x
        if self.reconstruct:
            z = model.project(x)
            z[:, list(self.remove)] = 0
            return model.reconstruct(z)
        return model.remove(x, list(self.remove)) if self.remove else model.project(x)


class Onlooker(Protocol):
    """Sees each batch on its way, so that the input need not be read again."""

    columns: list[int]  # that it wants carried

    def see(self, batch: PreparedBatch, carried: Mapping[int, pa.Array]) -> None: ...


@dataclass
class Projected:
    notes: list[str] = field(default_factory=list)  # on what the format has no place for
    n_scored: int = 0
    n_flagged: int = 0


def write_projection(
    outputs: Outputs,
    target: Target,
    prepared: PreparedTable,
    model: Model,
    runtime: Runtime,
    request: Request,
    onlooker: Onlooker | None = None,
) -> Projected:
    table, preparation, done = prepared.table, prepared.preparation, Projected()
    request.check(model)
    wanted = _wanted_columns(table, request)
    labelled = table.selection.label is not None
    room = {OutputFormat.NPY: 0, OutputFormat.LIBSVM: int(labelled)}.get(target.format)
    carried, flags = wanted[:room], FLAGS * (request.outlier_score and model.threshold is not None)
    if not set(request.keep) <= set(carried):
        raise UsageError(f"{target.format} output has no place for the columns of --keep.")

    def batches() -> Iterator[PreparedBatch]:
        compact = not (onlooker or request.restores_columns or request.outlier_score)
        read = list(dict.fromkeys([*carried, *(onlooker.columns if onlooker else ())]))
        for batch in prepared.batches(read, compact=compact):
            if onlooker:
                onlooker.see(batch, dict(zip(read, batch.raw.carried, strict=True)))
            yield batch

    def transform(batch: PreparedBatch) -> tuple[Block, list[pa.Array]]:
        with np.errstate(invalid="ignore"):  # in rows that are dropped
            values = request.values(model, preparation, batch)
        verdicts = _verdicts(model, batch.values, values[:, -1]) if flags else []
        return Block(values, batch.raw.carried[: len(carried)]), verdicts

    def blocks() -> Iterator[Block]:
        for block, verdicts in (runtime.map if request.outlier_score else map)(
            transform, batches()
        ):
            if verdicts:
                done.n_scored += len(verdicts[0]) - verdicts[0].null_count
                done.n_flagged += verdicts[0].true_count
            yield block if room is not None else Block(block.values, [*block.carried, *verdicts])

    table.start_stage("Projecting", runtime)
    heading = _heading(table, model, request, carried, flags * (room is None))
    write_table(outputs, target, heading, blocks(), runtime)
    lost = [table.first.columns[j] for j in wanted[len(carried) :]] + flags * (room is not None)
    if lost:
        names = quoted_list(column.name for column in lost)
        done.notes.append(f"{target.format} output has no place for {names}.")
    return done


def _verdicts(model: Model, x: Array, scores: Array) -> list[pa.Array]:
    """The columns of FLAGS. A row with no score has no verdict."""
    flagged, names = scores > model.require(model.threshold, "threshold"), np.full(len(x), None)
    names[flagged] = [SEPARATOR.join(own) for own in model.outlier_columns(x[flagged])]
    return [pa.array(flagged, mask=np.isnan(scores)), pa.array(names, pa.string())]


def _wanted_columns(table: Table, request: Request) -> list[int]:
    """The passengers first. A restored table also keeps the numbers that were no features."""
    selection, others = table.selection, list[int]()
    if request.restores_columns:
        taken = {*selection.features, *selection.excluded}
        others = [j for j in range(len(table.first.columns)) if j not in taken]
    return list(dict.fromkeys([*selection.passengers(table.first), *request.keep, *others]))


def _heading(
    table: Table, model: Model, request: Request, carried: list[int], added: list[Column]
) -> Heading:
    """The `added` columns are carried like the others, but stand last."""
    names, columns = request.names(model, table), [table.first.columns[j] for j in carried]
    heading = Heading(names, columns + added, labelled=table.selection.label in carried)
    if not (request.restores_columns or added):
        return heading
    end = len(table.first.columns)
    own, values = (
        (carried, table.selection.features)
        if request.restores_columns
        else ([0] * len(carried), [1] * model.dim)
    )
    places = [*own, *[end + 2] * len(added), *values, *[end + 1] * request.outlier_score]
    order = np.argsort(places, kind="stable").tolist()
    return replace(heading, order=order, first_index=int(model.source.index_base != 0))
