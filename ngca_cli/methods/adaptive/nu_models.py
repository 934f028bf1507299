"""Models of ν(z) = ∇log p(z) + z for groups of components, chosen by cross-validation."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import chdtri

from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import Departure
from ngca_cli.core.ridge import fold_slices, ridge_path, training_means
from ngca_cli.methods.adaptive.binning import binned
from ngca_cli.methods.adaptive.features import FAMILIES, Features, choose_centers
from ngca_cli.problem import Problem

# The loss gains BLUR²·‖∇ν‖², as if z carried noise of this size. Without that, a discrete
# variable's loss has no lower bound, and held-out rows on the same values cannot tell.
BLUR = 0.03
CAUTION = 1.5  # standard errors added to a loss, since narrow kernels give noisy ones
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
class Fold:
    """Points that stand for a fold's rows: the rows themselves, or a grid's points."""

    points: slice
    weights: Array


def blurred_gram(values: Array, gradients: Array, weights: Array) -> Array:
    """Σ φφᵀ + BLUR²·Σ ∇φ∇φᵀ over the weighted points."""
    root = np.sqrt(weights)
    values, flat = values * root, (gradients * root).reshape(len(gradients), -1)
    return values @ values.T + BLUR**2 * (flat @ flat.T)


def folded(z: Array, n_folds: int) -> tuple[Array, list[Fold]]:
    slices = fold_slices(z.shape[1], n_folds)
    if len(z) > 1:
        return z, [Fold(own, np.ones(own.stop - own.start)) for own in slices]
    points, weights = binned(z[0], slices)
    return points[None], [Fold(slice(None), own) for own in weights]


def cross_validate(
    features: Features, z: Array, folds: list[Fold], penalties: Array, outside: int
) -> Array:
    """For each λ, the held-out mean of ‖ν‖² + 2 div ν − 2 zᵀν, plus two allowances.

    `outside` counts the dimensions toward which the directions of z were free to tilt.
    """
    all_values, all_gradients = features(z)
    parts = [
        (z[:, f.points], all_values[:, f.points], all_gradients[..., f.points], f.weights)
        for f in folds
    ]
    grams = np.array([blurred_gram(*part[1:]) for part in parts])
    targets = np.array(
        [values @ (own * w).T - gradients @ w for own, values, gradients, w in parts]
    )
    m, counts = len(z), np.array([fold.weights.sum() for fold in folds])
    gram, target = (training_means(sums, counts) for sums in (grams, targets))
    path = ridge_path(gram, target, penalties, features.n_free)
    totals = np.zeros((3, len(penalties)))
    for number, (own, values, gradients, weights) in enumerate(parts):
        theta = path[:, number].mT.reshape(-1, len(values))
        nu = (theta @ values).reshape(len(penalties), m, -1)
        jacobian = (theta @ gradients.reshape(len(values), -1)).reshape(len(penalties), m, m, -1)
        rough = np.einsum("lijn,lijn->ln", jacobian, jacobian)
        loss = np.einsum("lin,lin->ln", nu, nu - 2 * own) + 2 * np.einsum("liin->ln", jacobian)
        loss += BLUR**2 * rough
        totals += loss @ weights, loss**2 @ weights, rough @ weights
    n = counts.sum()
    mean, square, roughness = totals / n
    # The directions were fitted to the held-out rows too, which flatters a rough ν in proportion
    # to the variance of their tilt.
    tilt_variance = outside / np.maximum(-n * mean / m, outside / LARGEST_TILT + 1)
    standard_error = np.sqrt(np.maximum(square - mean**2, 0) / n)
    return mean + features.freedom * (
        FLATTERY * tilt_variance * roughness + CAUTION * standard_error
    )


def choose_model(z: Array, components: list[int], problem: Problem) -> NuModel:
    """The best family, σ and λ for these rows of z."""
    settings, runtime = problem.settings, problem.runtime
    outside = problem.whitening.rank - len(components)
    own, penalties = z[components], np.array(settings.lambdas)
    centers = choose_centers(own, settings.centers)
    points, folds = folded(own, settings.folds)
    candidates = [family(sigma, centers) for family, sigma in product(FAMILIES, settings.sigmas)]
    apply = runtime.map if len(own) > 1 else map  # a grid is too little work to share out
    curves = apply(lambda f: cross_validate(f, points, folds, penalties, outside), candidates)
    losses = np.reshape(list(curves), (len(FAMILIES), len(settings.sigmas), len(penalties)))
    family, sigma, penalty = np.unravel_index(np.argmin(losses), losses.shape)
    runtime.progress.advance()
    features = FAMILIES[family](settings.sigmas[sigma], centers)
    return NuModel(components, features, settings.lambdas[penalty], losses[family])


def separate_models(z: Array, problem: Problem) -> list[NuModel]:
    return [choose_model(z, [component], problem) for component in range(len(z))]


def grouped_models(z: Array, problem: Problem) -> list[NuModel]:
    """One model per component, or one per dependent group where that predicts better."""
    separate = separate_models(z, problem)
    models = []
    for group in dependent_groups(z):
        apart = [separate[component] for component in group]
        joint = choose_model(z, group, problem) if len(group) > 1 else apart[0]
        models += [joint] if joint.loss < sum(model.loss for model in apart) else apart
    return models


def dependent_groups(z: Array) -> list[list[int]]:
    """Join components along their strongest dependences, up to LARGEST_GROUP."""
    tests = [Departure.of(z, given[None]) for given in z]
    strength = np.array([test.dependence for test in tests])
    strength = np.triu(np.maximum(strength, strength.T), 1)
    threshold = chdtri(tests[0].dependence_terms, DEPENDENCE_LEVEL)
    labels = np.arange(len(z))
    for i, j in sorted(np.argwhere(strength > threshold), key=lambda ij: -strength[*ij]):
        members = np.isin(labels, labels[[i, j]])
        if members.sum() <= LARGEST_GROUP:
            labels[members] = labels[i]
    return sorted(np.flatnonzero(labels == label).tolist() for label in set(labels))
