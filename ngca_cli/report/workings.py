"""The panels on how a fit reached its result, which a report shows last."""

from math import ceil

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from ngca_cli.base.choices import Seek
from ngca_cli.base.methods import Method
from ngca_cli.base.wording import component_name
from ngca_cli.report.canvas import BLUE, GREY, INK, ORANGE, plain_log_axis
from ngca_cli.report.lettering import Lettering
from ngca_cli.report.outcome import Outcome
from ngca_cli.report.panels import Panel, grid
from ngca_cli.report.request import MOST_PAIRED

MOST_EIGENVALUES = 40
MOST_COLUMNS = 20
MOST_CURVES = 6
OUTLIER_EIGENVALUE = (
    "Each eigenvalue is the share that outliers add to the variance along a direction. A Gaussian "
    "direction has 0."
)


def all_panels(outcome: Outcome, lettering: Lettering) -> list[Panel]:
    panels = [loadings(outcome, lettering), eigenvalues(outcome)]
    return [*panels, cv_curves(outcome, lettering)] if outcome.fit.cv_curves else panels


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
    caption = OUTLIER_EIGENVALUE if outliers else method.about.eigenvalue
    caption += " The directions left of the dashed line were kept."
    if method == Method.ADAPTIVE and not outliers:
        caption += " The grey directions were not optimised, so their eigenvalues may be too low."
    if len(shown) < len(spectrum):
        caption += f" The first {len(shown)} of {len(spectrum):,} are shown."
    return Panel("Eigenvalues", caption, 2.4, draw)


def loadings(outcome: Outcome, lettering: Lettering) -> Panel:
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
            axes.set_title(component_name(k))
            axes.xaxis.set_major_locator(MaxNLocator(3 if len(row) > 3 else 7))
        row[0].set_yticks(places, [lettering(outcome.names[j]) for j in shown])
        row[0].set_ylim(len(shown) - 0.4, -0.6)

    caption = (
        "These weights make each component from the standardised columns. A large weight may only "
        "cancel noise, so interpret a component by its correlations."
    )
    if errors is not None:
        caption += " Whiskers are 95% intervals."
    if len(shown) < len(values):
        caption += f" These are the leading {len(shown)} of {len(values):,} columns."
    if outcome.fit.dim > MOST_PAIRED:
        caption += f" The first {MOST_PAIRED} components are shown."
    return Panel("Loadings", caption, 0.8 + 0.22 * len(shown), draw)


def cv_curves(outcome: Outcome, lettering: Lettering) -> Panel:
    sigmas, penalties = outcome.problem.settings.sigmas, outcome.problem.settings.lambdas
    # One grid for each model. In a subspace that was turned, several bear the same name.
    records, size = outcome.fit.cv_curves, len(sigmas) * len(penalties)
    groups = np.reshape([record["loss"] for record in records], (-1, len(sigmas), len(penalties)))
    shown = np.sort(np.argsort(groups.min(axis=(1, 2)), kind="stable")[:MOST_CURVES])

    def draw(figure: FigureBase) -> None:
        for axes, number in zip(grid(figure, len(shown)), shown, strict=True):
            losses, model_records = groups[number], records[number * size : (number + 1) * size]
            shades = colormaps["viridis"](np.linspace(0, 0.9, len(penalties)))
            for j, penalty in enumerate(penalties):
                label = f"λ = {penalty:.2g}" if j % ceil(len(penalties) / 10) == 0 else ""
                axes.plot(sigmas, losses[:, j], ".-", color=shades[j], linewidth=1, label=label)
            best = next(record for record in model_records if record["selected"])
            axes.plot(best["sigma"], best["loss"], "*", color=ORANGE, markersize=14, label="chosen")
            # Poor settings have losses so large that they would flatten the rest.
            top = max(np.quantile(losses.min(axis=1), 0.75), min(losses.max(), 0))
            span = top - losses.min() or 1.0
            axes.set_ylim(losses.min() - 0.12 * span, losses.min() + 1.3 * span)
            plain_log_axis(axes, "x")
            key = best.get("coordinate") or best["components"]
            name = lettering(outcome.names[key - 1]) if isinstance(key, int) else f"ngc{key}"
            axes.set(title=name, xlabel="σ", ylabel="held-out loss")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper")

    caption = (
        "A lower loss is better, and the star marks the choice. If the loss still falls steeply "
        "at an edge, widen --sigma or --lambda."
    )
    if len(shown) < len(groups):
        caption += f" These {len(shown)} of {len(groups):,} have the lowest loss."
    return Panel("Cross-validation", caption, 2.5 * ceil(len(shown) / 3), draw)
