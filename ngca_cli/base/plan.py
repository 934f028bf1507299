"""What the default has decided to do for a table."""

from dataclasses import dataclass
from enum import StrEnum


class Estimator(StrEnum):
    SUBSPACE = "subspace"
    VIEW = "view"
    OUTLIERS = "outliers"


@dataclass(frozen=True)
class Plan:
    estimator: Estimator
    dim: int | None  # None leaves the count to the estimator
    reason: str  # a sentence with the figures that decided
    reduce_first: bool = False  # to the leading principal components, and then decide again

    def as_record(self) -> dict[str, str]:
        return {"estimator": str(self.estimator), "reason": self.reason}
