"""What a report says, whichever form it takes."""

from dataclasses import dataclass

from ngca_cli import __version__
from ngca_cli.base.plan import Estimator
from ngca_cli.base.wording import counted, rough_error
from ngca_cli.report import recording
from ngca_cli.report.diagnostics import Outcome
from ngca_cli.report.panels import Panel, Shorten, all_panels
from ngca_cli.report.view import View


@dataclass(frozen=True)
class ReportText:
    title: str
    facts: str
    panels: list[Panel]
    warnings: list[str]
    notes: list[str]
    command: str

    @classmethod
    def of(
        cls, outcome: Outcome, view: View, source: str, command: str, shorten: Shorten
    ) -> "ReportText":
        problem, fit = outcome.problem, outcome.fit
        facts = [
            f"{counted(problem.rows.n_samples, 'row')} × {counted(len(outcome.names), 'column')}",
            problem.settings.method.about.title,
            fit.uncertainty
            and f"expected {outcome.error_name} {rough_error(fit.uncertainty.expected_error)}",
            fit.warnings and f"{counted(len(fit.warnings), 'warning')}, below",
            f"ngca {__version__}",
        ]
        notes = (
            ["There were no warnings."] * (not fit.warnings)
            + ([fit.plan.reason] if fit.plan else [])
            + [fit.choice] * bool(fit.choice)
            + [*map(str, fit.notes)]
        )
        if outcome.n_dropped:
            notes.append(f"Left out {counted(outcome.n_dropped, 'row')} with a missing value.")
        panels = all_panels(outcome, view, shorten)
        if fit.plan and fit.plan.estimator == Estimator.SOURCES:
            panels[1] = recording.sources(outcome, shorten)  # it has the histograms too
        return cls(
            f"{counted(fit.dim, 'component')} of {source}",
            " · ".join(str(fact) for fact in facts if fact),
            panels,
            [*map(str, fit.warnings)],
            notes,
            command,
        )
