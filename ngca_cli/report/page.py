"""A report as one HTML page, with nothing to fetch."""

import re
from html import escape
from importlib.resources import files
from itertools import count

from ngca_cli.alarms.scoring import detector_of
from ngca_cli.base.wording import printable
from ngca_cli.report import explorer
from ngca_cli.report.canvas import new_figure, rendered
from ngca_cli.report.contents import ReportText, method_title
from ngca_cli.report.listings import Listing
from ngca_cli.report.panels import Panel
from ngca_cli.report.rows import Collector

SCRIPTS = ["explorer_data.js", "explorer_rows.js", "explorer_plots.js", "explorer_recording.js"]
TEMPLATE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data: blob:; style-src 'unsafe-inline';
               script-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
<p class="facts">{facts}</p>
<p id="verdicts">{verdicts}</p>
<ul id="warnings">{warnings}</ul>
{sections}
<section id="notes"><h2>How it was made</h2>
<ul>{notes}</ul>
<pre>{command}</pre>
{workings}
</section>
{scripts}
</body>
</html>
"""


def html_page(contents: ReportText, rows: Collector) -> str:
    """The job's own answer comes first."""
    model, numbers = rows.model, count()
    charts, leading, panels = (
        [
            f"<section><h2>{panel.title}</h2>\n{_figure(panel, next(numbers))}</section>"
            for panel in some
        ]
        for some in (contents.charts, contents.leading, contents.panels)
    )
    workings = [
        f"<details><summary>{panel.title}</summary>\n{_figure(panel, next(numbers))}</details>"
        for panel in contents.workings
    ]
    traces, picture, oddest, extremes = _file("explorer.html").split("\n\n")
    traces = traces if leading else ""
    is_about_odd_rows = detector_of(model) is not None
    first = [oddest, picture] if is_about_odd_rows else [picture]
    # Columns with no names say nothing of an axis, so its extreme rows have to.
    middle = [*panels, extremes] if model.source.named else [extremes, *panels]
    last = [] if is_about_odd_rows else [oddest]
    sections = [*charts, *map(_table, contents.listings), *leading, traces, *first]
    sections += [*map(_table, contents.associations), *middle, *last]
    if contents.methods:
        sections.append(
            f'<section id="methods"><h2>Methods</h2>\n<p>{_text(contents.methods)}</p></section>'
        )
    return TEMPLATE.format(
        title=_text(contents.title),
        style=_file("page.css"),
        facts=_text(contents.facts),
        verdicts="<br>\n".join(map(_text, contents.verdicts)),
        warnings="\n".join(
            f'<li class="warning">{_text(warning)}</li>' for warning in contents.warnings
        ),
        sections="\n".join(sections),
        notes="\n".join(f"<li>{_text(note)}</li>" for note in contents.notes),
        command=_text(contents.command),
        workings="\n".join(workings),
        scripts=explorer.scripts(
            rows, method_title(model), contents.n_flagged, "".join(map(_file, SCRIPTS))
        ),
    )


def _file(name: str) -> str:
    return files("ngca_cli.report").joinpath(name).read_text("utf-8")


def _text(text: str) -> str:
    return escape(printable(text))


def _table(listing: Listing) -> str:
    heads = "".join(f"<th>{_text(field)}</th>" for field in listing.fields)
    lines = []
    for number, row in enumerate(listing.rows):
        cells = [*map(_text, row)]
        if listing.colours:
            cells[0] = f'<i style="background: {listing.colours[number]}"></i>{cells[0]}'
        lines.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>\n")
    table = f"<table><thead><tr>{heads}</tr></thead>\n<tbody>\n{''.join(lines)}</tbody></table>"
    table = f'<div class="wide">{table}</div>'
    kind = "listing" if listing.ends_in_words else "figures"
    return (
        f'<section id="{listing.name}" class="{kind}"><h2>{listing.title}</h2>\n'
        f"<p>{_text(listing.caption)}</p>\n{table if lines else ''}</section>"
    )


def _figure(panel: Panel, number: int) -> str:
    figure = new_figure(panel.height)
    panel.draw(figure)
    svg = rendered(figure, "svg").decode()
    # Inside HTML, SVG needs no prologue and no namespaces, but its ids must be its own.
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :], count=2)
    svg = svg.replace('<g id="', f'<g id="panel{number}-')
    svg = svg.replace("<svg", f'<svg role="img" aria-label="{panel.title}"', 1)
    return f'<p>{_text(panel.caption)}</p>\n<div class="figure">{svg}</div>'
