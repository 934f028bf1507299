"""Points in a plane, coloured by their label, and readable from a hundred rows to a million."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ngca_cli.base.limits import MOST_CLASSES
from ngca_cli.core.arrays import Array, Mask
from ngca_cli.report.canvas import view_limits
from ngca_cli.report.colouring import SHAPES, Colouring
from ngca_cli.report.lettering import Lettering

MOST_POINTS = 30_000  # beyond this, density is drawn
LONGEST_LEGEND = MOST_CLASSES + 1
PLAIN_AREA = 14  # of a point that is not to be overlooked


def legend_entries(colouring: Colouring, lettering: Lettering) -> tuple[list[Line2D], list[str]]:
    names = lettering.names(colouring.names[:LONGEST_LEGEND])
    dots = [
        Line2D([], [], marker=SHAPES[shape], linestyle="", color=tuple(colour))
        for shape, colour, _ in zip(colouring.shapes, colouring.colours, names, strict=False)
    ]
    if len(colouring.names) > LONGEST_LEGEND:
        dots[-1] = Line2D([], [], linestyle="")
        names[-1] = f"{len(colouring.names) - LONGEST_LEGEND + 1} more"
    return dots, names


def draw_points(
    axes: Axes, x: Array, y: Array, colouring: Colouring, rows: Mask, area: float, alpha: float
) -> None:
    colours, shapes = colouring.colours[colouring.groups], colouring.shapes[colouring.groups]
    for shape in np.unique(shapes[rows]):
        style: Any = {"alpha": alpha, "linewidths": 0, "rasterized": True, "marker": SHAPES[shape]}
        some = rows & (shapes == shape)
        axes.scatter(x[some], y[some], area * (1 + shape / 2), colours[some], **style)


def draw_cloud(axes: Axes, x: Array, y: Array, colouring: Colouring, cells: int = 240) -> int:
    """`cells` is the resolution, and so also sets the size of a point.

    Rows outside the frame are hollow diamonds on its edge, and it gives their number.
    """
    limits = view_limits(x), view_limits(y)
    framed = np.clip(x, *limits[0]), np.clip(y, *limits[1])
    is_far = (framed[0] != x) | (framed[1] != y)
    far = np.flatnonzero(is_far)[:MOST_POINTS]
    edges = colouring.colours[colouring.groups[far]].tolist()
    axes.scatter(
        framed[0][far], framed[1][far], 18, "none", marker="D", edgecolors=edges, clip_on=False
    )
    is_rare = colouring.small_groups[colouring.groups]
    area = np.clip(60 * cells / len(x), 2, 20) * min(cells / 160, 1) ** 0.5
    if len(x) <= MOST_POINTS:
        draw_points(axes, x, y, colouring, ~is_rare, area, 0.6)
    else:
        cells = min(cells, int(np.sqrt(len(x)) / 1.5))
        column, row = (
            np.floor((v - low) / (high - low) * cells).astype(int)
            for v, (low, high) in zip((x, y), limits, strict=True)
        )
        inside = (np.minimum(row, column) >= 0) & (np.maximum(row, column) < cells)
        places = ((row * cells + column) * len(colouring.colours) + colouring.groups)[inside]
        counts = np.bincount(places, minlength=cells**2 * len(colouring.colours))
        counts = counts.reshape(cells, cells, -1)
        total = counts.sum(axis=2, keepdims=True)
        full = np.quantile(total[total > 0], 0.99)
        opacity = np.where(total, np.minimum(0.12 + 0.88 * np.sqrt(total / full), 1), 0)
        image = np.dstack([(counts @ colouring.colours / np.maximum(total, 1)).clip(0, 1), opacity])
        extent = (*limits[0], *limits[1])
        axes.imshow(image, origin="lower", extent=extent, aspect="auto", interpolation="nearest")
    draw_points(axes, x, y, colouring, is_rare, max(area, PLAIN_AREA * cells / 240), 1)
    axes.set(xlim=limits[0], ylim=limits[1])
    return int(is_far.sum())


def draw_histogram(axes: Axes, values: Array, colouring: Colouring) -> None:
    """A density, stacked by label."""
    edges = np.linspace(*view_limits(values), int(np.clip(1.3 * np.sqrt(len(values)), 12, 90)))
    below = np.zeros(len(edges) - 1)
    for group, colour in enumerate(colouring.colours):
        counts = np.histogram(values[colouring.groups == group], edges)[0]
        if counts.any():
            above = below + counts / len(values) / np.diff(edges)
            axes.stairs(above, edges, baseline=below, fill=True, color=tuple(colour), alpha=0.8)
            below = above
    axes.set(xlim=(edges[0], edges[-1]), yticks=[])
