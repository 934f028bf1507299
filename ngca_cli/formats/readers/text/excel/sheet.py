"""What both kinds of workbook offer."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import datetime, time, timedelta

from ngca_cli.formats.readers.text.levels import Merge

Cell = int | float | str | None  # None is a formula's 0 that may be only a placeholder
LAST_DAY = 2_957_003  # near the year 9999


class Sheet(ABC):
    """Apart from `is_hidden`, its attributes are known once all of its rows have been read."""

    def __init__(self, is_hidden: bool) -> None:
        self.is_hidden, self.n_hidden = is_hidden, 0
        self.merged: list[Merge] = []
        self.totals: list[Merge] = []  # the cells that its tables declare as their totals
        self.durations: set[int] = set()  # columns; their values count days
        self.is_calculated = self.has_zeros = False  # some formula has another value than 0; has 0

    @abstractmethod
    def rows(self) -> Iterator[tuple[int, dict[int, Cell]]]:
        """Each row that holds something, with its filled cells by column. Both count from 0."""


def is_duration(number_format: str) -> bool:
    """Whether a number format shows a duration, such as [h]:mm:ss, whose hours run on past 24."""
    return re.search(r"(?i)\[(h+|m+|s+)\]", number_format) is not None


def date_text(serial: float, from_1904: bool) -> str | float:
    if not 0 <= serial < LAST_DAY:
        return serial
    # Excel counts a 29 February 1900, which never was.
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30 + (serial < 60))
    moment = epoch + timedelta(milliseconds=round(serial * 86_400_000))
    if serial < 1:
        return str(moment.time())
    return str(moment.date() if moment.time() == time() else moment)
