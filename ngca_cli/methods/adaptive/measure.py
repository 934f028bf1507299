"""The search and its tests: facts about a table, and no decisions."""

from dataclasses import replace

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import chance_level, usual_excess
from ngca_cli.core.subspace import complement, deflate, descending_eigh
from ngca_cli.methods.adaptive.decide import DECISIVE, Facts
from ngca_cli.methods.adaptive.fisher_scoring import converge
from ngca_cli.methods.adaptive.nu_models import Tuning, separate_models
from ngca_cli.methods.adaptive.structure import dependence_score, shape_score, valley_depth
from ngca_cli.methods.search.escalation import FULL, Scope, Search, find_directions
from ngca_cli.methods.search.split_half import LEVEL, p_values_in_turn
from ngca_cli.methods.search.white_rows import WhiteRows
from ngca_cli.problem import Problem

LEAST_VALLEY = 0.03  # of the mass; chance gives about 1/√n
TESTED_ROWS = 5_000
SHARPENING_STEPS = 8
COARSE_SHARE = 0.02  # of a direction's variance in rounding, as with a step of half a deviation
LEADING_AXES = 10
# For the last test before "Found nothing". It is cautious: 0.4% to 1.5% of Gaussian tables pass.
LAST_LEVEL = 0.02


def measure(problem: Problem, scope: Scope = FULL) -> tuple[Facts, Search]:
    start = _count(problem, scope)
    y, confirmed = start.sample[:TESTED_ROWS], start.directions[:, : start.confirmed]
    # A direction that is too weak to confirm is no fault of the model, if the picture will show it.
    shown = max(start.confirmed, min(problem.settings.dim or 0, 2))
    shape = _shape(problem, y, start.directions[:, :shown])
    joint, each = _dependences(problem, y, confirmed)
    if shape < DECISIVE <= joint or np.median(each) < DECISIVE <= max(each):
        # A direction that the search has missed by a little seems dependent on the rest.
        white = WhiteRows.as_given(y, problem.runtime)
        models = separate_models(confirmed.T @ y.T, Tuning.of(problem))
        sharper = converge(white, confirmed, models, SHARPENING_STEPS).directions
        joint, each = _dependences(problem, y, sharper)
    sought = start.confirmed
    if problem.settings.seek == Seek.CLUSTERS:
        start, sought = _groups_first(start)
    n, rank = problem.rows.n_samples, problem.whitening.rank
    searched = min(rank, problem.settings.max_dim + 1)
    facts = Facts(
        n,
        rank,
        problem.is_reduced,
        problem.order.is_series,
        has_principal=problem.n_principal > 0,
        has_more=_has_more(problem, y, confirmed),
        confirmed=start.confirmed,
        sought=sought,
        confirmed_share=min(float(_smoothness(problem, confirmed).sum()) / searched, 1),
        residual_z=max(shape, joint),
        dependence_z=max(each),
    )
    return facts, start


def evidence_of(problem: Problem, found: Search, count: int | None = None) -> Array:
    """(rank, count): the first directions, each times the root of its negentropy beyond noise."""
    steps = found.evidence[:count]
    directions = found.directions[:, : len(steps)]
    # The weight rises from 0 before a direction is confirmed, so that confirming it is no jump.
    noise = (usual_excess(len(directions)) + chance_level(len(directions))) / 2
    gains = [(step["excess"] - noise) / (2 * step["rows"]) for step in steps]
    return directions * np.sqrt(np.clip(gains, 0, None) * _smoothness(problem, directions))


def _smoothness(problem: Problem, directions: Array) -> Array:
    """1 for each direction, or near 0 if its shape may be only the steps of discrete columns."""
    return np.exp(-np.sum(directions * (problem.rounding @ directions), axis=0) / COARSE_SHARE)


