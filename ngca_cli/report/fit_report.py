"""`fit --report`."""

from ngca_cli.formats.readers.table import Table
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.report import figure_format
from ngca_cli.report.canvas import drawing, fitted, write_figure
from ngca_cli.report.contents import ReportText
from ngca_cli.report.diagnostics import Outcome
from ngca_cli.report.page import html_page
from ngca_cli.report.sheet import sheet
from ngca_cli.report.view import View

NAME_WIDTH = 26


def write_report(outputs: Outputs, path: str, outcome: Outcome, table: Table, command: str) -> None:
    view, kind = View.read(table, outcome), figure_format(path)
    outcome.problem.runtime.progress.start("Drawing the report")
    with drawing([*outcome.names, *view.colouring.names, view.label or "", command]) as lacking:
        # A browser brings its own fonts. Elsewhere, an escape says more than an empty box.
        escapes = {ord(c): ascii(c)[1:-1] for c in lacking if kind in ("png", "pdf")}

        def spell(text: str) -> str:
            return text.translate(escapes)

        contents = ReportText.of(
            outcome, view, table.title, command, lambda name: fitted(spell(name), NAME_WIDTH)
        )
        if kind == "html":
            outputs.write(path, html_page(contents))
        else:
            write_figure(outputs, path, sheet(contents, spell))
