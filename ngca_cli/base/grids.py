"""The grids of --sigma and --lambda."""

import math
from collections.abc import Sequence

from ngca_cli.base.limits import MAX_GRID_POINTS
from ngca_cli.errors import UsageError

Grid = tuple[float, ...]

GRID_RANGE = (1e-12, 1e12)


def parse_grid(text: str, option: str) -> Grid:
    """One value, a list `0.5,1,2`, or log-spaced `LOW:HIGH:COUNT`."""
    spaced = ":" in text
    try:
        if spaced:
            low, high, points = text.split(":")
            values, count = [float(low), float(high)], int(points)
        else:
            values = [float(value) for value in text.split(",")]
            count = len(values)
    except ValueError:
        raise UsageError(
            f"{option} takes a number, a list such as 0.5,1,2, or LOW:HIGH:COUNT, not {text!r}."
        ) from None
    _check(values, count, option, text)
    if spaced:
        first, last = values
        if first > last or (count == 1 and first != last):
            raise UsageError(f"{option} {text} needs LOW below HIGH and a COUNT of 2 or more.")
        step = math.log10(last / first) / max(count - 1, 1)
        values += [10 ** (math.log10(first) + step * i) for i in range(1, count - 1)]
    return _rising(values)


def grid_of(values: Sequence[float], option: str) -> Grid:
    _check(values, len(values), option, ",".join(map(str, values)))
    return _rising(values)


def _check(values: Sequence[float], count: int, option: str, text: str) -> None:
    if not 1 <= count <= MAX_GRID_POINTS:
        raise UsageError(f"{option} has {count:,} points; it takes 1 to {MAX_GRID_POINTS}.")
    if not all(GRID_RANGE[0] <= value <= GRID_RANGE[1] for value in values):
        raise UsageError(f"{option} takes positive values from 1e-12 to 1e12, not {text!r}.")


def _rising(values: Sequence[float]) -> Grid:
    return tuple(sorted({float(f"{value:.15g}") for value in values}))