def _count(problem: Problem, scope: Scope) -> Search:
    """Counting every direction is slower, so it waits until there are more than --dim."""
    settings, dim = problem.settings, problem.settings.dim or 0
    if dim and settings.seek == Seek.ANY:
        start = find_directions(problem, dim)
        if start.confirmed <= dim or dim >= settings.max_dim:
            return start
    counting = replace(settings, max_dim=max(settings.max_dim, dim))
    scope = replace(scope, may_stop_at_samples=scope.may_stop_at_samples and not dim)
    start = find_directions(replace(problem, settings=counting), None, scope)
    return replace(start, directions=np.hstack([start.directions, complement(start.directions)]))


def _groups_first(start: Search) -> tuple[Search, int]:
    """The search with those directions first along which the density has a valley; and how many."""
    z = start.sample @ start.directions[:, : start.confirmed]
    depths = np.array([valley_depth(values) for values in z.T])
    order = np.r_[np.argsort(-depths), len(depths) : start.directions.shape[1]].astype(int)
    steps = enumerate(order[: len(start.evidence)])
    evidence = [start.evidence[j] | {"step": k + 1} for k, j in steps]
    count = int(np.sum(depths > max(LEAST_VALLEY, 1 / np.sqrt(len(z)))))
    return replace(start, directions=start.directions[:, order], evidence=evidence), count


def _dependences(problem: Problem, y: Array, directions: Array) -> tuple[float, list[float]]:
    """The z-scores of dependence on the rest: of all the directions together, and of each."""
    each = [_dependence(problem, y, one[:, None]) for one in directions.T]
    return _dependence(problem, y, directions), each or [0]


def _dependence(problem: Problem, y: Array, directions: Array) -> float:
    """A z-score for the directions' dependence on all that is uncorrelated with them."""
    if len(y) < 10 * directions.shape[1] or directions.shape[1] in (0, y.shape[1]):
        return 0
    z = y @ directions.astype(y.dtype)
    design_effect = float(problem.design_effect(directions, len(y)).max())
    return dependence_score(z, *_rest(y, directions), design_effect)


def _shape(problem: Problem, y: Array, directions: Array) -> float:
    """A z-score for how far the rows are from Gaussian outside the directions."""
    rank, count = directions.shape
    if count == rank:
        return 0
    # Among hundreds of directions a few groups are lost, so the leading components are tried alone.
    leading = _leading_beside(problem, directions, LEADING_AXES).astype(y.dtype)
    design_effect = float(problem.design_effect(deflate(np.eye(rank), directions), len(y)).mean())
    parts = [_rest(y, directions), (y @ leading, leading.shape[1])]
    return max(shape_score(z, d, problem.rows.n_samples, design_effect) for z, d in parts)


def _has_more(problem: Problem, y: Array, directions: Array) -> bool:
    """Whether any of the principal components that these directions leave is non-Gaussian.

    A search must allow for all that it could have found in noise, which among many columns is more
    than plain groups give. In Gaussian rows shape is independent of covariance, so the principal
    components need no such allowance.
    """
    taken = directions.shape[1]
    count = int(np.clip(max(problem.n_principal, 2) - taken, 1, LEADING_AXES))
    if not (axes := _leading_beside(problem, directions, count)).size:
        return False
    both = np.hstack([directions, axes])
    p_values = p_values_in_turn((y @ both).T, problem.design_effect(both, len(y)))
    return axes.shape[1] * min(p_values[taken:]) < (LEVEL if taken else LAST_LEVEL)


def _leading_beside(problem: Problem, directions: Array, count: int) -> Array:
    """Up to `count` principal components that are uncorrelated with the directions, in y."""
    rank, taken = directions.shape
    free = complement(np.linalg.qr(directions[: taken + count])[0])
    axes = free @ descending_eigh((free.T * problem.variances[: len(free)]) @ free)[1]
    return np.pad(axes, [(0, rank - len(axes)), (0, 0)])


def _rest(y: Array, directions: Array) -> tuple[Array, int]:
    """The rows without these directions, and the dimensions that they still span."""
    return deflate(y.T, directions.astype(y.dtype)).T, y.shape[1] - directions.shape[1]
