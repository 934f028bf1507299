"""Models of ν(z) = ∇log p(z) + z for groups of components, chosen by cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ngca_cli.base.grids import Grid
from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array
from ngca_cli.core.chi_square import critical_value
from ngca_cli.core.normality import Departure
from ngca_cli.core.ridge import fold_slices, ridge_path, training_means
from ngca_cli.core.stored import Record
from ngca_cli.engine.runtime import Runtime
from ngca_cli.methods.adaptive.binning import binned
from ngca_cli.methods.adaptive.features import (
    FAMILIES,
    Features,
    choose_centers,
)
from ngca_cli.problem import Problem
from ngca_cli.problem.cv_grid import curve_records

# The loss gains BLUR²·‖∇ν‖², as if z carried noise of this size. Without that, a discrete
# variable's loss has no lower bound, and held-out rows on the same values cannot tell.
BLUR = 0.03
CAUTION = 1.5  # standard errors added to a loss, or a narrow kernel wins by luck and errors shrink
FLATTERY = 2.0
LARGEST_TILT = 0.25
LARGEST_GROUP = 6
DEPENDENCE_LEVEL = 1e-3


@dataclass(frozen=True)
class NuModel:
    components: list[int]
    features: Features
    penalty: float
    losses: Array  # (σ, λ) for this family of features, with the caution added

    @property
    def loss(self) -> float:
        return float(self.losses.min())


@dataclass(frozen=True)
class Tuning:
    """What the choice of a model depends on."""

    sigmas: Grid
    lambdas: Grid
    folds: int
    centers: int
    rank: int  # of the space in which the components' directions were free to turn
    runtime: Runtime

    @classmethod
    def of(cls, problem: Problem) -> "Tuning":
        settings, rank, runtime = problem.settings, problem.whitening.rank, problem.runtime
        return cls(
            settings.sigmas, settings.lambdas, settings.folds, settings.centers, rank, runtime
        )

    def rough(self) -> "Tuning":
        return replace(self, sigmas=self.sigmas[::2])

    def roughest(self) -> "Tuning":
        """The same tuning with only the σ in the middle of the grid, and every other λ."""
        middle = self.sigmas[(len(self.sigmas) - 1) // 2]
        return replace(self, sigmas=(middle,), lambdas=self.lambdas[::2])


@dataclass(frozen=True)
class Fold:
    """Points that stand for a fold's rows: the rows themselves, or a grid's points."""

    points: slice
    weights: Array


def blurred_gram(values: Array, gradients: Array, weights: Array) -> Array:
    """Σ φφᵀ + BLUR²·Σ ∇φ∇φᵀ over the weighted points. Leading axes are kept."""
    root = np.sqrt(weights)
    values, flat = values * root, (gradients * root).reshape(*values.shape[:-1], -1)
    return values @ values.mT + BLUR**2 * (flat @ flat.mT)


def folded(z: Array, n_folds: int) -> tuple[Array, list[Fold]]:
    slices = fold_slices(z.shape[1], n_folds)
    if len(z) > 1:
        return z, [Fold(fold, np.ones(fold.stop - fold.start)) for fold in slices]
    points, weights = binned(z[0], slices)
    return points[None], [Fold(slice(None), fold_weights) for fold_weights in weights]


def cross_validate(
    family: Sequence[Features], z: Array, folds: list[Fold], penalties: Array, outside: int
) -> Array:
    """For each σ and λ, the held-out mean of ‖ν‖² + 2 div ν − 2 zᵀν, plus two allowances.

    `outside` counts the dimensions toward which the directions of z were free to tilt.
    """
    phi, slopes = (np.array(part) for part in zip(*(f(z) for f in family), strict=True))
    parts = [(z[:, f.points], phi[..., f.points], slopes[..., f.points], f.weights) for f in folds]
    grams = np.array([blurred_gram(*part[1:]) for part in parts])
    targets = np.array(
        [values @ (points * w).T - gradients @ w for points, values, gradients, w in parts]
    )
    m, counts = len(z), np.array([fold.weights.sum() for fold in folds])
    gram, target = (training_means(sums, counts) for sums in (grams, targets))
    path = ridge_path(gram, target, penalties, family[0].n_free)  # λ, fold, σ, function, component
    shape = (len(family), len(penalties), m)
    totals = np.zeros((3, *shape[:2]))
    for number, (points, values, gradients, weights) in enumerate(parts):
        theta = path[:, number].transpose(1, 0, 3, 2).reshape(len(family), -1, values.shape[1])
        nu = (theta @ values).reshape(*shape, -1)
        jacobian = (theta @ gradients.reshape(*values.shape[:2], -1)).reshape(*shape, m, -1)
        rough = np.einsum("slijn,slijn->sln", jacobian, jacobian)
        loss = np.einsum("slin,slin->sln", nu, nu - 2 * points) + 2 * np.einsum(
            "sliin->sln", jacobian
        )
        loss += BLUR**2 * rough
        totals += loss @ weights, loss**2 @ weights, rough @ weights
    n = counts.sum()
    mean, square, roughness = totals / n
    # The directions were fitted to the held-out rows too, which flatters a rough ν in proportion
    # to the variance of their tilt.
    tilt_variance = outside / np.maximum(-n * mean / m, outside / LARGEST_TILT + 1)
    standard_error = np.sqrt(np.maximum(square - mean**2, 0) / n)
    allowances = FLATTERY * tilt_variance * roughness + CAUTION * standard_error
    return mean + family[0].freedom * allowances


def choose_model(z: Array, components: list[int], tuning: Tuning) -> NuModel:
    """The best family, σ and λ for these rows of z."""
    sigmas, runtime, outside = tuning.sigmas, tuning.runtime, tuning.rank - len(components)
    values, penalties = z[components], np.array(tuning.lambdas)
    centers = choose_centers(values, tuning.centers)
    points, folds = folded(values, tuning.folds)
    batches = [[family(sigma, centers) for sigma in sigmas] for family in FAMILIES]
    apply: Any = map
    if len(values) > 1:  # on rows and not on a grid, each σ is work enough for a thread
        apply, batches = runtime.map, [[features] for batch in batches for features in batch]
    curves = apply(lambda batch: cross_validate(batch, points, folds, penalties, outside), batches)
    losses = np.reshape(list(curves), (len(FAMILIES), len(sigmas), len(penalties)))
    family, sigma, penalty = np.unravel_index(np.argmin(losses), losses.shape)
    runtime.progress.advance()
    features = FAMILIES[family](sigmas[sigma], centers)
    return NuModel(components, features, tuning.lambdas[penalty], losses[family])


def separate_models(z: Array, tuning: Tuning) -> list[NuModel]:
    return [choose_model(z, [component], tuning) for component in range(len(z))]


def grouped_models(z: Array, tuning: Tuning) -> list[NuModel]:
    """One model per component, or one per dependent group where that predicts better."""
    separate = separate_models(z, tuning)
    models = []
    for group in dependent_groups(z):
        apart = [separate[component] for component in group]
        joint = choose_model(z, group, tuning) if len(group) > 1 else apart[0]
        predicts_better = joint.loss < sum(model.loss for model in apart)
        models += [joint] if predicts_better or has_blind_member(apart, z, tuning) else apart
    return models


def has_blind_member(group: list[NuModel], z: Array, tuning: Tuning) -> bool:
    """Whether one of these dependent components is too nearly Gaussian for its own ν to hold it.

    A direction's squared tilt is about rank / (n × information), and the loss is −information.
    """
    least_information = tuning.rank / (z.shape[1] * LARGEST_TILT)
    return len(group) > 1 and any(-model.loss < least_information for model in group)


def dependent_groups(z: Array) -> list[list[int]]:
    """Join components along their strongest dependences, up to LARGEST_GROUP."""
    tests = [Departure.of(z, given[None]) for given in z]
    strength = np.array([test.dependence for test in tests])
    strength = np.triu(np.maximum(strength, strength.T), 1)
    threshold = critical_value(tests[0].dependence_terms, DEPENDENCE_LEVEL)
    labels = np.arange(len(z))
    for i, j in sorted(np.argwhere(strength > threshold), key=lambda ij: -strength[*ij]):
        members = np.isin(labels, labels[[i, j]])
        if members.sum() <= LARGEST_GROUP:
            labels[members] = labels[i]
    return sorted(np.flatnonzero(labels == label).tolist() for label in set(labels))


def cv_curves(settings: Settings, models: list[NuModel], turn: Array) -> list[Record]:
    """One set of curves per group. `turn` takes the fitted components to the reported ones."""
    records = []
    for model in models:
        reported = np.flatnonzero(turn[model.components].any(axis=0)) + 1
        label = {"components": "+".join(map(str, reported)), "features": model.features.name}
        records += curve_records(settings, model.losses, label)
    return sorted(records, key=lambda record: int(record["components"].partition("+")[0]))
