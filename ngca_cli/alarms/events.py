"""A series' scores as they go by: its flagged stretches, and a chart's worth of the rest."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ngca_cli.alarms.series import SPAN
from ngca_cli.base.wording import printable, shortened
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.formats.arrow import as_text
from ngca_cli.model.prepared_rows import PreparedBatch

MOST_EVENTS = 1_000  # that are kept: the gravest
MOST_POINTS = 4_000
MOST_COLUMNS = 3


class Moment(NamedTuple):
    number: int  # of the row in the whole input, from 1
    name: str  # its time, or else its number in its file


@dataclass
class Event:
    """Flagged rows of one file, with fewer than SPAN others between any two."""

    file: int
    start: Moment
    end: Moment
    n_flagged: int = 0
    worst: float = -np.inf
    excess: float = 0  # the sum of the scores above the threshold
    blame: Counter[str] = field(default_factory=Counter)

    @property
    def columns(self) -> list[str]:
        """Those that are named most, down to a quarter as often as the first."""
        ranked = self.blame.most_common(MOST_COLUMNS)
        return [name for name, count in ranked if count >= ranked[0][1] / 4]


class ScoreLog:
    """Its memory does not grow with the length of the series."""

    def __init__(self, threshold: float) -> None:
        self.threshold = threshold
        self.events: list[Event] = []
        self.n_events = self.n_rows = 0
        self.stride = 1  # the chart has the highest score of every so many rows
        self.points: list[tuple[Moment, float]] = []

    def add(self, batch: PreparedBatch, scores: Array, culprits: Sequence[Sequence[str]]) -> None:
        """`scores` are NaN for rows with no result. `culprits` are those of each flagged row."""
        flagged, file = np.flatnonzero(scores > self.threshold), batch.raw.file
        moments = self._moments(batch, flagged)
        for moment, score, names in zip(moments, scores[flagged].tolist(), culprits, strict=True):
            event = self._event_at(file, moment)
            event.end, event.worst = moment, max(event.worst, score)
            event.n_flagged += 1
            event.excess += score - self.threshold
            event.blame.update(names)
        while (self.n_rows + len(scores)) / self.stride > MOST_POINTS:
            self.stride *= 2
        rows = self._highest(self.n_rows + 1 + np.arange(len(scores)), scores)
        self.points += zip(self._moments(batch, rows), scores[rows].tolist(), strict=True)
        if len(self.points) > 2 * MOST_POINTS:
            self.points = self.chart()
        self.n_rows += len(scores)

    def chart(self) -> list[tuple[Moment, float]]:
        numbers = np.array([moment.number for moment, _ in self.points], np.int64)
        scores = np.array([score for _, score in self.points])
        return [self.points[j] for j in self._highest(numbers, scores)]

    def gravest(self, count: int) -> list[Event]:
        """The events whose scores stand most above the threshold, in time order."""
        chosen = sorted(self.events, key=lambda event: -event.excess)[:count]
        return sorted(chosen, key=lambda event: event.start.number)

    def _event_at(self, file: int, moment: Moment) -> Event:
        last = self.events[-1] if self.events else None
        if last and last.file == file and moment.number - last.end.number <= SPAN:
            return last
        if len(self.events) >= 2 * MOST_EVENTS:
            self.events = self.gravest(MOST_EVENTS)
        self.events.append(Event(file, moment, moment))
        self.n_events += 1
        return self.events[-1]

    def _highest(self, numbers: Indices, scores: Array) -> Indices:
        """In each stride of these rows, the place of the highest score."""
        scored = np.flatnonzero(~np.isnan(scores))
        order = scored[np.argsort(-scores[scored], kind="stable")]
        return order[np.unique(numbers[order] // self.stride, return_index=True)[1]]

    def _moments(self, batch: PreparedBatch, rows: Indices) -> list[Moment]:
        times: list[str] = [""] * len(rows)
        if batch.times is not None and len(rows):
            times = _as_written(batch.times.take(rows))
        return [
            Moment(self.n_rows + row + 1, time or f"row {batch.raw.first_row + row + 1:,}")
            for row, time in zip(rows.tolist(), times, strict=True)
        ]


def _as_written(times: pa.Array) -> list[str]:
    texts = as_text(times).to_pylist()
    if pa.types.is_timestamp(times.type):  # Arrow gives every digit of its unit
        texts = [re.sub(r"\.0+\b|\.0+(?=Z)", "", text) for text in texts]
    return [shortened(printable(text.strip())) for text in texts]
