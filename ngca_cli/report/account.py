"""What is said of a run. The terminal, summary.json and the report all take their words here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ngca_cli.associations import findings
from ngca_cli.base.plan import Estimator
from ngca_cli.base.wording import counted, listed, percentage, quoted, quoted_list, rough_error
from ngca_cli.cautions.left_out import LeftOut, with_reason
from ngca_cli.errors import Code, Message
from ngca_cli.formats.readers.source import Kind
from ngca_cli.formats.readers.table import Table
from ngca_cli.model.jobs import Findings
from ngca_cli.problem.result import FewColumns
from ngca_cli.report.outcome import Outcome

MOST_NAMED = 20  # columns


@dataclass(frozen=True)
class Account:
    """Only a fit has an `outcome`."""

    command: str
    warnings: Sequence[Message] = ()
    notes: Sequence[str] = ()
    verdicts: Sequence[str] = ()
    outcome: Outcome | None = None
    findings: Sequence[Findings] = ()  # what the parts found in the rows that are shown

    @classmethod
    def of_fit(cls, command: str, outcome: Outcome) -> "Account":
        fit = outcome.fit
        others = [str(note) for note in other_notes(fit.notes)]
        notes = [outcome.left_out, *outcome.reading, *others]
        notes += [fit.choice, fit.plan.reason if fit.plan else ""]
        if fit.uncertainty:
            error = rough_error(fit.uncertainty.expected_error)
            notes.append(
                f"Expected {outcome.error_name}: {error} (0 is exact, and 1 is the worst possible)."
            )
        if n_rows := outcome.associations.n_sampled:
            notes.append(f"The other columns were compared with the fit in {n_rows:,} of its rows.")
        notes += [remark for found in outcome.findings for remark in found.remarks]
        said = verdicts(outcome)
        return cls(command, fit_warnings(outcome), [*filter(None, notes)], said, outcome)


def other_notes(notes: Iterable[Message]) -> list[Message]:
    """Those that are neither among the verdicts nor in the line on what was left out."""
    return [
        note
        for note in notes
        if note.code != Code.UNSTABLE_COMPONENT and not isinstance(note, LeftOut)
    ]


def dropped_warnings(count: int, fate: str = "left out") -> list[Message]:
    verb = "has a missing value, and was" if count == 1 else "have missing values, and were"
    cause = f"{counted(count, 'row')} {verb} {fate}."
    return [Message(Code.ROWS_DROPPED, cause)] if count else []


def fit_warnings(outcome: Outcome) -> list[Message]:
    return outcome.fit.warnings + dropped_warnings(outcome.n_dropped)


def verdicts(outcome: Outcome) -> list[str]:
    """What was found, and how far it can be trusted."""
    of_parts = [verdict for found in outcome.findings for verdict in found.verdicts]
    return [finding(outcome), *on_components(outcome), *of_parts] if outcome.fit.dim else []


def finding(outcome: Outcome) -> str:
    share = percentage(outcome.regression.standardised_shares.sum())
    return f"Found {outcome.headline}, with {share} of the standardised variance."


def on_components(outcome: Outcome) -> list[str]:
    fit, said = outcome.fit, []
    if fit.plan and fit.plan.estimator == Estimator.VIEW:
        said.append("A view is the projection that best keeps similar rows together.")
    if fit.few_columns:
        said += _on_few_columns(fit.few_columns)
    elif names := outcome.selected_names:
        said.append(
            f"The components use only {quoted_list(names)}. The other columns have zero loadings."
        )
    doubts = [str(note) for note in fit.notes if note.code == Code.UNSTABLE_COMPONENT]
    if fit.uncertainty and fit.dim > 1 and not doubts:
        said.append("Other rows would give much the same components.")
    return said + doubts + findings.verdicts(outcome.associations.columns)


def _on_few_columns(few: FewColumns) -> list[str]:
    verb = "reproduces" if len(few.names) == 1 else "reproduce"
    names, share = quoted_list(few.names, MOST_NAMED), percentage(few.reproduced.mean())
    said = [f"{names} {verb} {share} of the components that all the columns give."]
    if few.n_refits and min(few.times_chosen) == few.n_refits:
        said.append(f"Each was chosen again in all {few.n_refits} refits to half of the rows.")
    elif few.n_refits:
        times = [
            f"{quoted(name)} ({n})" for name, n in zip(few.names, few.times_chosen, strict=True)
        ]
        refits = f"{few.n_refits} refits to half of the rows"
        said.append(
            f"Out of {refits}, this many chose each column again: {listed(times, MOST_NAMED)}."
        )
    return said


def left_out_line(
    table: Table, is_fit: bool = False, kept: Iterable[int] = (), notes: Iterable[Message] = ()
) -> str:
    """The columns that the reader left out, and those that the fit's `notes` name. It may be ""."""
    selection = replace(table.selection, kept=[*table.selection.kept, *kept])
    by_reader = selection.left_out(table.first)
    by_fit = [note for note in notes if isinstance(note, LeftOut)]
    kinds = [with_reason(names, reason) for reason, names in by_reader.items()]
    kinds += [note.columns for note in by_fit]
    remedies = [note.remedy for note in by_fit if note.remedy]
    has_words = Kind.TEXT.value in by_reader or Kind.CATEGORY.value in by_reader
    if is_fit and has_words and not table.options.categories:
        remedies.insert(0, "To fit categories too, add --categories all.")
    return " ".join([f"Left out {'; '.join(kinds)}.", *dict.fromkeys(remedies)]) if kinds else ""


def reading_notes(table: Table, is_fit: bool = False) -> list[str]:
    """What the readers chose."""
    if is_fit and (categories := table.first.categories):
        names = quoted_list(each.column for each in categories)
        return [f"Made a feature of each level of {names}.", *table.notes]
    return table.notes
