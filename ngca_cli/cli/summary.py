"""What a command tells its user: what it read, found and wrote."""

from collections.abc import Iterable
from dataclasses import replace

from ngca_cli.base.wording import (
    component_name,
    counted,
    listed,
    percentage,
    quoted_list,
    short_name,
)
from ngca_cli.cli.console import Console
from ngca_cli.core.arrays import Array
from ngca_cli.core.regression import leading
from ngca_cli.core.watch import Watch
from ngca_cli.errors import Code, Message
from ngca_cli.formats.readers.source import Kind
from ngca_cli.formats.readers.table import Table
from ngca_cli.problem.segments import Segments
from ngca_cli.report.diagnostics import Outcome, dropped_warnings

MOST_COMPONENTS = 10
MOST_CLUSTERS = 15
COMES_BACK = 0.75  # the overlap from which Hennig (2007) calls a cluster stable
LEADING_COLUMNS = 4
TRAITS = 3
STRANGEST_ROWS = 6
NAME_WIDTH = 23
TERMS_WIDTH = 51  # what is left of an 80-column line
UNSAID = (Code.RESAMPLED_ERRORS, Code.UNSTABLE_COMPONENT, Code.SERIAL_ROWS)  # among the other notes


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
    selection = replace(table.selection, kept=[*table.selection.kept, *kept])
    for reason, names in selection.left_out(table.first).items():
        note = f"Left out {quoted_list(names)}: {reason}."
        is_words = reason in (Kind.TEXT.value, Kind.CATEGORY.value)
        if is_fit and is_words and not table.options.categories:
            note += " To use any categories, add --categories all."
        console.notes([note])
    if is_fit and (categories := table.first.categories):
        console.notes([f"Made features of {quoted_list(own.column for own in categories)}."])
    console.notes(dict.fromkeys(note for source in sources for note in source.notes))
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
    for note in fit.notes:
        if note.code == Code.SERIAL_ROWS and outcome.problem.settings.series is None:
            console.say(str(note))
    if fit.dim:
        _describe_components(console, outcome)
    if strangest := fit.strangest_rows[:STRANGEST_ROWS]:
        rows = listed([f"{row['row']} ({row['outlier_score']:.1f})" for row in strangest])
        console.say(f"  Rows with the highest outlier scores: {rows}.")
    if fit.watch and fit.watch.rate:
        console.say(
            f"  project --outlier-score will flag scores above {fit.watch.threshold:.2f}, as "
            f"{100 * fit.watch.rate:g}% of good rows have."
        )
    if names := outcome.selected_names:
        console.say(f"  Columns that matter: {quoted_list(names)}. The others have zero loadings.")
    verdicts = [note for note in fit.notes if note.code == Code.UNSTABLE_COMPONENT]
    if fit.uncertainty and fit.dim > 1 and not verdicts:
        console.say("  Other rows would give much the same components.")
    others = [note for note in fit.notes if note.code not in UNSAID]
    for verdict in verdicts:
        console.say(f"  {verdict}")
    if fit.segments:
        _describe_clusters(console, outcome, fit.segments)
    console.notes([*others, *notes])
    for warning in fit.warnings:
        console.warn(warning)


def _describe_components(console: Console, outcome: Outcome) -> None:
    fit, shares = outcome.fit, outcome.regression.standardised_shares
    share = f"{percentage(shares.sum())} of the standardised variance"
    console.say(f"Found {outcome.headline}, with {share}.", "bold")
    heads = "variance" + "  stability" * bool(fit.uncertainty)
    console.say(f"        {heads}  goes with (correlation)", "dim")
    for k, correlations in enumerate(outcome.regression.correlations.T[:MOST_COMPONENTS]):
        figures = f"{component_name(k):<5}{percentage(shares[k]):>9}"
        figures += f"{fit.uncertainty.stability[k]:>11.2f}" if fit.uncertainty else ""
        console.say(f"  {figures}  {_leading_terms(correlations, outcome)}")
    if fit.dim > MOST_COMPONENTS:
        console.say(f"  and {fit.dim - MOST_COMPONENTS:,} more; see --diagnostics.", "dim")


def _describe_clusters(console: Console, outcome: Outcome, segments: Segments) -> None:
    sizes, stability = segments.sizes, segments.stability
    if len(sizes) == 1:
        is_found = outcome.problem.settings.clusters != 1
        console.say(f"Found one cluster{': no split of the rows holds up' * is_found}.", "bold")
        return
    console.say(f"Found {counted(len(sizes), 'cluster')}.", "bold")
    console.say("            rows  stability  set apart by (its mean)", "dim")
    for k, size in enumerate(sizes[:MOST_CLUSTERS]):
        figures = f"{k + 1:<3}{size:>11,}{stability[k]:>11.2f}"
        for line in _lines(outcome.traits(k, TRAITS, NAME_WIDTH)):
            console.say(f"  {figures:<25}  {line}")
            figures = ""
    if len(sizes) > MOST_CLUSTERS:
        console.say(f"  and {len(sizes) - MOST_CLUSTERS:,} more; see --diagnostics.", "dim")
    unsteady = [str(k + 1) for k, own in enumerate(stability) if own < COMES_BACK]
    if not unsteady:
        console.say("  Each cluster comes back in fits to half of the rows.")
    elif len(unsteady) == len(sizes):
        console.say("  No cluster comes back in fits to half of the rows.")
    else:
        subject = (
            f"Cluster {unsteady[0]} does"
            if len(unsteady) == 1
            else f"Clusters {listed(unsteady)} do"
        )
        console.say(f"  {subject} not come back in fits to half of the rows.")


def _leading_terms(correlations: Array, outcome: Outcome) -> str:
    correlations = correlations.copy()
    for own in outcome.coded:
        if len(own.features) == 2:  # each level only mirrors the other
            correlations[own.features] = correlations[own.features].clip(0)
    terms = [
        f"{short_name(outcome.names[j], NAME_WIDTH)} {correlations[j]:+.2f}"
        for j in leading(correlations, LEADING_COLUMNS)
    ]
    return _lines(terms)[0]


def _lines(terms: list[str]) -> list[str]:
    lines = terms[:1]
    for term in terms[1:]:
        longer = f"{lines[-1]}  {term}"
        lines[-1:] = [longer] if len(longer) <= TERMS_WIDTH else [lines[-1], term]
    return lines


def describe_alarms(console: Console, watch: Watch, n_scored: int, n_flagged: int) -> None:
    expected = n_scored * (watch.rate or 0)
    about = f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"
    counts = f"{n_flagged:,} of {counted(n_scored, 'row')}"
    console.say(f"Flagged {counts}; of good rows, about {about} would be.")
    if n_flagged > watch.most_alarms(n_scored):
        cause = f"Far more rows are flagged than expected: {counts}, against {about}."
        remedy = "The whole run may have shifted: see which outlier_columns recur."
        console.warn(Message(Code.MANY_OUTLIERS, cause, remedy))


def describe_output(console: Console, paths: Iterable[str | None]) -> None:
    console.clear()
    if written := [path for path in dict.fromkeys(paths) if path and path != "-"]:
        console.say(f"Wrote {listed(written)}.")


def describe_unsaved(console: Console, is_drawn: bool) -> None:
    if is_drawn:
        console.say("The model was not saved: -o basis.npy keeps it.")
    else:
        console.say("-o basis.npy saves the model; --plot p.png or --report r.html draws it.")
