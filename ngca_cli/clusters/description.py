"""What is said of a fit's clusters: in the terminal, in the diagnostics and in the report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ngca_cli.base.wording import NAME_WIDTH, counted, listed, short_name, wrapped_terms
from ngca_cli.clusters.partition import Partition
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.regression import leading
from ngca_cli.errors import Message
from ngca_cli.formats.readers.source import distinct_names
from ngca_cli.model.jobs import Components, Findings, Line, Sheet

SHEET = "clusters.csv"
SHEET_FIELDS = ["cluster", "size", "stability"]
MOST_LISTED = 15  # clusters, in the terminal
COMES_BACK = 0.75  # the overlap from which Hennig (2007) calls a cluster stable
TERMINAL_TRAITS, REPORT_TRAITS = 3, 5
REPORT_NAME_WIDTH = 60
NO_CLUSTERS = Findings(
    summary=dict.fromkeys(["n_clusters", "cluster_sizes", "cluster_stability"]),
    sheets={SHEET: Sheet(SHEET_FIELDS)},
)


@dataclass(frozen=True)
class Profiles:
    """The clusters of the fitted rows, the largest first."""

    partition: Partition
    sizes: Indices
    stability: Array  # the overlap with the most similar cluster of a refit, from 0 to 1
    means: Array  # clusters × features, in the file's units
    correlations: Array  # clusters × features: of being in the cluster with the prepared column


def findings(components: Components, profiles: Profiles, warnings: Sequence[Message]) -> Findings:
    sizes, stability = profiles.sizes.tolist(), profiles.stability.tolist()
    rows = [
        [k + 1, sizes[k], stability[k], *(None if np.isnan(mean) else mean for mean in means)]
        for k, means in enumerate(profiles.means.tolist())
    ]
    remarks = [
        f"Cluster {k + 1} has {counted(size, 'row')} and stability {stability[k]:.2f}: "
        f"{', '.join(_traits(components, profiles, k, REPORT_TRAITS, REPORT_NAME_WIDTH))}."
        for k, size in enumerate(sizes)
        if len(sizes) > 1
    ]
    return Findings(
        profiles.partition,
        {"n_clusters": len(sizes), "cluster_sizes": sizes, "cluster_stability": stability},
        {SHEET: Sheet(distinct_names([*SHEET_FIELDS, *components.names]), rows)},
        list(_lines(components, profiles)),
        remarks,
        warnings,
    )


def _lines(components: Components, profiles: Profiles) -> Iterator[Line]:
    sizes, stability = profiles.sizes, profiles.stability
    if len(sizes) == 1:
        if components.problem.settings.clusters == 1:
            yield Line("Found one cluster.", "bold")
        else:
            yield Line("Found one cluster: no split of the rows holds up.", "bold")
        return
    yield Line(f"Found {counted(len(sizes), 'cluster')}.", "bold")
    yield Line("            rows  stability  set apart by (its mean)", "dim")
    for k, size in enumerate(sizes[:MOST_LISTED]):
        figures = f"{k + 1:<3}{size:>11,}{stability[k]:>11.2f}"
        for text in wrapped_terms(_traits(components, profiles, k, TERMINAL_TRAITS, NAME_WIDTH)):
            yield Line(f"  {figures:<25}  {text}")
            figures = ""
    if len(sizes) > MOST_LISTED:
        yield Line(f"  and {len(sizes) - MOST_LISTED:,} more; see --diagnostics.", "dim")
    yield Line(f"  {_verdict(stability)} in fits to half of the rows.")


def _verdict(stability: Array) -> str:
    unsteady = [str(k + 1) for k in np.flatnonzero(stability < COMES_BACK)]
    if not unsteady:
        return "Each cluster comes back"
    if len(unsteady) == len(stability):
        return "No cluster comes back"
    if len(unsteady) == 1:
        return f"Cluster {unsteady[0]} does not come back"
    return f"Clusters {listed(unsteady)} do not come back"


def _traits(
    components: Components, profiles: Profiles, cluster: int, count: int, width: int
) -> list[str]:
    """What sets a cluster apart, such as "high age (61.2)". A category gives at most one level."""
    correlations, means = profiles.correlations[cluster].copy(), profiles.means[cluster]
    usual_levels, indicators = dict[int, str | None](), set[int]()
    for coded in components.learnt.preparation.coded:
        features = coded.features
        if coded.category.is_ordered:
            usual_levels[int(features[0])] = coded.levels(means[None])[0]
        else:
            # Two levels mirror each other, and then the commoner one is named.
            strengths = np.abs(correlations[features]) * (1 + 1e-6 * means[features])
            correlations[np.delete(features, strengths.argmax())] = 0
            indicators.update(features.tolist())

    def trait(j: int) -> str:
        name = short_name(components.names[j], width)
        if j in indicators:
            return f"{name} ({means[j]:.0%})"
        mean = f"{means[j]:,.0f}" if 1e2 <= abs(means[j]) < 1e9 else f"{means[j]:.3g}"
        return f"{'high' if correlations[j] > 0 else 'low'} {name} ({usual_levels.get(j) or mean})"

    return [trait(j) for j in leading(correlations, count)]
