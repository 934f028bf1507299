"""Runs any method, and gives every result the same finish."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module

import numpy as np

from ngca_cli.base.choices import Method
from ngca_cli.cautions import column_notes, data_warnings
from ngca_cli.core.arrays import Array
from ngca_cli.core.subspace import leading_signs, orthonormalise
from ngca_cli.problem import Fit, Problem

# Their first k directions are the same whatever the number asked for.
NESTED = frozenset(Method) - {Method.ADAPTIVE}
# They see the rows only through a small sample and sums, so a cluster can help them.
DISTRIBUTED = (Method.ADAPTIVE, Method.LSNGCA, Method.PCA)


def fit_function(method: Method) -> Callable[[Problem], Fit]:
    folder = "" if method in (Method.ADAPTIVE, Method.LSNGCA) else "baselines."
    return import_module(f"ngca_cli.methods.{folder}{method}").fit


def solve(problem: Problem) -> Fit:
    """Run `methods.<name>.fit`. Each column's largest standardised loading is made positive."""
    fit = fit_function(problem.settings.method)(problem)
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
