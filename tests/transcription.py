"""LSNGCA transcribed from the paper, loop by loop. It shares no code with the package."""

import numpy as np


def whiten(x):
    centred = x - x.mean(axis=0)
    values, vectors = np.linalg.eigh(centred.T @ centred / len(x))
    root = vectors @ np.diag(values**-0.5) @ vectors.T
    return centred @ root, root


def basis_functions(y, centers, distances, sigma, j):
    """ψ_ij(y) and ∂_j ψ_ij(y), with a row for each y and a column for each centre i."""
    kernel = np.exp(-distances / (2 * sigma**2))
    kernel[kernel < 1e-100] = 0  # denormals would slow this baseline for no gain
    gap = centers[None, :, j] - y[:, None, j]
    return gap * kernel, (gap**2 / sigma**2 - 1) * kernel


def lsngca(x, dim, center_rows, sigmas, lambdas, n_folds):
    """The rows are in random order, so that the folds can be consecutive."""
    y, root = whiten(x)
    (n, d), centers, identity = y.shape, y[center_rows], np.eye(len(center_rows))
    distances = ((y[:, None] - centers[None]) ** 2).sum(axis=2)
    losses, choices, g = np.zeros((d, len(sigmas), len(lambdas))), [], np.zeros((n, d))
    for j in range(d):
        for s, sigma in enumerate(sigmas):
            psi, slope = basis_functions(y, centers, distances, sigma, j)
            for fold in range(n_folds):
                test = np.arange(fold * n // n_folds, (fold + 1) * n // n_folds)
                train = np.delete(psi, test, axis=0)
                gram = train.T @ train / len(train)
                h = np.delete(slope, test, axis=0).mean(axis=0)
                test_psi, test_slope = psi[test], slope[test]
                for p, penalty in enumerate(lambdas):
                    theta = -np.linalg.solve(gram + penalty * identity, h)
                    held_out = (test_psi @ theta) ** 2 + 2 * test_slope @ theta
                    losses[j, s, p] += held_out.mean() / n_folds
        s, p = np.unravel_index(losses[j].argmin(), losses[j].shape)
        choices.append((sigmas[s], lambdas[p]))
        psi, slope = basis_functions(y, centers, distances, sigmas[s], j)
        theta = -np.linalg.solve(psi.T @ psi / n + lambdas[p] * identity, slope.mean(axis=0))
        g[:, j] = psi @ theta
    gamma = (g + y).T @ (g + y) / n
    basis = root @ np.linalg.eigh(gamma)[1][:, ::-1][:, :dim]
    return {"losses": losses, "choices": choices, "gamma": gamma, "basis": basis}
