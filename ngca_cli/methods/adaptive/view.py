"""Where a table is non-Gaussian in most directions: those that together show the most structure.

Let T be the mean of (yᵢ − yⱼ)(yᵢ − yⱼ)ᵀ over each row i and its nearest neighbours j. It is small
along the directions in which the density changes fastest, so it plays the part of Γ, but it judges
all directions jointly. The neighbours are found twice, the second time in the metric T⁻¹.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.fence import draw_fence
from ngca_cli.core.neighbours import neighbours
from ngca_cli.core.normality import Departure
from ngca_cli.core.redundancy import distinct_rows
from ngca_cli.core.subspace import descending_eigh, nearest_orthonormal, orthonormalise
from ngca_cli.core.whitening import inverse_square_root
from ngca_cli.methods.adaptive.fisher_scoring import estimate
from ngca_cli.methods.adaptive.nu_models import cv_curves, separate_models
from ngca_cli.problem import Problem, RandomStream
from ngca_cli.problem.pursuit import Effort, Walkers, pursue
from ngca_cli.problem.result import Fit, ResampledErrors
from ngca_cli.problem.split_half import LEVEL, random_halves
from ngca_cli.problem.white_rows import WhiteRows

NEIGHBOURS = 20
RANK_DECAY = 5  # the weight of a neighbour falls by e over this many ranks
ROUNDS = 2
STRETCH = 5.0
LEADING = 20  # principal components
ENTROPY_NEIGHBOURS = 10
ENTROPY_FLOOR = 0.05  # no credit for structure finer than the eye sees
BLIND = 0.2  # below a Gaussian's entropy; a view that gains less may have missed something
WILD = 2.0  # times the fence's squared distance
MOST_WILD = 0.05  # of the rows; more are the table's own tails
BLUR = 0.01  # a variance added to every direction, so that rounding and rare flags show nothing
TIED = 0.5  # the share of repeated values from which a column has steps
DITHER = 0.2  # of a step
PIECES = 8  # in which a wide sample is blurred, to spare memory
ONWARD = Effort(walkers=0, steps=10, later_steps=4)  # from where the search has been


@dataclass(frozen=True)
class View:
    directions: Array  # orthonormal in y
    recipe: Callable[[Array], Array]  # gave them from the points, and serves any other rows
    points: Array


def best_view(problem: Problem, confirmed: Array, dim: int) -> View:
    """Of several views, the one whose picture has the least entropy."""
    y, (variances, axes), seek = _points(problem), problem.principal_axes, problem.settings.seek
    # From the whitened metric, in which no mixing matters, toward the standardised columns'.
    starts = [axes * variances**power for power in (0, 0.25, 0.5)[: 2 + (seek == Seek.CLUSTERS)]]
    recipes = [partial(neighbour_axes, start=start, seek=seek) for start in starts]
    # Among many sparse columns, such as counts, the tightest direction is always a rare column.
    if len(axes) > 2 * (size := max(LEADING, dim)):
        recipes.append(partial(_within, axes[:, :size], np.diag(variances[:size] ** 0.25), seek))
    problem.runtime.progress.start("Finding neighbours", len(recipes) + 1)
    shown = min(dim, 2)
    gaussian = entropy(np.random.default_rng(0).standard_normal((len(y), shown)), seek)

    def attempt(recipe: Callable[[Array], Array]) -> tuple[float, View]:
        directions = recipe(y)
        problem.runtime.progress.advance()
        structure = gaussian - entropy(y @ directions[:, :shown], seek)
        return structure, View(orthonormalise(directions[:, :dim]), recipe, y)

    structure, view = max(problem.runtime.map(attempt, recipes), key=lambda pair: pair[0])
    # Many columns of pure noise hide the neighbours, and the search sees through them.
    if confirmed.size and structure < BLIND:
        start = np.hstack([STRETCH * confirmed, np.eye(len(axes))])
        searched = attempt(partial(neighbour_axes, start=start, seek=seek))
        structure, view = searched if searched[0] > 2 * structure else (structure, view)
    # Neighbours see gaps and edges, and not a smooth skew. A reduced table's rows are too few to
    # tell that the principal plane shows more.
    if not problem.whitening.is_reduced:
        plain = attempt(partial(_principal, problem, confirmed[:, :0], shown))
        if plain[0] > max(structure, BLIND):
            return attempt(partial(_principal, problem, confirmed, dim))[1]
    return view


def _within(frame: Array, start: Array, seek: Seek, y: Array) -> Array:
    return frame @ neighbour_axes(y @ frame, start, seek)


def _principal(problem: Problem, confirmed: Array, dim: int, y: Array) -> Array:
    """The standardised columns' principal plane, and then the least Gaussian directions left."""
    variances, axes = problem.principal_axes
    standardise, centred = axes * np.sqrt(variances), y - y.mean(axis=0)
    leading = descending_eigh(standardise.T @ (centred.T @ centred) @ standardise)[1]
    frame = orthonormalise(standardise @ leading)
    if dim <= 2:
        return frame
    rest = frame[:, 2:]
    starts = np.hstack([rest.T @ confirmed, np.eye(rest.shape[1], 1)])
    white, rng = WhiteRows.of_sample(y @ rest, problem.runtime), problem.rng(RandomStream.SEARCH)
    steps = islice(pursue(white, Walkers.at(starts), rng, ONWARD), dim - 2)
    return np.column_stack([frame[:, :2], *(rest @ step.direction for step in steps)])


def neighbour_axes(y: Array, start: Array, seek: Seek) -> Array:
    """The eigenvectors of T relative to the rows' own scatter, the tightest first."""
    weights, to_white = _scatter(y, seek)
    white, metric, blur = y @ to_white, y @ start, BLUR * to_white.T @ to_white
    for _ in range(ROUNDS):
        spreads, axes = np.linalg.eigh(_local_scatter(white, metric, weights) + blur)
        metric = white @ (axes / np.sqrt(spreads))
    return to_white @ axes


