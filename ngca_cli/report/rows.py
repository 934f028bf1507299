"""The rows that a picture shows, collected as a table of any length goes by."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ngca_cli.alarms import scoring
from ngca_cli.base.limits import MOST_CLASSES
from ngca_cli.base.plan import Estimator
from ngca_cli.base.wording import component_name, percentage
from ngca_cli.clusters.partition import CLUSTER, Partition, cluster_numbers, has_clusters
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import centred_times, dense
from ngca_cli.core.hashing import keyed_normals, salted
from ngca_cli.core.regression import leading
from ngca_cli.formats.arrow import as_matrix, as_text, from_floats
from ngca_cli.formats.readers.source import natural_key
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.readers.table.levels import distinct_cells
from ngca_cli.model import Model
from ngca_cli.model.prepared_rows import PreparedBatch
from ngca_cli.report.colouring import Colouring
from ngca_cli.report.envelope import Envelope
from ngca_cli.report.kept import Fields, Kept
from ngca_cli.report.request import BY_CLUSTER, MOST_PAIRED, Comparison, Drawings

MOST_ROWS = 500_000
MOST_COMPONENTS = 12
EXPLORED_ROWS = 8_000
STRANGE_ROWS = 400  # that are kept besides the random ones
EXTREME_ROWS = 3  # at each end of each component
EXPLORED_COLUMNS = 48
EXPLORED_TEXTS = 100
MOST_SOURCES = 128
CONSECUTIVE_ROWS = 16_384
FURTHEST_COLUMNS = 3
BY_FILE, BY_COLOUR = GROUPINGS = 0, 1  # whose small groups are kept whole


class Collector:
    """`cloud` is a large random sample, for still pictures. `explored` is for the page: fewer
    rows, the strangest and the most extreme among them, with more about each."""

    def __init__(
        self,
        table: Table,
        model: Model,
        wanted: Drawings,
        comparison: Comparison | None = None,
        removed: Sequence[int] = (),
    ) -> None:
        self.table, self.model, self.comparison, self.removed = table, model, comparison, removed
        self.colour = colour = wanted.colour(table, has_clusters(model))
        self.shown, self.is_report = wanted.shown(model.dim), wanted.report is not None
        # A component that shows outliers is flat for the other rows, so two would show only lines.
        is_about_outliers = model.fit.estimator == Estimator.OUTLIERS and wanted.axes is None
        self.shows_scores = is_about_outliers and scoring.has_scores(model)
        n_leading = min(model.dim, MOST_COMPONENTS) if self.is_report or self.shows_scores else 0
        self.components = sorted({*self.shown, *range(n_leading)})
        axes = [model.basis[:, self.components], *([comparison.basis] if comparison else [])]
        self.axes, features = np.hstack(axes), table.selection.features
        unread = {features[k] for k in table.selection.optional}
        is_feature = colour in features and colour not in {*table.first.coded_from, *unread}
        self.colour_feature = features.index(colour) if colour is not None and is_feature else None
        texts = self._text_columns()
        self.texts, self.unexplored = texts[:EXPLORED_TEXTS], texts[EXPLORED_TEXTS:]
        self.columns = [j for j in self.texts if j != BY_CLUSTER]  # that must be read
        self.features = _leading_features(model, self.colour_feature)
        self.n_ends = 2 * min(model.dim, MOST_PAIRED)
        needs_scores = self.shows_scores or (self.is_report and scoring.has_scores(model))
        self.scorer = scoring.Scorer(model) if needs_scores else None
        self.threshold = scoring.threshold_of(model)
        self.cloud = Kept([MOST_ROWS, *[STRANGE_ROWS] * self.shows_scores], len(GROUPINGS))
        counts = [EXPLORED_ROWS, STRANGE_ROWS, *[EXTREME_ROWS] * self.n_ends]
        self.explored = Kept(counts, len(GROUPINGS))
        self.consecutive: list[Array] = []  # every source, over the first rows
        is_recording = self.is_report and model.fit.estimator == Estimator.SOURCES
        self.envelope = Envelope(min(model.dim, MOST_SOURCES)) if is_recording else None
        partition = model.part(Partition)
        self.cluster_sizes = np.zeros(partition.count if partition else 0, np.int64)
        self.n_read = self.n_rows = 0
        self._colour_numbers: dict[str | None, int] = {}
        self._declared_classes: dict[int, list[str]] = {}

    def _text_columns(self) -> list[int]:
        selection = self.table.selection
        texts = [] if self.colour is None or self.colour_feature is not None else [self.colour]
        if self.is_report:
            if has_clusters(self.model):
                texts.append(BY_CLUSTER)
            texts += selection.carried_columns(self.table.first)
            if selection.time is not None:
                texts.insert(min(len(texts), 2), selection.time)
        return list(dict.fromkeys(texts))

    def see(
        self,
        batch: PreparedBatch,
        carried: Mapping[int, pa.Array],
        scored: tuple[Array, Array] | None,
    ) -> None:
        """`scored` has what the scorer was given of the complete rows, and each row's score."""
        raw, complete = batch.raw, batch.complete
        places = np.arange(len(raw)) if complete is None else np.flatnonzero(complete)
        if BY_CLUSTER in self.texts:
            clusters = cluster_numbers(self.model, batch.values)
            np.add.at(self.cluster_sizes, clusters[places] - 1, 1)
            carried = {**carried, BY_CLUSTER: from_floats(clusters)}
        for j in self.columns:
            if (
                pa.types.is_dictionary(carried[j].type)
                and len(carried[j].dictionary) <= MOST_CLASSES
            ):
                self._declared_classes.setdefault(j, as_text(carried[j].dictionary).to_pylist())
        x = batch.values if complete is None else batch.values[places]
        fields: Fields = {
            "numbers": self.n_read + places + 1,
            "within": raw.first_row + places + 1,
            "files": np.full(len(places), raw.file),
            "z": centred_times(x, self.model.mean, self.axes),
            "scores": scored[1][places] if scored else np.zeros(len(places)),
        }
        if (feature := self.colour_feature) is not None:
            colours = from_floats(dense(raw.values[:, feature : feature + 1])[:, 0])
        else:
            colours = None if self.colour is None else carried[self.colour]
        groups = self._groups(raw.file, colours, len(raw))[places]
        lots = keyed_normals(salted(fields["numbers"], 0), 1).astype(float)
        ranks = np.column_stack([lots, -fields["scores"]])
        self._add_to_cloud(ranks[:, : len(self.cloud.counts)], groups, fields, colours, places)
        if self.is_report:
            ends = np.repeat(fields["z"][:, : self.n_ends // 2], 2, axis=1)
            ranks = np.column_stack([ranks, ends * np.resize([1, -1], self.n_ends)])
            rows = places[chosen := self.explored.candidates(ranks, groups)]
            texts = np.array([_texts(carried[j], rows) for j in self.texts], object)
            self.explored.add(
                ranks[chosen],
                groups[chosen],
                at_fault=self._blamed(scored[0] if scored else x, chosen, ranks[:, 1]),
                cells=raw.values[np.ix_(rows, self.features)],
                texts=texts.T.reshape(len(chosen), len(self.texts)),
                **{name: values[chosen] for name, values in fields.items()},
            )
        if self.envelope:
            sources = self.model.project(x)[:, :MOST_SOURCES]
            self.envelope.add(fields["numbers"] - 1, sources)
            if self.n_rows < CONSECUTIVE_ROWS:
                self.consecutive.append(sources[: CONSECUTIVE_ROWS - self.n_rows])
        self.n_read, self.n_rows = self.n_read + len(raw), self.n_rows + len(places)

    def _add_to_cloud(
        self, ranks: Array, groups: Indices, fields: Fields, cells: pa.Array | None, places: Indices
    ) -> None:
        chosen = self.cloud.candidates(ranks, groups)
        colours: NDArray[Any] = np.empty((len(chosen), 0))
        if cells is not None:
            is_number = self.colour_feature is not None
            colours = (
                as_matrix([cells])[places[chosen], 0]
                if is_number
                else _texts(cells, places[chosen])
            )
        kept = {name: values[chosen] for name, values in fields.items()}
        self.cloud.add(ranks[chosen], groups[chosen], colours=colours, **kept)

    def _groups(self, file: int, colours: pa.Array | None, n_rows: int) -> Indices:
        """(n, GROUPINGS), as `Kept` takes them."""
        groups, numbers = np.full((n_rows, len(GROUPINGS)), -1), self._colour_numbers
        if 1 < len(self.table.inputs) <= MOST_CLASSES:
            groups[:, BY_FILE] = file
        if colours is not None and len(numbers) <= MOST_CLASSES:
            texts, places = distinct_cells(colours)
            met = np.array([numbers.setdefault(text, len(numbers)) for text in texts])
            if len(numbers) <= MOST_CLASSES:
                groups[:, BY_COLOUR] = met[places]
            else:
                self.cloud.give_up(BY_COLOUR)
                self.explored.give_up(BY_COLOUR)
        return groups

    def _blamed(self, x: Array, chosen: Indices, ranks: Array) -> NDArray[Any]:
        """The chosen rows' columns at fault, for those that may be among the strangest."""
        blamed = np.fromiter(([] for _ in chosen), object, len(chosen))
        strangest = np.argsort(ranks[chosen], kind="stable")[:STRANGE_ROWS]
        blamed[strangest] = np.fromiter(self._at_fault(x[chosen[strangest]]), object)
        return blamed

    def _at_fault(self, x: Array) -> list[list[str]]:
        """Each row's columns at fault. With no detector, those in which it lies furthest out."""
        model = self.model
        if self.scorer and scoring.detector_of(model):
            return self.scorer.at_fault(x)
        if model.statistics.deviations is None:
            return [[] for _ in x]
        far = (x - model.mean) / np.where(
            model.statistics.deviations > 0, model.statistics.deviations, np.inf
        )
        return [[model.columns[j] for j in leading(row, FURTHEST_COLUMNS)] for row in far]

    def colouring(self, cloud: Fields, is_smooth: bool = False) -> Colouring:
        if self.colour is None:
            return Colouring.plain(len(cloud["z"]))
        return self.colouring_by(self.colour, cloud["colours"], is_smooth)

    def colouring_by(self, column: int, cells: Any, is_smooth: bool = False) -> Colouring:
        if column == BY_CLUSTER:
            return Colouring.of_clusters(cells, len(self.cluster_sizes))
        are_words = self.table.first.columns[column].is_verbatim
        return Colouring.of(cells, self._known_classes(column), is_smooth, are_words)

    def _known_classes(self, column: int) -> Sequence[str]:
        """The model's, or else those that the file declares. Their places give their colours."""
        name, preparation = self.name_of(column), self.model.preparation
        known = {coded.category.column: coded.category.levels for coded in preparation.coded}
        if centring := preparation.centring:
            known[centring.column] = sorted(centring.groups, key=natural_key)
        classes = known.get(name) or self.model.source.classes.get(name)
        classes = classes or self._declared_classes.get(column, ())
        return classes if len(classes) <= MOST_CLASSES else ()

    @property
    def pictured(self) -> list[int]:
        """The picture's components. Beside the score, it is the one that spreads the usual rows."""
        if not self.shows_scores:
            return self.shown
        z = self.cloud.rows()[0]["z"][:, : len(self.components)]
        spreads = np.ptp(np.quantile(z, [0.25, 0.75], axis=0), axis=0) / (
            np.ptp(z, axis=0) + 1e-300
        )
        return [self.components[spreads.argmax()]]

    def component_name(self, component: int) -> str:
        return component_name(component) + (", removed" if component in self.removed else "")

    def axis_title(self, component: int) -> str:
        if (shares := self.model.statistics.standardised_shares) is None:
            return self.component_name(component)
        share = percentage(shares[component])
        return f"{self.component_name(component)} ({share} of standardised variance)"

    def row_name(self, file: int, number: int) -> str:
        files = self.table.file_names
        return f"row {number} of {files[file]}" if files[1:] else f"row {number}"

    def name_of(self, column: int) -> str:
        return CLUSTER if column == BY_CLUSTER else self.table.first.columns[column].name

    @property
    def colour_name(self) -> str | None:
        return None if self.colour is None else self.name_of(self.colour)


def _texts(column: pa.Array, rows: Indices) -> NDArray[Any]:
    return np.array(as_text(column.take(rows)).to_pylist(), object)


def _leading_features(model: Model, wanted: int | None) -> Indices:
    """The features that the components explain best. Row numbers and their like take no part."""
    explained = np.zeros(len(model.columns))
    if model.statistics.correlations is not None:
        explained = np.linalg.norm(model.statistics.correlations, axis=1)
    explained[model.preparation.ignored_columns] = -1
    explained[[] if wanted is None else [wanted]] = np.inf
    best = np.argsort(-explained, kind="stable")[:EXPLORED_COLUMNS]
    return np.sort(best[explained[best] >= 0])
