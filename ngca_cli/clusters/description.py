"""What is said of a fit's clusters: in the terminal, in the diagnostics and in the report."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.base.wording import NAME_WIDTH, counted, listed, wrapped_terms
from ngca_cli.clusters.partition import Partition, Segment
from ngca_cli.clusters.traits import in_words, traits_of
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.formats.readers.source import distinct_names
from ngca_cli.model.jobs import Components, Findings, Line, Sheet

SHEET = "clusters.csv"
SHEET_FIELDS = ["cluster", "size", "stability"]
MOST_LISTED = 15  # clusters, in the terminal
COMES_BACK = 0.75  # the overlap from which Hennig (2007) calls a cluster stable
TERMINAL_TRAITS, REPORT_TRAITS = 3, 5
REPORT_NAME_WIDTH = 60
CUT = (
    "These clusters come from k-means, so there may be no gaps between them. --clusters auto "
    "looks for gaps."
)
NO_CLUSTERS = Findings(
    summary=dict.fromkeys(["n_clusters", "cluster_sizes", "cluster_stability"]),
    sheets={SHEET: Sheet(SHEET_FIELDS)},
)


@dataclass(frozen=True)
class Clusters(Findings):
    are_peaks: bool = True  # if not, k-means has cut them
    n_dimensions: int = 0  # in which they were found


@dataclass(frozen=True)
class Profiles:
    """The clusters of the fitted rows, the largest first."""

    partition: Partition
    sizes: Indices
    stability: Array  # the overlap with the most similar cluster of a refit, from 0 to 1
    means: Array  # clusters × features, in the file's units
    differences: Array  # the prepared columns' means less the table's, in deviations


def findings(components: Components, profiles: Profiles, are_peaks: bool, n_wild: int) -> Clusters:
    sizes, stability = profiles.sizes.tolist(), profiles.stability.tolist()
    rows = [
        [k + 1, sizes[k], stability[k], *_cells(means)] for k, means in enumerate(profiles.means)
    ]
    traits = _traits(components, profiles, REPORT_TRAITS, REPORT_NAME_WIDTH)
    remarks = [] if are_peaks or len(sizes) == 1 else [CUT]
    if n_wild and len(sizes) > 1:
        remarks.append(f"The clusters were found without {counted(n_wild, 'extreme row')}.")
    return Clusters(
        replace(profiles.partition, segments=[*map(Segment, sizes, stability, traits)]),
        {"n_clusters": len(sizes), "cluster_sizes": sizes, "cluster_stability": stability},
        {SHEET: Sheet(distinct_names([*SHEET_FIELDS, *components.names]), rows)},
        [*_lines(components, profiles), *(Line(f"  {remark}", "dim") for remark in remarks)],
        _verdicts(components, profiles),
        remarks,
        are_peaks=are_peaks,
        n_dimensions=profiles.partition.frame.shape[1],
    )


def with_columns(found: Findings, means: Mapping[str, Array]) -> Findings:
    """The findings, with each cluster's means of more columns in their sheet."""
    if not (means and isinstance(found, Clusters)):
        return found
    (fields, rows), more = found.sheets[SHEET], np.column_stack([*means.values()])
    rows = [[*row, *_cells(own)] for row, own in zip(rows, more, strict=True)]
    return replace(found, sheets={SHEET: Sheet(distinct_names([*fields, *means]), rows)})


def _cells(means: Array) -> list[float | None]:
    return [None if np.isnan(mean) else mean for mean in means.tolist()]


def _verdicts(components: Components, profiles: Profiles) -> list[str]:
    if len(profiles.sizes) > 1:
        found = f"Found {counted(len(profiles.sizes), 'cluster')}."
        return [found, f"{_verdict(profiles.stability)} when half of the rows are refitted."]
    if components.problem.settings.clusters == 1:
        return ["Found one cluster."]
    return ["Found one cluster: the rows have no clear gap between them."]


def _lines(components: Components, profiles: Profiles) -> Iterator[Line]:
    sizes, stability = profiles.sizes, profiles.stability
    found, *on_stability = _verdicts(components, profiles)
    yield Line(found, "bold")
    if len(sizes) == 1:
        return
    yield Line("            rows  stability  what sets it apart (its mean)", "dim")
    traits = _traits(components, profiles, TERMINAL_TRAITS, NAME_WIDTH)
    for k, size in enumerate(sizes[:MOST_LISTED]):
        figures = f"{k + 1:<3}{size:>11,}{stability[k]:>11.2f}"
        for text in wrapped_terms(traits[k] or ["no column"]):
            yield Line(f"  {figures:<25}  {text}")
            figures = ""
    if len(sizes) > MOST_LISTED:
        yield Line(f"  and {len(sizes) - MOST_LISTED:,} more; see --diagnostics.", "dim")
    yield Line(f"  {on_stability[0]}")


def _verdict(stability: Array) -> str:
    unsteady = [str(k + 1) for k in np.flatnonzero(stability < COMES_BACK)]
    if not unsteady:
        return "Each cluster is found again"
    if len(unsteady) == len(stability):
        return "No cluster is found again"
    if len(unsteady) == 1:
        return f"Cluster {unsteady[0]} is not found again"
    return f"Clusters {listed(unsteady)} are not found again"


def _traits(components: Components, profiles: Profiles, count: int, width: int) -> list[list[str]]:
    coded, names = components.learnt.preparation.coded, components.names
    chosen = traits_of(profiles.differences, profiles.means, coded, count)
    return [
        [in_words(trait, means, names, coded, width) for trait in traits]
        for traits, means in zip(chosen, profiles.means, strict=True)
    ]
