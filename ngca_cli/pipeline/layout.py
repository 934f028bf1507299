"""What is written of each row, and in which columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ngca_cli.base.choices import OutputFormat
from ngca_cli.base.wording import component_name
from ngca_cli.core.arrays import Array
from ngca_cli.errors import UsageError
from ngca_cli.formats.arrow import FLOAT, as_matrix, from_floats, in_type_of, is_string
from ngca_cli.formats.readers.source import Column, Kind, distinct_names
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.model import Model
from ngca_cli.model.jobs import Annotations, Annotator, Request
from ngca_cli.model.prepared_rows import PreparedBatch
from ngca_cli.preparation import Preparation
from ngca_cli.preparation.coded import Coded

TABLES = (OutputFormat.CSV, OutputFormat.TSV, OutputFormat.PARQUET)


class Layout:
    """The output's columns. A matrix has only numbers, and so has a column for each level."""

    def __init__(
        self,
        table: Table,
        model: Model,
        request: Request,
        kind: OutputFormat,
        annotators: Sequence[Annotator],
    ) -> None:
        _check(model, request)
        self.table, self.model, self.request, self.annotators = table, model, request, annotators
        is_labelled = table.selection.label is not None
        room = {OutputFormat.NPY: 0, OutputFormat.LIBSVM: int(is_labelled)}.get(kind)
        self.is_matrix = room is not None
        features, coded_from = table.selection.features, table.first.coded_from
        categories: Sequence[Coded] = ()
        if request.restores_columns and not self.is_matrix:
            categories = [
                c for c in model.preparation.coded if features[c.features[0]] in coded_from
            ]
        # The categories that are written in words again, by their places in the file.
        self.worded = {coded_from[features[coded.features[0]]]: coded for coded in categories}
        self.levels = [j for coded in categories for j in coded.features.tolist()]
        # The features that are written in the file's own type, by their places among the features.
        self.typed = _typed_features(table, model, request, kind, self.levels)
        lacked = {column.name for column in table.first.absent if request.restores_columns}
        self.unwritten = [k for k in table.selection.optional if table.names[k] in lacked]
        wanted = [j for j in _wanted_columns(table, request) if j not in self.worded]
        self.carried = wanted[:room]
        self.lost = [table.first.columns[j].name for j in wanted[len(self.carried) :]]
        if self.is_matrix:
            self.lost += [column.name for each in annotators for column in each.others]

    @property
    def columns(self) -> list[int]:
        """Those whose cells `block` needs."""
        return [*self.carried, *self.worded, *self.typed.values()]

    @property
    def _not_floats(self) -> list[int]:
        return [*self.levels, *self.typed, *self.unwritten]

    def heading(self) -> Heading:
        """A restored table keeps its order. Otherwise the carried columns stand first."""
        table, request, columns = self.table, self.request, self.table.first.columns
        numbers = [name for each in self.annotators for name in each.numbers]
        codes = [name for each in self.annotators for name in each.codes]
        components = [component_name(j) for j in range(self.model.dim)]
        names = distinct_names((table.names if request.restores_columns else components) + numbers)
        carried = [columns[j] for j in self.carried]
        is_labelled = table.selection.label in self.carried
        if self.is_matrix:
            first_index = int(self.model.source.index_base != 0 or not request.restores_columns)
            names = np.delete(np.array(names, object), self.unwritten).tolist()
            return Heading(names + codes, carried, is_labelled, first_index=first_index)

        added = [Column(name, Kind.CODE, pa.int64()) for name in codes]
        added += [column for each in self.annotators for column in each.others]
        words = [replace(columns[j], kind=Kind.NUMBER) for j in self.worded]
        typed = [columns[j] for j in self.typed.values()]
        # Scripts ask for ours by name, so it is the file's column that gives way.
        renamed = distinct_names(column.name for column in added + carried)[len(added) :]
        carried = [replace(old, name=new) for old, new in zip(carried, renamed, strict=True)]
        # Each column gets a place, and they are written in the order of those.
        end = len(columns)
        if request.restores_columns:
            carried_places, value_places = self.carried, table.selection.features
        else:
            carried_places, value_places = [0] * len(carried), [1] * self.model.dim
        value_places = np.delete(value_places + [end] * len(numbers), self._not_floats).tolist()
        places = [*carried_places, *self.worded, *self.typed.values()]
        places += [*[end + 1] * len(added), *value_places]
        names = np.delete(np.array(names, object), self._not_floats).tolist()
        order = np.argsort(places, kind="stable").tolist()
        restored = range(len(carried + words), len(carried + words + typed))
        return Heading(
            names, carried + words + typed + added, is_labelled, order, restored=restored
        )

    def block(
        self,
        preparation: Preparation,
        batch: PreparedBatch,
        cells: Mapping[int, pa.Array],
        added: Sequence[Annotations],
    ) -> Block:
        values, carried = self._values(preparation, batch), [cells[j] for j in self.carried]
        numbers = [column for annotations in added for column in annotations.numbers]
        codes = [column for annotations in added for column in annotations.codes]
        if self.is_matrix:
            values = np.delete(values, self.unwritten, axis=1) if self.unwritten else values
            return Block(np.column_stack([values, *numbers, *codes]), carried)
        carried += [self._words(coded, values, batch, cells[j]) for j, coded in self.worded.items()]
        carried += [_as_given(values[:, k], cells[j]) for k, j in self.typed.items()]
        carried += [from_floats(column).cast(pa.int64()) for column in codes]
        carried += [column for annotations in added for column in annotations.others]
        if self._not_floats:
            values = np.delete(values, self._not_floats, axis=1)
        return Block(np.column_stack([values, *numbers]) if numbers else values, carried)

    def _values(self, preparation: Preparation, batch: PreparedBatch) -> Array:
        """A row that could not be prepared gets no components, or keeps the cells that it had."""
        values = _of_prepared(self.model, self.request, batch.values)
        if not self.request.restores_columns:
            if batch.complete is not None:
                values[~batch.complete] = np.nan
            return values
        cells = batch.raw.values[:, : values.shape[1]]
        values = preparation.undo(values, batch.raw.values)
        if self.request.completed:
            values = preparation.completed(values, batch.raw.values)
        if batch.complete is not None:
            values[~batch.complete] = cells[~batch.complete]
        return values

    def _words(
        self, coded: Coded, values: Array, batch: PreparedBatch, given: pa.Array
    ) -> pa.Array:
        """Each row's nearest level. A cell that is to stay as it was may hold a new level."""
        stays = np.zeros(len(values), bool) if batch.complete is None else ~batch.complete
        if self.request.completed:
            stays |= ~np.isnan(batch.raw.values[:, coded.features[0]])
        stays |= int(coded.features[0]) in self.model.preparation.ignored
        return in_type_of(given, coded.levels(values), stays)


