"""The tables that a report leads with."""

from collections.abc import Sequence
from dataclasses import dataclass

from ngca_cli.alarms.columns import EVENT_FIELDS, Alarms, event_cells, stretches
from ngca_cli.base.wording import percentage
from ngca_cli.clusters.description import COMES_BACK
from ngca_cli.clusters.partition import Partition
from ngca_cli.report.colouring import colour_at
from ngca_cli.report.rows import Collector

MOST_EVENTS = 30


@dataclass(frozen=True)
class Listing:
    name: str
    title: str
    caption: str
    fields: Sequence[str]
    rows: Sequence[Sequence[str]]
    colours: Sequence[str] = ()  # one for each row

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
            "In brackets is the mean or the share among the cluster's fitted rows. A cluster whose "
            f"stability is {COMES_BACK} or more comes back in fits to half of the rows."
        )
    table = list(zip(*columns.values(), strict=True))
    colours = [colour_at(k) for k in range(len(sizes))]
    return [Listing("clusters", "The clusters", caption, list(columns), table, colours)]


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
