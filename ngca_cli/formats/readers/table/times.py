"""Checks that the column of --time never goes backwards within a file."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ngca_cli.base.wording import counted, quoted
from ngca_cli.core.arrays import Array
from ngca_cli.errors import Code, Message
from ngca_cli.formats.arrow import as_matrix, as_text, plain
from ngca_cli.formats.readers.source import Batch

BLANK = r"(?i)^(|na|nan|nat|null)$"
DAYS = ["%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d.%m.%Y", "%d-%m-%Y", "%d-%b-%Y", "%d %b %Y"]
HOURS = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"]
AS_NUMBER = pa.float64()
ISO_TIMES = [pa.timestamp("ns"), pa.timestamp("ns", "UTC")]
SPELLINGS: list[pa.DataType | str] = [
    AS_NUMBER,
    *ISO_TIMES,
    *(day + hour for day in DAYS for hour in HOURS),
    "%Y-%m",
    "%H:%M",
    "%H:%M:%S",
]


@dataclass
class _Reading:
    """One way to read the times. 03/04/2024 has two, and only a step back in both counts."""

    spelling: pa.DataType | str
    last: float = -np.inf
    n_back: int = 0
    first: str = ""  # where the first step back is


class TimeCheck:
    def __init__(self, column: str) -> None:
        self.column, self.readings = column, [*map(_Reading, SPELLINGS)]

    def see(self, batch: Batch, times: pa.Array, file: str) -> None:
        readings, self.readings = self.readings, []
        for reading in readings:
            if (values := as_numbers(times, reading.spelling)) is None:
                continue
            self.readings.append(reading)
            known = np.flatnonzero(~np.isnan(values))
            values = np.r_[reading.last if batch.first_row else -np.inf, values[known]]
            back = known[np.diff(values) < 0]
            if len(back) and not reading.first:
                time = quoted(as_text(times[back[0] : back[0] + 1])[0].as_py())
                reading.first = f"{file}, {batch.place(int(back[0]))}, to {time}"
            reading.last, reading.n_back = values[-1], reading.n_back + len(back)

    @property
    def warnings(self) -> list[Message]:
        column = quoted(self.column)
        if not self.readings:
            cause = (
                f"Some times in {column} are neither dates nor numbers, so their order is "
                "unchecked."
            )
            return [Message(Code.DOUBTFUL_READING, cause)]
        best = min(self.readings, key=lambda reading: reading.n_back)
        if not best.n_back:
            return []
        cause = f"{column} goes backwards {counted(best.n_back, 'time')}, first in {best.first}."
        remedy = "The rows were taken in the file's order, so sort them by time if that is wrong."
        return [Message(Code.TIME_GOES_BACK, cause, remedy)]


def as_numbers(times: pa.Array, spelling: pa.DataType | str) -> Array | None:
    """NaN for a blank; or None, if some time is not spelled so."""
    from pyarrow import compute

    times = plain(times)
    if not pa.types.is_temporal(times.type):
        text = compute.utf8_trim_whitespace(as_text(times))
        text = compute.if_else(compute.match_substring_regex(text, BLANK), None, text)
        try:
            is_type = isinstance(spelling, pa.DataType)
            times = text.cast(spelling) if is_type else compute.strptime(text, spelling, "s")
        except pa.ArrowInvalid:
            return None
    elif spelling is not AS_NUMBER:
        return None  # the file declares its times, so one reading is enough
    if pa.types.is_temporal(times.type):
        times = times.view(pa.int64() if times.type.bit_width == 64 else pa.int32())
    return as_matrix([times])[:, 0]
