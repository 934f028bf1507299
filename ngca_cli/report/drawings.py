"""Draws what was asked for, from a model and the rows that were collected."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ngca_cli.clusters.partition import has_clusters
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.model import Model
from ngca_cli.report import figure_format, timeline
from ngca_cli.report.canvas import drawing, fitted, new_figure, write_figure
from ngca_cli.report.contents import ReportText
from ngca_cli.report.outcome import Account
from ngca_cli.report.page import html_page
from ngca_cli.report.picture import draw_picture
from ngca_cli.report.request import Comparison, Drawings
from ngca_cli.report.rows import Collector
from ngca_cli.report.scatter import Colouring
from ngca_cli.report.sheet import sheet

NAME_WIDTH = 28
FIGURE = 3.6, 4.9  # inches: with its legend, a journal's column and a half
WATCH_FIGURE = 7.2, 7.2  # its width and height, with the scores of a series above
JOURNAL = {"font.size": 8, "savefig.dpi": 300}
SPELLED_LABELS = 2_000


def collector_for(
    wanted: Drawings, table: Table, model: Model, comparison: Comparison | None
) -> Collector:
    colour, shown = wanted.colour(table, has_clusters(model)), wanted.shown(model.dim)
    return Collector(table, model, colour, shown, wanted.report is not None, comparison)


def write(outputs: Outputs, wanted: Drawings, rows: Collector, account: Account) -> None:
    shown = wanted.shown(rows.model.dim)
    if wanted.plot is not None:
        with _lettering(rows, figure_format(wanted.plot), JOURNAL) as spell:
            figure, alarms = new_figure(*FIGURE), timeline.alarms_of(account)
            below: FigureBase = figure
            if alarms and alarms.log:
                figure.set_size_inches(WATCH_FIGURE)
                above, below = figure.subfigures(2, 1, squeeze=False).flat
                remarks = [alarms.count, *(f"Warning: {each.cause}" for each in account.warnings)]
                timeline.draw(above, alarms.log, rows, spell, remarks)
            _draw(below.add_subplot(), rows, shown, None, rows.colour_name, spell)
            write_figure(outputs, wanted.plot, figure)
    if wanted.report is not None:
        kind = figure_format(wanted.report)
        with _lettering(rows, kind, texts=[account.command]) as spell:
            contents = ReportText.of(
                rows, account, lambda name: fitted(spell(name), NAME_WIDTH), kind == "html"
            )
            if kind == "html":
                outputs.write(wanted.report, html_page(contents, rows, shown))
            else:
                write_figure(outputs, wanted.report, sheet(contents, spell))


def draw_on(
    axes: Axes | None, rows: Collector, shown: Sequence[int], labels: Any, title: str | None
) -> Axes:
    """Draws the picture on Python's axes. Any `labels` have one entry for each row of the input."""
    texts = [] if labels is None else [*map(str, labels[:SPELLED_LABELS])]
    with _lettering(rows, "png", JOURNAL, [*texts, title or ""]) as spell:
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.figure(figsize=FIGURE[::-1], layout="constrained").add_subplot()
        _draw(axes, rows, shown, labels, title, spell)
    return axes


def _draw(
    axes: Axes,
    rows: Collector,
    shown: Sequence[int],
    labels: Any,
    title: str | None,
    spell: Callable[[str], str],
) -> None:
    cloud = rows.cloud.rows()[0]
    if labels is None:
        colouring = rows.colouring(cloud, is_smooth=len(shown) > 1)
    else:
        colouring = Colouring.of(labels[cloud["numbers"] - 1], is_smooth=len(shown) > 1)
    z = cloud["z"][:, [*map(rows.components.index, shown)]]
    draw_picture(
        axes, rows.model, shown, z, colouring, title, lambda t: fitted(spell(t), NAME_WIDTH)
    )


@contextmanager
def _lettering(
    rows: Collector, kind: str, style: dict[str, Any] | None = None, texts: Sequence[str] = ()
) -> Iterator[Callable[[str], str]]:
    """Our style, and a function that spells out what no font can draw."""
    if not rows.n_rows:
        raise NgcaError(Code.NO_ROWS, f"{rows.table.title} has no complete rows to draw.")
    labels = map(str, rows.cloud.rows()[0]["colours"][:SPELLED_LABELS])
    with drawing([*rows.model.columns, *labels, rows.colour_name or "", *texts], style) as lacking:
        # A browser brings its own fonts. Elsewhere, an escape says more than an empty box.
        escapes = {ord(c): ascii(c)[1:-1] for c in lacking if kind in ("png", "pdf")}
        yield lambda text: text.translate(escapes)
