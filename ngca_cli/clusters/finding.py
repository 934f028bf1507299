"""--clusters: the rows and the directions to cluster in, the partition, and its stability."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.base.methods import Method
from ngca_cli.base.settings import Settings, for_methods
from ngca_cli.clusters.partition import Partition
from ngca_cli.clusters.splitting import partition_of, principal_basis
from ngca_cli.clusters.stability import stability
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.outlier_limit import outlier_limit_of, smallest_group
from ngca_cli.engine.rows import LocalRows
from ngca_cli.engine.runtime import Progress
from ngca_cli.engine.sampling import Drawn
from ngca_cli.methods.adaptive import basis_for_clusters
from ngca_cli.methods.adaptive.resample import Refits
from ngca_cli.model.jobs import Components
from ngca_cli.problem import Problem, categories, scores
from ngca_cli.problem.canonical import canonical_sample, in_canonical_order
from ngca_cli.problem.whiten import of_subset

COMPONENTS = 5  # more than a picture has: on real tables they find more of the classes
# The fewest and the most pairs of halves. Counting the clusters is most of a refit's cost.
SPLITS, SPLITS_IF_COUNTED = (2, 8), (2, 4)


class Found(NamedTuple):
    partition: Partition
    stability: Array
    are_peaks: bool  # if not, k-means has cut them
    n_wild: int  # rows that took no part


def of_components(components: Components) -> Found:
    """The partition that the fit's settings ask for."""
    problem, fit, count, subspace = components.problem, components.fit, None, None
    if isinstance(problem.settings.clusters, int):
        count = problem.settings.clusters
    elif components.are_arbitrary and problem.settings.seek != Seek.OUTLIERS:
        count = 1  # the search has looked for groups too, and the table is Gaussian
    if fit.plan and fit.plan.is_complete and not problem.samples.few_are_all:
        subspace = fit.white_basis if fit.dim <= COMPONENTS else None
    problem = replace(problem, settings=_settings(problem))
    return find(categories.weighed(problem), count, subspace)


def find(problem: Problem, count: int | None, subspace: Array | None = None) -> Found:
    """`subspace` (d, any) spans all that is not Gaussian, by a fit to more rows than these."""
    if scores.needs_scores(problem):
        found = find(scores.of_scores(problem), count)
        frame = scores.loadings_of(problem) @ found.partition.frame
        return found._replace(partition=replace(found.partition, frame=frame))
    problem.runtime.progress.start("Finding the clusters")
    problem = in_canonical_order(problem)
    sample = canonical_sample(problem).head(len(problem.samples.few.rows))
    drawn = _without_wild_rows(problem, sample)
    mean = problem.moments.mean

    def directions(part: Problem, is_refit: bool = False) -> Array:
        if count and part.cells.shares is not None:
            return principal_basis(part, COMPONENTS)
        if subspace is not None:
            return subspace
        return basis_for_clusters(part, COMPONENTS, count is not None, is_refit)

    def labelled_by(half: Indices, basis: Array) -> Indices:
        return partition_of(problem, refits.x[half], basis, count)[0].labels(refits.x, mean)

    splits = SPLITS if count else SPLITS_IF_COUNTED
    refits = Refits(problem, drawn, lambda half: directions(half, True).T, splits=splits)
    basis = np.empty((len(mean), 0)) if count == 1 else directions(_of_sample(problem, drawn))
    partition, are_peaks = partition_of(problem, refits.x, basis, count)
    n_wild = len(sample.rows) - len(drawn.rows)
    if partition.count == 1:
        return Found(partition, np.ones(1), are_peaks, n_wild)
    problem.runtime.progress.start("Finding the clusters again in halves of the rows")
    labels = partition.labels(refits.x, mean)
    return Found(partition, stability(labels, refits, COMPONENTS, labelled_by), are_peaks, n_wild)


def _without_wild_rows(problem: Problem, sample: Drawn) -> Drawn:
    """A few far rows would take clusters, and squash the others into a corner.

    Only a few are left out, since a real table's tails can put a tenth of it beyond the limit.
    """
    y = problem.principal(sample.rows)
    limit = outlier_limit_of(y, len(y)).sparing_groups(y)
    farthest = np.argsort(-limit.distances(y), kind="stable")[: int(smallest_group(len(y)))]
    wild = farthest[limit.beyond(y[farthest])]
    return Drawn(np.delete(sample.rows, wild, axis=0), np.delete(sample.numbers, wild))


def _of_sample(problem: Problem, drawn: Drawn) -> Problem:
    """Its stages are not shown, as they would seem to repeat those of the fit."""
    quiet = replace(problem.runtime, progress=Progress())
    x = drawn.rows[np.argsort(drawn.numbers)] if problem.order.is_series else drawn.rows
    return in_canonical_order(of_subset(problem, LocalRows.of(x, quiet)))


def _settings(problem: Problem) -> Settings:
    """The options that chose the picture have no say here."""
    given = problem.settings
    (settings,) = for_methods(
        [Method.ADAPTIVE],
        None,
        series=given.series,
        seek=Seek.CLUSTERS,
        pca_dim=given.pca_dim,
        dense=given.dense or None,
    )
    return settings
