"""Which of the columns that a fit did not see go with its components and its clusters."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ngca_cli.associations.covariate import Covariate
from ngca_cli.associations.findings import Associated, means_in_clusters
from ngca_cli.clusters.partition import Partition
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import Compact, centred_times
from ngca_cli.core.hashing import row_hashes, scrambled
from ngca_cli.formats.readers.table.covariates import Covariates
from ngca_cli.model.jobs import Components

MOST_VALUES = 1 << 21  # of the components; a million rows of two give a share to 0.001


@dataclass(frozen=True)
class Associations:
    columns: Sequence[Associated] = ()
    in_clusters: dict[str, Array] = field(default_factory=dict)  # means and shares, by name
    n_sampled: int | None = None  # rows, if these were not all


def of_fit(
    components: Components, covariates: Covariates, partition: Partition | None
) -> Associations:
    """One pass, if there are such columns, over the fitted rows as `project` gives them."""
    if not (covariates.tested and components.fit.dim):
        return Associations()
    problem, table = components.problem, covariates.table
    problem.runtime.progress.start("Comparing with the other columns", 1)
    places, z, clusters = _projected(components, partition)
    rows = components.learnt.rows.input_numbers(places) - 1
    columns, in_clusters = [], dict[str, Array]()
    for j in covariates.tested:
        is_label = j == table.selection.label
        covariate = Covariate.of(
            table.first.columns[j], covariates.cells(j, rows), is_label, table.options
        )
        if covariate:
            columns.append(Associated.of(covariate, z, is_label, problem.order.is_series))
        if covariate and partition:
            in_clusters |= means_in_clusters(covariate, clusters, partition.count)
    return Associations(columns, in_clusters, len(z) if len(z) < problem.rows.n_samples else None)


def _projected(
    components: Components, partition: Partition | None
) -> tuple[Indices, Array, Indices]:
    """Some rows' places, components and clusters. Of a long series, they are its first rows."""
    problem, basis = components.problem, components.fit.basis
    mean, weights, is_series = (
        problem.moments.mean,
        problem.samples.weights,
        problem.order.is_series,
    )
    most = MOST_VALUES // basis.shape[1]
    share = most / problem.rows.n_samples

    def project(x: Compact, first_row: int) -> tuple[list[Indices], list[Array], list[Indices]]:
        chosen: Indices = np.arange(x.shape[0])
        if share < 1:
            is_drawn = scrambled(row_hashes(x, weights)) < share * 2.0**64
            chosen = chosen[first_row + chosen < most if is_series else is_drawn]
            x = x[chosen]
        clusters = partition.labels(x, mean) if partition and len(chosen) else chosen[:0]
        return [first_row + chosen], [centred_times(x, mean, basis)], [clusters]

    places, z, clusters = components.learnt.as_projected.compact.total_numbered(project)
    return np.concatenate(places), np.concatenate(z), np.concatenate(clusters)
