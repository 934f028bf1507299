"""The columns that alarms add to an output, and what is said of them at the end of a run."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ngca_cli.alarms.detector import Detector
from ngca_cli.alarms.events import Event, ScoreLog
from ngca_cli.alarms.scoring import OutlierScore, Scorer, detector_of
from ngca_cli.alarms.series import SPAN
from ngca_cli.base.wording import counted, short_name
from ngca_cli.core.arrays import Array, Mask
from ngca_cli.errors import Code, Message
from ngca_cli.formats.readers.source import Column, Kind
from ngca_cli.model import Model, required
from ngca_cli.model.jobs import Annotations, Annotator, Findings, Line, Request
from ngca_cli.model.prepared_rows import PreparedBatch

SEPARATOR = "; "  # between the names in outlier_columns
EVENT_FIELDS = ["Start", "End", "Flagged", "Worst", "Columns"]
PRINTED_EVENTS = 10
NAME_WIDTH = 30


@dataclass(frozen=True)
class Alarms(Findings):
    count: str = ""  # how many rows were flagged, and how many good ones would be
    n_flagged: int = 0
    log: ScoreLog | None = None  # only a series has one


class ScoreColumn(Annotator):
    numbers = ("outlier_score",)
    is_costly = True

    def __init__(self, model: Model, is_written: bool) -> None:
        self.scorer, self.is_written = Scorer(model), is_written

    def follow(self, batch: PreparedBatch) -> Array:
        return self.scorer.follow(batch)

    def annotate(self, x: Array, complete: Mask | None) -> Annotations:
        scores = np.full(len(x) if complete is None else len(complete), np.nan)
        scores[slice(None) if complete is None else complete] = self.scorer.scores(x)
        return Annotations([scores])


class AlarmColumns(ScoreColumn):
    others = (
        Column("outlier", Kind.FLAG, pa.bool_()),
        Column("outlier_columns", Kind.TEXT, pa.string()),
    )

    def __init__(
        self, model: Model, detector: Detector, threshold: float, is_written: bool
    ) -> None:
        super().__init__(model, is_written)
        self.detector, self.threshold = detector, threshold
        self.log = ScoreLog(threshold) if _is_series(model) else None
        self.n_scored = self.n_flagged = 0

    def annotate(self, x: Array, complete: Mask | None) -> Annotations:
        (scores,) = super().annotate(x, complete).numbers
        flagged, texts = scores > self.threshold, np.full(len(scores), None)
        culprits = self.scorer.at_fault(x[flagged if complete is None else flagged[complete]])
        texts[flagged] = [*map(SEPARATOR.join, culprits)]
        others = [pa.array(flagged, mask=np.isnan(scores)), pa.array(texts, pa.string())]
        return Annotations([scores], others=others, unwritten=culprits)

    def count(self, batch: PreparedBatch, annotations: Annotations) -> None:
        (scores,) = annotations.numbers
        self.n_scored += int(np.sum(~np.isnan(scores)))
        self.n_flagged += int(np.sum(scores > self.threshold))
        if self.log:
            self.log.add(batch, scores, annotations.unwritten)

    def findings(self, files: list[str]) -> Alarms:
        expected = self.n_scored * (self.detector.rate or 0)
        about = f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"
        counts = f"{self.n_flagged:,} of {counted(self.n_scored, 'row')}"
        count = f"Flagged {counts}. Expect about {about} false alarms."
        warnings = []
        if self.n_flagged > self.detector.most_alarms(self.n_scored, SPAN if self.log else 1):
            cause = (
                f"Far more rows are flagged than false alarms can explain: {counts}, where about "
                f"{about} were expected."
            )
            remedy = (
                "The whole table may have shifted. Look for names that recur in outlier_columns."
            )
            if self.log:
                remedy = "The flagged stretches show when it began, and in which columns."
            warnings.append(Message(Code.MANY_OUTLIERS, cause, remedy))
        lines = [Line(count), *(_event_lines(self.log, files) if self.log else [])]
        return Alarms(
            lines=lines, warnings=warnings, count=count, n_flagged=self.n_flagged, log=self.log
        )


def _event_lines(log: ScoreLog, files: list[str]) -> list[Line]:
    if not (events := log.gravest(PRINTED_EVENTS)):
        return []
    heading = f"They lie in {stretches(log.n_events)}"
    if log.n_events > len(events):
        heading += f", of which these {len(events)} stand out most"
    table = [EVENT_FIELDS, *(event_cells(event, files) for event in events)]
    start, end, rows, worst = (max(len(row[j]) for row in table) for j in range(4))
    texts = [
        f"  {a:<{start}}  {b:<{end}}  {c:>{rows}}  {d:>{worst}}  {e}" for a, b, c, d, e in table
    ]
    return [Line(f"{heading}:"), Line(texts[0].lower(), "dim"), *map(Line, texts[1:])]


def stretches(count: int) -> str:
    return "1 stretch" if count == 1 else f"{count:,} stretches"


def event_cells(event: Event, files: list[str]) -> list[str]:
    """One for each of EVENT_FIELDS. `files` are the names of the inputs."""
    start = f"{files[event.file]}, {event.start.name}" if files[1:] else event.start.name
    columns = ", ".join(short_name(name, NAME_WIDTH) for name in event.columns)
    return [start, event.end.name, f"{event.n_flagged:,}", f"{event.worst:.1f}", columns]


def _is_series(model: Model) -> bool:
    return model.fit.settings.get("series") is True


def annotator(model: Model, request: Request) -> Annotator:
    """A series is watched whatever is written of it, and so is any table whose scores are drawn."""
    if request.outlier_score:
        required(model.part(OutlierScore), "outlier score")
    detector = detector_of(model)
    is_scored = request.outlier_score or request.are_scores_drawn
    if (is_scored or _is_series(model)) and detector and detector.threshold is not None:
        return AlarmColumns(model, detector, detector.threshold, request.outlier_score)
    return ScoreColumn(model, request.outlier_score) if is_scored else Annotator()
