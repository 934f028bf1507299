"""--false-alarms on tables with labelled outliers, and its speed beside an isolation forest.

FOLDER is as for `benchmarks.real`. A spoilt row is a new good one with one cell moved by eight
standard deviations.
"""

import warnings
from pathlib import Path
from statistics import median

import numpy as np
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score

from benchmarks.common import (
    accuracy_or_speed,
    ngca,
    print_row,
    print_table,
    script,
    simulate,
    spread,
)
from benchmarks.real import load, print_by_design
from ngca_cli import NGCA
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime
from ngca_cli.experiments.runs import run_all

RATE = 0.01
SPOILT_ROWS = 500
FIGURES = ["Mixed", "The forest's", "Clean", "The forest's", "Alarms", "Spoilt, flagged", "Blamed"]


def trial(path: Path) -> list[dict]:
    warnings.simplefilter("ignore")
    (x, labels), rng = load(path), np.random.default_rng(0)
    old, new = np.array_split(rng.permutation(np.flatnonzero(labels == 0)), 2)
    figures = []
    for fitted, scored in ((slice(None),) * 2, (old, np.setdiff1d(np.arange(len(x)), old))):
        model, forest = NGCA(false_alarms=RATE).fit(x[fitted]), IsolationForest(random_state=0)
        scores = model.outlier_score(x[scored]), -forest.fit(x[fitted]).score_samples(x[scored])
        figures += [roc_auc_score(labels[scored], values) for values in scores]
    figures.append(np.mean(model.outlier_score(x[new]) > model.outlier_threshold_))
    spoilt, deviations = x[new[:SPOILT_ROWS]], x[old].std(axis=0)
    moved = rng.choice(np.flatnonzero(deviations > 1e-9), len(spoilt))
    spoilt[range(len(spoilt)), moved] += 8 * deviations[moved] * rng.choice([-1, 1], len(spoilt))
    named = zip(model.outlier_columns(spoilt), model.columns_[moved], strict=True)
    right = [names[0] == name for names, name in named if names]
    return [{"figures": [*figures, len(right) / len(spoilt), np.mean(right or [np.nan])]}]


def accuracy(folder: Path) -> None:
    paths = sorted((folder / "outliers").glob("*.csv*"))
    records = run_all(trial, paths, len(paths), Runtime(default_threads()))
    print_by_design(FIGURES, figures := np.array([record["figures"] for record in records]))
    print(f"\nThe forest is ahead on {np.sum(figures[:, 3] > figures[:, 2])}, when clean.")


def speed(folder: Path) -> None:
    print_table(["Rows × 50", "Seconds", "MB", "Times the forest's"])
    data, model, scores = folder / "x.npy", folder / "m.npy", folder / "z.parquet"
    for rows in (250_000, 1_000_000):
        simulate(data, rows, 50)
        ngca("fit", data, "--false-alarms", RATE, "-o", model)
        costs, ratios = [], []
        for _ in range(3):
            peer = script("baselines", "forest", data, folder / "theirs.npy")
            costs.append(ngca("project", data, "-m", model, "--outlier-score", "-o", scores))
            ratios.append(costs[-1].seconds / peer.seconds)
        seconds, megabytes = median(c.seconds for c in costs), max(c.megabytes for c in costs)
        print_row(f"{rows:,}", f"{seconds:.1f}", f"{megabytes:.0f}", spread(ratios, ".2f"))


if __name__ == "__main__":
    accuracy_or_speed(__doc__, accuracy, speed)
