"""The rows that a report shows, collected as the table goes by: a fit keeps no labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.core.outlier_score import outlier_score
from ngca_cli.formats.arrow import as_text
from ngca_cli.formats.readers.table import Table
from ngca_cli.model.prepared_rows import PreparedTable
from ngca_cli.problem import Problem
from ngca_cli.problem.principal import principal_axes
from ngca_cli.problem.samples import sample_indices
from ngca_cli.report.diagnostics import Outcome
from ngca_cli.report.scatter import Colouring

MOST_ROWS = 500_000
MOST_COMPONENTS = 12
MOST_PAIRED = 6
EXPLORED_ROWS = 8_000
STRANGE_ROWS = 400  # that are explored besides the random ones
EXPLORED_CELLS = 800_000
EXPLORED_TEXTS = 8
ALIKE = 3  # a ratio of deviations at which one column counts nine times another in PCA


@dataclass(frozen=True)
class View:
    """For the still pictures: a random sample, in random order."""

    components: Array  # rows × components
    principal: Array
    principal_title: str
    colouring: Colouring
    label: str | None


@dataclass(frozen=True)
class Explored:
    """For the page: fewer rows, the strangest among them, with more about each."""

    numbers: Indices  # in the input, from 1
    random: Mask  # those that stand for the table
    components: Array
    principal: Array
    principal_title: str
    scores: Array
    columns: dict[str, Array]
    texts: dict[str, list[str]]  # the label first
    n_rows: int  # of the whole table


class Collector:
    def __init__(self, table: Table, outcome: Outcome) -> None:
        problem, basis = outcome.problem, outcome.fit.basis[:, :MOST_COMPONENTS]
        paired = min(max(basis.shape[1], 2), MOST_PAIRED, problem.whitening.rank)
        principal, self.principal_title = _usual_pca(problem, paired)
        self.table, self.outcome = table, outcome
        self.axes, self.dim = np.hstack([basis, principal]), basis.shape[1]
        self.passengers = table.selection.passengers(table.first)[:EXPLORED_TEXTS]
        self.n_rows = problem.rows.n_samples + len(problem.cells.wild_rows)
        self.drawn = sample_indices(self.n_rows, MOST_ROWS, problem.settings.seed)
        self.still, self.explored = np.sort(self.drawn), np.sort(self.drawn[:EXPLORED_ROWS])
        self.features = _leading_features(outcome, EXPLORED_CELLS // len(self.explored))
        self.n_read = self.n_complete = 0
        self.projected: list[Array] = []
        self.labels: list[str] = []
        self.highest: Array = np.empty(0)
        self.parts: list[tuple[Indices, Mask, Array, Array, Array]] = []
        self.texts: list[list[str]] = [[] for _ in self.passengers]

    def read(self, prepared: PreparedTable) -> None:
        self.table.start_stage("Projecting for the report", prepared.runtime)
        for batch, x, complete in prepared.batches(self.passengers):
            self.see(x, batch.carried, complete)

    def see(self, values: Array, passengers: Sequence[pa.Array], complete: Mask | None) -> None:
        places = np.arange(len(values)) if complete is None else np.flatnonzero(complete)
        centred = values[places] - self.outcome.problem.moments.mean
        z, still = centred @ self.axes, self._among(self.still, len(places))
        self.projected.append(z[still])
        if self.table.selection.label is not None:
            self.labels += as_text(passengers[0].take(places[still])).to_pylist()
        scores = outlier_score(self.outcome.fit.outlier_distances, centred)
        self.highest = np.sort(np.r_[self.highest, scores])[-STRANGE_ROWS:]
        random = np.isin(np.arange(len(places)), self._among(self.explored, len(places)))
        strange = np.argsort(-scores, kind="stable")[:STRANGE_ROWS]
        own = np.union1d(np.flatnonzero(random), strange[scores[strange] >= self.highest[:1]])
        features = values[np.ix_(places[own], self.features)]
        self.parts.append(
            (self.n_read + places[own] + 1, random[own], z[own], scores[own], features)
        )
        for texts, column in zip(self.texts, passengers, strict=False):
            texts += as_text(column.take(places[own])).to_pylist()
        self.n_read += len(values)
        self.n_complete += len(places)

    def _among(self, wanted: Indices, count: int) -> Indices:
        """The wanted ones of the next `count` complete rows."""
        start, stop = np.searchsorted(wanted, [self.n_complete, self.n_complete + count])
        return wanted[start:stop] - self.n_complete

    def view(self) -> View:
        order, label = np.searchsorted(self.still, self.drawn), self.table.selection.label
        components, principal = np.hsplit(np.vstack(self.projected)[order], [self.dim])
        principal = principal[:, : self.dim]
        if label is None:
            return View(
                components, principal, self.principal_title, Colouring.plain(len(order)), None
            )
        colouring = Colouring.of([self.labels[row] for row in order])
        name = self.table.first.columns[label].name
        return View(components, principal, self.principal_title, colouring, name)

    def for_page(self) -> Explored:
        numbers, random, z, scores, features = (
            np.concatenate(p) for p in zip(*self.parts, strict=True)
        )
        kept = np.union1d(np.flatnonzero(random), np.argsort(-scores, kind="stable")[:STRANGE_ROWS])
        kept = np.random.default_rng(0).permutation(kept)  # so that no class is drawn over the rest
        columns = self.table.first.columns
        return Explored(
            numbers[kept],
            random[kept],
            z[kept, : self.dim],
            z[kept, self.dim :],
            self.principal_title,
            scores[kept],
            {self.outcome.names[j]: features[kept, k] for k, j in enumerate(self.features)},
            {
                columns[j].name: [texts[row] for row in kept]
                for j, texts in zip(self.passengers, self.texts, strict=True)
            },
            self.n_rows,
        )


def _usual_pca(problem: Problem, count: int) -> tuple[Array, str]:
    """The basis that a user would take, and its title: standardised where the scales differ."""
    deviations, sample = problem.moments.deviation[problem.principal.columns], problem.samples.few
    alike = deviations.max() < ALIKE * deviations.min()
    scale = problem.scales(standardised=not alike)
    _, axes = principal_axes(problem.rows, problem.moments, sample.rows, scale, count, 0)
    return scale[:, None] * axes, f"PCA of the {'same rows' if alike else 'standardised columns'}"


def _leading_features(outcome: Outcome, count: int) -> Indices:
    """Those that the components explain best."""
    deviation, regression = outcome.problem.moments.deviation, outcome.regression
    explained = np.linalg.norm(regression.mixing * regression.deviations, axis=1)
    return np.sort(np.argsort(-explained / np.maximum(deviation, 1e-300), kind="stable")[:count])
