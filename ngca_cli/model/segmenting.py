"""Finds a fit's clusters, and learns what sets each apart in the file's own cells."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ngca_cli.cautions import cluster_levels
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import Compact, is_sparse
from ngca_cli.core.rank import varying_deviations
from ngca_cli.engine.rows import add, dense_blocks
from ngca_cli.errors import Code
from ngca_cli.methods import clusters
from ngca_cli.preparation.learn import Learnt
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit
from ngca_cli.problem.segments import Segments


def with_clusters(problem: Problem, fit: Fit, learnt: Learnt, names: Sequence[str]) -> Fit:
    """One pass more than finding them takes. Rows are labelled as `project` will label them."""
    asked, preparation, mean = problem.settings.clusters, learnt.preparation, problem.moments.mean
    assert learnt.raw, "kept where clusters are asked for"
    is_gaussian = any(note.code == Code.GAUSSIAN_COMPONENT for note in fit.notes)
    count = asked if isinstance(asked, int) else 1 if is_gaussian else None
    knows_more = fit.plan and fit.plan.is_whole and not problem.samples.is_whole
    whole = fit.basis @ fit.regression.whitening if knows_more and fit.regression else None
    partition, stability = clusters.find(problem, count, whole)

    def labelled(raw: Compact) -> tuple[Compact, Indices]:
        x = preparation.apply(raw)
        return x, partition.labels(x, mean)

    def sums(raw: Compact) -> tuple[Array, ...]:
        if is_sparse(raw) and not preparation.keeps_zeros:
            return reduce(add, map(sums, dense_blocks(raw)))
        x, labels = labelled(raw)
        members = np.eye(partition.count)[:, labels]
        sizes, cells = members.sum(axis=1), raw[:, : len(mean)]
        if is_sparse(raw) or not np.isnan(cells).any():
            return sizes, members @ x, members @ cells, np.outer(sizes, np.ones(len(mean)))
        return sizes, members @ x, members @ np.nan_to_num(cells), members @ ~np.isnan(cells)

    problem.runtime.progress.start("Describing the clusters", 1)
    sample, totals = learnt.raw.take_and_total(problem.samples.few.numbers, sums)
    order = np.argsort(-totals[0], kind="stable")
    sizes, prepared, cells, counts = (own[order] for own in totals)
    partition = replace(partition, owners=np.argsort(order)[partition.owners])
    n, deviations = sizes.sum(), varying_deviations(problem.moments)
    excess = (prepared - np.outer(sizes / n, prepared.sum(axis=0))) / np.where(
        deviations > 0, deviations, np.inf
    )
    correlations = excess / np.sqrt(np.maximum(sizes * (n - sizes), 1))[:, None]
    means = np.divide(cells, counts, out=np.full(cells.shape, np.nan), where=counts > 0)
    segments = Segments(partition, sizes.astype(np.int64), stability[order], means, correlations)
    columns = dict(zip(names, sample.T, strict=False))
    for own in preparation.coded:
        columns = {k: v for k, v in columns.items() if k not in own.category.features}
        columns[own.category.column] = own.codes(sample).astype(float)
    warnings = cluster_levels.warnings(labelled(sample)[1], columns)
    return replace(fit, segments=segments, warnings=fit.warnings + warnings)
