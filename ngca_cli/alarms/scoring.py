"""The alarms' part of a model, which scores any row, and the columns that it adds to an output."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ngca_cli.alarms.detector import Detector
from ngca_cli.alarms.distance import Distance
from ngca_cli.base.wording import counted
from ngca_cli.core.arrays import Array, Mask
from ngca_cli.core.stored import Record, Stored, require
from ngca_cli.errors import Code, Message
from ngca_cli.formats.readers.source import Column, Kind
from ngca_cli.model import Model, Part, required
from ngca_cli.model.jobs import Annotations, Annotator, Findings, Line, Request
from ngca_cli.preparation.coded import source_names

SEPARATOR = "; "  # between the names in outlier_columns


@dataclass(frozen=True)
class OutlierScore(Part):
    """The detector is large, so only a fit that is about odd rows has one. It then does all the
    scoring. Any other model is scored by its distances, which take little room."""

    FIELDS = ("outlier_distances", "watch")

    distances: Sequence[Distance]
    detector: Detector | None = None

    def to_dict(self) -> Record:
        return {
            "outlier_distances": [distance.to_dict() for distance in self.distances] or None,
            "watch": self.detector.to_dict() if self.detector else None,
        }

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "OutlierScore | None":
        distances, detector = list[Distance](), None
        if not stored.is_null("outlier_distances"):
            sections = stored.sections("outlier_distances")
            require(sections, "outlier_distances")
            distances = [Distance.from_dict(section, width) for section in sections]
        if not stored.is_null("watch"):
            detector = Detector.from_dict(stored.section("watch"), width)
        return cls(distances, detector) if distances or detector else None


def has_scores(model: Model) -> bool:
    return model.part(OutlierScore) is not None


def detector_of(model: Model) -> Detector | None:
    part = model.part(OutlierScore)
    return part.detector if part else None


def threshold_of(model: Model) -> float | None:
    detector = detector_of(model)
    return detector.threshold if detector else None


def outlier_scores(model: Model, x: Array) -> Array:
    """(n,) for prepared rows x (n, d): about 0 for a usual row, and larger for a stranger one."""
    part = required(model.part(OutlierScore), "outlier score")
    if part.detector:
        return part.detector.score(x)
    centred = x - model.mean
    return np.max([distance(centred) for distance in part.distances], axis=0)


def columns_at_fault(model: Model, x: Array) -> list[list[str]]:
    """For each prepared row, the file's names of the columns most at fault, the worst first."""
    worst = required(detector_of(model), "threshold").at_fault(x)
    names = source_names(model.columns, model.preparation.coded)
    return [[*dict.fromkeys(names[j] for j in features)] for features in worst]


class ScoreColumn(Annotator):
    numbers = ("outlier_score",)
    is_costly = True

    def __init__(self, model: Model) -> None:
        self.model = model

    def annotate(self, x: Array, complete: Mask | None) -> Annotations:
        scores = outlier_scores(self.model, x)
        if complete is not None:
            scores[~complete] = np.nan
        return Annotations([scores])


class AlarmColumns(ScoreColumn):
    others = (
        Column("outlier", Kind.FLAG, pa.bool_()),
        Column("outlier_columns", Kind.TEXT, pa.string()),
    )

    def __init__(self, model: Model, detector: Detector, threshold: float) -> None:
        super().__init__(model)
        self.detector, self.threshold = detector, threshold
        self.n_scored = self.n_flagged = 0

    def annotate(self, x: Array, complete: Mask | None) -> Annotations:
        (scores,) = super().annotate(x, complete).numbers
        flagged, culprits = scores > self.threshold, np.full(len(x), None)
        culprits[flagged] = [*map(SEPARATOR.join, columns_at_fault(self.model, x[flagged]))]
        others = [pa.array(flagged, mask=np.isnan(scores)), pa.array(culprits, pa.string())]
        return Annotations([scores], others=others)

    def count(self, annotations: Annotations) -> None:
        (scores,) = annotations.numbers
        self.n_scored += int(np.sum(~np.isnan(scores)))
        self.n_flagged += int(np.sum(scores > self.threshold))

    def findings(self) -> Findings:
        expected = self.n_scored * (self.detector.rate or 0)
        about = f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"
        counts = f"{self.n_flagged:,} of {counted(self.n_scored, 'row')}"
        lines = [Line(f"Flagged {counts}; of good rows, about {about} would be.")]
        if self.n_flagged <= self.detector.most_alarms(self.n_scored):
            return Findings(lines=lines)
        cause = f"Far more rows are flagged than expected: {counts}, against {about}."
        remedy = "The whole run may have shifted: see which outlier_columns recur."
        return Findings(lines=lines, warnings=[Message(Code.MANY_OUTLIERS, cause, remedy)])


def annotator(model: Model, request: Request) -> Annotator:
    if not request.outlier_score:
        return Annotator()
    detector = required(model.part(OutlierScore), "outlier score").detector
    if detector and detector.threshold is not None:
        return AlarmColumns(model, detector, detector.threshold)
    return ScoreColumn(model)
