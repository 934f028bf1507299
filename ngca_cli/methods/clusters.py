"""--clusters: the components that show groups best, the peaks in them, and their stability."""

from dataclasses import replace

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.base.methods import Method
from ngca_cli.base.settings import Settings, for_methods
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.peaks import Partition
from ngca_cli.engine.rows import LocalRows
from ngca_cli.engine.sampling import Drawn
from ngca_cli.methods.adaptive.resample import Refits
from ngca_cli.methods.solve import solve
from ngca_cli.problem import Problem, scores
from ngca_cli.problem.whiten import whiten

COMPONENTS = 5  # more than a picture has: on real tables they find more of the classes
DISSOLVED = 0.5  # an overlap with which a refit has not found the cluster at all (Hennig 2007)


def find(
    problem: Problem, count: int | None, whole: Array | None = None
) -> tuple[Partition, Array]:
    """The partition, and each cluster's stability. If all dissolve, there is one cluster.

    `whole` (d, any) spans all that is not Gaussian, by a fit to more rows than are sampled here.
    """
    if scores.needs_scores(problem):
        partition, stability = find(scores.of_scores(problem), count)
        return replace(partition, frame=scores.loadings_of(problem) @ partition.frame), stability
    problem.runtime.progress.start("Finding the clusters")
    problem = replace(problem, settings=_settings(problem)).with_seed(0)
    drawn = problem.samples.by_value(problem.lengths).head(len(problem.samples.few.rows))

    def components(part: Problem) -> Array:
        return _components(part) if whole is None else whole

    refits = Refits(problem, drawn, lambda half: components(half).T, splits=(1, 1))
    x, mean, doubts = refits.x, problem.moments.mean, problem.doubts
    basis = components(problem if problem.samples.is_whole else _of_part(problem, drawn))
    partition = Partition.of(x - mean, basis, doubts, count)
    if partition.count == 1:
        return partition, np.ones(1)
    labels = partition.labels(x, mean)

    def overlaps(refit: tuple[Indices, Array]) -> Array:
        """Half of the rows would support fewer peaks, so a refit is told their number."""
        (half, own), theirs = refit, np.zeros_like(labels)
        if own.size:
            theirs = Partition.of(x[half] - mean, own, doubts, partition.count).labels(x, mean)
        return _best_overlaps(labels, theirs, partition.count)

    halves = zip(refits.halves, refits.bases(basis.shape[1]), strict=True)
    stability = np.mean([*problem.runtime.map(overlaps, halves)], axis=0)
    if count is None and stability.max() <= DISSOLVED:
        return Partition.of(x - mean, basis, doubts, 1), np.ones(1)
    return partition, stability


def _of_part(problem: Problem, drawn: Drawn) -> Problem:
    x = drawn.rows[np.argsort(drawn.numbers)] if problem.order.is_series else drawn.rows
    rows = LocalRows.of(x, problem.runtime)
    return whiten(rows, x.shape[1], problem.settings_of_part, problem.cells_of_part())


def _settings(problem: Problem) -> Settings:
    """The options that chose the picture have no say here."""
    own = problem.settings
    (settings,) = for_methods([Method.ADAPTIVE], None, seek=Seek.CLUSTERS, pca_dim=own.pca_dim)
    return settings


def _components(problem: Problem) -> Array:
    settings = problem.settings.with_dim(min(COMPONENTS, problem.whitening.rank))
    return solve(replace(problem, settings=settings, wants_errors=False)).basis


def _best_overlaps(ours: Indices, theirs: Indices, count: int) -> Array:
    """For each of our clusters, Jaccard's index with the likest of theirs (Hennig 2007)."""
    shared = np.zeros((count, theirs.max() + 1))
    np.add.at(shared, (ours, theirs), 1)
    either = shared.sum(axis=1, keepdims=True) + shared.sum(axis=0) - shared
    return np.max(shared / np.maximum(either, 1), axis=1)
