"""Which columns matter, and how sure each loading is."""

import numpy as np
from scipy.special import chdtri

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.subspace import deflate, orthonormalise, unit_columns
from ngca_cli.core.whitening import Whitening
from ngca_cli.methods.problem import Uncertainty

SINGLE_LEVEL = 0.01  # shared among the columns
JOINT_LEVEL = 0.002
# Fitting ν and B to the same rows makes the true variance exceed its asymptotic value.
OPTIMISM = 1.4


def select_columns(whitening: Whitening, directions: Array, covariance: Array) -> Indices | None:
    """Positions in `whitening.columns`, if Wald tests find that most columns play no part."""
    rank, dim = directions.shape
    precision = np.linalg.inv(OPTIMISM * covariance)
    # A column's loadings are zero when the directions are orthogonal to its row of the whitening.
    duals = unit_columns(whitening.matrix[whitening.columns].T)
    tilt = duals.T @ directions
    single = np.sum(tilt @ precision * tilt, axis=1)
    order = np.argsort(-single)
    needed = int(np.sum(single > chdtri(dim, SINGLE_LEVEL / rank)))
    for count in range(max(needed, dim), min(rank // 2, 2 * max(needed, dim) + 10) + 1):
        tilt = orthonormalise(duals[:, order[count:]]).T @ directions
        if np.sum(tilt @ precision * tilt) < chdtri(tilt.size, JOINT_LEVEL):
            return np.sort(order[:count])
    return None


def uncertainty(
    whitening: Whitening, directions: Array, covariance: Array, allowed: Array | None
) -> Uncertainty:
    """First-order errors of the basis W·B, from the tilt of B toward the axes left outside it."""
    free = np.eye(whitening.rank) if allowed is None else allowed
    spread = whitening.pull_back(deflate(free, directions))
    frame, triangle = np.linalg.qr(whitening.pull_back(directions))
    to_frame = np.linalg.inv(triangle)
    squared_tangent = np.sum(deflate(spread, frame) ** 2) * np.linalg.eigvalsh(
        to_frame.T @ covariance @ to_frame
    ).clip(0)
    expected_error = np.mean(squared_tangent / (1 + squared_tangent))
    return Uncertainty(np.sum(spread**2, axis=1), covariance, float(expected_error))
