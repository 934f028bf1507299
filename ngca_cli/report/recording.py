"""The panel for separated sources: what one needs to choose those to remove."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ngca_cli.core.arrays import Array
from ngca_cli.model import required
from ngca_cli.report.canvas import BLUE, GREY, INK, ORANGE
from ngca_cli.report.lettering import Lettering
from ngca_cli.report.panels import Panel, rated_name
from ngca_cli.report.rows import Collector

DRAWN_RUNS = 1_500  # of rows, which is about one to a pixel
MOST_NAMED_COLUMNS = 24
ROW_HEIGHT = 0.36  # inches
BINS = 41
WINDOW = 256  # rows, for each spectrum
DECADES = 5  # of power, under a spectrum's peak


def spectra(z: Array) -> tuple[Array, Array]:
    """Cycles per row, and the power of each row of z there, by Welch's (1967) method."""
    size = min(WINDOW, z.shape[1])
    windows = np.lib.stride_tricks.sliding_window_view(z, size, axis=1)[:, :: max(size // 2, 1)]
    windows = (windows - windows.mean(axis=2, keepdims=True)) * np.hanning(size)
    return np.fft.rfftfreq(size), np.mean(np.abs(np.fft.rfft(windows)) ** 2, axis=1)


def sources(rows: Collector, lettering: Lettering) -> Panel:
    """The panel of the sources. They share four axes, since hundreds would take long to draw."""
    assert rows.envelope
    model, (stride, lows, highs) = rows.model, rows.envelope.scaled(DRAWN_RUNS)
    values, count = np.vstack(rows.consecutive).T, len(lows)
    patterns = required(model.statistics.mixing, "mixing matrix")[:, :count].T
    patterns = patterns / (np.abs(patterns).max(axis=1, keepdims=True) + 1e-300)

    def draw(figure: FigureBase) -> None:
        course, power, shape, pattern = figure.subplots(
            1, 4, sharey=True, width_ratios=[5, 1.5, 1, 2.5]
        )
        numbers = np.repeat(1 + stride * np.arange(lows.shape[1]), 2)
        for k, (low, high) in enumerate(zip(lows, highs, strict=True)):
            colour = GREY if k in rows.removed else INK
            course.plot(numbers, k - np.c_[low, high].ravel(), c=colour, lw=0.4, rasterized=True)
        course.set(title="time course", xlabel="row", xmargin=0)
        course.xaxis.set_major_formatter("{x:,.0f}")
        names = [
            rows.component_name(k) if k in rows.removed else rated_name(model, k, "\n")
            for k in range(count)
        ]
        course.set_yticks(range(count), names, size=7)
        frequencies, powers = spectra(values)
        levels = np.log10((powers + 1e-300) / (powers.max(axis=1, keepdims=True) + 1e-300))
        _ridges(power, np.r_[frequencies, 0.5], (1 + levels / DECADES).clip(0))
        power.set(title="spectrum", xlabel="cycles per row", xticks=[0, 0.25, 0.5], xmargin=0)
        edges = np.linspace(-5, 5, BINS + 1)
        scaled = (values / np.maximum(values.std(axis=1, keepdims=True), 1e-300)).clip(-5, 5)
        heights = np.sqrt([np.histogram(z, edges)[0] for z in scaled])
        _ridges(shape, edges, heights / heights.max(axis=1, keepdims=True))
        shape.set(title="histogram", xticks=[-4, 0, 4])
        pattern.imshow(patterns, "RdBu_r", vmin=-1, vmax=1, aspect="auto", interpolation="nearest")
        named = range(0, len(model.columns), -(-len(model.columns) // MOST_NAMED_COLUMNS))
        pattern.set_xticks(named, [lettering(model.columns[j]) for j in named], rotation=90, size=7)
        pattern.set(title="pattern over the columns", ylim=(count - 0.5, -0.5))
        peaks = [lettering(model.columns[j]) for j in np.abs(patterns).argmax(axis=1)]
        pattern.secondary_yaxis("right").set_yticks(range(count), peaks)

    caption = (
        f"Each line shows one source: its time course, its power spectrum over {DECADES} decades, "
        "its histogram on a square-root scale, and what it adds to each column. Red is positive, "
        "and the column that it reaches most is named on the right. project --remove takes "
        "sources out."
    )
    if values.shape[1] < rows.n_rows:
        caption += f" The power and the histogram are of the first {values.shape[1]:,} rows."
    if model.dim > count:
        caption += f" The first {count} are shown."
    return Panel("The separated sources", caption, 1.4 + ROW_HEIGHT * count, draw)


def _ridges(axes: Axes, edges: Array, heights: Array) -> None:
    """One filled curve to a line, for `heights` from 0 to 1."""
    for k, height in enumerate(heights):
        colour = BLUE if k % 2 else ORANGE
        axes.stairs(k + 0.45 - 0.9 * height, edges, baseline=k + 0.45, fill=True, color=colour)
