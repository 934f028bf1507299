"""What a report says, whichever form it takes."""

from dataclasses import dataclass

from ngca_cli import __version__
from ngca_cli.base.methods import Method
from ngca_cli.base.plan import Estimator
from ngca_cli.base.wording import counted
from ngca_cli.model import Model
from ngca_cli.report import listings, panels, recording, timeline, workings
from ngca_cli.report.account import Account
from ngca_cli.report.lettering import Lettering
from ngca_cli.report.listings import Listing
from ngca_cli.report.panels import Panel
from ngca_cli.report.rows import EXPLORED_ROWS, Collector

TITLES: dict[str | None, str] = {
    Estimator.SUBSPACE: "adaptive LSNGCA",
    Estimator.VIEW: "ngca's view",
    Estimator.SOURCES: "ngca's independent sources",
    Estimator.OUTLIERS: "ngca's outlier directions",
}


def method_title(model: Model) -> str:
    """Of the default's estimators, only the subspace's comes from LSNGCA."""
    if model.method == Method.ADAPTIVE:
        return TITLES.get(model.fit.estimator, "ngca")
    return Method(model.method).about.title if model.method in list(Method) else "the basis"


@dataclass(frozen=True)
class ReportText:
    title: str
    facts: str
    verdicts: list[str]
    charts: list[Panel]  # they stand first
    listings: list[Listing]
    associations: list[Listing]
    leading: list[Panel]  # the job's own answer, if that is not the picture
    panels: list[Panel]
    workings: list[Panel]  # how the result was reached
    warnings: list[str]
    notes: list[str]
    methods: str
    command: str
    n_flagged: int

    @classmethod
    def of(
        cls, rows: Collector, account: Account, lettering: Lettering, is_page: bool
    ) -> "ReportText":
        model, outcome, alarms = rows.model, account.outcome, timeline.alarms_of(account)
        facts = [
            f"{counted(rows.n_rows, 'row')} × {counted(len(model.columns), 'column')}",
            method_title(model) if outcome else f"{method_title(model)}, fitted earlier",
            f"{alarms.n_flagged:,} flagged" if alarms else "",
            f"ngca {__version__}",
        ]
        notes = [alarms.count, *account.notes] if alarms and not alarms.log else [*account.notes]
        is_separated = model.fit.estimator == Estimator.SOURCES
        # The page's own picture shows all that there is of two components and few rows.
        is_explored = is_page and model.dim == 2 and rows.n_rows <= EXPLORED_ROWS
        shown = [] if is_explored else [panels.projection(rows, method_title(model), lettering)]
        if rows.shows_scores and not is_page:
            shown.insert(0, panels.odd_rows(rows, lettering))
        if model.statistics.correlations is not None:
            shown.append(panels.correlations(model, model.statistics.correlations, lettering))
        return cls(
            f"{counted(model.dim, 'component')} of {rows.table.title}",
            " · ".join(filter(None, facts)),
            [*account.verdicts],
            [timeline.panel(alarms, alarms.log, rows, lettering)] if alarms and alarms.log else [],
            listings.events(alarms, rows.table.file_names)
            + listings.segments(rows, is_fitted_table=outcome is not None),
            listings.associations(outcome.associations, model.dim) if outcome else [],
            [recording.sources(rows, lettering)] if is_separated else [],
            shown if is_separated else [*shown, panels.histograms(rows)],
            workings.all_panels(outcome, lettering) if outcome else [],
            [*map(str, account.warnings)],
            notes if account.warnings else ["There were no warnings.", *notes],
            model.fit.methods,
            account.command,
            alarms.n_flagged if alarms else 0,
        )
