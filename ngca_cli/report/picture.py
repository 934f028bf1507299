"""The picture alone: one or two components, with the leading columns as arrows."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import Bbox

from ngca_cli.base.wording import counted
from ngca_cli.core.arrays import Array
from ngca_cli.core.regression import leading
from ngca_cli.model import Model
from ngca_cli.report.canvas import INK
from ngca_cli.report.colouring import SHADES, Colouring
from ngca_cli.report.kept import Fields
from ngca_cli.report.lettering import Lettering
from ngca_cli.report.rows import Collector
from ngca_cli.report.scatter import (
    MOST_POINTS,
    PLAIN_AREA,
    draw_cloud,
    draw_histogram,
    draw_points,
    legend_entries,
)

NAMED_ROWS = 5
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


def draw_picture(
    axes: Axes,
    rows: Collector,
    cloud: Fields,
    colouring: Colouring,
    title: str,
    lettering: Lettering,
) -> None:
    """Each text has its own settings, so that those of a caller's axes stay as they are."""
    model, shown = rows.model, rows.pictured
    z = cloud["z"][:, [*map(rows.components.index, shown)]]
    axes.set_xlabel(rows.axis_title(shown[0]))
    if rows.shows_scores:
        _draw_scores(axes, rows, z[:, 0], cloud, colouring, lettering)
    elif len(shown) == 1:
        draw_histogram(axes, z[:, 0], colouring)
        axes.set_ylabel("density of rows")
        if model.statistics.correlations is not None:
            correlations = model.statistics.correlations[:, shown[0]]
            terms = (
                f"{lettering(model.columns[j])} {correlations[j]:+.2f}"
                for j in leading(correlations, 3)
            )
            style: Any = lettering.style | {"size": FONT_SIZE, "va": "bottom"}
            axes.text(
                0, 1.01, f"Correlations: {', '.join(terms)}", transform=axes.transAxes, **style
            )
    else:
        if n_far := draw_cloud(axes, z[:, 0], z[:, 1], colouring):
            key = f"◇ {counted(n_far, 'row')} beyond the frame"
            axes.set_title(key, size=FONT_SIZE, loc="right", family=lettering.style["fontfamily"])
        axes.set_ylabel(rows.axis_title(shown[1]))
    _draw_key(axes, colouring, lettering(title), lettering)
    if len(shown) > 1 and not rows.shows_scores:
        draw_arrows(axes, arrows(model, *shown), lettering)


def _draw_scores(
    axes: Axes, rows: Collector, x: Array, cloud: Fields, colouring: Colouring, lettering: Lettering
) -> None:
    """The outlier score against a component. The frame holds every row, and names the oddest."""
    scores = cloud["scores"]
    oddest = np.argsort(-scores, kind="stable")
    is_plain = colouring.small_groups[colouring.groups]
    is_plain[oddest[: max(len(x) // 100, NAMED_ROWS)]] = True
    usual = ~is_plain & (np.arange(len(x)) < MOST_POINTS)
    draw_points(axes, x, scores, colouring, usual, np.clip(14_400 / len(x), 2, PLAIN_AREA), 0.6)
    draw_points(axes, x, scores, colouring, is_plain, PLAIN_AREA, 1)
    axes.set_ylabel("outlier score")
    axes.margins(0.06, 0.08)
    if rows.threshold is not None:
        axes.axhline(rows.threshold, color=INK, linestyle="--", linewidth=0.8)
        axes.set_title("Rows above the dashed line are flagged.", size=FONT_SIZE, loc="right")
    taken, middle = list[Bbox](), (x.min() + x.max()) / 2
    axes.autoscale_view()
    for row in oddest[:NAMED_ROWS]:
        name = lettering(rows.row_name(cloud["files"][row], cloud["within"][row]))
        offset, side = ((-4, 0), "right") if x[row] > middle else ((4, 0), "left")
        style: Any = lettering.style | {"size": FONT_SIZE, "ha": side, "va": "center"}
        label = axes.annotate(name, (x[row], scores[row]), offset, "data", "offset points", **style)
        if (box := label.get_window_extent()).count_overlaps(taken):
            label.remove()
        else:
            taken.append(box)


def _draw_key(axes: Axes, colouring: Colouring, title: str, lettering: Lettering) -> None:
    if colouring.limits:
        shades = ScalarMappable(Normalize(*colouring.limits), SHADES)
        ticks: Any = {
            "ticks": MaxNLocator("auto", steps=[1, 2, 5]),
            "format": ScalarFormatter(False),
        }
        bar = axes.figure.colorbar(shades, ax=axes, shrink=0.8, **ticks)
        bar.set_label(title, **lettering.style)
    elif colouring.names:
        placing: Any = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "alignment": "left"}
        placing["labelspacing"] = 0.5 if len(colouring.names) < 16 else 0.1
        entries = legend_entries(colouring, lettering)
        legend = axes.legend(*entries, title=title, handletextpad=0.2, **placing)
        for text in [legend.get_title(), *legend.get_texts()]:
            text.update(lettering.style)


def draw_arrows(axes: Axes, found: list[Arrow], lettering: Lettering) -> None:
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
            lettering(arrow.name),
            tuple(end),
            (0, 2 if tip[1] > 0 else -2),
            axes.transAxes,
            "offset points",
            ha="center",
            va="bottom" if tip[1] > 0 else "top",
            size=FONT_SIZE,
            color=INK,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.6},
            in_layout=False,
            **lettering.style,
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
