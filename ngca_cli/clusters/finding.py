"""--clusters: the components that show groups best, the peaks in them, and their stability."""

from dataclasses import replace

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.base.methods import Method
from ngca_cli.base.settings import Settings, for_methods
from ngca_cli.clusters.partition import Partition
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.rank import rounding_deviations
from ngca_cli.engine.rows import LocalRows
from ngca_cli.engine.sampling import Drawn
from ngca_cli.methods.adaptive.resample import Refits
from ngca_cli.methods.solve import solve
from ngca_cli.model.jobs import Components
from ngca_cli.problem import Problem, scores
from ngca_cli.problem.canonical import canonical_sample, in_canonical_order
from ngca_cli.problem.whiten import of_subset

COMPONENTS = 5  # more than a picture has: on real tables they find more of the classes
DISSOLVED = 0.5  # an overlap with which a refit has not found the cluster at all (Hennig 2007)


def of_components(components: Components) -> tuple[Partition, Array]:
    """The partition that the fit's settings ask for, and each cluster's stability."""
    problem, fit, count, subspace = components.problem, components.fit, None, None
    if isinstance(problem.settings.clusters, int):
        count = problem.settings.clusters
    elif components.are_arbitrary and problem.settings.seek != Seek.OUTLIERS:
        count = 1  # the search has looked for groups too, and the table is Gaussian
    if fit.plan and fit.plan.is_complete and not problem.samples.few_are_all:
        subspace = fit.white_basis
    return find(problem, count, subspace)


def find(
    problem: Problem, count: int | None, subspace: Array | None = None
) -> tuple[Partition, Array]:
    """The partition, and each cluster's stability. If all dissolve, there is one cluster.

    `subspace` (d, any) spans all that is not Gaussian, by a fit to more rows than are sampled here.
    """
    if scores.needs_scores(problem):
        partition, stability = find(scores.of_scores(problem), count)
        return replace(partition, frame=scores.loadings_of(problem) @ partition.frame), stability
    problem.runtime.progress.start("Finding the clusters")
    problem = in_canonical_order(replace(problem, settings=_settings(problem)))
    drawn = canonical_sample(problem).head(len(problem.samples.few.rows))

    def components(part: Problem) -> Array:
        return _components(part) if subspace is None else subspace

    refits = Refits(problem, drawn, lambda half: components(half).T, splits=(1, 1))
    x, mean = refits.x, problem.moments.mean
    rounding = rounding_deviations(problem.steps, problem.moments)
    basis = components(problem if problem.samples.few_are_all else _of_sample(problem, drawn))
    partition = Partition.of(x - mean, basis, rounding, count)
    if partition.count == 1:
        return partition, np.ones(1)
    labels = partition.labels(x, mean)

    def overlaps(refit: tuple[Indices, Array]) -> Array:
        """Half of the rows would support fewer peaks, so a refit is told their number."""
        (half, basis), theirs = refit, np.zeros_like(labels)
        if basis.size:
            theirs = Partition.of(x[half] - mean, basis, rounding, partition.count).labels(x, mean)
        return _best_overlaps(labels, theirs, partition.count)

    halves = zip(refits.halves, refits.bases(basis.shape[1]), strict=True)
    stability = np.mean([*problem.runtime.map(overlaps, halves)], axis=0)
    if count is None and stability.max() <= DISSOLVED:
        return Partition.of(x - mean, basis, rounding, 1), np.ones(1)
    return partition, stability


def _of_sample(problem: Problem, drawn: Drawn) -> Problem:
    x = drawn.rows[np.argsort(drawn.numbers)] if problem.order.is_series else drawn.rows
    return of_subset(problem, LocalRows.of(x, problem.runtime))


def _settings(problem: Problem) -> Settings:
    """The options that chose the picture have no say here."""
    given = problem.settings
    (settings,) = for_methods([Method.ADAPTIVE], None, seek=Seek.CLUSTERS, pca_dim=given.pca_dim)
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
