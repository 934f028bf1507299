"""What the default has decided to do for a table."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any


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
    trust: float = 0.0  # from 0 to 1: how far a view goes by the search's directions
    is_turned: bool = False  # a view chooses the subspace's axes, since they depend on each other
    is_complete: bool = False  # the subspace is all that there is, so a formula gives its error
    is_refitted: bool = True  # or else formulas give all the errors

    def as_record(self) -> dict[str, Any]:
        errors = "refits" if self.is_refitted else "formulas"
        record = {"estimator": str(self.estimator), "reason": self.reason, "errors": errors}
        return record | {"trust": self.trust, "turned": self.is_turned}
