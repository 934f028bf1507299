"""Draws what was asked for, from a model and the rows that were collected."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from ngca_cli.base.wording import quoted_list
from ngca_cli.errors import Code, Message, NgcaError
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.report import figure_format, timeline
from ngca_cli.report.account import Account
from ngca_cli.report.canvas import drawing, new_figure, write_figure
from ngca_cli.report.colouring import Colouring
from ngca_cli.report.contents import ReportText
from ngca_cli.report.lettering import Lettering
from ngca_cli.report.page import html_page
from ngca_cli.report.picture import draw_picture
from ngca_cli.report.request import Drawings
from ngca_cli.report.rows import Collector
from ngca_cli.report.sheet import sheet

FIGURE = 3.6, 4.9  # inches: with its legend, a journal's column and a half
WATCH_FIGURE = 7.2, 7.2  # its width and height, with the scores of a series above
JOURNAL = {"font.size": 8, "savefig.dpi": 300}
SPELLED_LABELS = 2_000  # distinct ones


def write(outputs: Outputs, wanted: Drawings, rows: Collector, account: Account) -> list[Message]:
    """Writes the figure and the report, and gives a note on any text that they could not show."""
    escaped = set[str]()
    if wanted.plot is not None:
        lettering = _lettering(rows, figure_format(wanted.plot))
        with drawing(lettering, JOURNAL):
            write_figure(outputs, wanted.plot, _figure(rows, account, lettering))
        escaped |= lettering.escaped
    if wanted.report is not None:
        kind = figure_format(wanted.report)
        said = [account.command, *account.verdicts, *account.notes, *map(str, account.warnings)]
        if outcome := account.outcome:
            said += [*outcome.associations.in_clusters, outcome.methods]
        lettering = _lettering(rows, kind, said)
        with drawing(lettering):
            contents = ReportText.of(rows, account, lettering, kind == "html")
            if kind == "html":
                outputs.write(wanted.report, html_page(contents, rows))
            else:
                write_figure(outputs, wanted.report, sheet(contents, lettering))
        escaped |= lettering.escaped
    return _font_notes(escaped, "Write .svg, which a browser draws with its own fonts.")


def _figure(rows: Collector, account: Account, lettering: Lettering) -> Figure:
    figure, alarms = new_figure(*FIGURE), timeline.alarms_of(account)
    below: FigureBase = figure
    if alarms and alarms.log:
        figure.set_size_inches(WATCH_FIGURE)
        above, below = figure.subfigures(2, 1, squeeze=False).flat
        remarks = [alarms.count, *(f"Warning: {each.cause}" for each in account.warnings)]
        timeline.draw(above, alarms.log, rows, lettering, remarks)
    cloud = rows.cloud.rows()[0]
    colouring = rows.colouring(cloud, is_smooth=len(rows.shown) > 1)
    draw_picture(below.add_subplot(), rows, cloud, colouring, rows.colour_name or "", lettering)
    return figure


def draw_on(
    axes: Axes | None, rows: Collector, labels: Any, known: Sequence[str], title: str | None
) -> tuple[Axes, list[Message]]:
    """Draws the picture in the caller's style, and changes none of Matplotlib's settings.

    Any `labels` have one entry for each row of the input, and `known` are their declared classes.
    """
    texts = [] if labels is None else [*dict.fromkeys(map(str, labels))][:SPELLED_LABELS]
    lettering = _lettering(rows, "png", [*texts, title or ""])
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(layout="constrained").add_subplot()
    cloud, is_smooth = rows.cloud.rows()[0], len(rows.shown) > 1
    if labels is None:
        colouring = rows.colouring(cloud, is_smooth)
    else:
        known = rows.model.source.classes.get(title or "", known)
        colouring = Colouring.of(labels[cloud["numbers"] - 1], known, is_smooth)
    draw_picture(axes, rows, cloud, colouring, title or "", lettering)
    return axes, _font_notes(lettering.escaped, "Install a font that has it, such as a Noto font.")


def _lettering(rows: Collector, kind: str, texts: Sequence[str] = ()) -> Lettering:
    if not rows.n_rows:
        raise NgcaError(Code.NO_ROWS, f"{rows.table.title} has no complete rows to draw.")
    colours = rows.cloud.rows()[0]["colours"]
    labels = [*dict.fromkeys(colours)][:SPELLED_LABELS] if colours.dtype == object else []
    others = [rows.colour_name or "", *rows.table.file_names, *texts]
    return Lettering([*labels, *others], kind, rows.model.columns)


def _font_notes(escaped: set[str], remedy: str) -> list[Message]:
    if not escaped:
        return []
    texts = quoted_list(sorted(escaped, key=lambda text: (len(text), text)), 2)
    cause = f"No installed font can draw {texts}, so the figure has the characters' codes."
    return [Message(Code.MISSING_FONT, cause, remedy)]
