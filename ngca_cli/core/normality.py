"""Smooth tests of normality and of independence, computed from sums over rows.

The features are Legendre polynomials of tanh(0.8 z), which is nearly uniform when z is standard
normal. They are bounded, so one wild row cannot decide a test.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leg2poly
from numpy.typing import DTypeLike

from ngca_cli.core.arrays import Array, slabs
from ngca_cli.core.chi_square import upper_tail

SQUASH = 0.8
DEGREE = 8
TESTED_DEGREES = np.array([2, 4, 8])  # few terms are sharper for mild shapes, many see more
TILTS = 1.4 ** np.arange(-9, 3)
GIVEN_DEGREE = 4
# Keeps the features of a nearly discrete variable from resolving the inside of its clusters.
GIVEN_RIDGE = 0.02
SINGLE_ROWS = 100_000  # the statistics carry n times the rounding, which is then under 0.01
CHANCE_PER_TERM = 2.0  # what a term must add to a statistic to count, as in Akaike's criterion


@cache
def _legendre_coefficients(degree: int) -> Array:
    """Row l − 1 holds the coefficients of t¹ … t^degree in P_l, scaled to unit variance."""
    table = np.zeros((degree, degree))
    for order in range(1, degree + 1):
        table[order - 1, :order] = leg2poly([0] * order + [np.sqrt(2 * order + 1)])[1:]
    return table


def bounded_powers(z: Array, degree: int) -> Array:
    powers = np.empty((degree, *z.shape), z.dtype)
    np.tanh(np.multiply(z, SQUASH, out=powers[0]), out=powers[0])
    for order in range(1, degree):
        np.multiply(powers[order - 1], powers[0], out=powers[order])
    return powers


@dataclass(frozen=True)
class _NormalLaw:
    """The standard normal law on a grid, with what the tests need to know about it."""

    weights: Array
    power_means: Array
    decorrelate: Array  # from the powers to terms that are independent with unit variance
    terms: Array  # their values on the grid
    cubic_slope: float  # E[z t³]


@cache
def _normal_law() -> _NormalLaw:
    z = np.linspace(-6, 6, 97)
    weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    powers = bounded_powers(z, DEGREE)
    # Standardising the data fixes the means of 1, z and z², so those parts carry no noise.
    fixed = np.array([np.ones_like(z), z, (z**2 - 1) / np.sqrt(2)])
    free = powers - (powers * weights) @ fixed.T @ fixed
    decorrelate = np.linalg.inv(np.linalg.cholesky((free * weights) @ free.T))
    slope = float((z * powers[2]) @ weights)
    return _NormalLaw(weights, powers @ weights, decorrelate, decorrelate @ free, slope)


def _negentropy(means: Array, law: _NormalLaw, dtype: DTypeLike) -> Array:
    """A lower bound for each column of term means: max over t of t·E[f] − log E_normal[exp(t·f)].

    Here f = Σ mean·term. Unlike the sum of squared means, it grows only slowly with an outlier.
    """
    shapes, gains = law.terms[: len(means)].T @ means, np.sum(means**2, axis=0)
    tilted = np.maximum(np.multiply.outer(TILTS, shapes, dtype=dtype), -50)
    with np.errstate(over="ignore"):  # a tilt that overflows is not the best
        normalisers = law.weights @ np.exp(tilted, out=tilted).astype(float)
    return np.max(TILTS[:, None] * gains - np.log(normalisers), axis=0, initial=0)


def shape_sums(z: Array, given: Array) -> tuple[Array, ...]:
    """What `Departure` needs of a block. `z` is (m, n) and `given` (g, n), both standardised."""
    low = bounded_powers(z, DEGREE // 2)  # the high powers are only summed, and never stored
    powers = np.vstack([low @ np.ones(z.shape[1], z.dtype), np.vecdot(low, low[-1])])
    # The spread and skew of z. Its mean is left out: a slightly tilted direction moves that.
    spread_and_skew = low[1:3]
    spread_and_skew[1] -= np.multiply(z, _normal_law().cubic_slope, out=low[0])
    others = np.tensordot(
        _legendre_coefficients(GIVEN_DEGREE), bounded_powers(given, GIVEN_DEGREE), 1
    )
    others = others.reshape(-1, z.shape[1]).astype(z.dtype)
    sums = (
        np.array(z.shape[1]),
        powers,
        spread_and_skew.sum(axis=2).T,
        np.vecdot(spread_and_skew, spread_and_skew).T,
        others.sum(axis=1),
        others @ others.T,
        (spread_and_skew @ others.T).swapaxes(0, 1),
    )
    return tuple(np.asarray(part, float) for part in sums)


@dataclass(frozen=True)
class Departure:
    """χ² statistics of m variables against "standard normal, and independent of the given"."""

    marginal: Array  # (len(TESTED_DEGREES), m)
    dependence: Array  # (m,)
    dependence_terms: int
    bulk: Array  # (m,): 1 for a Gaussian, near 0 when a few rows carry all the variance

    @classmethod
    def from_sums(cls, sums: tuple[Array, ...]) -> "Departure":
        n = float(sums[0])
        powers, tested, tested_squares, others, others_gram, cross = (part / n for part in sums[1:])
        law = _normal_law()
        means = law.decorrelate @ (powers - law.power_means[:, None])
        dtype = np.float32 if n < SINGLE_ROWS else float
        marginal = (
            2 * n * np.array([_negentropy(means[:top], law, dtype) for top in TESTED_DEGREES])
        )

        deviation = np.sqrt(np.maximum(tested_squares - tested**2, 0) + 1e-4)
        correlation = (cross - tested[..., None] * others) / deviation[..., None]
        covariance = others_gram - np.outer(others, others) + GIVEN_RIDGE * np.eye(len(others))
        explained = correlation @ np.linalg.inv(covariance) * correlation
        bulk = powers[1] / law.power_means[1]
        return cls(marginal, n * explained.sum(axis=(1, 2)), 2 * len(others), bulk)

    @classmethod
    def of(cls, z: Array, given: Array) -> "Departure":
        """The statistics of rows in memory, z (m, n) and `given` (g, n), which it standardises."""
        return cls.from_sums(shape_sums(_standardise(z), _standardise(given)))

    def only(self, variable: int) -> "Departure":
        one = [variable]
        return Departure(
            self.marginal[:, one], self.dependence[one], self.dependence_terms, self.bulk[one]
        )

    def discounted(self, design_effect: Array | float, of_given: float = 1) -> "Departure":
        """The statistics where it takes `design_effect` rows to tell as much as one independent
        row.
        """
        dependence = self.dependence / np.maximum(design_effect, of_given)
        return replace(self, marginal=self.marginal / design_effect, dependence=dependence)

    @property
    def dependence_excess(self) -> Array:
        return np.maximum(self.dependence - CHANCE_PER_TERM * self.dependence_terms, 0)

    @property
    def excess(self) -> Array:
        """One figure to rank by: about 2n times the negentropy that the variable adds."""
        marginal = self.marginal - CHANCE_PER_TERM * TESTED_DEGREES[:, None]
        return marginal.max(axis=0) + self.dependence_excess

    @property
    def p_values(self) -> Array:
        """Bonferroni over the tests. Valid on rows that played no part in choosing z."""
        each = [*map(upper_tail, TESTED_DEGREES.tolist(), self.marginal)]
        if self.dependence_terms:
            each.append(upper_tail(self.dependence_terms, self.dependence))
        return np.minimum(len(each) * np.min(each, axis=0), 1)


def usual_excess(rank: int) -> float:
    """The excess that a search seldom passes in Gaussian data of this rank, however long."""
    return 3.2 * (rank - 1)


def chance_level(rank: int) -> float:
    """An excess that it all but never reaches."""
    return float(usual_excess(rank) + 3.5 * np.sqrt(rank) + 15)


def critical_excess(rank: int, n_rows: float) -> float:
    """The excess that a search of all the rows passes in about one Gaussian table of 200.

    Once whitened, Gaussian tables of one size all have the same law. The formula was fitted to
    2,300 simulated ones, with 2 to 300 dimensions and 12 to 20,000 rows.
    """
    return float((rank - 1) * (2.8 + 1.4 * rank / n_rows) + 3.2 * np.sqrt(rank) + 4)


def further_critical_excess(rank: int, n_rows: float) -> float:
    """The critical excess for a direction beside another, which allows more chance with few rows.

    A real shape's evidence grows with the rows, so the fewer they are, the more often a borderline
    direction is real. Noise passes this once in about 20 tables of 100 rows, and from 1,000 rows it
    is `critical_excess`.
    """
    shortness = np.clip(np.log10(1000 / n_rows), 0, 1)
    return float(critical_excess(rank, n_rows) - shortness * (1.45 * np.sqrt(rank) + 4.8))


def shape_strengths(z: Array) -> Array:
    """For each row of z (m, n), twice its negentropy, less what chance gives.

    That is a lower bound on the Fisher information beyond a Gaussian's (Gross 1975).
    """
    parts = [Departure.of(part, part[:0]).marginal[-1] for part in slabs(z) if len(part)]
    return (np.concatenate([np.empty(0), *parts]) - DEGREE).clip(0) / z.shape[1]


def _standardise(z: Array) -> Array:
    centred = z - z.mean(axis=1, keepdims=True)
    return centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-12)
