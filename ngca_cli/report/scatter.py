"""Points in a plane, coloured by their label, and readable from a hundred rows to a million."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba_array
from matplotlib.lines import Line2D

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.formats.readers.source import natural_key
from ngca_cli.report.canvas import BLUE, COLOURS, GREY

MOST_POINTS = 30_000  # beyond this, density is drawn
TAIL = 0.02  # the share of rows, at each end, that cannot stretch the frame
FLAT = 1e-9  # of an axis's range: a bulk that is narrower differs only by rounding
PALETTE = [*COLOURS, "#999933", "#000000", "#8c564b", "#88ccaa"]
SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 256)))  # no pale yellow on white
SHAPES = "o^"  # each takes the whole palette
LONGEST_LEGEND = len(SHAPES) * len(PALETTE) + 1
LEVELS = 48
RANGES = 6  # that a numeric label with many values is cut into


@dataclass(frozen=True)
class Colouring:
    groups: Indices  # one per row
    colours: Array  # (groups, 3)
    names: list[str]
    limits: tuple[float, float] | None = None  # of a colour bar, which stands for the names

    @classmethod
    def plain(cls, n_rows: int) -> "Colouring":
        return cls(np.zeros(n_rows, int), to_rgba_array([BLUE])[:, :3], [])

    @classmethod
    def of_clusters(cls, numbers: Any, count: int) -> "Colouring":
        """A cluster's colour follows from its number alone, so it is the same in every figure."""
        groups = np.array(numbers, float).astype(int) - 1
        colours = to_rgba_array([cluster_colour(k) for k in range(count)])[:, :3]
        return cls(groups, colours, [str(k + 1) for k in range(count)])

    @classmethod
    def of(cls, labels: Any, is_smooth: bool = False) -> "Colouring":
        """Colours by class, or for many numbers by range or smoothly. Rare classes share grey."""
        by_number = cls._smoothly if is_smooth else cls._by_range
        if getattr(labels, "dtype", np.dtype(object)).kind == "f":
            if len(np.unique(labels)) > len(PALETTE):
                return by_number(labels)
            labels = ["" if value != value else f"{value:.12g}" for value in labels.tolist()]
        codes: dict[str, int] = {}
        groups = np.array([codes.setdefault(str(label).strip(), len(codes)) for label in labels])
        values = list(codes)
        if len(values) > len(PALETTE):
            with suppress(ValueError):
                return by_number(np.array([float(value or "nan") for value in values])[groups])
        common = np.argsort(-np.bincount(groups), kind="stable")[: len(SHAPES) * len(PALETTE)]
        common = common[: len(COLOURS)] if len(values) > len(common) else common
        shown = sorted(common, key=lambda code: natural_key(values[code]))
        place = np.full(len(values), len(shown))
        place[shown] = range(len(shown))
        names = [values[code] or "(empty)" for code in shown]
        if len(values) > len(shown):
            names.append(f"{len(values) - len(shown):,} others")
        colours = (PALETTE * len(SHAPES))[: len(shown)]
        return cls(place[groups], to_rgba_array([*colours, GREY])[:, :3], names)

    @classmethod
    def _smoothly(cls, numbers: Array) -> "Colouring":
        known = np.isfinite(numbers)
        low, high = view_limits(numbers[known], margin=0)
        groups = np.searchsorted(np.linspace(low, high, LEVELS + 1)[1:-1], numbers)
        colours = np.vstack([SHADES((np.arange(LEVELS) + 0.5) / LEVELS), to_rgba_array([GREY])])
        return cls(np.where(known, groups, LEVELS), colours[:, :3], [], (low, high))

    @classmethod
    def _by_range(cls, numbers: Array) -> "Colouring":
        known = np.isfinite(numbers)
        edges = np.unique(np.quantile(numbers[known], np.linspace(0, 1, RANGES + 1)))
        names = [f"{low:.3g} to {high:.3g}" for low, high in pairwise(edges)]
        groups = np.where(known, np.searchsorted(edges[1:-1], numbers), len(names))
        shades = SHADES(np.linspace(0, 1, len(names)))
        colours = np.vstack([shades, to_rgba_array([GREY])])[:, :3]
        return cls(groups, colours, names if known.all() else [*names, "(missing)"])

    def legend_handles(self, shorten: Callable[[str], str]) -> tuple[list[Line2D], list[str]]:
        dots = [
            Line2D(
                [], [], marker=SHAPES[self.shapes[j]], linestyle="", color=tuple(self.colours[j])
            )
            for j in range(min(len(self.names), LONGEST_LEGEND))
        ]
        names = [shorten(name) for name in self.names[:LONGEST_LEGEND]]
        if len(self.names) > LONGEST_LEGEND:
            dots[-1] = Line2D([], [], linestyle="")
            names[-1] = f"{len(self.names) - LONGEST_LEGEND + 1} more"
        return dots, names

    @property
    def shapes(self) -> Indices:
        """For each group, its place in SHAPES."""
        groups = np.arange(len(self.colours))
        return (groups // len(PALETTE) % len(SHAPES)) * (groups < len(self.names))


def cluster_colour(cluster: int) -> str:
    """Clusters are counted from 0 here."""
    return PALETTE[cluster % len(PALETTE)]


def view_limits(values: Array, margin: float = 0.04) -> tuple[float, float]:
    """Limits that hold all the values, unless a few lie so far out as to squash the rest."""
    low, high = np.quantile(values, [TAIL, 1 - TAIL])
    reach = high - low if high - low > FLAT * np.ptp(values) else np.ptp(values) or 1.0
    low, high = max(values.min(), low - reach), min(values.max(), high + reach)
    margin = margin * (high - low) if high > low else 0.5
    return float(low - margin), float(high + margin)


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
    if len(x) <= MOST_POINTS:
        size = np.clip(60 * cells / len(x), 2, 20) * min(cells / 160, 1) ** 0.5
        colours = colouring.colours[colouring.groups]
        style: Any = {"alpha": 0.6, "linewidths": 0, "rasterized": True}
        for shape in np.unique(shapes := colouring.shapes[colouring.groups]):
            is_shape, area = shapes == shape, size * (1 + shape / 2)
            axes.scatter(
                x[is_shape], y[is_shape], area, colours[is_shape], marker=SHAPES[shape], **style
            )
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
    axes.spines["left"].set_visible(False)
