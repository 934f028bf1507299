"""The directions in which a few rows stand apart: where all rows spread most beside the central."""

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.chi_square import critical_value, upper_tail
from ngca_cli.core.hashing import row_hashes
from ngca_cli.core.normality import Departure, chance_level
from ngca_cli.core.scatter import (
    CENTRAL_SHARE,
    RIDGE,
    central_scatter,
)
from ngca_cli.core.stored import Record
from ngca_cli.core.subspace import orthonormalise, unit_columns
from ngca_cli.core.whitening import inverse_square_root
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit

FARTHEST_ROWS = 100  # of the whole table, which join a sample that would miss them
FALSE_ALARM = 0.01


def fit(problem: Problem) -> Fit:
    problem.runtime.progress.start("Looking for outliers", 3)
    sample = problem.sample(len(problem.samples.few.rows))
    y = _with_farthest(problem, sample)
    ratios, axes = _axes(y)
    evidence = _evidence(problem, y, sample, axes[:, : problem.settings.max_dim + 1])
    shown = [step["non_gaussian"] for step in evidence]
    dim = problem.settings.dim or min(sum(shown), problem.settings.max_dim)
    order = np.r_[np.argsort(np.logical_not(shown), kind="stable"), len(shown) : len(ratios)]
    order = order.astype(int)
    directions = orthonormalise(axes[:, order[:dim]])
    basis = problem.whitening.pull_back(directions)
    if not dim:
        return Fit(basis, np.empty(0), dimension_steps=evidence)
    return Fit(
        basis,
        (ratios[order] * _gaussian_share(len(ratios)) - 1).clip(0),
        dimension_steps=[evidence[j] | {"step": k + 1} for k, j in enumerate(order[: len(shown)])],
    )


def components(problem: Problem) -> Array:
    """Every direction's loadings, one to a row, for a table that is all in the sample."""
    return problem.whitening.pull_back(
        orthonormalise(_axes(problem.whitening(problem.samples.few.rows))[1])
    ).T


def _axes(y: Array) -> tuple[Array, Array]:
    """The variance of all rows over that of the central ones, falling, and its directions."""
    centred = y - y.mean(axis=0)
    to_white = inverse_square_root(centred.T @ centred / len(y) + 1e-9 * np.eye(y.shape[1]))
    variances, axes = np.linalg.eigh(central_scatter(centred @ to_white))
    return 1 / variances, unit_columns(to_white @ axes)


def _gaussian_share(rank: int) -> float:
    """The share of a Gaussian's variance that its central rows have (Croux and Haesbroeck 1999)."""
    beyond = upper_tail(rank + 2, np.array(critical_value(rank, 1 - CENTRAL_SHARE)))
    return float(1 - beyond) / CENTRAL_SHARE + RIDGE


def _with_farthest(problem: Problem, sample: Array) -> Array:
    whitening, samples = problem.whitening, problem.samples
    if samples.few_are_all:
        return sample
    places, _ = problem.rows.highest(lambda x: np.sum(whitening(x) ** 2, axis=1), FARTHEST_ROWS)
    farthest = problem.rows.take(places)
    sampled = row_hashes(samples.few.rows, samples.weights)
    is_new = ~np.isin(row_hashes(farthest, samples.weights), sampled)
    return np.vstack([sample, whitening(farthest[is_new])])


def _evidence(problem: Problem, y: Array, sample: Array, axes: Array) -> list[Record]:
    """A direction counts if its tails are heavy, or a row lies beyond any Gaussian one."""
    rank = problem.whitening.rank
    chance, reach = chance_level(rank), critical_value(rank, FALSE_ALARM / problem.rows.n_samples)
    z = (sample @ axes).T
    shape = Departure.of(z, z[:0]).discounted(problem.design_effect(axes, len(sample)))
    heavy = (shape.excess > chance) & (shape.bulk < 1)
    far = np.max((y @ axes) ** 2, axis=0) > reach
    return [
        {
            "step": number + 1,
            "rows": len(y),
            "excess": float(excess),
            "chance_level": chance,
            "held_out_p": None,
            "non_gaussian": bool(passed),
        }
        for number, (excess, passed) in enumerate(zip(shape.excess, heavy | far, strict=True))
    ]
