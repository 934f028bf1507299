"""A series' outlier score against time, with its threshold and its flagged stretches."""

from collections.abc import Sequence
from textwrap import wrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import StrMethodFormatter

from ngca_cli.alarms.columns import Alarms
from ngca_cli.alarms.events import ScoreLog
from ngca_cli.report.account import Account
from ngca_cli.report.canvas import BLUE, INK, ORANGE
from ngca_cli.report.lettering import Lettering, fitted
from ngca_cli.report.panels import Panel
from ngca_cli.report.rows import Collector

TICKS = 5
NAMED_EVENTS = 3
SHADED_EVENTS = 200
LINE_WIDTH = 120  # characters


def alarms_of(account: Account) -> Alarms | None:
    return next((found for found in account.findings if isinstance(found, Alarms)), None)


def panel(alarms: Alarms, log: ScoreLog, rows: Collector, lettering: Lettering) -> Panel:
    caption = alarms.count
    if log.stride > 1:
        caption += f" The line joins the highest score of every {log.stride:,} rows."
    return Panel(
        "The score in time", caption, 3.0, lambda figure: draw(figure, log, rows, lettering)
    )


def draw(
    figure: FigureBase,
    log: ScoreLog,
    rows: Collector,
    lettering: Lettering,
    remarks: Sequence[str] = (),
) -> None:
    """Rows are evenly spaced, and named by their times, so any way of writing those will do."""
    axes, (moments, heights) = figure.add_subplot(), zip(*log.chart(), strict=True)
    numbers, scores = np.array([moment.number for moment in moments]), np.array(heights)
    is_flagged = scores > log.threshold
    for event in log.gravest(SHADED_EVENTS):
        span = event.start.number - 0.5, event.end.number + 0.5
        axes.axvspan(*span, color=ORANGE, alpha=0.12, linewidth=0)
    axes.plot(numbers, scores, color=BLUE, linewidth=0.6)
    axes.plot(numbers[is_flagged], scores[is_flagged], ".", color=ORANGE, markersize=3)
    axes.axhline(log.threshold, color=INK, linestyle="--", linewidth=0.8)
    axes.annotate(" threshold", (1, log.threshold), xycoords=("axes fraction", "data"), va="center")
    axes.margins(x=0.01, y=0.14)
    if (time := rows.table.time_column) is None:
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    else:
        ticks = np.unique(np.linspace(0, len(moments) - 1, TICKS + 2).round().astype(int)[1:-1])
        axes.set_xticks(
            numbers[ticks], [lettering.spell(moments[j].name).replace(" ", "\n", 1) for j in ticks]
        )
    axes.set(
        xlabel="row" if time is None else fitted(lettering.spell(time), 40), ylabel="outlier score"
    )
    _name_events(axes, log, lettering)
    lines = [line for remark in remarks for line in wrap(lettering.spell(remark), LINE_WIDTH)]
    axes.set_title("\n".join(lines), loc="left", size="medium")


def _name_events(axes: Axes, log: ScoreLog, lettering: Lettering) -> None:
    """Writes the columns over the gravest stretches, where there is room."""
    taken: list[float] = []
    for event in sorted(log.gravest(NAMED_EVENTS), key=lambda event: -event.excess):
        middle = (event.start.number + event.end.number) / 2
        if all(abs(middle - other) > log.n_rows / 4 for other in taken):
            text = fitted(lettering.spell(", ".join(event.columns)), 40)
            align = ["left", "center", "center", "right"][min(int(4 * middle / log.n_rows), 3)]
            axes.annotate(text, (middle, event.worst), (0, 4), textcoords="offset points", ha=align)
            taken.append(middle)
