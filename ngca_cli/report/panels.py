"""The panels of a report: a title, a sentence on how to read it, and a drawing."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from ngca_cli.base.choices import Seek
from ngca_cli.base.methods import Method
from ngca_cli.base.wording import component_name
from ngca_cli.core.arrays import Array
from ngca_cli.problem.result import Record
from ngca_cli.report.canvas import BLUE, GREY, INK, ORANGE, plain_log_axis
from ngca_cli.report.diagnostics import Outcome
from ngca_cli.report.scatter import MOST_POINTS, Colouring, draw_cloud, draw_histogram
from ngca_cli.report.view import MOST_PAIRED, View

MOST_EIGENVALUES = 40
MOST_COLUMNS = 20
MOST_BARS = 60  # past this many columns, the loadings are a curve
MOST_CURVES = 6
LEGEND_COLUMNS = 4
OUTLIER_EIGENVALUE = "Each is the share by which far rows add to the variance, so 0 means Gaussian."

Shorten = Callable[[str], str]


@dataclass(frozen=True)
class Panel:
    title: str
    caption: str
    height: float  # inches
    draw: Callable[[FigureBase], None]


def all_panels(outcome: Outcome, view: View, shorten: Shorten) -> list[Panel]:
    panels = [projection(outcome, view, shorten), histograms(outcome, view), eigenvalues(outcome)]
    panels.append(
        (loading_curves if len(outcome.names) > MOST_BARS else loadings)(outcome, shorten)
    )
    return [*panels, cv_curves(outcome, shorten)] if outcome.fit.cv_curves else panels


def projection(outcome: Outcome, view: View, shorten: Shorten) -> Panel:
    n, count = view.principal.shape
    title = outcome.problem.settings.method.about.title
    handles, names = view.colouring.legend_handles(shorten)

    def draw(figure: FigureBase) -> None:
        left, right = figure.subfigures(1, 2, squeeze=False).flat
        _pairs(left, view.components[:, :count], "ngc", view.colouring)
        _pairs(right, view.principal, "PC", view.colouring)
        left.suptitle(title, fontweight="bold")
        right.suptitle(view.principal_title, fontweight="bold")
        if view.label is not None:
            heading, columns = shorten(view.label), LEGEND_COLUMNS
            figure.legend(handles, names, title=heading, loc="outside lower center", ncols=columns)

    caption = (
        "Look for clusters, edges and tails on the left that PCA's view, on the right, blurs. "
        + "Darker means more rows. " * (n > MOST_POINTS and count > 1)
        + f"These are {n:,} rows drawn at random. " * (n < outcome.problem.rows.n_samples)
        + f"The first {count} components are shown. " * (outcome.fit.dim > count)
        + "Diamonds on the edge are rows that lie further out."
    )
    legend = 0.3 + 0.2 * ceil(len(names) / LEGEND_COLUMNS) if names else 0
    return Panel("The projected data", caption, (2.8 if count == 1 else 4.9) + legend, draw)


def _pairs(figure: FigureBase, z: Array, prefix: str, colouring: Colouring) -> None:
    size = z.shape[1] - 1
    if not size:
        draw_histogram(figure.add_subplot(xlabel=f"{prefix}1"), z[:, 0], colouring)
        return
    grid = figure.add_gridspec(size, size)
    for row, column in np.transpose(np.tril_indices(size)).tolist():
        axes = figure.add_subplot(grid[row, column])
        draw_cloud(axes, z[:, column], z[:, row + 1], colouring, 240 // size)
        axes.set_xlabel(f"{prefix}{column + 1}" * int(row == size - 1))
        axes.set_ylabel(f"{prefix}{row + 2}" * int(column == 0))
        if size > 1:
            axes.set(xticks=[], yticks=[])


def histograms(outcome: Outcome, view: View) -> Panel:
    count = view.components.shape[1]

    def draw(figure: FigureBase) -> None:
        for k, (axes, z) in enumerate(zip(_grid(figure, count), view.components.T, strict=True)):
            draw_histogram(axes, z, Colouring.plain(len(z)))
            x, spread = np.linspace(*axes.get_xlim(), 200), z.std() or 1.0
            bell = np.exp(-0.5 * ((x - z.mean()) / spread) ** 2) / (spread * np.sqrt(2 * np.pi))
            axes.plot(x, bell, color=ORANGE)
            axes.set_title(outcome.rated_name(k))

    caption = (
        "The line is the Gaussian of the same mean and variance; bars that follow it mean little "
        "structure in that component alone."
        + f" The first {count} components are shown."
        * (outcome.fit.dim > count)
    )
    return Panel("Each component against a Gaussian", caption, 2.0 * ceil(count / 3), draw)


def eigenvalues(outcome: Outcome) -> Panel:
    dim, spectrum = outcome.fit.dim, outcome.fit.eigenvalues
    shown = spectrum[: max(MOST_EIGENVALUES, dim + 5)]

    def draw(figure: FigureBase) -> None:
        axes = figure.add_subplot(xlabel="direction", ylabel="eigenvalue")
        numbers = np.arange(1, len(shown) + 1)
        colours = [BLUE if number <= dim else GREY for number in numbers]
        axes.vlines(numbers, 0, shown, colors=colours, linewidth=2)
        axes.scatter(numbers, shown, 30, colours, zorder=3)
        axes.axvline(dim + 0.5, color=ORANGE, linestyle="--", label=f"dim = {dim}")
        axes.set_xlim(0.4, len(shown) + 0.6)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        figure.legend(loc="outside right upper")

    method = outcome.problem.settings.method
    outliers = outcome.problem.settings.seek == Seek.OUTLIERS
    caption = (
        (OUTLIER_EIGENVALUE if outliers else method.about.eigenvalue)
        + " Those left of the dashed line were kept."
        + " The grey ones are only what the kept components leave over."
        * (method == Method.ADAPTIVE and not outliers)
        + f" The first {len(shown)} of {len(spectrum):,} are shown." * (len(shown) < len(spectrum))
    )
    return Panel("Eigenvalues", caption, 2.4, draw)


def loadings(outcome: Outcome, shorten: Shorten) -> Panel:
    values, uncertainty = outcome.standardised[:, :MOST_PAIRED], outcome.fit.uncertainty
    errors = 1.96 * uncertainty.standard_errors * outcome.standardiser if uncertainty else None
    shown = np.sort(np.argsort(-np.abs(values).max(axis=1), kind="stable")[:MOST_COLUMNS])
    places = np.arange(len(shown))

    def draw(figure: FigureBase) -> None:
        row = figure.subplots(1, values.shape[1], sharex=True, sharey=True, squeeze=False)[0]
        for k, axes in enumerate(row):
            reach = None if errors is None else errors[shown, k]
            axes.barh(places, values[shown, k], 0.65, xerr=reach, color=BLUE, alpha=0.7, ecolor=INK)
            axes.axvline(0, color=GREY, linewidth=0.8)
            axes.set_title(outcome.rated_name(k, "\n"))
            axes.xaxis.set_major_locator(MaxNLocator(3 if len(row) > 3 else 7))
        row[0].set_yticks(places, [shorten(outcome.names[j]) for j in shown])
        row[0].set_ylim(len(shown) - 0.4, -0.6)

    caption = (
        "A long bar marks a column that weighs much in the component, with both standardised."
        + " Whiskers are 95% intervals." * (errors is not None)
        + f" These are the leading {len(shown)} of {len(values):,} columns."
        * (len(shown) < len(values))
        + f" The first {MOST_PAIRED} components are shown." * (outcome.fit.dim > MOST_PAIRED)
    )
    return Panel("Loadings", caption, 0.8 + 0.22 * len(shown), draw)


def loading_curves(outcome: Outcome, shorten: Shorten) -> Panel:
    values, uncertainty = outcome.standardised[:, :MOST_PAIRED], outcome.fit.uncertainty
    errors = 1.96 * uncertainty.standard_errors * outcome.standardiser if uncertainty else None
    places = np.arange(len(values))
    ticks = np.linspace(0, len(values) - 1, 7).round().astype(int)

    def draw(figure: FigureBase) -> None:
        column = figure.subplots(values.shape[1], 1, sharex=True, squeeze=False)[:, 0]
        for k, (axes, curve) in enumerate(zip(column, values.T, strict=True)):
            if errors is not None:
                band = curve - errors[:, k], curve + errors[:, k]
                axes.fill_between(places, *band, color=BLUE, alpha=0.2, lw=0, rasterized=True)
            axes.plot(places, curve, color=BLUE, linewidth=0.8, rasterized=len(places) > 2000)
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.set(ylabel=component_name(k), xlim=(0, len(values) - 1))
        column[-1].set_xticks(ticks, [shorten(outcome.names[j]) for j in ticks])

    caption = (
        f"The standardised loadings of all {len(values):,} columns, in the table's order."
        + " The band is the 95% interval." * (errors is not None)
        + f" The first {MOST_PAIRED} components are shown." * (outcome.fit.dim > MOST_PAIRED)
    )
    return Panel("Loadings", caption, 0.5 + 1.3 * values.shape[1], draw)


def cv_curves(outcome: Outcome, shorten: Shorten) -> Panel:
    groups: dict[str | int, list[Record]] = {}
    for record in outcome.fit.cv_curves:
        groups.setdefault(record.get("coordinate") or record["components"], []).append(record)
    shown = sorted(groups, key=lambda key: min(r["loss"] for r in groups[key]))[:MOST_CURVES]
    sigmas, penalties = outcome.problem.settings.sigmas, outcome.problem.settings.lambdas

    def draw(figure: FigureBase) -> None:
        keys = [key for key in groups if key in shown]
        for axes, key in zip(_grid(figure, len(keys)), keys, strict=True):
            losses = np.reshape([r["loss"] for r in groups[key]], (len(sigmas), len(penalties)))
            shades = colormaps["viridis"](np.linspace(0, 0.9, len(penalties)))
            for j, penalty in enumerate(penalties):
                label = f"λ = {penalty:.2g}" * (j % ceil(len(penalties) / 10) == 0)
                axes.plot(sigmas, losses[:, j], ".-", color=shades[j], linewidth=1, label=label)
            best = next(record for record in groups[key] if record["selected"])
            axes.plot(best["sigma"], best["loss"], "*", color=ORANGE, markersize=14, label="chosen")
            # Poor settings have losses so large that they would flatten the rest.
            top = max(np.quantile(losses.min(axis=1), 0.75), min(losses.max(), 0))
            span = top - losses.min() or 1.0
            axes.set_ylim(losses.min() - 0.12 * span, losses.min() + 1.3 * span)
            plain_log_axis(axes, "x")
            name = shorten(outcome.names[key - 1]) if isinstance(key, int) else f"ngc{key}"
            axes.set(title=name, xlabel="σ", ylabel="held-out loss")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper")

    caption = (
        "Lower is better, and the star is the choice; if the loss still falls steeply at an edge, "
        "widen --sigma or --lambda."
        + f" These {len(shown)} of {len(groups):,} have the lowest loss."
        * (len(shown) < len(groups))
    )
    return Panel("Cross-validation", caption, 2.5 * ceil(len(shown) / 3), draw)


def _grid(figure: FigureBase, count: int) -> list[Axes]:
    """Up to three to a row."""
    columns = 2 if count == 4 else min(count, 3)
    grid = figure.add_gridspec(ceil(count / columns), columns)
    return [figure.add_subplot(grid[place]) for place in range(count)]
