"""Measures what sets each cluster apart, in the file's units."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ngca_cli.clusters import levels
from ngca_cli.clusters.description import Profiles
from ngca_cli.clusters.partition import Partition
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import Compact, is_sparse
from ngca_cli.core.rank import varying_deviations
from ngca_cli.engine.rows import add, dense_blocks
from ngca_cli.errors import Message
from ngca_cli.model.jobs import Components
from ngca_cli.preparation import Preparation

SUSPECTS = 30  # columns that go most with the clusters; only such can be all that they are


class _Sums(NamedTuple):
    """For each cluster."""

    sizes: Array
    prepared: Array  # clusters × features
    cells: Array  # the same of the file's cells, where they are not missing
    counts: Array  # of those


def of_partition(
    components: Components, partition: Partition, stability: Array
) -> tuple[Profiles, list[Message]]:
    """The clusters' profiles, and warnings. It takes one pass, which labels as `project` will."""
    problem, learnt = components.problem, components.learnt
    preparation, mean = learnt.preparation, problem.moments.mean
    problem.runtime.progress.start("Describing the clusters", 1)
    task = partial(_sums, preparation, partition, mean)
    sample, totals = learnt.raw.take_and_total(problem.samples.few.numbers, task)
    order = np.argsort(-totals[0], kind="stable")
    sums = _Sums(*(total[order] for total in totals))
    profiles = Profiles(
        replace(partition, owners=np.argsort(order)[partition.owners]),
        sums.sizes.astype(np.int64),
        stability[order],
        sums.cells / np.where(sums.counts > 0, sums.counts, np.nan),
        _differences(sums, varying_deviations(problem.moments)),
    )
    labels = profiles.partition.labels(preparation.apply(sample), mean)
    suspects = _suspects(profiles, sample, components.names, preparation)
    return profiles, levels.warnings(labels, suspects)


def _sums(preparation: Preparation, partition: Partition, mean: Array, raw: Compact) -> _Sums:
    if is_sparse(raw) and not preparation.keeps_zeros:
        return reduce(
            add, (_sums(preparation, partition, mean, block) for block in dense_blocks(raw))
        )
    x, cells = preparation.apply(raw), raw[:, : len(mean)]
    members = np.eye(partition.count)[:, partition.labels(x, mean)]
    sizes = members.sum(axis=1)
    if is_sparse(raw) or not np.isnan(cells).any():
        return _Sums(sizes, members @ x, members @ cells, np.outer(sizes, np.ones(len(mean))))
    return _Sums(sizes, members @ x, members @ np.nan_to_num(cells), members @ ~np.isnan(cells))


def _differences(sums: _Sums, deviations: Array) -> Array:
    means = sums.prepared / np.maximum(sums.sizes, 1)[:, None]
    overall = sums.prepared.sum(axis=0) / sums.sizes.sum()
    return (means - overall) / np.where(deviations > 0, deviations, np.inf)


def _suspects(
    profiles: Profiles, raw: Array, names: Sequence[str], preparation: Preparation
) -> dict[str, Array | Indices]:
    """Their cells, by the file's own names. A category's are its levels' numbers."""
    coded = {j: category for category in preparation.coded for j in category.features.tolist()}
    cells: dict[str, Array | Indices] = {}
    explained = profiles.sizes @ profiles.differences**2
    for j in np.argsort(-explained, kind="stable")[:SUSPECTS]:
        if category := coded.get(j):
            cells[category.category.column] = category.codes(raw)
        else:
            cells[names[j]] = raw[:, j]
    return cells
