"""What all figures share: style, frames and saving. No display is ever opened."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ngca_cli.core.arrays import Array
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.report import figure_format
from ngca_cli.report.lettering import Lettering

# Okabe and Ito's colours, which colour-blind readers can tell apart, and two more.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255"]
BLUE, ORANGE, GREY, INK = COLOURS[0], COLOURS[1], "#9aa3ab", "#1f2933"
WIDTH = 10.0  # inches
TAIL = 0.02  # the share of rows, at each end, that cannot stretch the frame
FLAT = 1e-9  # of an axis's range: a bulk that is narrower differs only by rounding
STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.limits": (-3, 4),
    "legend.frameon": False,
    "text.color": INK,
    "text.parse_math": False,  # a column may be named $x$
    "savefig.dpi": 150,
    "svg.fonttype": "none",
    "svg.hashsalt": "ngca",
}
# Without dates, the same run gives the same bytes.
METADATA: dict[str, Any] = {
    "svg": dict.fromkeys(["Creator", "Date", "Format", "Type"]),
    "pdf": {"CreationDate": None},
}
_SETTINGS_LOCK = threading.RLock()  # Matplotlib's settings are the whole process's


@contextmanager
def drawing(
    lettering: Lettering | None = None, changes: dict[str, Any] | None = None
) -> Iterator[None]:
    """Our style, for a figure that is saved within. No figure of pyplot's may be made in it."""
    lettering = lettering or Lettering([], "svg")
    # Other outlines than TrueType's would be embedded as if they were, and readers draw nothing.
    fonts = {"font.family": [*lettering.fonts, "sans-serif"]}
    embedding = {"pdf.fonttype": 42 if lettering.are_all_truetype else 3}
    parameters: Any = STYLE | fonts | embedding | (changes or {})
    with (
        _SETTINGS_LOCK,
        style.context("default"),
        matplotlib.rc_context(parameters),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def view_limits(values: Array, margin: float = 0.04) -> tuple[float, float]:
    """Limits that hold all the values, unless a few lie so far out as to squash the rest."""
    low, high = np.quantile(values, [TAIL, 1 - TAIL])
    reach = high - low if high - low > FLAT * np.ptp(values) else np.ptp(values) or 1.0
    low, high = max(values.min(), low - reach), min(values.max(), high + reach)
    margin = margin * (high - low) if high > low else 0.5
    return float(low - margin), float(high + margin)


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure((width, height), layout="constrained")


def plain_log_axis(axes: Axes, name: str) -> None:
    """A logarithmic x or y whose labels need no mathtext."""
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    steps = (1,) if high > 150 * low else (1, 3) if high > 12 * low else (1, 2, 5)
    axis.set_major_locator(
        ticker.LogLocator(subs=steps) if high > 3 * low else ticker.MaxNLocator(3)
    )
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def rendered(figure: Figure, kind: str) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format=kind, metadata=METADATA.get(kind))
    return buffer.getvalue()


def write_figure(outputs: Outputs, path: str, figure: Figure) -> None:
    with outputs.open(path) as file:
        file.write(rendered(figure, figure_format(path)))
