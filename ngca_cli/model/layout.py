"""What is written of each row, and in which columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ngca_cli.base.choices import OutputFormat
from ngca_cli.base.wording import component_name
from ngca_cli.core.arrays import Array
from ngca_cli.errors import UsageError
from ngca_cli.formats.arrow import as_text, from_floats, from_strings
from ngca_cli.formats.readers.source import Column, Kind, distinct_names
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.model import CLUSTER, Model
from ngca_cli.model.prepared_rows import PreparedBatch
from ngca_cli.preparation import Preparation
from ngca_cli.preparation.coded import Coded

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


class Layout:
    """The output's columns. A matrix has only numbers: a cluster, and a column for each level."""

    def __init__(self, table: Table, model: Model, request: Request, kind: OutputFormat) -> None:
        self.table, self.model, self.request = table, model, request
        labelled, restores = table.selection.label is not None, request.restores_columns
        room = {OutputFormat.NPY: 0, OutputFormat.LIBSVM: int(labelled)}.get(kind)
        self.is_matrix = room is not None
        self.has_clusters = bool(model.partition) and not restores
        self.has_verdicts = request.outlier_score and model.threshold is not None
        features, coded_from = table.selection.features, table.first.coded_from
        coded = model.preparation.coded if restores and not self.is_matrix else ()
        # The categories that are written in words again, by their places in the file.
        self.worded = {coded_from[features[own.features[0]]]: own for own in coded}
        wanted = [j for j in _wanted_columns(table, request) if j not in self.worded]
        self.carried = wanted[:room]
        lost = [table.first.columns[j] for j in wanted[len(self.carried) :]]
        self.lost = [own.name for own in lost + FLAGS * (self.has_verdicts and self.is_matrix)]
        self.levels = [j for own in coded for j in own.features.tolist()]

    def heading(self) -> Heading:
        """A restored table keeps its order. Otherwise what is carried stands first."""
        table, request, end = self.table, self.request, len(self.table.first.columns)
        names, columns = request.names(self.model, table), table.first.columns
        carried, labelled = (
            [columns[j] for j in self.carried],
            table.selection.label in self.carried,
        )
        if self.is_matrix:
            first_index = int(self.model.source.index_base != 0 or not request.restores_columns)
            names += [CLUSTER] * self.has_clusters
            return Heading(names, carried, labelled, first_index=first_index)
        added = [Column(CLUSTER, Kind.CODE, pa.int64())] * self.has_clusters
        added += FLAGS * self.has_verdicts
        words = [Column(columns[j].name) for j in self.worded]
        # Scripts ask for ours by name, so it is the file's column that gives way.
        renamed = distinct_names(own.name for own in added + carried)[len(added) :]
        carried = [replace(own, name=name) for own, name in zip(carried, renamed, strict=True)]
        kept, values = (
            (self.carried, table.selection.features)
            if request.restores_columns
            else ([0] * len(carried), [1] * self.model.dim)
        )
        places = np.delete([*values, *[end] * request.outlier_score], self.levels).tolist()
        order = np.argsort([*kept, *self.worded, *[end + 1] * len(added), *places], kind="stable")
        names = np.delete(np.array(names, object), self.levels).tolist()
        return Heading(names, carried + words + added, labelled, order.tolist())

    def block(self, values: Array, batch: PreparedBatch, cells: Mapping[int, pa.Array]) -> Block:
        carried, clusters = [cells[j] for j in self.carried], []
        if self.has_clusters:
            numbers = self.model.clusters(batch.values)
            clusters = [np.where(np.isnan(values[:, 0]), np.nan, numbers)]
        if self.is_matrix:
            return Block(np.column_stack([values, *clusters]), carried)
        carried += (self._words(own, values, batch, cells[j]) for j, own in self.worded.items())
        carried += (from_floats(own).cast(pa.int64()) for own in clusters)
        carried += _verdicts(self.model, batch.values, values[:, -1]) if self.has_verdicts else []
        return Block(np.delete(values, self.levels, axis=1) if self.levels else values, carried)

    def _words(self, own: Coded, values: Array, batch: PreparedBatch, given: pa.Array) -> pa.Array:
        """The nearest level. A cell that is to stay as it was does so, even if its level is new."""
        stays = np.zeros(len(values), bool) if batch.complete is None else ~batch.complete
        if self.request.completed:
            stays |= ~np.isnan(batch.raw.values[:, own.features[0]])
        levels = np.where(stays, as_text(given).to_pylist(), np.array(own.levels(values), object))
        return from_strings([level or "" for level in levels])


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
