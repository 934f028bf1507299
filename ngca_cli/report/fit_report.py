"""`fit --report`."""

from dataclasses import replace

from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.report import explorer, figure_format
from ngca_cli.report.canvas import drawing, fitted, write_figure
from ngca_cli.report.contents import ReportText
from ngca_cli.report.diagnostics import Outcome
from ngca_cli.report.page import html_page
from ngca_cli.report.sheet import sheet
from ngca_cli.report.view import EXPLORED_ROWS, Collector

NAME_WIDTH = 26


def write_report(
    outputs: Outputs, path: str, outcome: Outcome, rows: Collector, command: str
) -> None:
    view, kind = rows.view(), figure_format(path)
    with drawing([*outcome.names, *view.colouring.names, view.label or "", command]) as lacking:
        # A browser brings its own fonts. Elsewhere, an escape says more than an empty box.
        escapes = {ord(c): ascii(c)[1:-1] for c in lacking if kind in ("png", "pdf")}

        def spell(text: str) -> str:
            return text.translate(escapes)

        contents = ReportText.of(
            outcome, view, rows.table.title, command, lambda name: fitted(spell(name), NAME_WIDTH)
        )
        if kind == "html":
            method, labelled = outcome.problem.settings.method.about.title, view.label is not None
            scripts = explorer.scripts(rows.for_page(), method, len(outcome.names), labelled)
            if outcome.fit.dim == 2 and rows.n_rows <= EXPLORED_ROWS:  # the explorer shows it all
                contents = replace(contents, panels=contents.panels[1:])
            outputs.write(path, html_page(contents, explorer.markup(), scripts))
        else:
            write_figure(outputs, path, sheet(contents, spell))
