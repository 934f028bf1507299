"""A quick search for non-Gaussian directions, one after another.

Many walkers climb at once, each on its own index E[cos(a·wᵀy + phase)]. Low frequencies see skew
and kurtosis, high ones see clusters and edges, and a bounded index is not captured by outliers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import (
    GIVEN_DEGREE,
    Departure,
    bounded_powers,
    chance_level,
    shape_sums,
)
from ngca_cli.core.subspace import as_start, complement, deflate, leading_signs, unit_columns
from ngca_cli.methods.search.white_rows import WhiteRows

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
SHARP_FREQUENCIES = (1.8, 4.2)  # for many peaks, whose first moments may be a Gaussian's
SCOUTING_STEPS = 5
SETTLING_STEPS = 12
SURVIVING_SCOUTS = 24
SPENT = 0.3  # a walker with less than this left outside the found directions is dropped
INTACT = 0.9  # with more, it need not climb again
SAME_PLACE = 0.995
MOMENTUM = 0.5
LEAST_FEATURE_VARIANCE = 1e-4  # the powers of a variable with few values depend on each other


@dataclass(frozen=True)
class Walkers:
    positions: Array  # (rank, count), unit columns
    indices: Array  # (count, 2)

    @classmethod
    def at(cls, positions: Array, kinds: int = len(INDICES)) -> "Walkers":
        """A walker of each of the first `kinds` indices on every position."""
        return cls(
            np.repeat(as_start(unit_columns(positions)), kinds, axis=1),
            np.tile(INDICES[:kinds], (positions.shape[1], 1)),
        )

    @classmethod
    def random(cls, rank: int, count: int, rng: np.random.Generator) -> "Walkers":
        return cls(unit_columns(rng.standard_normal((rank, count))), np.resize(INDICES, (count, 2)))

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, chosen: Any) -> "Walkers":
        return Walkers(self.positions[:, chosen], self.indices[chosen])

    def __add__(self, other: "Walkers") -> "Walkers":
        return Walkers(
            np.hstack([self.positions, other.positions]), np.vstack([self.indices, other.indices])
        )

    def outside(self, found: Array, least: float = SPENT) -> "Walkers":
        """The walkers that keep `least` of their length when the found directions are taken out."""
        left = deflate(self.positions, found)
        return Walkers(unit_columns(left), self.indices)[np.linalg.norm(left, axis=0) > least]

    def distinct(self, merit: Array) -> "Walkers":
        """The walkers without those that have met a better one."""
        ranked = self[np.argsort(-merit, kind="stable")]
        met = np.abs(ranked.positions.T @ ranked.positions) > SAME_PLACE
        return ranked[~np.tril(met, -1).any(axis=1)]


@dataclass(frozen=True)
class Effort:
    walkers: int  # that start at random
    steps: int  # before the first direction is chosen
    later_steps: int  # before each of the others, unless a walker already stands on one
    scouts: int = 0  # at high frequencies, whose basins are narrow; only the best walk on
    patience: int = 1  # failures before it gives up: a walker may reach a real direction late

    def passes(self, dim: int) -> int:
        scouting = SCOUTING_STEPS + SETTLING_STEPS + 1 if self.scouts else 0
        return self.steps + 2 + dim + self.later_steps + scouting


@dataclass(frozen=True)
class Summit:
    direction: Array
    index: Array  # of the walker that reached it
    departure: Departure  # of this direction alone, given those before it

    @property
    def excess(self) -> float:
        return float(self.departure.excess[0])


def departure(white: WhiteRows, directions: Array, given: Array) -> Departure:
    """One pass: how far each direction is from Gaussian and independent of those given."""
    count = directions.shape[1]

    def sums(z: Array) -> tuple[Array, ...]:
        z = z.astype(np.float32, copy=False)
        return shape_sums(z[:count], z[count:])

    return Departure.from_sums(white.total(np.hstack([directions, given]), sums))


def index_gradients(white: WhiteRows, positions: Array, indices: Array) -> tuple[Array, Array]:
    """One pass: E[y g(wᵀy) − g′(wᵀy) w], with g the derivative of each index; and the indices."""
    pull, _, level = white.weighted(positions * indices[:, 0], partial(_index_sums, indices[:, 1]))
    n = white.n_samples
    return (indices[:, 0] * level * positions - pull.T) / n, level / n


def _index_sums(phase: Array, angle: Array) -> tuple[Array, Array]:
    angle = angle.astype(np.float32, copy=False)  # sines are several times faster
    angle += phase[:, None].astype(np.float32)
    level = np.cos(angle) @ np.ones(angle.shape[1], np.float32)
    return np.sin(angle, out=angle), level.astype(float)


def climb(white: WhiteRows, walkers: Walkers, found: Array, steps: int) -> tuple[Walkers, Array]:
    """FastICA's step, kept uphill and shortened where the index is nearly flat.

    Also gives each walker's height above a Gaussian's, one step before the end.
    """
    positions = previous = walkers.positions
    for _ in range(steps):
        gradient, level = index_gradients(white, positions, walkers.indices)
        gradient = deflate(gradient, found)
        curvature = np.sum(gradient * positions, axis=0)
        slope = gradient - curvature * positions
        steepness = np.linalg.norm(slope, axis=0)
        reach = np.maximum(curvature, 0) + steepness + 1e-12
        carried = MOMENTUM * (positions - previous) * (steepness / reach)
        # Where the slope is all rounding error, a step could lead back into the found directions.
        moved = deflate(positions + slope / reach + carried, found)
        previous, positions = positions, unit_columns(moved)
    frequency, phase = walkers.indices.T
    return Walkers(positions, walkers.indices), level - np.cos(phase) * np.exp(-(frequency**2) / 2)


def scout(white: WhiteRows, found: Array, count: int, rng: np.random.Generator) -> Walkers:
    """The most promising of many walkers at high frequencies."""
    frequencies = rng.uniform(*SHARP_FREQUENCIES, count)
    indices = np.column_stack([frequencies, np.resize([PEAKED, FLAT, PEAKED, SKEWED], count)])
    starts = unit_columns(deflate(rng.standard_normal((len(found), count)), found))
    scouts, heights = climb(white, Walkers(starts, indices), found, SCOUTING_STEPS)
    scouts = climb(white, scouts[np.argsort(-heights)[:SURVIVING_SCOUTS]], found, SETTLING_STEPS)[0]
    # The best of so many has fitted the noise, unless it is beyond chance.
    return scouts[departure(white, scouts.positions, found).excess > chance_level(len(found))]


def dependent_directions(white: WhiteRows, found: Array) -> Array:
    """One pass: for each found direction (rank, k), the other along which the spread varies most.

    Such a direction can look Gaussian by itself, so no walker climbs to it. This is sliced average
    variance estimation (Cook and Weisberg 1991), with polynomials in place of the slices.
    """
    free, count = complement(found), found.shape[1]

    def sums(z: Array) -> tuple[Array, Array]:
        features = np.ones((GIVEN_DEGREE + 1, count, z.shape[1]))
        features[1:] = bounded_powers(z[:count], GIVEN_DEGREE)
        features = features.swapaxes(0, 1)
        rest = z[count:] / np.sqrt(2 + np.mean(z[count:] ** 2, axis=0))  # no wild row decides
        scatters = [[(rest * weights) @ rest.T for weights in powers] for powers in features]
        return features @ features.mT, np.array(scatters)

    directions = []
    for gram, scatters in zip(*white.total(np.hstack([found, free]), sums), strict=True):
        # The first of the orthonormal features is the constant, and the others have a mean of 0.
        ridge = LEAST_FEATURE_VARIANCE * gram[0, 0] * np.diag(np.arange(len(gram)) > 0)
        changes = np.tensordot(np.linalg.inv(np.linalg.cholesky(gram + ridge))[1:], scatters, 1)
        directions.append(np.linalg.eigh(np.sum(changes @ changes, axis=0))[1][:, -1])
    return free @ np.column_stack(directions)


def pursue(
    white: WhiteRows, hints: Walkers, rng: np.random.Generator, effort: Effort
) -> Iterator[Summit]:
    """Uncorrelated directions, each the one that adds most to those before it."""
    rank = len(hints.positions)
    walkers = Walkers(white.inward(hints.positions), hints.indices)
    found, chance = np.empty((rank, 0)), chance_level(rank)
    for number in range(rank):
        if number and effort.scouts:
            walkers += Walkers.at(dependent_directions(white, found), 1)
        walkers, standing = walkers.outside(found), walkers.outside(found, INTACT)
        tests = None
        if number and len(standing):
            candidates, tests = standing, departure(white, standing.positions, found)
        if tests is None or (effort.later_steps and tests.excess.max() <= chance):
            walkers = _reinforced(white, walkers, found, rng, effort)
            steps = max(effort.later_steps, 1) if number else effort.steps
            climbed, heights = climb(white, walkers, found, steps)
            # Where a walker stood is a candidate too: it may depend on a found direction.
            candidates = climbed.distinct(heights)
            if number:
                candidates += walkers
            tests = departure(white, candidates.positions, found)
            walkers = candidates[np.argsort(-tests.excess)[: max(len(climbed), 1)]]
        best = int(np.argmax(tests.excess))
        position = candidates.positions[:, best]
        yield Summit(white.outward(position), candidates.indices[best], tests.only(best))
        found = np.column_stack([found, position])


def _reinforced(
    white: WhiteRows, walkers: Walkers, found: Array, rng: np.random.Generator, effort: Effort
) -> Walkers:
    """The walkers with new ones: all of the effort's at first, and later as many as are lost."""
    lacking = effort.walkers - len(walkers) if found.size else effort.walkers
    lacking = max(lacking, 0 if len(walkers) else 1)
    walkers += Walkers.random(len(found), lacking, rng).outside(found, 0)
    return walkers + scout(white, found, effort.scouts, rng) if effort.scouts else walkers


def moment_sums(y: Array) -> tuple[Array, Array]:
    """Of white rows y (n, d): the sums of (‖y‖² − d)y, and of ‖y‖²yyᵀ."""
    squares = np.einsum("ij,ij->i", y, y)
    stretched = y * np.sqrt(squares)[:, None]
    return ((squares - y.shape[1]) @ y).astype(float), (stretched.T @ stretched).astype(float)


def moment_directions(sums: tuple[Array, Array], count: int) -> Array:
    """`count` eigenvectors from each end of the kurtosis, and the skewness vector."""
    third, fourth = sums
    vectors = both_ends(np.linalg.eigh(fourth)[1], count)
    # Perfectly symmetric data has no skewness vector.
    return np.column_stack([vectors, third]) if third.any() else vectors


def both_ends(vectors: Array, count: int) -> Array:
    if 2 * count < vectors.shape[1]:
        vectors = np.hstack([vectors[:, :count], vectors[:, -count:]])
    return vectors * leading_signs(vectors)
