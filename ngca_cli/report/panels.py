"""The panels of a report: a title, a sentence on how to read it, and a drawing."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ngca_cli.base.wording import component_name
from ngca_cli.core.arrays import Array
from ngca_cli.model import Model
from ngca_cli.report.canvas import BLUE, GREY, ORANGE
from ngca_cli.report.colouring import Colouring
from ngca_cli.report.lettering import Lettering
from ngca_cli.report.picture import arrows, draw_arrows, draw_picture
from ngca_cli.report.request import MOST_PAIRED
from ngca_cli.report.rows import MOST_COMPONENTS, Collector
from ngca_cli.report.scatter import MOST_POINTS, draw_cloud, draw_histogram, legend_entries

NAMED_COLUMNS = 10  # for each component
FEWEST_BANDS = 60  # columns, for a curve
SMOOTH = 0.9  # a correlation between neighbouring columns' values that marks a spectrum
LEGEND_COLUMNS = 4


@dataclass(frozen=True)
class Panel:
    title: str
    caption: str
    height: float  # inches
    draw: Callable[[FigureBase], None]


def rated_name(model: Model, component: int, gap: str = ", ") -> str:
    """A component's name and rating, such as "ngc1, stability 0.97"."""
    name, stability = component_name(component), model.fit.stability
    return name if stability is None else f"{name}{gap}stability {stability[component]:.2f}"


def projection(rows: Collector, title: str, lettering: Lettering) -> Panel:
    model, cloud = rows.model, rows.cloud.rows()[0]
    (ours, theirs), n = np.hsplit(cloud["z"], [len(rows.components)]), len(cloud["z"])
    count = min(model.dim, MOST_PAIRED)
    colouring = rows.colouring(cloud)
    handles, names = legend_entries(colouring, lettering)

    def draw(figure: FigureBase) -> None:
        left, *right = figure.subfigures(1, 2 if rows.comparison else 1, squeeze=False).flat
        axes = _pairs(left, ours[:, :count], "ngc", colouring)
        left.suptitle(title, fontweight="bold")
        if count == 2:
            draw_arrows(axes, arrows(model, 0, 1), lettering)
        if rows.comparison:
            _pairs(right[0], theirs[:, :count], "PC", colouring)
            right[0].suptitle(rows.comparison.title, fontweight="bold")
        if rows.colour_name is not None:
            heading, columns = lettering(rows.colour_name), LEGEND_COLUMNS
            figure.legend(handles, names, title=heading, loc="outside lower center", ncols=columns)

    caption = ""
    if rows.comparison:
        caption += (
            "Look for clusters, edges and tails that are clear on the left and blurred in PCA's "
            "picture on the right. "
        )
    if n > MOST_POINTS and count > 1:
        caption += "Darker means more rows. "
    if n < rows.n_rows:
        caption += f"These are {n:,} rows drawn at random. "
    if model.dim > count:
        caption += f"The first {count} components are shown. "
    caption += "Diamonds on the edge are rows that lie further out."
    legend = 0.3 + 0.2 * ceil(len(names) / LEGEND_COLUMNS) if names else 0
    return Panel("The projected data", caption, (2.8 if count == 1 else 4.9) + legend, draw)


def odd_rows(rows: Collector, lettering: Lettering) -> Panel:
    cloud = rows.cloud.rows()[0]
    colouring, title = rows.colouring(cloud, is_smooth=True), rows.colour_name or ""

    def draw(figure: FigureBase) -> None:
        draw_picture(figure.add_subplot(), rows, cloud, colouring, title, lettering)

    return Panel("The outliers", "The higher a row stands, the more unusual it is.", 4.0, draw)


