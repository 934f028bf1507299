"""Runs any method, and gives every result the same finish."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ngca_cli.cautions import column_notes, data_warnings
from ngca_cli.core.arrays import Array
from ngca_cli.core.subspace import leading_signs, orthonormalise
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit


def solve(problem: Problem) -> Fit:
    """Run the method. Each column's largest standardised loading is made positive."""
    fit: Fit = problem.settings.method.function(problem)
    if not fit.dim:
        return fit
    basis = fit.basis
    transform: Array = np.eye(fit.dim)
    if problem.settings.orthonormal:
        basis = orthonormalise(basis)
        transform = np.linalg.inv(basis.T @ fit.basis)
    signs = leading_signs(basis * problem.moments.deviation[:, None])
    uncertainty = fit.uncertainty and fit.uncertainty.after(transform * signs)
    return replace(fit, basis=basis * signs + 0.0, uncertainty=uncertainty)  # + 0.0 clears -0.0


def solve_and_review(problem: Problem, names: Sequence[str]) -> Fit:
    """`solve`, with what a user should know about the columns and rows behind the result."""
    fit = solve(problem)
    return replace(
        fit,
        warnings=fit.warnings + data_warnings(problem, fit.basis, names),
        notes=column_notes(problem, names) + fit.notes,
    )
