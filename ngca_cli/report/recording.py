"""The panel for separated sources: what one needs to choose those to remove."""

import numpy as np
from matplotlib.figure import FigureBase

from ngca_cli.report.canvas import BLUE, INK, ORANGE
from ngca_cli.report.diagnostics import Outcome
from ngca_cli.report.panels import Panel, Shorten

MOST_SOURCES = 128
MOST_NAMED_COLUMNS = 24
ROW_HEIGHT = 0.36  # inches
BINS = 41


def sources(outcome: Outcome, shorten: Shorten) -> Panel:
    """All components share three axes, since hundreds of axes would take long to draw."""
    problem, basis = outcome.problem, outcome.fit.basis[:, :MOST_SOURCES]
    count, mean = basis.shape[1], problem.moments.mean
    courses, values = (
        ((x - mean) @ basis).T for x in (problem.samples.stretch, problem.samples.few.rows)
    )
    courses -= np.median(courses, axis=1, keepdims=True)
    courses /= 2.1 * np.abs(courses).max(axis=1, keepdims=True) + 1e-300
    patterns = outcome.regression.mixing[:, :count].T
    patterns = patterns / (np.abs(patterns).max(axis=1, keepdims=True) + 1e-300)

    def draw(figure: FigureBase) -> None:
        course, shape, pattern = figure.subplots(1, 3, sharey=True, width_ratios=[6, 1, 3])
        course.plot(np.arange(count) - courses.T, color=INK, linewidth=0.4, rasterized=True)
        course.set(title="time course", xlim=(0, courses.shape[1]), xlabel="rows in the stretch")
        course.set_yticks(range(count), [outcome.rated_name(k, "\n") for k in range(count)], size=7)
        edges = np.linspace(-5, 5, BINS + 1)
        for k, z in enumerate(values):
            heights = np.histogram((z / (z.std() or 1)).clip(-5, 5), edges)[0] ** 0.5
            tops = k + 0.45 - 0.9 * heights / heights.max()
            shape.stairs(tops, edges, baseline=k + 0.45, fill=True, color=BLUE if k % 2 else ORANGE)
        shape.set(title="histogram", xticks=[-4, 0, 4])
        pattern.imshow(patterns, "RdBu_r", vmin=-1, vmax=1, aspect="auto", interpolation="nearest")
        named = range(0, len(outcome.names), -(-len(outcome.names) // MOST_NAMED_COLUMNS))
        pattern.set_xticks(named, [shorten(outcome.names[j]) for j in named], rotation=90, size=7)
        pattern.set(title="pattern over the columns", ylim=(count - 0.5, -0.5))
        peaks = [shorten(outcome.names[j]) for j in np.abs(patterns).argmax(axis=1)]
        pattern.secondary_yaxis("right").set_yticks(range(count), peaks)

    caption = (
        f"Each component over {courses.shape[1]:,} consecutive rows, its histogram on a "
        "square-root scale, and what it adds to each column: red is positive, and the column that "
        "it reaches most is named on the right. project --remove takes components out."
        + f" The first {count} are shown."
        * (outcome.fit.dim > count)
    )
    return Panel("The separated sources", caption, 1.4 + ROW_HEIGHT * count, draw)
