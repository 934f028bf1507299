"""The picture alone: one or two components, with the leading columns as arrows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.transforms import Bbox

from ngca_cli.base.wording import component_name, counted, percentage
from ngca_cli.core.arrays import Array
from ngca_cli.core.regression import leading
from ngca_cli.model import Model
from ngca_cli.report.canvas import INK
from ngca_cli.report.scatter import SHADES, Colouring, draw_cloud, draw_histogram

Shorten = Callable[[str], str]

MOST_ARROWS = 6
CANDIDATES = 40
LEAST_ANGLE = 0.25  # radians between two arrows; a closer one would say the same
REACH = 0.4  # of the frame: the length of an arrow for a correlation of 1
FONT_SIZE = 7


class Arrow(NamedTuple):
    name: str
    x: float  # its correlation with each axis
    y: float


def arrows(model: Model, across: int, up: int) -> list[Arrow]:
    """The columns that the picture shows best, each in a direction of its own."""
    if model.statistics.correlations is None:
        return []
    tips = model.statistics.correlations[:, across] + 1j * model.statistics.correlations[:, up]
    chosen: list[int] = []
    for j in leading(np.abs(tips), CANDIDATES):
        if tips[j] and all(abs(np.angle(tips[j] / tips[k])) > LEAST_ANGLE for k in chosen):
            chosen.append(j)
    return [Arrow(model.columns[j], tips[j].real, tips[j].imag) for j in chosen[:MOST_ARROWS]]


def axis_title(model: Model, component: int) -> str:
    if model.statistics.standardised_shares is None:
        return component_name(component)
    share = percentage(model.statistics.standardised_shares[component])
    return f"{component_name(component)} ({share} of standardised variance)"


def draw_picture(
    axes: Axes,
    model: Model,
    shown: Sequence[int],
    z: Array,
    colouring: Colouring,
    title: str | None,
    shorten: Shorten,
) -> None:
    """z (n, len(shown)) is in random order."""
    axes.set_xlabel(axis_title(model, shown[0]))
    if len(shown) == 1:
        draw_histogram(axes, z[:, 0], colouring)
        axes.set_ylabel("density of rows")
        if model.statistics.correlations is not None:
            correlations = model.statistics.correlations[:, shown[0]]
            terms = (
                f"{shorten(model.columns[j])} {correlations[j]:+.2f}"
                for j in leading(correlations, 3)
            )
            axes.set_title(f"Correlations: {', '.join(terms)}", size=FONT_SIZE, loc="left")
    else:
        if n_far := draw_cloud(axes, z[:, 0], z[:, 1], colouring):
            key = f"◇ {counted(n_far, 'row')} beyond the frame"
            axes.set_title(key, size=FONT_SIZE, loc="right")
        axes.set_ylabel(axis_title(model, shown[1]))
    _draw_key(axes, colouring, shorten(title or ""), shorten)
    if len(shown) > 1:
        draw_arrows(axes, arrows(model, *shown), shorten)


def _draw_key(axes: Axes, colouring: Colouring, title: str, shorten: Shorten) -> None:
    if colouring.limits:
        shades = ScalarMappable(Normalize(*colouring.limits), SHADES)
        axes.figure.colorbar(shades, ax=axes, label=title, shrink=0.8)
    elif colouring.names:
        placing: Any = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "alignment": "left"}
        placing["labelspacing"] = 0.5 if len(colouring.names) < 16 else 0.1
        axes.legend(*colouring.legend_handles(shorten), title=title, handletextpad=0.2, **placing)


def draw_arrows(axes: Axes, found: list[Arrow], shorten: Shorten) -> None:
    """Draws arrows from the mean, as in a biplot (Gabriel 1971), and the names that have room."""
    if not found:
        return
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    start = np.clip([-left / (right - left), -bottom / (top - bottom)], 0, 1)
    tips = np.array([arrow[1:] for arrow in found])
    tips *= REACH / max(np.linalg.norm(tips, axis=1).max(), 0.1)
    room = np.where(tips > 0, 1 - start, start)
    tips *= np.clip(0.8 * np.min(room / np.maximum(np.abs(tips), 1e-9)), 0.4, 1)
    frame, taken = axes.get_window_extent(), list[Bbox]()
    for arrow, tip in zip(found, tips, strict=True):
        if not np.all(np.abs((end := start + tip) - 0.5) < 0.5):
            continue
        label = axes.annotate(
            shorten(arrow.name),
            tuple(end),
            (0, 2 if tip[1] > 0 else -2),
            axes.transAxes,
            "offset points",
            ha="center",
            va="bottom" if tip[1] > 0 else "top",
            size=FONT_SIZE,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.6},
            in_layout=False,
        )
        box = label.get_window_extent()
        inward = max(frame.x0 - box.x0 + 4, 0) - max(box.x1 - frame.x1 + 4, 0)
        label.xyann = (inward * 72 / axes.figure.dpi, label.xyann[1])
        if (box := label.get_window_extent()).padded(2).count_overlaps(taken):
            label.remove()
            continue
        taken.append(box)
        style = {"arrowstyle": "-|>", "color": INK, "lw": 0.7, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", tuple(end), tuple(start), axes.transAxes, arrowprops=style, size=7)
