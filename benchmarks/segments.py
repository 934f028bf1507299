"""--clusters and --categories on real labelled tables, on tables of one peak, and their time.

FOLDER is as for `benchmarks.real`, with `mixed/`. The labels only score a result.
"""

import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import scale

from benchmarks.common import accuracy_or_speed, ngca, print_row, simulate, spread
from benchmarks.real import PARTS, Table, load, print_by_design
from ngca_cli import NGCA
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime
from ngca_cli.experiments.runs import run_all

PEER_ROWS = 5_000  # as many as ngca's mixture sees
LAWS = {
    "Gaussian": lambda rng, shape: rng.normal(size=shape),
    "gamma": lambda rng, shape: rng.gamma(2, size=shape),
    "t": lambda rng, shape: rng.standard_t(4, shape),
    "uniform": lambda rng, shape: rng.uniform(size=shape),
}
SHAPES = [(150, 8), (1_000, 10), (3_000, 30), (100, 2_000), (50_000, 6)]


def principal(x: Table, count: int) -> Table:
    return PCA(min(count, len(x) // 6, x.shape[1]), random_state=0).fit_transform(scale(x))


def mixture(x: Table) -> Table:
    z = principal(x, 10)
    kinds = product(range(1, 16), ["full", "tied"])
    fits = (GaussianMixture(k, covariance_type=kind, random_state=0).fit(z) for k, kind in kinds)
    return min(fits, key=lambda fit: fit.bic(z)).predict(z)


def k_means(x: Table) -> Table:
    z = principal(x, len(x))
    labels = (KMeans(k, n_init=3, random_state=0).fit_predict(z) for k in range(2, 16))
    return max(
        labels,
        key=lambda assigned: silhouette_score(z, assigned, sample_size=2_000, random_state=0),
    )


def hdbscan(x: Table) -> Table:
    return HDBSCAN(max(len(x) // 50, 5), copy=True).fit_predict(principal(x, 10))


PEERS = {"A mixture by BIC": mixture, "k-means": k_means, "HDBSCAN": hdbscan}


def clusterings(x: Table) -> list[Table]:
    return [NGCA(2, clusters="auto").fit_predict(x), *(f(x[:PEER_ROWS]) for f in PEERS.values())]


def labelled_trial(path: Path) -> list[dict]:
    x, labels = load(path)
    return [
        {
            "figures": [
                adjusted_rand_score(labels[: len(assigned)], assigned)
                for assigned in clusterings(x)
            ]
        }
    ]


def peak_trial(case: tuple[str, tuple[int, int]]) -> list[dict]:
    warnings.simplefilter("ignore")
    (law, (n, d)), rng = case, np.random.default_rng(0)
    x = LAWS[law](rng, (n, d)) @ (np.eye(d) + rng.normal(size=(d, d)) / np.sqrt(d))
    return [{"figures": [len(set(assigned) - {-1}) <= 1 for assigned in clusterings(x)]}]


def famd(table: pd.DataFrame, old: Table) -> Table:
    """Pagès (2004): standardised numbers, and each indicator over the root of its frequency."""
    numbers = table.select_dtypes("number")
    levels = pd.get_dummies(table.drop(columns=numbers.columns)).to_numpy(float)
    x = np.c_[numbers.to_numpy(float), levels]
    sizes = np.r_[x[old, : numbers.shape[1]].std(axis=0), np.sqrt(levels[old].mean(axis=0))]
    x = x / np.where(sizes > 0, sizes, np.inf)
    return PCA(2, svd_solver="full").fit(x[old]).transform(x)


def mixed_trial(path: Path) -> list[dict]:
    warnings.simplefilter("ignore")
    labels = (table := pd.read_csv(path)).pop("label").to_numpy()
    order, scores = np.random.default_rng(0).permutation(len(table)), []
    for new in (order[fold::3] for fold in range(3)):
        old = np.setdiff1d(order, new)
        ours = NGCA(2, categories="all").fit(table.iloc[old]).transform(table)
        for z in (ours, famd(table, old)):
            scores.append(
                KNeighborsClassifier().fit(z[old], labels[old]).score(z[new], labels[new])
            )
    return [{"figures": np.reshape(scores, (3, 2)).mean(axis=0).tolist()}]


def figures_of(trial, cases: list) -> Table:
    records = run_all(trial, cases, len(cases), Runtime(default_threads()))
    return np.array([record["figures"] for record in records])


def accuracy(folder: Path) -> None:
    figures = figures_of(mixed_trial, sorted((folder / "mixed").glob("*.csv*")))
    print_by_design(["`--categories all`", "FAMD"], figures)
    print(f"\nFAMD is ahead on {np.sum(figures[:, 1] > figures[:, 0])}.")
    paths = [path for part in PARTS for path in sorted((folder / part).glob("*.csv*"))]
    figures, cases = figures_of(labelled_trial, paths), list(product(LAWS, SHAPES))
    print_by_design(["ngca", *PEERS], figures)
    print_row("Ahead of ngca on", "", *np.sum(figures[:, 1:] > figures[:, :1], axis=0))
    print_row(f"One cluster, of {len(cases)}", *figures_of(peak_trial, cases).sum(axis=0))


def speed(folder: Path) -> None:
    simulate(data := folder / "x.parquet", 1_000_000, 50)
    command = "fit", data, "-o", folder / "m.npy"
    ratios = [
        ngca(*command, "--clusters", "auto").seconds / ngca(*command).seconds for _ in range(7)
    ]
    print(f"1,000,000 × 50: {spread(ratios, '.2f')} times as long with --clusters auto.")


if __name__ == "__main__":
    accuracy_or_speed(__doc__, accuracy, speed)
