"""LSNGCA as Sasaki, Niu and Sugiyama published it."""

from dataclasses import replace

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import chance_level
from ngca_cli.core.subspace import complement, descending_eigh
from ngca_cli.engine.rows import LocalRows, Rows
from ngca_cli.errors import Code, Message
from ngca_cli.methods.lsngca import lsldg
from ngca_cli.methods.search import split_half
from ngca_cli.methods.search.pursuit import Effort, Walkers, pursue
from ngca_cli.methods.search.white_rows import WhiteRows
from ngca_cli.problem import Problem
from ngca_cli.problem.canonical import in_canonical_order
from ngca_cli.problem.cv_grid import best_point, curve_records, edge_warnings
from ngca_cli.problem.result import Fit
from ngca_cli.problem.samples import RandomStream

ADVICE = (
    "--method lsngca finds a signal only when it lies along the input columns; "
    "try the default, --method adaptive."
)
GLANCE = Effort(walkers=24, steps=10, later_steps=1)
FAR_STRONGER = 4.0


def fit(problem: Problem) -> Fit:
    problem = symmetrically_whitened(problem)  # 1. y = Σ^(-1/2) x
    y = problem.rows.mapped(problem.whitening)
    design, losses = choose_design(problem)
    problem.runtime.progress.start(f"Fitting all {problem.rows.n_samples:,} rows", 2)
    theta = lsldg.fit_coefficients(y, design)  # 2. g ≈ ∇log p
    eigenvalues, vectors = descending_eigh(gamma(y, design, theta))  # 3.
    directions = vectors[:, : problem.dim]
    basis = problem.whitening.pull_back(directions)  # 4.

    whitening = problem.whitening
    coordinates = np.arange(whitening.rank) if whitening.is_reduced else whitening.columns
    curves = [
        record
        for column, curve in zip(coordinates, losses, strict=True)
        for record in curve_records(problem.settings, curve, {"coordinate": int(column) + 1})
    ]
    warnings = _warnings(problem, design, directions) + edge_warnings(
        problem.settings, list(losses)
    )
    return Fit(basis, eigenvalues, warnings, cv_curves=curves)


def symmetrically_whitened(problem: Problem) -> Problem:
    whitening = problem.whitening.symmetric()
    problem = replace(problem, whitening=whitening, principal=whitening)
    return in_canonical_order(problem, problem.settings.seed)


def choose_design(problem: Problem) -> tuple[lsldg.Design, Array]:
    """Centres from a sample, and each coordinate's σ and λ by cross-validation on it."""
    settings = problem.settings
    problem.runtime.progress.start("Cross-validating", len(settings.sigmas))
    sample = problem.sample(max(settings.cv_rows, settings.centers))
    count = min(settings.centers, len(sample))
    centers = sample[np.arange(count) * len(sample) // count]  # spread evenly over the folds
    losses = lsldg.cross_validate(sample[: settings.cv_rows], centers, settings, problem.runtime)
    sigmas, penalties = np.transpose([best_point(curve) for curve in losses])
    chosen = np.take(settings.sigmas, sigmas), np.take(settings.lambdas, penalties)
    return lsldg.Design(centers, *chosen), losses


def gamma(rows: Rows, design: lsldg.Design, theta: Array) -> Array:
    """Γ = E[(g + y)(g + y)ᵀ]."""

    def sums(y: Array) -> Array:
        nu = lsldg.gradient(y, design, theta) + y
        return nu.T @ nu

    return rows.total(sums) / rows.n_samples


def _warnings(problem: Problem, design: lsldg.Design, directions: Array) -> list[Message]:
    """Warn when components look Gaussian, or when a far stronger direction was passed over."""
    problem.runtime.progress.start("Testing on held-out rows", 2)
    y, (rank, dim) = problem.sample(problem.settings.cv_rows), directions.shape
    excess = np.array(
        [test.excess[0] for test in split_half.each_given_the_rest((y @ directions).T)]
    )
    doubtful = excess < chance_level(rank)
    if doubtful.any():
        first, second = split_half.halves(problem, y)
        half = LocalRows.of_sample(first, problem.runtime)
        design = replace(design, centers=first[: len(design.centers)])
        refit = descending_eigh(gamma(half, design, lsldg.fit_coefficients(half, design)))[1]
        tests = split_half.each_given_the_rest((second @ refit[:, :dim]).T)
        confirmed = sum(test.p_values[0] < split_half.LEVEL for test in tests)
        weakest = np.argsort(-excess)[max(confirmed, dim - doubtful.sum()) :]
        if len(weakest):
            return [split_half.gaussian_components_warning(sorted(weakest), ADVICE)]
    if dim < rank:
        rest = WhiteRows.of_sample(y @ complement(directions), problem.runtime)
        no_hints = Walkers.at(np.empty((rank - dim, 0)))
        best = next(pursue(rest, no_hints, problem.rng(RandomStream.SEARCH), GLANCE))
        if best.excess > max(chance_level(rank), FAR_STRONGER * excess.min()):
            cause = "A far more non-Gaussian direction lies outside the components."
            return [Message(Code.MISSED_DIRECTION, cause, ADVICE)]
    return []
