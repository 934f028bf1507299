"""What a command tells its user: what it read, found and wrote."""

from collections.abc import Iterable

import numpy as np

from ngca_cli.base.wording import (
    component_name,
    counted,
    listed,
    quoted_list,
    rough_error,
    shortened,
)
from ngca_cli.cli.console import Console
from ngca_cli.core.arrays import Array
from ngca_cli.formats.readers.table import Table
from ngca_cli.report.diagnostics import Outcome, dropped_warnings

MOST_COMPONENTS = 10
LEADING_COLUMNS = 4
STRANGEST_ROWS = 6
NAME_WIDTH = 23
TERMS_WIDTH = 43  # what is left of an 80-column line


def describe_input(console: Console, table: Table, n_rows: int, notes: Iterable[str] = ()) -> None:
    sources = [piece.source for piece in table.inputs]
    forms = dict.fromkeys(
        ", ".join(filter(None, [s.description, s.origin.compression])) for s in sources
    )
    size = f"{counted(n_rows, 'row')} × {counted(len(table.names), 'column')}"
    console.say(f"Read {size} from {table.title} ({'; '.join(forms)}).")
    left_out = table.selection.left_out(table.first).items()
    console.notes(f"Left out {quoted_list(names)}: {reason}." for reason, names in left_out)
    console.notes(dict.fromkeys(note for source in sources for note in source.notes))
    console.notes(notes)
    for warning in table.warnings:
        console.warn(warning)


def describe_dropped(console: Console, table: Table, fate: str = "left out") -> None:
    for warning in dropped_warnings(table.n_incomplete, fate):
        console.warn(warning)


def describe_fit(console: Console, outcome: Outcome, notes: list[str]) -> None:
    fit = outcome.fit
    console.clear()
    if fit.dim:
        method = outcome.problem.settings.method.about.title
        console.say(f"Found {counted(fit.dim, 'component')} with {method}.", "bold")
        trust, shares = fit.uncertainty, outcome.regression.shares
        heads = "name  strength variance" + " stability" * bool(trust)
        console.say(f"  {heads}  leading columns (standardised loadings)", "dim")
        for k, loadings in enumerate(outcome.standardised.T[:MOST_COMPONENTS]):
            figures = f"{component_name(k):<5}{fit.eigenvalues[k]:>9.3g}{shares[k]:>9.1%}"
            figures += f"{trust.stability[k]:>10.2f}" if trust else ""
            console.say(f"  {figures}  {_leading_terms(loadings, outcome.names)}")
        if fit.dim > MOST_COMPONENTS:
            console.say(f"  and {fit.dim - MOST_COMPONENTS:,} more; see --diagnostics.", "dim")
        console.notes([fit.plan.reason if fit.plan else "", fit.choice])
    if strangest := fit.strangest_rows[:STRANGEST_ROWS]:
        rows = listed([f"{row['row']} ({row['outlier_score']:.1f})" for row in strangest])
        console.say(f"  Rows with the highest outlier scores: {rows}.")
    if names := outcome.selected_names:
        console.say(f"  Columns that matter: {quoted_list(names)}. The others have zero loadings.")
    if fit.uncertainty:
        error = rough_error(fit.uncertainty.expected_error)
        console.say(f"  Expected {outcome.error_name}: {error} (0 is exact, 1 is orthogonal).")
    console.notes([*fit.notes, *notes])
    for warning in fit.warnings:
        console.warn(warning)


def _leading_terms(loadings: Array, names: list[str]) -> str:
    digits = 2 if np.abs(loadings).max() >= 0.05 else 4  # a wide table's loadings are all small
    terms = [
        f"{loadings[j]:+.{digits}f} {shortened(names[j], NAME_WIDTH)}"
        for j in np.argsort(-np.abs(loadings), kind="stable")[:LEADING_COLUMNS]
        if abs(loadings[j]) >= 0.005 * min(np.abs(loadings).max(), 1)
    ]
    while len(line := "  ".join(terms)) > TERMS_WIDTH:
        terms.pop()
    return line


def describe_output(console: Console, paths: Iterable[str | None]) -> None:
    console.clear()
    if written := [path for path in dict.fromkeys(paths) if path and path != "-"]:
        console.say(f"Wrote {listed(written)}.")
