"""Whether the claimed errors and stabilities hold: fit two disjoint halves of real tables.

FOLDER is that of benchmarks.real, with the recordings in `sources/`. The two fits are compared by
their components' values on the whole table. The first is repeated with other halves for its refits.
"""

import argparse
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.common import print_row, print_table
from ngca_cli import NGCA
from ngca_cli.core.subspace import compare
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.experiments.runs import run_all
from ngca_cli.methods.adaptive import resample

PARTS = ["clusters", "curves", "wide", "outliers", "sources"]
FEWEST_ROWS = 500
BLOCKS = 20


def trial(path: Path) -> list[dict]:
    warnings.simplefilter("ignore")
    recording = path.suffix == ".parquet"
    table = pd.read_parquet(path) if recording else pd.read_csv(path).drop(columns="label")
    x, n, records = table.to_numpy(float), len(table), []
    order = np.arange(n) * BLOCKS // n if recording else np.random.default_rng(0).permutation(n)
    for dim in (2, 6) if n >= FEWEST_ROWS else ():
        try:
            fits = [NGCA(dim).fit(x[order % 2 == j]) for j in (0, 1)]
        except NgcaError as error:
            if error.code != Code.RANK_TOO_LOW:
                raise
            continue
        first, second = (z - z.mean(axis=0) for z in (fit.transform(x) for fit in fits))
        correlations = np.abs(np.corrcoef(first.T, second.T)[:dim, dim:])
        with mock.patch.object(resample, "SEED", 1):
            again = NGCA(dim).fit(x[order % 2 == 0])
        records.append(
            {
                "name": f"{path.parent.name}/{path.name.partition('.')[0]}, --dim {dim}",
                "error": compare(first, second).error,
                "allowed": 0.01 + 3 * sum(fit.expected_error_ for fit in fits),
                "rated": np.concatenate([fit.stability_ for fit in fits]),
                "moved": np.abs(again.stability_ - fits[0].stability_),
                "recording": np.full(2 * dim, recording),
                "seen": np.r_[correlations.max(axis=1), correlations.max(axis=0)],
            }
        )
    return records


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    paths = [path for part in PARTS for path in sorted((folder / part).iterdir())]
    cases = run_all(trial, paths, len(paths), Runtime(default_threads()))
    rated, seen, moved, recording = (
        np.concatenate([case[key] for case in cases])
        for key in ("rated", "seen", "moved", "recording")
    )
    within = np.array([case["error"] <= case["allowed"] for case in cases])
    is_stable = rated >= 0.9
    print_table(["Check", "Holds", "Of"])
    for name, outcomes in {
        "The halves' error is within 0.01 + 3 × the sum of their expected errors": within,
        "A stable component (0.9) is found again with a correlation of 0.8": seen[is_stable] >= 0.8,
        "The same among the recordings": seen[is_stable & recording] >= 0.8,
        "One found again with a correlation of 0.95 was stable": is_stable[seen >= 0.95],
    }.items():
        print_row(name, f"{outcomes.mean():.0%}", len(outcomes))
    ratios = [case["error"] / ((case["allowed"] - 0.01) / 3) for case in cases]
    print(f"\nThe median error is {np.median(ratios):.2f} times the sum of the expected ones.")
    usual, high, most = np.quantile(moved, [0.5, 0.9, 1])
    print(
        f"Other halves move a stability by {usual:.3f}; 9 in 10 by {high:.3f}, all by {most:.2f}."
    )
    print("Outside:", "; ".join(case["name"] for case in np.array(cases)[~within]) or "none")


if __name__ == "__main__":
    main()
