"""What a command tells its user: what it read, found and wrote."""

from collections.abc import Iterable

from ngca_cli.base.wording import (
    NAME_WIDTH,
    component_name,
    counted,
    listed,
    percentage,
    short_name,
    wrapped_terms,
)
from ngca_cli.cli.console import Console
from ngca_cli.core.arrays import Array
from ngca_cli.core.regression import leading
from ngca_cli.errors import Code
from ngca_cli.formats.readers.table import Table
from ngca_cli.model.jobs import Findings
from ngca_cli.report.account import (
    dropped_warnings,
    finding,
    left_out_line,
    on_components,
    other_notes,
    reading_notes,
)
from ngca_cli.report.outcome import Outcome

MOST_COMPONENTS = 10
LEADING_COLUMNS = 4
UNSAID = (Code.RESAMPLED_ERRORS, Code.SERIAL_ROWS)  # among the other notes


def describe_input(
    console: Console,
    table: Table,
    n_rows: int,
    notes: Iterable[str] = (),
    is_fit: bool = False,
    kept: Iterable[int] = (),
) -> None:
    sources = [piece.source for piece in table.inputs]
    forms = dict.fromkeys(
        ", ".join(filter(None, [s.description, s.origin.compression])) for s in sources
    )
    size = f"{counted(n_rows, 'row')} × {counted(len(table.names), 'column')}"
    console.say(f"Read {size} from {table.title} ({'; '.join(forms)}).")
    if not is_fit:  # a fit may leave out more, and tells of them all at its end
        console.notes([left_out_line(table, kept=kept)])
    console.notes(reading_notes(table, is_fit))
    console.notes(notes)
    for warning in table.warnings:
        console.warn(warning)


def describe_dropped(console: Console, table: Table, fate: str = "left out") -> None:
    for warning in dropped_warnings(table.n_incomplete, fate):
        console.warn(warning)


def describe_fit(console: Console, outcome: Outcome, notes: list[str]) -> None:
    """How the result was reached is left to summary.json and the report."""
    fit = outcome.fit
    console.clear()
    console.notes([outcome.left_out])
    for note in fit.notes:
        if note.code == Code.SERIAL_ROWS and outcome.problem.settings.series is None:
            console.say(str(note))
    if fit.dim:
        _describe_components(console, outcome)
    for verdict in on_components(outcome):
        console.say(f"  {verdict}")
    others = [note for note in other_notes(fit.notes) if note.code not in UNSAID]
    describe_findings(console, outcome.findings)
    console.notes([*others, *notes])
    for warning in fit.warnings:
        console.warn(warning)


def _describe_components(console: Console, outcome: Outcome) -> None:
    fit, shares = outcome.fit, outcome.regression.standardised_shares
    console.say(finding(outcome), "bold")
    heads = "variance  stability" if fit.uncertainty else "variance"
    console.say(f"        {heads}  correlation with the columns", "dim")
    for k, correlations in enumerate(outcome.regression.correlations.T[:MOST_COMPONENTS]):
        figures = f"{component_name(k):<5}{percentage(shares[k]):>9}"
        figures += f"{fit.uncertainty.stability[k]:>11.2f}" if fit.uncertainty else ""
        console.say(f"  {figures}  {_leading_terms(correlations, outcome)}")
    if fit.dim > MOST_COMPONENTS:
        console.say(f"  and {fit.dim - MOST_COMPONENTS:,} more; see --diagnostics.", "dim")


def _leading_terms(correlations: Array, outcome: Outcome) -> str:
    correlations = correlations.copy()
    for coded in outcome.coded:
        if len(coded.features) == 2:  # each level only mirrors the other
            correlations[coded.features] = correlations[coded.features].clip(0)
    terms = [
        f"{short_name(outcome.names[j], NAME_WIDTH)} {correlations[j]:+.2f}"
        for j in leading(correlations, LEADING_COLUMNS)
    ]
    return wrapped_terms(terms)[0]


def describe_findings(console: Console, findings: Iterable[Findings]) -> None:
    for found in findings:
        for line in found.lines:
            console.say(line.text, line.style)


def describe_output(console: Console, paths: Iterable[str | None]) -> None:
    console.clear()
    if written := [path for path in dict.fromkeys(paths) if path and path != "-"]:
        console.say(f"Wrote {listed(written)}.")


def describe_unsaved(console: Console, is_drawn: bool) -> None:
    if is_drawn:
        console.say("The model was not saved. To save it, add -o basis.npy.")
    else:
        console.say(
            "To save the model, add -o basis.npy. To draw it, add --plot p.png or --report r.html."
        )
