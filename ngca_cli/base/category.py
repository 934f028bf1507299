"""A column of words or codes, as features."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Category:
    column: str
    levels: Sequence[str]
    is_ordered: bool = False  # then it is one feature, by rank; otherwise one for each level
    is_verbatim: bool = False  # the levels are as the file had them, and 3.10 is not 3.1

    @property
    def features(self) -> list[str]:
        if self.is_ordered:
            return [self.column]
        return [f"{self.column}={level}" for level in self.levels]
