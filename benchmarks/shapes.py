"""Other people's shapes, hidden among Gaussian columns: is each found, in any order of the rows?

FOLDER holds CSV files of points in two or three columns, with a `label` that is not used. A shape
gets noise up to ten columns, and all are mixed at random. A fit is right if it has as many
components as the shape has columns, and an error under 0.1. The peers are told that number.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from scipy.stats import differential_entropy
from sklearn.decomposition import PCA, FastICA

from benchmarks.common import print_row, print_table
from benchmarks.real import Table, load
from benchmarks.steady import gap
from ngca_cli import NGCA
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.experiments.runs import run_all

COLUMNS = 10
RIGHT = 0.1
SMALL = 620  # rows
SMALL_SEEDS = 3


def hidden(points: Table, seed: int) -> Table:
    (n, k), rng = points.shape, np.random.default_rng([seed, len(points)])
    standardised = (points - points.mean(axis=0)) / points.std(axis=0)
    sources = np.c_[standardised, rng.standard_normal((n, COLUMNS - k))]
    return sources @ rng.standard_normal((COLUMNS, COLUMNS))


def automatic(fitted: Table, x: Table) -> Table:
    """The components of x, by a fit with no options. There are none if it finds nothing."""
    try:
        return NGCA("auto").fit(fitted).transform(x)
    except NgcaError as error:
        if error.code != Code.NOTHING_FOUND:
            raise
        return x[:, :0]


def fastica(x: Table, k: int) -> Table:
    """The k sources of least entropy, which are the least Gaussian."""
    sources = FastICA(random_state=0, max_iter=1000).fit_transform(x)
    return sources[:, np.argsort(differential_entropy(sources))[:k]]


METHODS = {
    "ngca": lambda x, _: automatic(x, x),
    "ngca, told k": lambda x, k: NGCA(k).fit_transform(x),
    "MIPP": lambda x, k: NGCA(k, "mipp").fit_transform(x),
    "FastICA": fastica,
    "PCA": lambda x, k: PCA(k).fit_transform(x),
}


def error(z: Table, truth: Table) -> float:
    """The share of the larger of the two spans that the other lacks."""
    smaller, larger = sorted((z, truth), key=lambda values: values.shape[1])
    return gap(larger, smaller) if smaller.size else 1.0


def trial(case: tuple[Path, int]) -> list[dict]:
    path, seed = case
    points = load(path)[0]
    x, k = hidden(points, seed), points.shape[1]
    warnings.simplefilter("ignore")
    found = [method(x, k) for method in METHODS.values()]
    shuffled = automatic(np.random.default_rng(seed).permutation(x), x)
    errors = [error(z, points) for z in found]
    return [
        {
            "name": path.name.partition(".")[0],
            "seed": seed,
            "rows": len(x),
            "count": f"{found[0].shape[1]} of {k}",
            "errors": errors,
            "right": [z.shape[1] == k and e < RIGHT for z, e in zip(found, errors, strict=True)],
            "moved": error(found[0], shuffled) if found[0].size or shuffled.size else 0.0,
        }
    ]


def print_summary(title: str, records: list[dict]) -> None:
    first = [record for record in records if record["seed"] == 0]
    small = [record["errors"] for record in records if record["rows"] <= SMALL]
    print_row(f"{title}: right, of {len(first)}", *np.sum([r["right"] for r in first], axis=0))
    print_row(f"{title}: error, on small tables", *(f"{e:.3f}" for e in np.mean(small, axis=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--design", action="store_true", help="leave every third file aside")
    options = parser.parse_args()
    paths = sorted(options.folder.glob("*.csv*"))
    aside = {path.name.partition(".")[0] for path in paths[2::3]}
    if options.design:
        del paths[2::3]
    cases = [
        (path, seed)
        for path in paths
        for seed in range(SMALL_SEEDS if len(load(path)[0]) <= SMALL else 1)
    ]
    records = run_all(trial, cases, len(cases), Runtime(default_threads()))
    print_table(["Shape", "Seed", "Rows", "Components", *METHODS])
    for record in records:
        facts = (record[key] for key in ("name", "seed", "rows", "count"))
        print_row(*facts, *(f"{e:.3f}" for e in record["errors"]))
    print_table(["", *METHODS])
    print_summary("Designed on", [record for record in records if record["name"] not in aside])
    if not options.design:
        print_summary("Set aside", [record for record in records if record["name"] in aside])
        print_summary("All", records)
    print(f"\nShuffling moved a result by at most {max(r['moved'] for r in records):.2g}.")


if __name__ == "__main__":
    main()
