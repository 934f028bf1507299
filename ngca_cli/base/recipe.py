"""What a user asks to have done to the rows before a fit."""

import math
from dataclasses import dataclass
from numbers import Real

from ngca_cli.base.choices import Missing, Transform
from ngca_cli.errors import UsageError

COFACTOR = 5.0  # mass cytometry's (Bendall and others 2011)


@dataclass(frozen=True)
class Recipe:
    missing: Missing = Missing.ERROR
    transform: Transform | None = None
    cofactor: float | None = None
    center_by: str | None = None  # then each raw row ends with its group's number
    keeps_every_column: bool = False  # they were named, so even row numbers are meant

    def __post_init__(self) -> None:
        if self.cofactor is None:
            return
        if self.transform != Transform.ASINH:
            raise UsageError("--cofactor is for --transform asinh.")
        if not (isinstance(self.cofactor, Real) and 0 < self.cofactor < math.inf):
            raise UsageError(f"--cofactor takes a number above 0, not {self.cofactor!r}.")