def _typed_features(
    table: Table, model: Model, request: Request, kind: OutputFormat, levels: Sequence[int]
) -> dict[int, int]:
    """The features that may go out as they came in, each with its place in the file.

    Only Parquet has a type for each column. In text it is long integers that a float would round.
    """
    if not request.restores_columns or kind not in TABLES:
        return {}
    typed, coded = {}, set(levels)
    for k, j in enumerate(table.selection.features):
        dtype = table.first.columns[j].dtype
        if dtype is None or dtype == FLOAT or pa.types.is_null(dtype) or k in coded:
            continue
        may_stay = request.completed or k in model.preparation.ignored
        if kind == OutputFormat.PARQUET:
            is_typed = may_stay or pa.types.is_floating(dtype)
        else:
            is_typed = may_stay and (
                dtype in (pa.int64(), pa.uint64()) or pa.types.is_decimal(dtype)
            )
        if is_typed:
            typed[k] = j
    return typed


def _as_given(values: Array, given: pa.Array) -> pa.Array:
    """The file's own cells if none has changed, and else the values as floats."""
    if not is_string(given.type) and np.array_equal(values, as_matrix([given])[:, 0], True):
        return given
    return from_floats(values)


def _check(model: Model, request: Request) -> None:
    """Raises, before any output, if the model lacks what the request needs."""
    _of_prepared(model, request, model.mean[None])
    if request.completed and not model.preparation.missing:
        raise UsageError("--completed needs a model that was fitted with --missing fill or low.")


def _of_prepared(model: Model, request: Request, x: Array) -> Array:
    if request.completed:
        return x
    if request.reconstruct:
        z = model.project(x)
        z[:, list(request.remove)] = 0
        return model.reconstruct(z)
    return model.remove(x, list(request.remove)) if request.remove else model.project(x)


def _wanted_columns(table: Table, request: Request) -> list[int]:
    """The columns to carry. A restored table also keeps the numbers that were no features."""
    selection, others = table.selection, list[int]()
    if request.restores_columns:
        taken = {*selection.features, *selection.excluded}
        others = [j for j in range(len(table.first.columns)) if j not in taken]
    return list(dict.fromkeys([*selection.carried_columns(table.first), *request.keep, *others]))
