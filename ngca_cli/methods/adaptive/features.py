"""The functions φ(z) from which the score of a group of components is built.

Here z is (m, n): one row per component, so that the long axis is contiguous.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.kernels import gaussian

LINE_CENTERS = 32  # enough along one dimension
SHELLS = 12
PEAK_SCALES = np.array([1.0, 4.0])


@dataclass(frozen=True)
class Features(ABC):
    """φ(z) = [1, z, a family's own functions]."""

    name: ClassVar[str]
    freedom: ClassVar[float] = 1.0  # to fit noise; scales the allowances in cross-validation
    sigma: float
    centers: Array  # (count, m)

    @property
    def n_free(self) -> int:
        """How many leading functions go unpenalised."""
        return 1 + int(self.centers.shape[1])

    def __call__(self, z: Array) -> tuple[Array, Array]:
        """Values (p, n) and gradients (p, m, n)."""
        (m, n), free = z.shape, self.n_free
        values = np.empty((free + self.n_functions, n))
        gradients = np.empty((len(values), m, n))
        values[0], values[1:free] = 1, z
        gradients[0], gradients[1:free] = 0, np.eye(m)[..., None]
        self.fill(z, values[free:], gradients[free:])
        return values, gradients

    @property
    @abstractmethod
    def n_functions(self) -> int: ...

    @abstractmethod
    def fill(self, z: Array, values: Array, gradients: Array) -> None: ...


class Kernels(Features):
    """Gaussian kernels on the centres: any shape."""

    name = "kernels"

    @property
    def n_functions(self) -> int:
        return len(self.centers)

    def fill(self, z: Array, values: Array, gradients: Array) -> None:
        np.subtract(self.centers[..., None], z, out=gradients)
        values[:] = gaussian(np.einsum("bmn,bmn->bn", gradients, gradients), self.sigma)
        gradients *= values[:, None] / self.sigma**2


class Radial(Features):
    """Functions z·ρ(‖z‖), for symmetric laws: far fewer coefficients to estimate."""

    n_profiles: ClassVar[int]

    @property
    def n_functions(self) -> int:
        return self.n_profiles * int(self.centers.shape[1])

    @abstractmethod
    def profiles(self, radius: Array) -> tuple[Array, Array]:
        """ρ(r) and ρ′(r)/r, each (n_profiles, n)."""

    def fill(self, z: Array, values: Array, gradients: Array) -> None:
        m, n = z.shape
        profile, slope = self.profiles(np.sqrt(np.einsum("mn,mn->n", z, z) + 1e-200))
        np.multiply(profile[:, None], z, out=values.reshape(-1, m, n))
        jacobians = gradients.reshape(-1, m, m, n)
        np.multiply(slope[:, None, None], z[:, None] * z, out=jacobians)
        for axis in range(m):
            jacobians[:, axis, axis] += profile


class Peak(Radial):
    """Soft signs z/√(‖z‖² + s²): a sharp peak when σ is small, a cubic when it is large."""

    name = "peak"
    freedom = 0.25
    n_profiles = len(PEAK_SCALES)

    def profiles(self, radius: Array) -> tuple[Array, Array]:
        scale = self.sigma * PEAK_SCALES[:, None]
        spread = radius**2 + scale**2
        profile = np.maximum(scale, 1) / np.sqrt(spread)
        return profile, -profile / spread


class Shells(Radial):
    """Gaussian kernels on the radius: rings, discs and pairs of clusters."""

    name = "shells"
    n_profiles = SHELLS

    def profiles(self, radius: Array) -> tuple[Array, Array]:
        reach = np.linalg.norm(self.centers, axis=1).max()
        gap = np.linspace(0, reach, SHELLS)[:, None] - radius
        profile = gaussian(gap**2, self.sigma)
        return profile, profile * gap / (radius * self.sigma**2)


FAMILIES: tuple[Callable[[float, Array], Features], ...] = (Kernels, Peak, Shells)


def choose_centers(z: Array, count: int) -> Array:
    """Rows from all over the sample; along one dimension, halfway between quantiles and a grid."""
    if len(z) > 1:
        return z[:, :: max(z.shape[1] // count, 1)][:, :count].T.copy()
    quantiles = np.quantile(z[0], np.linspace(0.001, 0.999, min(count, LINE_CENTERS)))
    return (quantiles + np.linspace(quantiles[0], quantiles[-1], len(quantiles)))[:, None] / 2
