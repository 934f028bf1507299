"""A report as one HTML page, with nothing to fetch."""

import re
from html import escape
from importlib.resources import files

from ngca_cli.base.wording import printable
from ngca_cli.report.canvas import new_figure, rendered
from ngca_cli.report.contents import ReportText
from ngca_cli.report.panels import Panel

TEMPLATE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline';
               script-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
<p class="facts">{facts}</p>
{explorer}
{panels}
<section id="warnings"><h2>Warnings and notes</h2>
<ul>{remarks}</ul>
</section>
<section><h2>Command</h2>
<pre>{command}</pre>
</section>
{scripts}
</body>
</html>
"""


def html_page(contents: ReportText, explorer: str, scripts: str) -> str:
    remarks = [f'<li class="warning">{_text(warning)}</li>' for warning in contents.warnings]
    remarks += [f"<li>{_text(note)}</li>" for note in contents.notes]
    return TEMPLATE.format(
        explorer=explorer,
        scripts=scripts,
        title=_text(contents.title),
        style=files("ngca_cli.report").joinpath("page.css").read_text(),
        facts=_text(contents.facts),
        panels="\n".join(map(_section, contents.panels, range(len(contents.panels)))),
        remarks="\n".join(remarks),
        command=_text(contents.command),
    )


def _text(text: str) -> str:
    return escape(printable(text))


def _section(panel: Panel, number: int) -> str:
    figure = new_figure(panel.height)
    panel.draw(figure)
    svg = rendered(figure, "svg").decode()
    # Inside HTML, SVG needs no prologue and no namespaces, but its ids must be its own.
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :], count=2)
    svg = svg.replace('<g id="', f'<g id="panel{number}-')
    svg = svg.replace("<svg", f'<svg role="img" aria-label="{panel.title}"', 1)
    return f"<section><h2>{panel.title}</h2>\n<p>{_text(panel.caption)}</p>\n{svg}</section>"
