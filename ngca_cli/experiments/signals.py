"""Simulated data: non-Gaussian signals hidden among Gaussian columns."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ngca_cli.base.choices import Mixing, Signal
from ngca_cli.base.limits import MAX_WHITENED
from ngca_cli.core.arrays import Array
from ngca_cli.errors import UsageError

Sampler = Callable[[Generator, int, int], Array]

VARIANCE = 3.0  # of the paper's super- and sub-Gaussian signals
CELLS_PER_BLOCK = 1 << 20


def _signs(rng: Generator, n: int, k: int) -> Array:
    return rng.choice([-1.0, 1.0], (n, k))


def _directions(rng: Generator, n: int, k: int) -> Array:
    points = rng.standard_normal((n, k))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _mixture(rng: Generator, n: int, k: int) -> Array:
    return 3 * _signs(rng, n, k) + rng.standard_normal((n, k))


def _super(rng: Generator, n: int, k: int) -> Array:
    return rng.laplace(scale=math.sqrt(VARIANCE / 2), size=(n, k))


def _sub(rng: Generator, n: int, k: int) -> Array:
    # Under the density exp(-s⁴/β), s⁴/β is Gamma(1/4).
    beta = (VARIANCE * math.gamma(0.25) / math.gamma(0.75)) ** 2
    return _signs(rng, n, k) * (beta * rng.gamma(0.25, size=(n, k))) ** 0.25


def _super_sub(rng: Generator, n: int, k: int) -> Array:
    return np.hstack([_super(rng, n, k - k // 2), _sub(rng, n, k // 2)])


def _dependent_super(rng: Generator, n: int, k: int) -> Array:
    return rng.gamma(k, size=(n, 1)) * _directions(rng, n, k)


def _disc(rng: Generator, n: int, k: int) -> Array:
    return 2 * rng.random((n, 1)) ** (1 / k) * _directions(rng, n, k)


def _dependent_mixed(rng: Generator, n: int, k: int) -> Array:
    first = rng.laplace(size=(n, 1))
    side = np.where(np.abs(first) <= math.log(2), 1.0, -1.0)
    return np.hstack([first, side * rng.uniform(0, 2, (n, k - 1))])


def _ring(rng: Generator, n: int, k: int) -> Array:
    return rng.normal(2, 0.3, (n, 1)) * _directions(rng, n, k)


SAMPLERS: dict[Signal, Sampler] = {
    Signal.MIXTURE: _mixture,
    Signal.SUPER: _super,
    Signal.SUB: _sub,
    Signal.SUPER_SUB: _super_sub,
    Signal.DEPENDENT_SUPER: _dependent_super,
    Signal.DISC: _disc,
    Signal.DEPENDENT_MIXED: _dependent_mixed,
    Signal.RING: _ring,
}


def random_rotation(rng: Generator, size: int) -> Array:
    """A uniformly distributed orthogonal matrix."""
    q, r = np.linalg.qr(rng.standard_normal((size, size)))
    return q * np.sign(np.diag(r))


@dataclass(frozen=True)
class Simulation:
    """Rows x = M·(signal + noise, Gaussian rest)."""

    signal: Signal
    samples: int = 2000
    features: int = 10
    dim: int = 2
    noise: float = 0.0
    mixing: Mixing = Mixing.NONE
    condition: float = 10.0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.samples < 1:
            raise UsageError(f"--samples takes whole numbers from 1 up, not {self.samples}.")
        if self.features > MAX_WHITENED:
            raise UsageError(f"--features is {self.features:,}; the limit is {MAX_WHITENED:,}.")
        if self.dim > self.features:
            raise UsageError(f"--dim {self.dim} is more than --features {self.features}.")
        if not 0 <= self.noise < math.inf:
            raise UsageError(f"--noise is a variance, from 0 up, not {self.noise}.")
        if not 1 <= self.condition < math.inf:
            raise UsageError(f"--condition is a finite number from 1 up, not {self.condition}.")

    @cached_property
    def mixing_matrix(self) -> Array:
        rng = np.random.default_rng([self.seed, 1])
        if self.mixing == Mixing.NONE:
            return np.eye(self.features)
        rotation = random_rotation(rng, self.features)
        if self.mixing == Mixing.ROTATE:
            return rotation
        consecutive = np.geomspace(1, self.condition, self.features)
        return (rotation * consecutive) @ random_rotation(rng, self.features)

    def truth(self) -> Array:
        """A basis of the index space: M⁻ᵀ times the signal axes, so `x @ truth` is the signal."""
        return np.linalg.solve(self.mixing_matrix.T, np.eye(self.features, self.dim))

    def blocks(self) -> Iterator[Array]:
        rng = np.random.default_rng([self.seed, 2])
        step = max(1, CELLS_PER_BLOCK // self.features)
        for start in range(0, self.samples, step):
            n = min(step, self.samples - start)
            rows = rng.standard_normal((n, self.features))
            rows[:, : self.dim] *= math.sqrt(self.noise)
            rows[:, : self.dim] += SAMPLERS[self.signal](rng, n, self.dim)
            yield rows if self.mixing == Mixing.NONE else rows @ self.mixing_matrix.T

    def rows(self) -> Array:
        return np.vstack(list(self.blocks()))
