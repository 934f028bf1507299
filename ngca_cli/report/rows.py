"""The rows that a picture shows, collected as a table of any length goes by."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ngca_cli.alarms import scoring
from ngca_cli.base.plan import Estimator
from ngca_cli.clusters.partition import CLUSTER, Partition, cluster_numbers, has_clusters
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import centred_times, dense
from ngca_cli.core.hashing import keyed_normals, salted
from ngca_cli.core.regression import leading
from ngca_cli.formats.arrow import as_text, from_floats
from ngca_cli.formats.readers.table import Table
from ngca_cli.model import Model
from ngca_cli.model.prepared_rows import PreparedBatch
from ngca_cli.report.request import BY_CLUSTER, MOST_PAIRED, Comparison
from ngca_cli.report.scatter import Colouring

MOST_ROWS = 500_000
MOST_COMPONENTS = 12
EXPLORED_ROWS = 8_000
STRANGE_ROWS = 400  # that are explored besides the random ones
EXTREME_ROWS = 3  # at each end of each component
EXPLORED_COLUMNS = 48
EXPLORED_TEXTS = 8
MOST_SOURCES = 128
CONSECUTIVE_ROWS = 16_384
COLUMNS_AT_FAULT = 3

Fields = dict[str, NDArray[Any]]


class Kept:
    """The rows of lowest rank, by each of several rankings. `counts` says how many by each."""

    def __init__(self, counts: Sequence[int]) -> None:
        self.counts, self.limits = counts, np.full(len(counts), np.inf)
        self.parts: list[Fields] = []

    def candidates(self, ranks: Array) -> Indices:
        """The rows that are worth adding, among those with these ranks (n, rankings)."""
        best = np.unique(np.concatenate(self._best(ranks)))
        return best[np.any(ranks[best] < self.limits, axis=1)]

    def add(self, ranks: Array, **fields: NDArray[Any]) -> None:
        self.parts.append(fields | {"ranks": ranks})
        if sum(len(part["ranks"]) for part in self.parts) > 1.5 * sum(self.counts):
            self.parts = [self.rows()[0]]

    def rows(self) -> tuple[Fields, list[Indices]]:
        """The kept rows' fields in the first ranking's order, and each ranking's rows, lowest
        first.
        """
        fields = {key: np.concatenate([part[key] for part in self.parts]) for key in self.parts[0]}
        ranks = fields["ranks"]
        kept = np.unique(np.concatenate(self._best(ranks)))
        kept = kept[np.argsort(ranks[kept, 0], kind="stable")]
        best = self._best(ranks[kept])
        for k, (ranking, count) in enumerate(zip(best, self.counts, strict=True)):
            self.limits[k] = ranks[kept[ranking[-1]], k] if len(ranking) == count else np.inf
        return {key: values[kept] for key, values in fields.items()}, best

    def _best(self, ranks: Array) -> list[Indices]:
        pairs = zip(ranks.T, self.counts, strict=True)
        return [np.argsort(ranking, kind="stable")[:count] for ranking, count in pairs]


class Collector:
    """`cloud` is a large random sample, for still pictures. `explored` is for the page: fewer
    rows, the strangest and the most extreme among them, with more about each."""

    def __init__(
        self,
        table: Table,
        model: Model,
        colour: int | None,
        shown: Sequence[int] = (),
        is_report: bool = False,
        comparison: Comparison | None = None,
    ) -> None:
        self.table, self.model, self.comparison = table, model, comparison
        self.colour, self.is_report = colour, is_report
        n_leading = min(model.dim, MOST_COMPONENTS) if is_report else 0
        self.components = sorted({*shown, *range(n_leading)})
        axes = [model.basis[:, self.components], *([comparison.basis] if comparison else [])]
        self.axes, features = np.hstack(axes), table.selection.features
        self.colour_feature = features.index(colour) if colour in features else None
        texts = [] if colour is None or colour in features else [colour]
        if is_report:
            if has_clusters(model):
                texts.append(BY_CLUSTER)
            texts += table.selection.carried_columns(table.first)
        if is_report and table.selection.time is not None:
            texts.insert(min(len(texts), 2), table.selection.time)
        self.texts = list(dict.fromkeys(texts))[:EXPLORED_TEXTS]
        self.columns = [j for j in self.texts if j != BY_CLUSTER]  # that must be read
        self.features = _leading_features(model, self.colour_feature)
        self.n_ends = 2 * min(model.dim, MOST_PAIRED)
        self.scorer = scoring.Scorer(model) if scoring.has_scores(model) else None
        self.threshold = scoring.threshold_of(model)
        self.cloud = Kept([MOST_ROWS])
        self.explored = Kept([EXPLORED_ROWS, STRANGE_ROWS, *[EXTREME_ROWS] * self.n_ends])
        self.consecutive: list[Array] = []  # every source, over the first rows
        partition = model.part(Partition)
        self.cluster_sizes = np.zeros(partition.count if partition else 0, np.int64)
        self.n_read = self.n_rows = self.n_flagged = 0

    def see(self, batch: PreparedBatch, carried: Mapping[int, pa.Array]) -> None:
        raw, complete = batch.raw, batch.complete
        places = np.arange(len(raw)) if complete is None else np.flatnonzero(complete)
        if BY_CLUSTER in self.texts:
            clusters = cluster_numbers(self.model, batch.values)
            np.add.at(self.cluster_sizes, clusters[places] - 1, 1)
            carried = {**carried, BY_CLUSTER: from_floats(clusters)}
        x = batch.values if complete is None else batch.values[places]
        numbers, z = self.n_read + places + 1, centred_times(x, self.model.mean, self.axes)
        lots = keyed_normals(salted(numbers, 0), 1).astype(float)
        chosen = self.cloud.candidates(lots)
        colours: NDArray[Any] = np.empty((len(chosen), 0))
        if (feature := self.colour_feature) is not None:
            colours = dense(raw.values[:, feature : feature + 1])[places[chosen], 0]
        elif self.colour is not None:
            colours = _texts(carried[self.colour], places[chosen])
        self.cloud.add(lots[chosen], numbers=numbers[chosen], z=z[chosen], colours=colours)
        if self.is_report:
            self._explore(batch, carried, places, np.hstack([lots, z]))
        self.n_read, self.n_rows = self.n_read + len(raw), self.n_rows + len(places)

    def _explore(
        self, batch: PreparedBatch, carried: Mapping[int, pa.Array], places: Indices, placed: Array
    ) -> None:
        """`placed` holds each complete row's lot, and then its place on the axes."""
        model, raw, x, z = self.model, batch.raw, batch.values[places], placed[:, 1:]
        followed = self.scorer.follow(batch) if self.scorer else x
        scores = self.scorer.scores(followed) if self.scorer else np.zeros(len(x))
        if self.threshold is not None:
            self.n_flagged += int(np.sum(scores > self.threshold))
        if model.fit.estimator == Estimator.SOURCES and self.n_rows < CONSECUTIVE_ROWS:
            sources = model.project(x[: CONSECUTIVE_ROWS - self.n_rows])[:, :MOST_SOURCES]
            self.consecutive.append(np.c_[self.n_read + places[: len(sources)] + 1, sources])
        ends = np.repeat(z[:, : self.n_ends // 2], 2, axis=1) * np.resize([1, -1], self.n_ends)
        ranks = np.column_stack([placed[:, 0], -scores, ends])
        rows = places[chosen := self.explored.candidates(ranks)]
        texts = [_texts(carried[j], rows) for j in self.texts]
        self.explored.add(
            ranks[chosen],
            numbers=self.n_read + rows + 1,
            within=raw.first_row + rows + 1,
            files=np.full(len(chosen), raw.file),
            z=z[chosen],
            scores=scores[chosen],
            at_fault=np.fromiter(self._at_fault(followed[chosen]), object, len(chosen)),
            cells=raw.values[np.ix_(rows, self.features)],
            texts=np.array(texts, object).T.reshape(len(chosen), len(texts)),
        )

    def _at_fault(self, x: Array) -> list[list[str]]:
        """Each row's columns at fault. With no detector, those in which it lies furthest out."""
        model = self.model
        if self.scorer and scoring.detector_of(model):
            return [names[:COLUMNS_AT_FAULT] for names in self.scorer.at_fault(x)]
        if model.statistics.deviations is None:
            return [[] for _ in x]
        far = (x - model.mean) / np.where(
            model.statistics.deviations > 0, model.statistics.deviations, np.inf
        )
        return [[model.columns[j] for j in leading(row, COLUMNS_AT_FAULT)] for row in far]

    def colouring(self, cloud: Fields, is_smooth: bool = False) -> Colouring:
        if self.colour is None:
            return Colouring.plain(len(cloud["z"]))
        return self.colouring_by(self.colour, cloud["colours"], is_smooth)

    def colouring_by(self, column: int, cells: Any, is_smooth: bool = False) -> Colouring:
        if column == BY_CLUSTER:
            return Colouring.of_clusters(cells, len(self.cluster_sizes))
        return Colouring.of(cells, is_smooth)

    def name_of(self, column: int) -> str:
        return CLUSTER if column == BY_CLUSTER else self.table.first.columns[column].name

    @property
    def colour_name(self) -> str | None:
        return None if self.colour is None else self.name_of(self.colour)


def _texts(column: pa.Array, rows: Indices) -> NDArray[Any]:
    return np.array(as_text(column.take(rows)).to_pylist(), object)


def _leading_features(model: Model, wanted: int | None) -> Indices:
    """The features that the components explain best."""
    explained = np.zeros(len(model.columns))
    if model.statistics.correlations is not None:
        explained = np.linalg.norm(model.statistics.correlations, axis=1)
    explained[[] if wanted is None else [wanted]] = np.inf
    return np.sort(np.argsort(-explained, kind="stable")[:EXPLORED_COLUMNS])
