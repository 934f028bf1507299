"""The tables that a report leads with."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from ngca_cli.alarms.columns import EVENT_FIELDS, Alarms, event_cells, stretches
from ngca_cli.associations import Associations
from ngca_cli.base.wording import component_name, percentage, rough_mean
from ngca_cli.clusters.description import COMES_BACK
from ngca_cli.clusters.partition import Partition
from ngca_cli.report.colouring import colour_at
from ngca_cli.report.request import MOST_PAIRED
from ngca_cli.report.rows import Collector

MOST_EVENTS = 30
MOST_CLUSTERS, MOST_MEANS = 15, 40


@dataclass(frozen=True)
class Listing:
    name: str
    title: str
    caption: str
    fields: Sequence[str]
    rows: Sequence[Sequence[str]]
    colours: Sequence[str] = ()  # one for each row
    ends_in_words: bool = True

    @property
    def lines(self) -> list[str]:
        """The rows, for a figure that has no place for a table."""
        return [
            "; ".join(f"{field}: {cell}" for field, cell in zip(self.fields, row, strict=True))
            for row in self.rows
        ]


def segments(rows: Collector, is_fitted_table: bool) -> list[Listing]:
    partition = rows.model.part(Partition)
    if partition is None or partition.count == 1:
        return []
    sizes, stored = rows.cluster_sizes.tolist(), partition.segments
    columns = {
        "Cluster": [str(k + 1) for k in range(len(sizes))],
        "Rows": [f"{size:,}" for size in sizes],
        "Share": _shares(sizes),
    }
    caption = "This model does not describe its clusters. Fit it again for their descriptions."
    if stored:
        if not is_fitted_table:
            columns["Share at the fit"] = _shares([segment.size for segment in stored])
        columns["Stability"] = [f"{segment.stability:.2f}" for segment in stored]
        columns["Set apart by"] = [", ".join(segment.traits) for segment in stored]
        caption = (
            "The brackets give the mean, or the share, among the cluster's fitted rows. A cluster "
            f"whose stability is {COMES_BACK} or more is found again when half of the rows are "
            "refitted."
        )
    table = list(zip(*columns.values(), strict=True))
    colours = [colour_at(k) for k in range(len(sizes))]
    return [Listing("clusters", "The clusters", caption, list(columns), table, colours)]


def associations(found: Associations, dim: int) -> list[Listing]:
    """What each column that the fit did not see goes with, and its means in the clusters."""
    if not found.columns:
        return []
    count = min(dim, MOST_PAIRED)
    fields = ["Column", *map(component_name, range(count)), "Taken as"]
    table = [
        [
            each.name,
            *(f"{percentage(share)} ({_p_value(p)})" for _, _, share, p in each.records[:count]),
            f"{each.n_levels} classes" if each.n_levels else "numbers",
        ]
        for each in found.columns
    ]
    caption = (
        "Each figure is the share of a component's variance that a column accounts for. The fit "
        "did not see these columns, so a small p means that chance would seldom give such a "
        "pattern."
    )
    if dim > count:
        caption += f" The first {count} components are shown."
    title = "What is associated with the components"
    return [
        Listing("associations", title, caption, fields, table, ends_in_words=False),
        *_in_clusters(found),
    ]


def _p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def _in_clusters(found: Associations) -> list[Listing]:
    means, numbers = found.in_clusters, {each.name for each in found.columns}
    count = len(next(iter(means.values()), ()))
    if count < 2:
        return []
    shown = min(count, MOST_CLUSTERS)
    table = [
        [name, *(_mean(value, is_share=name not in numbers) for value in values[:shown].tolist())]
        for name, values in islice(means.items(), MOST_MEANS)
    ]
    caption = (
        "Each figure is a cluster's mean of a column, or the share of its rows that have a level."
    )
    if count > shown or len(means) > MOST_MEANS:
        caption += " There are more in clusters.csv, which --diagnostics writes."
    fields = ["Column", *(f"Cluster {k + 1}" for k in range(shown))]
    return [
        Listing(
            "in-clusters",
            "What is associated with the clusters",
            caption,
            fields,
            table,
            ends_in_words=False,
        )
    ]


def _mean(value: float, is_share: bool) -> str:
    if value != value:
        return ""
    return f"{value:.0%}" if is_share else rough_mean(value)


def events(alarms: Alarms | None, files: list[str]) -> list[Listing]:
    if not (alarms and alarms.log):
        return []
    shown, count = alarms.log.gravest(MOST_EVENTS), alarms.log.n_events
    caption = f"The flagged rows lie in {stretches(count)}." if count else "No row was flagged."
    if count > len(shown):
        caption += f" These {len(shown)} stand most above the threshold."
    table = [event_cells(event, files) for event in shown]
    return [Listing("events", "Flagged stretches", caption, EVENT_FIELDS, table)]


def _shares(sizes: Sequence[int]) -> list[str]:
    return [percentage(size / sum(sizes)) if size else "0%" for size in sizes]
