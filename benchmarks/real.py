"""Real labelled tables: how well each method's two components show the classes, and outliers.

FOLDER holds `clusters/`, `wide/` and `outliers/`, each with CSV files whose class is in `label`.
The labels only score a result.
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import eigh
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import PCA, FastICA
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors

from benchmarks.common import print_row, print_table
from benchmarks.ica_peer import GAUSSIAN_LOG_COSH
from ngca_cli import NGCA
from ngca_cli.core.subspace import compare
from ngca_cli.errors import Code, NgcaError

Table = np.ndarray


def standardised(x: Table) -> Table:
    x = x[:, x.std(axis=0) > 0]
    return (x - x.mean(axis=0)) / x.std(axis=0)


def whitened(x: Table) -> Table:
    """For a wide table, a principal component for every ten rows: the peers need that too."""
    left, singular, _ = np.linalg.svd(standardised(x), full_matrices=False)
    rank = np.sum(singular > 1e-5 * singular[0])
    return left[:, : rank if len(x) > 2 * x.shape[1] else max(len(x) // 10, 4)] * np.sqrt(len(x))


def ics(x: Table) -> Table:
    """TCOV against COV, with the usual β = 2: the two directions of least local scatter."""
    y = whitened(x)
    weights = squareform(np.exp(-pdist(y, "sqeuclidean")))
    return y @ eigh((y.T * weights.sum(axis=1)) @ y - y.T @ weights @ y)[1][:, :2]


def fastica(x: Table) -> Table:
    sources = FastICA(whiten=False, random_state=0).fit_transform(whitened(x))
    contrast = np.abs(np.log(np.cosh(sources)).mean(axis=0) - GAUSSIAN_LOG_COSH)
    return sources[:, np.argsort(-contrast)[:2]]


VIEWS: dict[str, Callable[[Table], Table]] = {
    "ngca": lambda x: NGCA(2).fit_transform(x),
    "`--seek clusters`": lambda x: NGCA(2, seek="clusters").fit_transform(x),
    "`--dim auto`, first two": lambda x: NGCA("auto").fit_transform(x)[:, :2],
    "PCA": lambda x: PCA(2, svd_solver="full").fit_transform(x),
    "PCA, standardised": lambda x: PCA(2, svd_solver="full").fit_transform(standardised(x)),
    "LPP, standardised": lambda x: NGCA(2, "lpp").fit_transform(standardised(x)),
    "ICS": ics,
    "FastICA": fastica,
}
OUTLIER_SCORES: dict[str, Callable[[Table], Table]] = {
    "ngca": lambda x: NGCA("auto", seek="outliers").fit(x).outlier_score(x),
    "Mahalanobis": lambda x: np.sum(whitened(x) ** 2, axis=1),
    "5th neighbour": lambda x: NearestNeighbors().fit(standardised(x)).kneighbors()[0][:, -1],
    "Isolation forest": lambda x: -IsolationForest(random_state=0).fit(x).score_samples(x),
}


def separation(labels: Table, z: Table) -> float:
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    return cross_val_score(KNeighborsClassifier(), z, labels, cv=folds).mean()


def seed_gap(x: Table) -> float:
    """The subspace error between the components of two seeds."""
    return compare(*(NGCA(2, random_state=seed).fit_transform(x) for seed in (0, 1))).error


def report(folder: Path, methods: dict, score: Callable, seeds: bool) -> None:
    print_table([folder.name, *methods, *["Between seeds"] * seeds])
    rows = []
    for path in sorted(folder.glob("*.csv*")):
        table = pd.read_csv(path)
        x, labels = table.drop(columns="label").to_numpy(float), table["label"].to_numpy()
        rows.append([attempt(method, x, labels, score) for method in methods.values()])
        rows[-1] += [seed_gap(x)] if seeds else []
        print_row(path.name.partition(".")[0], *(f"{value:.2f}" for value in rows[-1]))
    print_row("**Mean**", *(f"{value:.3f}" for value in np.mean(rows, axis=0)))


def attempt(method: Callable, x: Table, labels: Table, score: Callable) -> float:
    """A method that finds nothing is scored as a guess."""
    try:
        return score(labels, method(x))
    except NgcaError as error:
        if error.code != Code.NOTHING_FOUND:
            raise
        guess = np.random.default_rng(0).random((len(x), 1))
        return score(labels, guess)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", nargs="+", default=["clusters", "wide", "outliers"])
    parser.add_argument("--ours", action="store_true", help="skip the peers")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in options.parts:
        outliers = part == "outliers"
        methods = OUTLIER_SCORES if outliers else VIEWS
        if options.ours:
            methods = dict(list(methods.items())[: 1 if outliers else 3])
        report(
            options.folder / part, methods, roc_auc_score if outliers else separation, not outliers
        )


if __name__ == "__main__":
    main()
