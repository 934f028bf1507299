"""What all figures share: style, fonts, safe text and saving. No display is ever opened."""

import io
import logging
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import matplotlib
from matplotlib import font_manager, style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ngca_cli.base.wording import printable
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.report import figure_format

# Okabe and Ito's colours, which colour-blind readers can tell apart, and two more.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255"]
BLUE, ORANGE, GREY, INK = COLOURS[0], COLOURS[1], "#9aa3ab", "#1f2933"
WIDTH = 10.0  # inches
BASE_FONT = "DejaVu Sans"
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
    "pdf.fonttype": 42,
}
# Without dates, the same run gives the same bytes.
METADATA: dict[str, Any] = {
    "svg": dict.fromkeys(["Creator", "Date", "Format", "Type"]),
    "pdf": {"CreationDate": None},
}


@contextmanager
def drawing(texts: Iterable[str] = (), changes: dict[str, Any] | None = None) -> Iterator[set[str]]:
    """Our style, with fonts for `texts`. Gives the characters that no installed font has."""
    for chatty in ("matplotlib", "fontTools"):
        logging.getLogger(chatty).setLevel(logging.ERROR)
    families, lacking = _fonts_for(set(printable("".join(texts))))
    parameters: Any = STYLE | {"font.family": [*families, "sans-serif"]} | (changes or {})
    with style.context("default"), matplotlib.rc_context(parameters), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield lacking


def _fonts_for(characters: set[str]) -> tuple[list[str], set[str]]:
    families, lacking = [], {c for c in characters if not c.isascii()}
    names = set(font_manager.get_font_names()) - {BASE_FONT}
    for name in [BASE_FONT, *sorted(names, key=lambda name: ("Sans" not in name, name))]:
        if not lacking or name.startswith("Last Resort"):
            continue
        with suppress(RuntimeError, ValueError, OSError):
            wanted = font_manager.FontProperties(family=[name])
            known = font_manager.get_font(font_manager.findfont(wanted)).get_charmap()
            if covered := {c for c in lacking if ord(c) in known}:
                families.append(name)
                lacking -= covered
    return list(dict.fromkeys([BASE_FONT, *families])), lacking


def display_width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def fitted(text: str, width: int) -> str:
    """Users' text for an axis. The middle goes first, since names often differ at their ends."""
    text = printable(text)
    if display_width(text) <= width:
        return text
    keep = width
    while display_width(short := f"{text[: keep - keep // 3]}…{text[-(keep // 3) :]}") > width:
        keep -= 1
    return short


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
