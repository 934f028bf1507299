"""Models of ν(z) = ∇log p(z) + z for groups of components, chosen by cross-validation."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import chdtri

from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import Departure
from ngca_cli.core.ridge import fold_slices, ridge_path, training_means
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


def blurred_gram(values: Array, gradients: Array) -> Array:
    """Σ φφᵀ + BLUR²·Σ ∇φ∇φᵀ over the rows."""
    flat = gradients.reshape(len(gradients), -1)
    return values @ values.T + BLUR**2 * (flat @ flat.T)


def cross_validate(
    features: Features, z: Array, penalties: Array, n_folds: int, outside: int
) -> Array:
    """For each λ, the held-out mean of ‖ν‖² + 2 div ν − 2 zᵀν, plus two allowances.

    `outside` counts the dimensions toward which the directions of z were free to tilt.
    """
    m, n = z.shape
    folds = fold_slices(n, n_folds)
    parts = [(z[:, fold], *features(z[:, fold])) for fold in folds]
    grams = np.array([blurred_gram(values, gradients) for _, values, gradients in parts])
    targets = np.array([values @ own.T - gradients.sum(axis=2) for own, values, gradients in parts])
    path = ridge_path(
        training_means(grams, folds), training_means(targets, folds), penalties, features.n_free
    )

    losses, roughness = np.empty((2, len(penalties), n))
    for number, (own, values, gradients) in enumerate(parts):
        weights = path[:, number].mT.reshape(-1, len(values))
        nu = (weights @ values).reshape(len(penalties), m, -1)
        jacobian = (weights @ gradients.reshape(len(values), -1)).reshape(len(penalties), m, m, -1)
        divergence = np.einsum("liin->ln", jacobian)
        losses[:, folds[number]] = np.einsum("lin,lin->ln", nu, nu - 2 * own) + 2 * divergence
        roughness[:, folds[number]] = np.einsum("lijn,lijn->ln", jacobian, jacobian)
    losses += BLUR**2 * roughness
    mean = losses.mean(axis=1)
    # The directions were fitted to the held-out rows too, which flatters a rough ν in proportion
    # to the variance of their tilt.
    tilt_variance = outside / np.maximum(-n * mean / m, outside / LARGEST_TILT + 1)
    flattery = FLATTERY * tilt_variance * roughness.mean(axis=1)
    return mean + features.freedom * (flattery + CAUTION * losses.std(axis=1) / np.sqrt(n))


def choose_model(z: Array, components: list[int], problem: Problem) -> NuModel:
    """The best family, σ and λ for these rows of z."""
    settings, runtime = problem.settings, problem.runtime
    outside = problem.whitening.rank - len(components)
    own, penalties = z[components], np.array(settings.lambdas)
    centers = choose_centers(own, settings.centers)
    candidates = [family(sigma, centers) for family, sigma in product(FAMILIES, settings.sigmas)]
    curves = runtime.map(
        lambda f: cross_validate(f, own, penalties, settings.folds, outside), candidates
    )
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