def _scatter(y: Array, seek: Seek) -> tuple[Array, Array]:
    """Each row's weight, and what whitens the weighted rows. Groups are sought in the bulk."""
    weights = np.ones(len(y))
    centred = y - y.mean(axis=0)
    to_white = inverse_square_root(centred.T @ centred / len(y) + BLUR * np.eye(y.shape[1]))
    if seek != Seek.CLUSTERS:
        return weights, to_white
    radius = np.sum((centred @ to_white) ** 2, axis=1)
    weights = np.minimum(np.median(radius) / np.maximum(radius, 1e-12), 1)
    centred = y - weights @ y / weights.sum()
    scatter = (centred.T * weights) @ centred / weights.sum()
    return weights, inverse_square_root(scatter + BLUR * np.eye(y.shape[1]))


def _local_scatter(y: Array, metric: Array, weights: Array) -> Array:
    near = neighbours(metric.astype(np.float32), min(NEIGHBOURS, max(len(y) // 3, 1)))[0]
    total, mass = np.zeros((y.shape[1],) * 2), 0.0
    for rank, others in enumerate(near.T):
        weight = np.sqrt(weights * weights[others]) * np.exp(-rank / RANK_DECAY)
        steps = (y - y[others]) * np.sqrt(weight)[:, None]
        total += steps.T @ steps
        mass += weight.sum()
    return total / (2 * mass)


def entropy(z: Array, seek: Seek) -> float:
    """Kozachenko and Leonenko's estimate for the whitened picture, up to a constant."""
    z = z @ _scatter(z, seek)[1]
    reach = neighbours(z.astype(np.float32), ENTROPY_NEIGHBOURS)[1][:, -1]
    return float(np.mean(np.log(reach ** z.shape[1] * len(z) / ENTROPY_NEIGHBOURS + ENTROPY_FLOOR)))


def _points(problem: Problem) -> Array:
    """The sample in the table's order and without repeats, so that the seed barely matters."""
    x, rows = problem.raw_sample, problem.order.in_order
    rows = rows[distinct_rows(x[rows])]
    noise, rng = _dither(x, rows), np.random.default_rng(0)
    own = np.flatnonzero(noise)

    def blurred(piece: Indices) -> Array:
        block = x[piece]
        block[:, own] += noise[own] * rng.standard_normal((len(piece), len(own)))
        return problem.whitening(block)

    y = np.vstack([blurred(piece) for piece in np.array_split(rows, PIECES)])
    if problem.settings.seek == Seek.CLUSTERS:
        fence = draw_fence(y, len(y))
        wild = fence.distances(y) > WILD * fence.limit
        y = y[~wild] if wild.mean() <= MOST_WILD else y
    return y


def _dither(x: Array, rows: Indices) -> Array:
    """A blur for each column, from its step: the stripes of a flag or a score are no structure."""
    ranked, noise = x[rows].T, np.zeros(x.shape[1])
    ranked.sort(axis=1)
    for column in np.flatnonzero(np.mean(ranked[:, 1:] == ranked[:, :-1], axis=1) > TIED):
        levels, counts = np.unique(ranked[column], return_counts=True)
        gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
        step = np.median(np.repeat(np.minimum(gaps[:-1], gaps[1:]), counts))
        noise[column] = min(DITHER * step, ranked[column].std())
    return noise


def resampled_errors(problem: Problem, view: View) -> ResampledErrors:
    """From the same view in halves of the rows."""
    y, dim = view.points, view.directions.shape[1]
    halves = random_halves(len(y), problem)
    problem.runtime.progress.start("Resampling for the errors", len(halves))

    def replicate(rows: Indices) -> Array:
        axes = orthonormalise(view.recipe(y[rows])[:, :dim])
        problem.runtime.progress.advance()
        return problem.whitening.pull_back(axes @ nearest_orthonormal(axes.T @ view.directions))

    basis = problem.whitening.pull_back(view.directions)
    return ResampledErrors.of(basis, list(problem.runtime.map(replicate, halves)))


def fit(problem: Problem, confirmed: Array, dim: int) -> Fit:
    view = best_view(problem, confirmed, dim)
    if problem.settings.dim is None:
        dim = _count_shown(view)
        view = replace(view, directions=view.directions[:, :dim])
    y = problem.sample(problem.settings.cv_rows)
    problem.runtime.progress.start("Cross-validating", dim + 1)
    models = separate_models(view.directions.T @ problem.unmixed(y).T, problem)
    result = estimate(WhiteRows.as_given(y, problem.runtime), view.directions, models)
    strengths = np.diag(result.information)
    # The first two make the picture. Among themselves, and among the others, the strongest leads.
    turn = np.eye(dim)[:, np.lexsort([-strengths, np.arange(dim) >= 2])]
    return Fit(
        problem.whitening.pull_back(view.directions @ turn),
        np.concatenate([strengths @ turn, result.outside_spectrum]),
        cv_curves=cv_curves(problem.settings, models, turn),
        uncertainty=resampled_errors(problem, view).after(turn),
    )


def _count_shown(view: View) -> int:
    """The picture's two, and those after them up to the first that adds nothing non-Gaussian."""
    z = (view.points @ view.directions).T
    z = (z - z.mean(axis=1, keepdims=True)) / np.maximum(z.std(axis=1, keepdims=True), 1e-12)
    plain = (j for j in range(2, len(z)) if Departure.of(z[[j]], z[:j]).p_values[0] >= LEVEL)
    return next(plain, len(z))
