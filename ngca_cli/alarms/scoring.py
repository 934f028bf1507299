"""The alarms' part of a model, which scores any row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ngca_cli.alarms.detector import Detector
from ngca_cli.alarms.distance import Distance
from ngca_cli.alarms.series import Memory, Watch
from ngca_cli.core.arrays import Array
from ngca_cli.core.stored import Record, Stored, require
from ngca_cli.model import Model, Part, required
from ngca_cli.model.prepared_rows import PreparedBatch
from ngca_cli.preparation.coded import source_names


@dataclass(frozen=True)
class OutlierScore(Part):
    """The detector is large, so only a fit that is about outliers has one. It then does all the
    scoring. Any other model is scored by its distances, which take little room."""

    FIELDS = ("outlier_distances", "watch")

    distances: Sequence[Distance]
    detector: Detector | None = None
    watch: Watch | None = None  # of a series; the detector then sees its steps

    def to_dict(self) -> Record:
        detector = self.detector.to_dict() if self.detector else None
        if detector and self.watch:
            detector["series"] = self.watch.to_dict()
        return {
            "outlier_distances": [distance.to_dict() for distance in self.distances] or None,
            "watch": detector,
        }

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "OutlierScore | None":
        distances, detector, watch = list[Distance](), None, None
        if not stored.is_null("outlier_distances"):
            sections = stored.sections("outlier_distances")
            require(sections, "outlier_distances")
            distances = [Distance.from_dict(section, width) for section in sections]
        if not stored.is_null("watch"):
            section = stored.section("watch").with_defaults(series=None)
            detector = Detector.from_dict(section, width)
            if not section.is_null("series"):
                watch = Watch.from_dict(section.section("series"), width)
        return cls(distances, detector, watch) if distances or detector else None


def has_scores(model: Model) -> bool:
    return model.part(OutlierScore) is not None


def detector_of(model: Model) -> Detector | None:
    part = model.part(OutlierScore)
    return part.detector if part else None


def threshold_of(model: Model) -> float | None:
    detector = detector_of(model)
    return detector.threshold if detector else None


class Scorer:
    """Scores the rows of one run. Only `follow` must see them in order, and on one thread."""

    def __init__(self, model: Model) -> None:
        self.model, self.part = model, required(model.part(OutlierScore), "outlier score")
        self._memory: Memory | None = None

    def follow(self, batch: PreparedBatch) -> Array:
        """What is scored of the rows that have a result: for a series, beside each its average."""
        x = batch.complete_values
        if not (self.part.watch and self.part.detector):
            return x
        if self._memory is None or batch.raw.first_row == 0:  # each file starts afresh
            self._memory = Memory(self.part.watch, self.part.detector.reference)
        return np.hstack(self._memory.follow(x))

    def scores(self, followed: Array) -> Array:
        """(n,): about 0 for a usual row, and larger for a stranger one."""
        if self.part.detector:
            return np.max([each.score(x) for each, x in self._views(followed)], axis=0)
        centred = followed - self.model.mean
        return np.max([distance(centred) for distance in self.part.distances], axis=0)

    def at_fault(self, followed: Array) -> list[list[str]]:
        """For each row, the file's names of the columns at fault, the worst first."""
        views, threshold = self._views(followed), threshold_of(self.model)
        oddest = np.zeros(len(followed), int)
        if views[1:]:
            oddest = np.argmax([each.score(x) for each, x in views], axis=0)
        names = source_names(self.model.columns, self.model.preparation.coded)
        blamed = [
            iter(each.at_fault(x[oddest == k], threshold)) for k, (each, x) in enumerate(views)
        ]
        return [[*dict.fromkeys(names[j] for j in next(blamed[k]))] for k in oddest]

    def _views(self, followed: Array) -> list[tuple[Detector, Array]]:
        detectors = [required(self.part.detector, "threshold")]
        if self.part.watch:
            detectors.append(self.part.watch.averages)
        return list(zip(detectors, np.hsplit(followed, len(detectors)), strict=True))
