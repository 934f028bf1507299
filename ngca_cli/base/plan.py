"""What the default has decided to do for a table."""

from dataclasses import dataclass
from enum import StrEnum


class Estimator(StrEnum):
    SUBSPACE = "subspace"
    VIEW = "view"
    SOURCES = "sources"
    OUTLIERS = "outliers"


@dataclass(frozen=True)
class Plan:
    estimator: Estimator
    dim: int | None  # None leaves the count to the estimator
    reason: str  # a sentence with the figures that decided
    within: int | None = None  # a view keeps to this many of the search's directions

    def as_record(self) -> dict[str, str]:
        return {"estimator": str(self.estimator), "reason": self.reason}
