"""A quick search for non-Gaussian directions, one after another.

Many walkers climb at once, each on its own index E[cos(a·wᵀy + phase)]. Low frequencies see skew
and kurtosis, high ones see clusters and edges, and a bounded index is not captured by outliers.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import Departure, shape_sums
from ngca_cli.core.subspace import deflate, leading_signs, unit_columns
from ngca_cli.engine.rows import Rows
from ngca_cli.problem.white_rows import WhiteRows

FLAT, PEAKED, SKEWED = np.pi, 0.0, np.pi / 2
# (frequency, phase). Light tails are the hardest to find, so they get the most walkers.
INDICES = np.array(
    [
        (0.7, FLAT),
        (1.2, PEAKED),
        (1.0, SKEWED),
        (1.2, FLAT),
        (2.0, PEAKED),
        (2.0, FLAT),
        (2.0, SKEWED),
        (0.9, FLAT),
    ]
)
LOW_FREQUENCIES = 3  # the first three suit a start that comes from moments
SPENT = 0.3  # a walker with less than this left outside the found directions starts afresh
MOMENTUM = 0.5


@dataclass(frozen=True)
class Walkers:
    positions: Array  # (rank, count), unit columns
    indices: Array  # (count, 2)

    @classmethod
    def at(cls, positions: Array, kinds: int = len(INDICES)) -> "Walkers":
        """A walker of each of the first `kinds` indices on every position."""
        return cls(
            np.repeat(unit_columns(positions), kinds, axis=1),
            np.tile(INDICES[:kinds], (positions.shape[1], 1)),
        )

    @classmethod
    def random(cls, rank: int, count: int, rng: np.random.Generator) -> "Walkers":
        return cls(unit_columns(rng.standard_normal((rank, count))), np.resize(INDICES, (count, 2)))

    def __add__(self, other: "Walkers") -> "Walkers":
        return Walkers(
            np.hstack([self.positions, other.positions]), np.vstack([self.indices, other.indices])
        )


@dataclass(frozen=True)
class Effort:
    walkers: int  # that start at random
    steps: int  # before the first direction is chosen
    later_steps: int  # before each of the others

    def passes(self, dim: int) -> int:
        return self.steps + 2 + dim * (self.later_steps + 1)


@dataclass(frozen=True)
class Found:
    direction: Array
    excess: float


def chance_level(rank: int) -> float:
    """An excess that searching Gaussian data of this rank all but never reaches.

    The search finds about 3 per free dimension there, whatever the number of rows.
    """
    return float(3.2 * (rank - 1) + 3.5 * np.sqrt(rank) + 15)


def departure(rows: Rows, directions: Array, given: Array) -> Departure:
    """One pass: how far each direction is from Gaussian and independent of those given."""

    def sums(y: Array) -> tuple[Array, ...]:
        return shape_sums(directions.T.astype(y.dtype) @ y.T, given.T.astype(y.dtype) @ y.T)

    return Departure.from_sums(rows.total(sums))


def index_gradients(rows: Rows, positions: Array, indices: Array) -> Array:
    """One pass: E[y g(wᵀy) − g′(wᵀy) w], with g the derivative of each walker's index."""
    frequency, phase = indices.T

    def sums(y: Array) -> tuple[Array, Array]:
        angle = (positions * frequency).T.astype(y.dtype) @ y.T
        angle += phase[:, None].astype(y.dtype)
        angle = angle.astype(np.float32, copy=False)  # sines are several times faster
        level = np.cos(angle).sum(axis=1, dtype=float)
        return (np.sin(angle, out=angle) @ y).T.astype(float), level

    pull, level = rows.total(sums)
    return (frequency * level * positions - pull) / rows.n_samples


def climb(rows: Rows, walkers: Walkers, found: Array, steps: int) -> Walkers:
    """FastICA's step, kept uphill and shortened where the index is nearly flat."""
    positions = previous = walkers.positions
    for _ in range(steps):
        gradient = deflate(index_gradients(rows, positions, walkers.indices), found)
        curvature = np.sum(gradient * positions, axis=0)
        slope = gradient - curvature * positions
        steepness = np.linalg.norm(slope, axis=0)
        reach = np.maximum(curvature, 0) + steepness + 1e-12
        carried = MOMENTUM * (positions - previous) * (steepness / reach)
        # Where the slope is all rounding error, a step could lead back into the found directions.
        moved = deflate(positions + slope / reach + carried, found)
        previous, positions = positions, unit_columns(moved)
    return Walkers(positions, walkers.indices)


def pursue(
    white: WhiteRows,
    hints: Walkers,
    rng: np.random.Generator,
    effort: Effort,
    merit: Callable[[Array, Departure], Array] = lambda _, shape: shape.excess,
) -> Iterator[Found]:
    """Uncorrelated directions, each the one that adds most to those before it."""
    rows, rank = white.rows, len(hints.positions)
    walkers = Walkers(white.inward(hints.positions), hints.indices)
    walkers += Walkers.random(rank, effort.walkers, rng)
    found = np.empty((rank, 0))
    for _ in range(rank):
        # Where a walker stood before is a candidate too: it may depend on a found direction.
        candidates = walkers.positions
        if steps := effort.later_steps if found.size else effort.steps:
            walkers = climb(rows, walkers, found, steps)
            candidates = np.hstack([walkers.positions, candidates])
        shape = departure(rows, candidates, found)
        best = int(np.argmax(merit(white.outward(candidates), shape)))
        yield Found(white.outward(candidates[:, best]), float(shape.excess[best]))

        found = np.column_stack([found, candidates[:, best]])
        left = deflate(walkers.positions, found)
        spent = np.linalg.norm(left, axis=0) < SPENT
        left[:, spent] = deflate(rng.standard_normal((rank, int(spent.sum()))), found)
        walkers = Walkers(unit_columns(left), walkers.indices)


def moment_directions(rows: Rows, count: int) -> Array:
    """One pass: the skewness vector, and `count` eigenvectors from each end of the kurtosis."""

    def sums(y: Array) -> tuple[Array, Array]:
        length = np.sqrt(np.einsum("ij,ij->i", y, y))
        stretched = y * length[:, None]
        return length @ stretched - y.shape[1] * y.sum(axis=0), stretched.T @ stretched

    third, fourth = rows.total(sums)
    vectors = np.linalg.eigh(fourth)[1]
    vectors = vectors * leading_signs(vectors)
    if 2 * count < len(vectors):
        vectors = np.hstack([vectors[:, :count], vectors[:, -count:]])
    # Perfectly symmetric data has no skewness vector.
    return np.column_stack([vectors, third]) if third.any() else vectors
