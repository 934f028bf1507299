"""What the adaptive method has to tell its user besides the basis."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.base.plan import Plan
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import component_names
from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import Departure
from ngca_cli.core.subspace import orthonormalise
from ngca_cli.errors import Code, Message
from ngca_cli.methods.adaptive.decide import Findings
from ngca_cli.methods.adaptive.fisher_scoring import estimate
from ngca_cli.methods.adaptive.nu_models import cv_curves, separate_models
from ngca_cli.problem import Problem
from ngca_cli.problem.prepare import reduced_size, reduction_notes
from ngca_cli.problem.resample import Refits
from ngca_cli.problem.result import Fit
from ngca_cli.problem.split_half import LEVEL, gaussian_components_warning
from ngca_cli.problem.white_rows import WhiteRows

STEADY = 0.9  # a correlation with the same component from other rows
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


def of_subspace(problem: Problem, found: Findings, fit: Fit) -> Fit:
    settings = problem.settings
    notes = reduction_notes(problem) + _ceiling(settings, found.sought, fit.dim)
    if settings.dim and found.sought > fit.dim:
        cause = "There are more non-Gaussian directions than --dim."
        notes.append(Message(Code.MORE_DIRECTIONS, cause, "--dim auto counts them."))
    warnings = _doubts(found.confirmed, fit.dim) + fit.warnings
    return replace(fit, warnings=warnings, notes=notes, choice=SOURCES[settings.seek])


def of_view(
    problem: Problem, found: Findings, plan: Plan, directions: Iterator[Array], refits: Refits
) -> Fit:
    """Takes as many of the view's directions in y as are planned, or as hold up."""
    settings, whitening = problem.settings, problem.whitening
    chosen = list(islice(directions, plan.dim or min(2, settings.max_dim)))
    for direction in () if plan.dim else directions:
        basis = whitening.pull_back(np.column_stack([*chosen, direction]))
        if not _last_holds_up(basis, refits):
            break
        chosen.append(direction)
        if len(chosen) > settings.max_dim:
            break
    axes = orthonormalise(np.column_stack(chosen[: plan.dim or settings.max_dim]))
    basis, dim = whitening.pull_back(axes), axes.shape[1]
    problem.runtime.progress.start("Refitting on halves of the rows")
    errors = refits.errors(basis)
    y = problem.sample(settings.cv_rows)
    problem.runtime.progress.start("Cross-validating", dim + 1)
    models = separate_models(axes.T @ problem.unmixed(y).T, problem)
    result = estimate(WhiteRows.as_given(y, problem.runtime), axes, models)
    size = settings.pca_dim or reduced_size(problem.rows.n_samples, plan.dim)
    notes = reduction_notes(problem, size if plan.within is None else None)
    return Fit(
        basis,
        np.concatenate([np.diag(result.information), result.outside_spectrum]),
        [] if plan.within is None else _doubts(found.confirmed, dim),
        [*notes, *_ceiling(settings, len(chosen), dim), RESAMPLED],
        cv_curves(settings, models, np.eye(dim)),
        uncertainty=errors,
        choice=VIEWS[settings.seek],
    )


def _last_holds_up(basis: Array, refits: Refits) -> bool:
    """Whether it adds something non-Gaussian, and halves of the rows give it again."""
    z = refits.values(basis).T
    if Departure.of(z[-1:], z[:-1]).p_values[0] >= LEVEL:
        return False
    return bool(refits.agreement(basis[:, -1:], among=len(z) + 1)[0] >= STEADY)


def of_outliers(problem: Problem, fit: Fit) -> Fit:
    shown = sum(step["non_gaussian"] for step in fit.dimension_steps)
    notes = [*reduction_notes(problem), *_ceiling(problem.settings, shown, fit.dim), RESAMPLED]
    warnings = []
    if shown < min(fit.dim, len(fit.dimension_steps)):
        cause = f"No row stands apart along {component_names(range(shown, fit.dim))}."
        warnings.append(Message(Code.GAUSSIAN_COMPONENT, cause, "Use --dim auto."))
    return replace(fit, warnings=warnings, notes=notes if fit.dim else [], choice=OUTLIERS)


def _doubts(confirmed: int, dim: int) -> list[Message]:
    doubted, advice = [*range(confirmed, dim)], "Use a smaller --dim, --dim auto, or more rows."
    return [gaussian_components_warning(doubted, advice)] if doubted else []


def _ceiling(settings: Settings, confirmed: int, dim: int) -> list[Message]:
    if settings.dim or not confirmed > dim == settings.max_dim:
        return []
    cause = f"There are more than {settings.max_dim} such directions, where --dim auto stops."
    return [Message(Code.MAX_DIM_REACHED, cause, "Raise --max-dim for more.")]
