"""Runs any method, and gives every result the same finish."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ngca_cli import cautions
from ngca_cli.base.wording import counted
from ngca_cli.cautions import tuning
from ngca_cli.cautions.evidence import Evidence
from ngca_cli.core.arrays import Array
from ngca_cli.core.rank import varying_columns, varying_deviations
from ngca_cli.core.regression import Regression
from ngca_cli.core.subspace import leading_signs, orthonormalise
from ngca_cli.errors import Code, NgcaError
from ngca_cli.problem import Problem
from ngca_cli.problem.principal import covariances_with
from ngca_cli.problem.result import Fit
from ngca_cli.problem.whiten import reduced_size_of, reduction_notes


def solve(problem: Problem, names: Sequence[str] = ()) -> Fit:
    _check_rank(problem, names)
    fit: Fit = problem.settings.method.function(problem)
    return finished(problem, fit) if fit.dim else fit


def finished(problem: Problem, fit: Fit) -> Fit:
    """Each column's largest standardised loading is made positive."""
    basis = fit.basis
    transform: Array = np.eye(fit.dim)
    if problem.settings.orthonormal:
        basis = orthonormalise(basis)
        transform = np.linalg.inv(basis.T @ fit.basis)
    signs = leading_signs(basis * problem.moments.deviation[:, None])
    uncertainty = fit.uncertainty and fit.uncertainty.after(transform * signs)
    return replace(fit, basis=basis * signs + 0.0, uncertainty=uncertainty)  # + 0.0 clears -0.0


def review(problem: Problem, fit: Fit, names: Sequence[str]) -> Fit:
    """The fit, with the way back to the columns, and what a user should know about the data."""
    regression, evidence = _examine(problem, fit.basis, names)
    if not fit.few_columns:  # those have the size of the fit to all the columns
        fit = replace(fit, reduced_to=reduced_size_of(problem, fit.reduced_to))
    reduced = reduction_notes(problem, fit.reduced_to)
    unused = tuning.notes(problem.settings, fit.plan, bool(problem.cells.categories))
    return replace(
        fit,
        warnings=fit.warnings + cautions.warnings(evidence),
        notes=cautions.notes(evidence) + reduced + fit.notes + unused,
        regression=regression,
    )


def regression_of(problem: Problem, basis: Array) -> Regression:
    covariances = covariances_with(problem.rows, problem.moments, basis)
    return Regression.of(basis, covariances, varying_deviations(problem.moments))


def _examine(problem: Problem, basis: Array, names: Sequence[str]) -> tuple[Regression, Evidence]:
    regression = regression_of(problem, basis)
    correlations = (regression.correlations * regression.deviations) @ regression.whitening
    return regression, Evidence(problem, names, basis @ regression.whitening, correlations)


def _check_rank(problem: Problem, names: Sequence[str]) -> None:
    """A few huge values make all columns look alike, and then they are the cause to name."""
    whitening, dim = problem.whitening, problem.settings.dim or 0
    if dim <= whitening.rank:
        return
    width = len(whitening.mean)
    cause = f"--dim {dim} is above the data's rank, which is {whitening.rank}"
    if not whitening.is_reduced:
        cause += f" ({counted(width, 'column')}, {width - whitening.rank} constant or collinear)"
    leading = whitening.matrix[:, :1]
    hidden = names and dim <= len(varying_columns(problem.moments))
    dirt = cautions.dirt(_examine(problem, leading, names)[1]) if hidden else []
    if not dirt:
        raise NgcaError(Code.RANK_TOO_LOW, f"{cause}.")
    causes, remedy = " ".join(message.cause for message in dirt), dirt[0].remedy
    raise NgcaError(
        dirt[0].code,
        f"{causes} That hides the other directions, so {cause}.",
        remedy,
        dirt[0].in_python,
    )
