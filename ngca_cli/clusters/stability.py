"""How much of each cluster is found again when the whole method is run on half of the rows."""

from collections.abc import Callable

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.methods.adaptive.resample import Refits

PRECISION = 0.04  # more halves are fitted until every stability has this standard error


def stability(
    labels: Indices, refits: Refits, dim: int, labelled_by: Callable[[Indices, Array], Indices]
) -> Array:
    """Each cluster's mean overlap with the likest cluster of a refit (Hennig 2007).

    `labelled_by(half, basis)` clusters a half along its own basis (d, up to dim), and gives the
    clusters of all the rows.
    """

    def overlaps(refit: tuple[Indices, Array]) -> Array:
        return best_overlaps(labels, labelled_by(*refit))

    found: list[Array] = []
    while True:
        new = list(zip(refits.halves, refits.bases(dim), strict=True))[len(found) :]
        found += refits.runtime.map(overlaps, new)
        standard_errors = np.std(found, axis=0, ddof=1) / np.sqrt(len(found))
        if standard_errors.max() <= PRECISION or not refits.add_split():
            return np.mean(found, axis=0)


def best_overlaps(ours: Indices, theirs: Indices) -> Array:
    """For each of our clusters, Jaccard's index with the likest of theirs."""
    shared = np.zeros((ours.max() + 1, theirs.max() + 1))
    np.add.at(shared, (ours, theirs), 1)
    either = shared.sum(axis=1, keepdims=True) + shared.sum(axis=0) - shared
    return np.max(shared / np.maximum(either, 1), axis=1)
