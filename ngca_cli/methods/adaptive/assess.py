"""After an estimator: how many components hold up, and how far each can be trusted."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ngca_cli.base.plan import Plan
from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import Departure, chance_level, shape_strengths
from ngca_cli.core.subspace import complement, orthonormalise
from ngca_cli.methods.adaptive import remarks
from ngca_cli.methods.adaptive.decide import Facts
from ngca_cli.methods.adaptive.resample import Refits
from ngca_cli.methods.search.split_half import LEVEL
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit

HOLDS_UP = 0.9  # a stability at which nine components in ten come back from other rows


def of_view(
    problem: Problem, plan: Plan, directions: Iterator[Array], refits: Refits, size: int
) -> Fit:
    """Takes as many of the view's directions as are planned, or as hold up."""
    settings, principal = problem.settings, problem.principal
    chosen = list(islice(directions, plan.dim or min(2, settings.max_dim)))
    for direction in () if plan.dim else islice(directions, settings.max_dim + 1 - len(chosen)):
        if not _last_holds_up(principal.pull_back(np.column_stack([*chosen, direction])), refits):
            break
        chosen.append(direction)
    axes = orthonormalise(np.column_stack(chosen[: plan.dim or settings.max_dim]))
    y = principal(problem.samples.few.rows)
    strengths, others = (shape_strengths((y @ frame).T) for frame in (axes, complement(axes)))
    spectrum = np.r_[strengths, np.sort(others)[::-1]]
    notes = remarks.ceiling(settings, len(chosen))
    fit = Fit(principal.pull_back(axes), spectrum, notes=notes, reduced_to=size)
    return resampled(problem, fit, refits)


def _last_holds_up(basis: Array, refits: Refits) -> bool:
    """Whether it adds something non-Gaussian, and halves of the rows give it again."""
    z = refits.values(basis).T
    if Departure.of(z[-1:], z[:-1]).p_values[0] >= LEVEL:
        return False
    return bool(refits.stability(basis)[-1] >= HOLDS_UP)


def of_sources(
    problem: Problem, plan: Plan, directions: Array, strengths: Array, converged: bool
) -> Fit:
    """A fit of the planned number of sources, or else of those that are non-Gaussian."""
    settings, rank = problem.settings, len(strengths)
    z = (problem.whitening(problem.samples.few.rows) @ directions).T
    shape = Departure.of(z, z[:0]).discounted(problem.design_effect(directions, z.shape[1]))
    count = int(np.sum(shape.excess > chance_level(rank)))
    dim = plan.dim or min(count, settings.max_dim)
    # Among all the components, some Gaussian ones are no surprise.
    warnings = remarks.unconfirmed_warnings(count, dim) if dim < rank or not count else []
    if not converged:
        warnings.append(remarks.UNSETTLED)
    return Fit(
        problem.whitening.pull_back(directions[:, :dim]),
        strengths,
        warnings,
        [] if plan.dim else remarks.ceiling(settings, count),
        converged=converged,
    )


def resampled(problem: Problem, fit: Fit, refits: Refits, span_holds: bool = False) -> Fit:
    """The fit with its uncertainty from refits. If `span_holds`, it keeps its expected error."""
    if not (fit.dim and problem.wants_errors):
        return fit
    problem.runtime.progress.start("Refitting on halves of the rows")
    found = refits.uncertainty(fit.basis)
    if span_holds and fit.uncertainty:
        used = fit.uncertainty.variances > 0
        found = replace(
            found, variances=found.variances * used, expected_error=fit.uncertainty.expected_error
        )
    if fit.dim == problem.whitening.rank and not problem.is_reduced:
        # The span of all components is certain, so the error is that of single ones.
        found = replace(found, expected_error=float(np.mean(1 - found.stability)))
    return replace(fit, uncertainty=found, notes=[*fit.notes, remarks.RESAMPLED])


def explained(problem: Problem, plan: Plan, fit: Fit, found: Facts | None = None) -> Fit:
    """The fit with its plan, and with all that its user should be told."""
    if not fit.dim:
        return replace(fit, plan=plan, notes=[])
    unconfirmed = remarks.warnings(plan, fit, found)
    return replace(
        fit,
        plan=plan,
        is_confirmed=not unconfirmed,
        choice=remarks.choice(plan.estimator, problem.settings.seek),
        warnings=unconfirmed + fit.warnings,
        notes=remarks.notes(problem, plan, fit, found),
    )
