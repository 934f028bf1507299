"""Principal component analysis."""

import numpy as np

from ngca_cli.core.rank import varying_columns
from ngca_cli.core.subspace import descending_eigh
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit


def fit(problem: Problem) -> Fit:
    covariance, columns = problem.moments.covariance, varying_columns(problem.moments)
    variances, directions = descending_eigh(covariance[np.ix_(columns, columns)])
    basis = np.zeros((len(covariance), problem.dim))
    basis[columns] = directions[:, : problem.dim]
    return Fit(basis, variances[: problem.whitening.rank].clip(0))
