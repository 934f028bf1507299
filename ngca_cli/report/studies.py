"""The figures of `evaluate classify` and `evaluate synthetic`."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ngca_cli.base.methods import NO_METHOD, Method
from ngca_cli.core.stored import Record
from ngca_cli.report.canvas import COLOURS, GREY, new_figure, plain_log_axis

STYLES: dict[str, dict[str, Any]] = {
    method: {"color": colour, "marker": method.about.marker, "label": method.about.title}
    for method, colour in zip(Method, cycle(COLOURS))
} | {NO_METHOD: {"color": GREY, "marker": "x", "label": "all columns"}}
TITLES = {
    "samples": "rows",
    "noise": "noise variance γ²",
    "error_mean": "error",
    "seconds": "seconds",
}
EXACT = 1e-12  # an error below this is rounding, and has no place on a logarithmic axis


def classification_figure(cells: list[Record]) -> Figure:
    figure = new_figure(3.8, 7.5)
    axes = figure.add_subplot(xlabel="components", ylabel="misclassified, % (mean ± sd)")
    dims, methods = _distinct(cells, "dim"), _distinct(cells, "method")
    for number, method in enumerate(methods):
        method_cells = [cell for cell in cells if cell["method"] == method]
        shift = 0.6 / len(methods) * (number - (len(methods) - 1) / 2)
        x = [dims.index(cell["dim"]) + shift for cell in method_cells]
        mean, spread = _figures(method_cells, "error_mean"), _figures(method_cells, "error_sd")
        axes.errorbar(x, mean, spread, linestyle="", capsize=2, **STYLES[method])
    axes.set_xticks(range(len(dims)), map(str, dims))
    axes.set_xlim(-0.5, len(dims) - 0.5)
    axes.grid(axis="y", alpha=0.3)
    figure.legend(loc="outside right upper")
    return figure


def synthetic_figure(cells: list[Record]) -> Figure:
    """A column per signal: error against rows, error against noise, and time against rows."""
    signals, sizes, noises = (_distinct(cells, key) for key in ("signal", "samples", "noise"))
    views = [
        ("samples", "error_mean", "noise", min(noises)),
        ("noise", "error_mean", "samples", max(sizes)),
        ("samples", "seconds", "noise", min(noises)),
    ]
    if len(noises) == 1:
        del views[1]
    elif len(sizes) == 1:
        views = views[1:2]
    figure = new_figure(0.6 + 2.4 * len(views), max(3.0 * len(signals), 6))
    grid = figure.subplots(len(views), len(signals), squeeze=False)
    for row, (x, y, fixed, value) in zip(grid, views, strict=True):
        for axes, signal in zip(row, signals, strict=True):
            _curves(axes, [c for c in cells if c["signal"] == signal and c[fixed] == value], x, y)
            axes.set_title(f"{signal}, {'γ² =' if fixed == 'noise' else 'n ='} {value:,g}")
    lines = {line.get_label(): line for axes in grid.flat for line in axes.lines}
    figure.legend(handles=[*lines.values()], loc="outside lower center", ncols=len(signals) + 2)
    return figure


def _curves(axes: Axes, cells: list[Record], x: str, y: str) -> None:
    values = _figures(cells, y)
    floor = values[values > EXACT].min(initial=1) / 4
    for method in _distinct(cells, "method"):
        method_cells = sorted(
            (cell for cell in cells if cell["method"] == method), key=lambda c: c[x]
        )
        axes.plot(
            _figures(method_cells, x), _figures(method_cells, y).clip(floor), ms=4, **STYLES[method]
        )
    if (values <= EXACT).any():
        axes.axhline(floor, color=GREY, linestyle=":", label="error 0")
    plain_log_axis(axes, "y")
    if x == "samples":
        plain_log_axis(axes, "x")
        if len(sizes := _distinct(cells, x)) <= 4:
            axes.set_xticks(sizes)
    axes.set(xlabel=TITLES[x], ylabel=TITLES[y])
    axes.grid(alpha=0.3)


def _distinct(cells: list[Record], key: str) -> list[Any]:
    return list(dict.fromkeys(cell[key] for cell in cells))


def _figures(cells: list[Record], key: str) -> Any:
    """NaN where every run failed."""
    return np.array([cell[key] for cell in cells], float)
