"""--max-columns and the associations, on real labelled tables and recordings.

FOLDER holds `clusters/`, whose class is in `label`, and `sources/`. With no folder, it measures
what --max-columns costs on wide tables.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.decomposition import PCA, SparsePCA
from sklearn.preprocessing import StandardScaler

from benchmarks.common import accuracy_or_speed, median_seconds, ngca, print_row, print_table
from benchmarks.real import Projection, Table, load, on_fitted_rows, on_new_rows, standardised
from ngca_cli import NGCA
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime
from ngca_cli.experiments.runs import run_all

COLUMNS, FEWEST = 5, 10
SHUFFLES = 1_000
SHUFFLED = ["wine", "spam", "ecoli", "segment", "colleges"]
RECORDINGS = ["eeg32", "foetal-ecg", "stocks"]


def sparse_pca(x: Table) -> Projection:
    """The least penalty, by bisection, that leaves at most COLUMNS columns and both components.

    The columns of most weight are kept if none does.
    """
    scaler = StandardScaler().fit(x)
    y = scaler.transform(x)
    low, high, best = 0.0, np.sqrt(len(x)), None
    for _ in range(8):
        loadings = (
            SparsePCA(2, alpha=(low + high) / 2, method="cd", tol=1e-6, random_state=0)
            .fit(y)
            .components_
        )
        is_whole = np.linalg.matrix_rank(loadings) == 2
        if is_whole:
            best = (
                loadings
                if best is None or _width(best) > COLUMNS or _width(loadings) <= COLUMNS
                else best
            )
        if is_whole and _width(loadings) > COLUMNS:
            low = (low + high) / 2
        else:
            high = (low + high) / 2
    shares = np.abs(best) / np.abs(best).max(axis=1, keepdims=True)
    best[:, np.argsort(-shares.max(axis=0), kind="stable")[COLUMNS:]] = 0
    return lambda new: scaler.transform(new) @ best.T


def _width(loadings: Table) -> int:
    return np.count_nonzero(loadings.any(axis=0))


PICTURES = {
    "`--max-columns 5`": lambda x: NGCA(2, max_columns=COLUMNS).fit(x).transform,
    "Sparse PCA, 5 columns": sparse_pca,
    "ngca, all columns": lambda x: NGCA(2).fit(x).transform,
    "PCA, standardised, all columns": lambda x: standardised(PCA(2), x),
}


def picture_trial(path: Path) -> list[dict]:
    x, labels = load(path)
    if x.shape[1] < FEWEST:
        return []
    scores = [
        [f(each, x, labels) for f in (on_fitted_rows, on_new_rows)] for each in PICTURES.values()
    ]
    return [{"scores": scores}]


def pictures(folder: Path) -> None:
    paths = sorted((folder / "clusters").glob("*.csv*"))
    records = run_all(picture_trial, paths, len(paths), Runtime(default_threads()))
    scores = np.array([record["scores"] for record in records])
    print_table(
        [f"{len(scores)} tables", "Fitted rows", "New rows", "Tables on which it beats ours"]
    )
    for j, name in enumerate(PICTURES):
        wins = np.sum(scores[:, j, 0] > scores[:, 0, 0])
        print_row(name, *(f"{score:.3f}" for score in scores[:, j].mean(axis=0)), wins if j else "")


def false_positives(model: NGCA, x: Table, columns: list[Table]) -> str:
    found = model.associations(x, pd.DataFrame(dict(enumerate(columns))).add_prefix("y"))
    return f"{np.mean(found['p_value'] < 0.05):.1%}"


def p_values(folder: Path) -> None:
    """The share under 0.05, for columns that have nothing to do with the table."""
    rng = np.random.default_rng(0)
    print_table(["Table", "Shuffled labels", "Log-normal numbers"])
    for name in SHUFFLED:
        x, labels = load(folder / "clusters" / f"{name}.csv.gz")
        model, words = NGCA(2).fit(x), labels.astype(str)
        shuffled = [rng.permutation(words) for _ in range(SHUFFLES)]
        numbers = list(rng.lognormal(0, 2, (SHUFFLES, len(x))))
        print_row(name, false_positives(model, x, shuffled), false_positives(model, x, numbers))
    print_table(["Recording", "Told", "Classes in ten runs", "A slow series", "A random walk"])
    for name in RECORDINGS:
        x = pd.read_parquet(folder / "sources" / f"{name}.parquet").to_numpy()[:5000]
        n, steps = len(x), rng.normal(size=(SHUFFLES // 5, len(x)))
        cuts = (np.sort(rng.choice(n, 9, replace=False)) for _ in steps)
        runs = [np.array([*"ab"])[np.searchsorted(each, np.arange(n)) % 2] for each in cuts]
        kinds = runs, list(lfilter([1], [1, -0.95], steps)), list(steps.cumsum(axis=1))
        for flag, series in (("`--series`", True), ("`--no-series`", False)):
            model = NGCA(4, seek="sources", series=series).fit(x)
            print_row(name, flag, *(false_positives(model, x, columns) for columns in kinds))


def accuracy(folder: Path) -> None:
    warnings.simplefilter("ignore")
    p_values(folder)
    pictures(folder)


def speed(folder: Path) -> None:
    print_table(["Table", "Seconds with all columns", "Times as long with `--max-columns 5`"])
    for n in (200, 1_000, 10_000):
        rng = np.random.default_rng(0)
        x = rng.normal(size=(n, 5_000))
        x += (rng.normal(size=(3, 5_000)) * (rng.random(5_000) < 0.05))[rng.integers(3, size=n)]
        np.save(data := folder / "x.npy", x)
        fit = ["fit", data, "-d", 2, "-o", folder / "m.npy"]
        jobs = {
            "all": lambda fit=fit: ngca(*fit),
            "few": lambda fit=fit: ngca(*fit, "--max-columns", COLUMNS),
        }
        seconds = median_seconds(jobs, 3)
        print_row(
            f"{n:,} × 5,000", f"{seconds['all']:.1f}", f"{seconds['few'] / seconds['all']:.2f}"
        )


if __name__ == "__main__":
    accuracy_or_speed(__doc__, accuracy, speed)
