"""A report as one tall figure."""

from textwrap import wrap

from matplotlib.figure import Figure

from ngca_cli.base.wording import printable
from ngca_cli.report.canvas import new_figure
from ngca_cli.report.contents import ReportText
from ngca_cli.report.lettering import Lettering, display_width, fitted

LINE_WIDTH = 125  # characters
LINE_HEIGHT = 0.17  # inches
HEADING_HEIGHT = 0.45
MOST_LINES = 40


def sheet(contents: ReportText, lettering: Lettering) -> Figure:
    remarks = [f"Warning: {warning}" for warning in contents.warnings] + contents.notes
    sections = [
        (contents.title, [contents.facts, *contents.verdicts], None),
        *((panel.title, [panel.caption], panel) for panel in contents.charts),
        *(
            (listing.title, [listing.caption, *listing.lines], None)
            for listing in contents.listings + contents.associations
        ),
        *((panel.title, [panel.caption], panel) for panel in contents.leading + contents.panels),
        *([("Methods", [contents.methods], None)] if contents.methods else []),
        ("Warnings and notes", remarks, None),
        *((panel.title, [panel.caption], panel) for panel in contents.workings),
        ("Command", [contents.command], None),
    ]
    texts = [
        _lines([lettering.spell(printable(text)) for text in texts]) for _, texts, _ in sections
    ]
    heights = [
        (HEADING_HEIGHT + LINE_HEIGHT * (len(lines) + 0.5), panel.height if panel else 0.0)
        for lines, (_, _, panel) in zip(texts, sections, strict=True)
    ]
    ratios = [height for pair in heights for height in pair if height]
    figure = new_figure(sum(ratios))
    parts = figure.subfigures(len(ratios), 1, height_ratios=ratios, squeeze=False).flat
    for (title, _, panel), lines, (height, _) in zip(sections, texts, heights, strict=True):
        part, top = next(parts), 1 - HEADING_HEIGHT / height
        part.text(
            0.015, top + 0.1 / height, fitted(lettering.spell(title), 80), size=12, weight="bold"
        )
        part.text(0.015, top, "\n".join(lines), va="top", linespacing=1.3)
        if panel:
            panel.draw(next(parts))
    return figure


def _lines(texts: list[str]) -> list[str]:
    lines = []
    for text in texts:
        width = LINE_WIDTH
        while max(map(display_width, wrap(text, width)), default=0) > LINE_WIDTH:
            width -= 5
        lines += wrap(text, width)
    return lines if len(lines) <= MOST_LINES else [*lines[:MOST_LINES], "…"]
