"""Multi-index projection pursuit (Blanchard, Kawanabe, Sugiyama, Spokoiny and Müller, 2006)."""

from collections.abc import Callable

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.subspace import descending_eigh, unit_columns
from ngca_cli.engine.rows import LocalRows, Rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message
from ngca_cli.methods.baselines import sample_notes
from ngca_cli.problem import Problem
from ngca_cli.problem.canonical import in_canonical_order
from ngca_cli.problem.result import Fit
from ngca_cli.problem.samples import RandomStream

Index = Callable[[Array, Array], tuple[Array, Array]]

SAMPLE_ROWS = 50_000
PER_FAMILY = 1000
PER_TASK = 50
FASTICA_STEPS = 10
THRESHOLD = 1.6


def damped_cube(z: Array, s: Array) -> tuple[Array, Array]:
    square = z * z
    damped = square * np.exp(np.maximum(square * (-0.5 / s), -30))
    return z * damped, (3 - square / s) * damped


def tanh(z: Array, a: Array) -> tuple[Array, Array]:
    value = np.tanh(a * z)
    return value, a * (1 - value * value)


def sine(z: Array, a: Array) -> tuple[Array, Array]:
    angle = a * z
    return np.sin(angle), a * np.cos(angle)


def cosine(z: Array, a: Array) -> tuple[Array, Array]:
    angle = a * z
    return np.cos(angle), -a * np.sin(angle)


# Each index function, which returns r(z) and r′(z), with the range of its parameter.
FAMILIES: dict[Index, tuple[float, float]] = {
    damped_cube: (0.5, 5),
    tanh: (0.05, 5),
    sine: (0.05, 4),
    cosine: (0.05, 4),
}


def fit(problem: Problem) -> Fit:
    problem = in_canonical_order(problem, problem.settings.seed)
    y, runtime = problem.sample(SAMPLE_ROWS, np.float32), problem.runtime
    rows, rng = LocalRows.of_sample(y, Runtime()), problem.rng(RandomStream.SEARCH)
    tasks = [
        (index, parameters, unit_columns(rng.standard_normal((y.shape[1], PER_TASK))))
        for index, limits in FAMILIES.items()
        for parameters in np.linspace(*limits, PER_FAMILY).reshape(-1, PER_TASK, 1)
    ]

    def search(task: tuple[Index, Array, Array]) -> Array:
        index, parameters, omega = task
        for _ in range(FASTICA_STEPS):
            omega = unit_columns(beta(rows, index, parameters, omega))
        runtime.progress.advance()
        return normalised_beta(rows, index, parameters, omega)

    runtime.progress.start("Pursuing index functions", len(tasks))
    vectors = np.hstack(list(runtime.map(search, tasks)))
    informative = np.linalg.norm(vectors, axis=0) > THRESHOLD
    warnings = []
    if informative.sum() < problem.dim:
        informative[:] = True
        warnings.append(
            Message(
                Code.GAUSSIAN_COMPONENT,
                f"Too few index functions passed MIPP's threshold of {THRESHOLD}, so all were "
                "used. "
                "The data looks Gaussian, and the components may be noise.",
            )
        )
    kept = vectors[:, informative]
    eigenvalues, directions = descending_eigh(kept @ kept.T / kept.shape[1])
    basis = problem.whitening.pull_back(directions[:, : problem.dim])
    notes = sample_notes(problem.settings.method, len(y), problem.rows.n_samples)
    return Fit(basis, eigenvalues, warnings, notes)


def beta(rows: Rows, index: Index, parameters: Array, omega: Array) -> Array:
    """β = E[y h(y) − ∇h(y)] with h(y) = r(ωᵀy), for each column of ω."""

    def sums(y: Array) -> Array:
        value, slope = index(omega.T.astype(y.dtype) @ y.T, parameters.astype(y.dtype))
        return (value @ y).T - omega * slope.sum(axis=1)

    return rows.total(sums) / rows.n_samples


def normalised_beta(rows: Rows, index: Index, parameters: Array, omega: Array) -> Array:
    """β over its standard error."""

    def squares(y: Array) -> Array:
        z = omega.T.astype(y.dtype) @ y.T
        value, slope = index(z, parameters.astype(y.dtype))
        terms = value**2 * np.einsum("ij,ij->i", y, y) - 2 * z * value * slope + slope**2
        return terms.sum(axis=1, dtype=float)

    mean = beta(rows, index, parameters, omega)
    variance = rows.total(squares) / rows.n_samples - np.sum(mean**2, axis=0)
    return mean / np.sqrt(np.maximum(variance, 1e-12) / rows.n_samples)
