"""Which columns matter."""

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.chi_square import critical_value
from ngca_cli.core.subspace import deflate, orthonormalise, unit_columns
from ngca_cli.core.whitening import Whitening
from ngca_cli.methods.adaptive.fisher_scoring import Estimate

SINGLE_LEVEL = 0.01  # shared among the columns
JOINT_LEVEL = 0.002
# Wald tests overstate the evidence when a signal is weak, since ν and B were fitted to the same
# rows. So they only propose, with their variance inflated, and a score test at the refit decides.
INFLATIONS = (4.0, 1.4)


def proposed_columns(whitening: Whitening, directions: Array, covariance: Array) -> list[Indices]:
    """Sets of positions in `whitening.columns` that may be all that matter, smallest first."""
    rank, dim = directions.shape
    # A column's loadings are zero when the directions are orthogonal to its row of the whitening.
    duals = unit_columns(whitening.matrix[whitening.columns].T)
    single = _squared_errors(duals.T @ directions, covariance)
    order, counts = np.argsort(-single), set()
    for inflation, most in zip(INFLATIONS, (max(rank // 4, dim), rank), strict=True):
        needed = max(
            int(np.sum(single > inflation * critical_value(dim, SINGLE_LEVEL / rank))), dim
        )
        if not (sizes := range(needed, min(most, rank // 2, 2 * needed + 10) + 1)):
            continue
        # The weakest columns first, so that each set to be left out spans a leading part.
        tilts = orthonormalise(duals[:, order[needed:][::-1]]).T @ directions
        for count in sizes:
            tilt = tilts[: rank - count]
            if _squared_errors(tilt, covariance).sum() < inflation * critical_value(
                tilt.size, JOINT_LEVEL
            ):
                counts.add(count)
                break
    return [np.sort(order[:count]) for count in sorted(counts)]


def columns_suffice(estimate: Estimate, allowed: Array, other_axes: Array) -> bool:
    """Whether a fit held within `allowed` feels no pull toward the other columns."""
    (rank, dim), covariance = estimate.directions.shape, estimate.covariance
    tilt = deflate(estimate.pull @ np.linalg.inv(estimate.information), allowed)
    single = _squared_errors(unit_columns(deflate(other_axes, allowed)).T @ tilt, covariance)
    return bool(
        single.max() < critical_value(dim, SINGLE_LEVEL / rank)
        and _squared_errors(tilt, covariance).sum() < critical_value(dim * len(single), JOINT_LEVEL)
    )


def _squared_errors(tilt: Array, covariance: Array) -> Array:
    """Each row's squared length, in standard errors."""
    return np.sum(tilt @ np.linalg.inv(covariance) * tilt, axis=1)
