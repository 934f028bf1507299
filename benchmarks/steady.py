"""Whether the default's picture holds: on new rows, from other rows, and in another order.

FOLDER is as for `benchmarks.real`. Fold f of three holds out every third row of a fixed shuffle.
"""

import argparse
from pathlib import Path

import numpy as np
from sklearn.neighbors import KNeighborsClassifier

from benchmarks.common import print_row, print_table
from benchmarks.real import BEHIND, PARTS, VIEWS, Table, load
from ngca_cli.core.subspace import compare
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime
from ngca_cli.experiments.runs import run_all

METHODS = ["ngca", "PCA, standardised"]


def gap(first: Table, second: Table) -> float:
    return compare(first - first.mean(axis=0), second - second.mean(axis=0)).error


def scores(method: str, x: Table, labels: Table) -> list[float]:
    """Accuracy on new rows, the gap between the folds' pictures, and that to a shuffled copy's."""
    fit, rng = VIEWS[method], np.random.default_rng(0)
    order, accuracies, pictures = rng.permutation(len(x)), [], []
    for new in (order[fold::3] for fold in range(3)):
        old = np.setdiff1d(order, new)
        pictures.append(z := fit(x[old])(x))
        accuracies.append(
            KNeighborsClassifier().fit(z[old], labels[old]).score(z[new], labels[new])
        )
    apart = np.mean([gap(pictures[fold], pictures[fold - 1]) for fold in range(3)])
    other = x[:, rng.permutation(x.shape[1])] * rng.choice([-1, 1], x.shape[1])
    return [np.mean(accuracies), apart, gap(fit(x)(x), fit(other[order])(other))]


def trial(path: Path) -> list[dict]:
    x, labels = load(path)
    return [{"scores": [scores(method, x, labels) for method in METHODS]}]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--design", action="store_true", help="leave every third table aside")
    options = parser.parse_args()
    paths = [path for part in PARTS for path in sorted((options.folder / part).glob("*.csv*"))]
    aside = np.arange(len(paths)) % 3 == 2
    if options.design:
        paths, aside = [path for j, path in enumerate(paths) if not aside[j]], aside[~aside]
    records = run_all(trial, paths, len(paths), Runtime(default_threads()))
    ours, theirs = np.array([record["scores"] for record in records]).transpose(1, 2, 0)
    names, lead = np.array([path.name.partition(".")[0] for path in paths]), ours[0] - theirs[0]
    print_table(["Tables", "New rows", "PCA's", "PCA ahead", "Lost", "Apart", "PCA's", "Moved"])
    for title, chosen in {"Designed on": ~aside, "Set aside": aside, "All": aside | ~aside}.items():
        if chosen.any():
            means = [
                f"{figure[chosen].mean():.3f}"
                for figure in (ours[0], theirs[0], ours[1], theirs[1], ours[2])
            ]
            behind = [np.sum(lead[chosen] < 0), np.sum(lead[chosen] < -BEHIND)]
            print_row(f"{title}, {chosen.sum()}", *means[:2], *behind, *means[2:])
    print(f"\nLost, by over {BEHIND}: {', '.join(names[lead < -BEHIND]) or 'none'}")
    print(f"Moved by over 0.01: {', '.join(names[ours[2] > 0.01]) or 'none'}")


if __name__ == "__main__":
    main()