def _pairs(figure: FigureBase, z: Array, prefix: str, colouring: Colouring) -> Axes:
    """Draws each pair of the columns of z against each other, and gives the last of the axes."""
    size = z.shape[1] - 1
    if not size:
        draw_histogram(axes := figure.add_subplot(xlabel=f"{prefix}1"), z[:, 0], colouring)
        return axes
    places = figure.add_gridspec(size, size)
    for row, column in np.transpose(np.tril_indices(size)).tolist():
        axes = figure.add_subplot(places[row, column])
        draw_cloud(axes, z[:, column], z[:, row + 1], colouring, 240 // size)
        axes.set_xlabel(f"{prefix}{column + 1}" if row == size - 1 else "")
        axes.set_ylabel(f"{prefix}{row + 2}" if column == 0 else "")
        if size > 1:
            axes.set(xticks=[], yticks=[])
    return axes


def histograms(rows: Collector) -> Panel:
    model = rows.model
    values = rows.cloud.rows()[0]["z"][:, : (count := min(model.dim, MOST_COMPONENTS))]

    def draw(figure: FigureBase) -> None:
        for k, (axes, z) in enumerate(zip(grid(figure, count), values.T, strict=True)):
            draw_histogram(axes, z, Colouring.plain(len(z)))
            x, spread = np.linspace(*axes.get_xlim(), 200), z.std() or 1.0
            bell = np.exp(-0.5 * ((x - z.mean()) / spread) ** 2) / (spread * np.sqrt(2 * np.pi))
            axes.plot(x, bell, color=ORANGE)
            axes.spines["left"].set_visible(False)
            axes.set_title(rated_name(model, k))

    caption = (
        "The line is the Gaussian with the same mean and variance. If the bars follow it, that "
        "component alone shows little structure." + _first(count, model)
    )
    return Panel("Each component against a Gaussian", caption, 2.0 * ceil(count / 3), draw)


def correlations(model: Model, values: Array, lettering: Lettering) -> Panel:
    """A curve for a spectrum, whose neighbouring columns are alike; else the leading by name."""
    values, title = values[:, :MOST_PAIRED], "Correlations with the columns"
    (width, count), steps = values.shape, np.diff(values, axis=0)

    def draw_curves(figure: FigureBase) -> None:
        column = figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0]
        for k, (axes, curve) in enumerate(zip(column, values.T, strict=True)):
            axes.plot(curve, color=BLUE, linewidth=0.8, rasterized=width > 2000)
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.set(ylabel=component_name(k), xlim=(0, width - 1))
        ticks = np.linspace(0, width - 1, 7).round().astype(int)
        column[-1].set_xticks(ticks, [lettering(model.columns[j]) for j in ticks])

    def draw_bars(figure: FigureBase) -> None:
        for k, (axes, component) in enumerate(zip(grid(figure, count), values.T, strict=True)):
            shown = np.argsort(-np.abs(component), kind="stable")[:NAMED_COLUMNS]
            places, colours = (
                range(len(shown)),
                [ORANGE if v > 0 else BLUE for v in component[shown]],
            )
            axes.barh(places, component[shown], 0.65, color=colours, alpha=0.8)
            axes.set_yticks(places, [lettering(model.columns[j]) for j in shown])
            axes.axvline(0, color=GREY, linewidth=0.8)
            axes.set(title=rated_name(model, k), xlim=(-1, 1), ylim=(len(shown) - 0.4, -0.6))
            axes.set_xticks([-1, -0.5, 0, 0.5, 1])

    if width > FEWEST_BANDS and np.sum(steps**2) < 2 * (1 - SMOOTH) * width * values.var(0).sum():
        caption = (
            f"The chart shows each component's correlation with each of the {width:,} columns, in "
            "the table's order."
        )
        return Panel(title, caption + _first(count, model), 0.5 + 1.3 * count, draw_curves)
    caption = "The chart shows each component's strongest correlations with the columns." + _first(
        count, model
    )
    height = (0.7 + 0.2 * min(width, NAMED_COLUMNS)) * ceil(count / 3)
    return Panel(title, caption, height, draw_bars)


def _first(count: int, model: Model) -> str:
    return f" The first {count} components are shown." if model.dim > count else ""


def grid(figure: FigureBase, count: int) -> list[Axes]:
    """Adds `count` axes to the figure, up to three to a row."""
    columns = 2 if count == 4 else min(count, 3)
    places = figure.add_gridspec(ceil(count / columns), columns)
    return [figure.add_subplot(places[place]) for place in range(count)]
