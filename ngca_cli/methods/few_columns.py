"""--max-columns: the components of a few columns that come closest to those of them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.base.methods import Method
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import Compact, centred_times, dense
from ngca_cli.core.rank import varying_deviations
from ngca_cli.core.stepwise import Covariances, best_groups
from ngca_cli.core.subspace import nearest_orthonormal, unit_columns
from ngca_cli.core.whitening import whitening_of_rank
from ngca_cli.engine.sampling import Drawn
from ngca_cli.errors import Code, NgcaError
from ngca_cli.methods.adaptive.resample import Refits
from ngca_cli.methods.solve import finished, regression_of, solve
from ngca_cli.problem import Problem
from ngca_cli.problem.canonical import in_canonical_order
from ngca_cli.problem.result import FewColumns, Fit
from ngca_cli.problem.whiten import reduced_size_of

SAMPLE_CELLS = 1 << 23  # of a table that is too wide for a covariance matrix
SPLITS = 3, 4  # pairs of halves; fewer would say little of how often a column is chosen
ON_THE_WHOLE_FIT = Code.UNSTABLE_COMPONENT, Code.SHRINKAGE, Code.UNRELATED_CATEGORY


@dataclass(frozen=True)
class Choice:
    """The fit to all the columns, and the few that predict it best."""

    whole: Problem
    fit: Fit
    groups: dict[str, Indices]  # the features of each of the file's columns
    names: list[str]

    @property
    def features(self) -> Indices:
        return np.concatenate([self.groups[name] for name in self.names])


def choose(problem: Problem, names: Sequence[str], fit: Fit) -> Choice:
    """`names` give each feature's column in the file."""
    groups: dict[str, list[int]] = {}
    for j, name in enumerate(names):
        groups.setdefault(name, []).append(j)
    features = {name: np.array(places) for name, places in groups.items()}
    problem.runtime.progress.start("Choosing the columns")
    return Choice(problem, fit, features, _best(problem, fit.basis, features))


def _best(problem: Problem, basis: Array, groups: dict[str, Indices]) -> list[str]:
    moments, is_used = problem.moments, varying_deviations(problem.moments) > 0
    if moments.is_diagonal:
        covariances = Covariances.of_rows(_sample(problem).rows * is_used, basis)
    else:
        covariance = moments.covariance * np.outer(is_used, is_used)
        covariances = Covariances.of_matrix(moments.count, covariance, basis)
    chosen = best_groups(covariances, [*groups.values()], problem.settings.max_columns or 0)
    names = list(groups)
    return [names[group] for group in chosen]


def _sample(problem: Problem) -> Drawn:
    if not problem.moments.is_diagonal:
        return problem.samples.few
    size = max(SAMPLE_CELLS // len(problem.moments.mean), len(problem.samples.few.rows))
    return problem.samples.random(size)


def fit_within(problem: Problem, choice: Choice) -> Fit:
    """`problem` is that of the table in which only the chosen columns vary."""
    whole, settings = choice.fit, problem.settings
    dim = min(whole.dim, problem.whitening.rank)
    if dim < (settings.dim or 0):
        cause = (
            f"--max-columns {settings.max_columns} leaves room for {dim} of --dim {settings.dim}."
        )
        raise NgcaError(
            Code.RANK_TOO_LOW, cause, "Allow more columns, or ask for fewer components."
        )
    basis, reproduced = _closest(choice.whole, whole.basis[:, :dim], choice.features)
    if settings.method in (Method.PCA, Method.LPP):
        scales = problem.scales(settings.standardize)[choice.features, None]
        basis[choice.features] = unit_columns(basis[choice.features] / _nonzero(scales)) * scales
    counts, n_refits, uncertainty = dict.fromkeys(choice.names, 0), 0, None
    if problem.wants_errors:
        problem.runtime.progress.start("Refitting on halves of the rows")
        choices, refits = _refits(choice, dim)
        while refits.add_split():
            pass
        uncertainty = refits.uncertainty(basis)
        uncertainty = replace(uncertainty, variances=uncertainty.variances * (basis != 0))
        n_refits = len(refits.halves)
        counts = {name: sum(name in names for names in choices) for name in choice.names}
    notes = [note for note in whole.notes if note.code not in ON_THE_WHOLE_FIT]
    fit = replace(
        whole,
        basis=basis,
        uncertainty=uncertainty,
        notes=notes + (uncertainty.notes(has_picture=True) if uncertainty else []),
        reduced_to=reduced_size_of(choice.whole, whole.reduced_to),
        selected_columns=choice.features,
        few_columns=FewColumns(choice.names, reproduced, [*counts.values()], n_refits),
        plan=whole.plan and replace(whole.plan, is_complete=False, is_refitted=True),
    )
    return finished(problem, fit)


def with_shares_of_all(fit: Fit, whole: Problem) -> Fit:
    """The reviewed fit, with its shares of the variance of all the columns, and not of its own."""
    assert fit.regression
    of_all = regression_of(whole, fit.basis)
    shares = {"shares": of_all.shares, "standardised_shares": of_all.standardised_shares}
    return replace(fit, regression=replace(fit.regression, **shares))


def _nonzero(scales: Array) -> Array:
    return np.where(scales > 0, scales, np.inf)


def _closest(problem: Problem, basis: Array, features: Indices) -> tuple[Array, Array]:
    """The basis (d, k) of uncorrelated components of these features that are nearest the given
    ones, and the share of each given one that the features predict."""
    moments, deviations = problem.moments, varying_deviations(problem.moments)[features]
    if moments.is_diagonal:
        mean = moments.mean

        def products(x: Compact) -> Array:
            few = dense(x[:, features]) - mean[features]
            both = np.hstack([few, centred_times(x, mean, basis)])
            return both.T @ both

        joint: Array = problem.samples.all_rows.compact.total(products) / moments.count
    else:
        both = np.hstack([np.arange(len(basis))[:, None] == features, basis])
        joint = both.T @ moments.covariance @ both
    count = len(features)
    scales = 1 / _nonzero(np.r_[deviations, np.sqrt(np.diag(joint)[count:])])
    joint *= np.outer(scales, scales)
    to_white = whitening_of_rank(joint[:count, :count])
    correlations = to_white.T @ joint[:count, count:]
    closest = np.zeros(basis.shape)
    closest[features] = scales[:count, None] * to_white @ nearest_orthonormal(correlations)
    return closest, np.sum(correlations**2, axis=0).clip(max=1)


def _refits(choice: Choice, dim: int) -> tuple[list[list[str]], Refits]:
    """Each half is fitted, and chooses its columns, afresh. The list fills as they do."""
    choices: list[list[str]] = []

    def again(half: Problem) -> Array:
        settings = half.settings.with_dim(min(choice.fit.dim, half.whitening.rank))
        cells = replace(half.cells, categories=choice.whole.cells.categories)
        half = replace(half, settings=settings, cells=cells, wants_errors=False)
        basis = solve(half).basis
        choices.append(names := _best(half, basis, choice.groups))
        features = np.concatenate([choice.groups[name] for name in names])
        return _closest(half, basis[:, :dim], features)[0].T

    problem = in_canonical_order(choice.whole)
    return choices, Refits(problem, _sample(problem), again, dim, SPLITS)
