"""What the adaptive method has to tell its user besides the basis."""

from dataclasses import replace

from ngca_cli.base.choices import Seek
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import component_names
from ngca_cli.errors import Code, Message
from ngca_cli.methods.adaptive.search import Search
from ngca_cli.problem import Problem
from ngca_cli.problem.prepare import reduction_notes
from ngca_cli.problem.result import Fit
from ngca_cli.problem.split_half import gaussian_components_warning

SOURCES = {
    Seek.ANY: "These are the least Gaussian directions, and the rest seems unrelated to them. "
    "--seek clusters keeps to groups, and --seek outliers to odd rows.",
    Seek.CLUSTERS: "These are the directions with the deepest gaps between groups. "
    "--seek any takes in skew and heavy tails too.",
}
VIEWS = {
    Seek.ANY: "These directions together show the most structure, among many that have some. "
    "If a few far rows fill the picture, try --seek clusters.",
    Seek.CLUSTERS: "These directions together show groups best, with far rows passed over. "
    "--seek outliers looks at those rows instead.",
}
OUTLIERS = (
    "These are the directions in which a few rows stand apart from the central ones. "
    "--seek clusters looks for groups among the others."
)
RESAMPLED = Message(Code.RESAMPLED_ERRORS, "The errors come from refitting on halves of the rows.")


def of_subspace(problem: Problem, start: Search, fit: Fit) -> Fit:
    settings = problem.settings
    notes = reduction_notes(problem) + _ceiling(settings, start.confirmed, fit.dim)
    if settings.dim and start.confirmed > fit.dim:
        cause = "There are more non-Gaussian directions than --dim."
        notes.append(Message(Code.MORE_DIRECTIONS, cause, "--dim auto counts them."))
    return replace(
        fit,
        warnings=_doubts(settings, start.confirmed, fit.dim) + fit.warnings,
        notes=notes,
        dimension_steps=start.evidence,
        choice=SOURCES[settings.seek],
    )


def of_view(problem: Problem, start: Search, fit: Fit, diffuse: bool) -> Fit:
    """`diffuse` says that the table is non-Gaussian beyond the directions that were confirmed."""
    shown = sum(step["non_gaussian"] for step in start.evidence)
    notes = reduction_notes(problem) + _ceiling(problem.settings, start.confirmed, fit.dim)
    return replace(
        fit,
        warnings=[] if diffuse else _doubts(problem.settings, shown, fit.dim),
        notes=[*notes, RESAMPLED],
        dimension_steps=start.evidence,
        choice=VIEWS[problem.settings.seek],
    )


def of_outliers(problem: Problem, fit: Fit) -> Fit:
    shown = sum(step["non_gaussian"] for step in fit.dimension_steps)
    notes = [*reduction_notes(problem), *_ceiling(problem.settings, shown, fit.dim), RESAMPLED]
    warnings = []
    if shown < min(fit.dim, len(fit.dimension_steps)):
        cause = f"No row stands apart along {component_names(range(shown, fit.dim))}."
        warnings.append(Message(Code.GAUSSIAN_COMPONENT, cause, "Use --dim auto."))
    return replace(fit, warnings=warnings, notes=notes if fit.dim else [], choice=OUTLIERS)


def _doubts(settings: Settings, confirmed: int, dim: int) -> list[Message]:
    advice = "Use a smaller --dim, --dim auto, or more rows."
    advice = advice if settings.dim else "It was kept to complete the picture."
    return (
        [gaussian_components_warning([*range(confirmed, dim)], advice)] if confirmed < dim else []
    )


def _ceiling(settings: Settings, confirmed: int, dim: int) -> list[Message]:
    if settings.dim or not confirmed > dim == settings.max_dim:
        return []
    cause = f"There are more than {settings.max_dim} such directions, where --dim auto stops."
    return [Message(Code.MAX_DIM_REACHED, cause, "Raise --max-dim for more.")]
