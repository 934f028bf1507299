"""Whole processes against a baseline for each kind of work, in turns: the median and range."""

import argparse
import json
from multiprocessing import Process
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.common import error, ngca, print_row, print_table, script, simulate, spread


def cross_talk(basis: Path, truth: Path) -> float:
    """The mean share of a component's variance that is not its own source's."""
    shares = np.linalg.solve(np.load(truth), np.load(basis)) ** 2
    return float(np.mean(1 - shares.max(axis=0) / shares.sum(axis=0)))


# The file, rows, columns and signal; our options; and the baseline's script.
WORK = {
    "parquet": ("data.parquet", 1_000_000, 50, "", "--dim 2", "read"),
    "auto": ("data.parquet", 1_000_000, 50, "", "", "read"),
    "streamed": ("data.parquet", 5_000_000, 50, "", "--memory 256MB", "batches"),
    "long view": ("data.parquet", 1_000_000, 50, None, "", "read"),
    "sources": (
        "data.npy",
        20_000,
        20,
        "--signal super --dim 20 --mixing general",
        "--dim 20",
        "picard",
    ),
    "columns": ("data.npy", 20_000, 768, "--signal mixture", "--dim 2", "standardised pca"),
    "view": ("data.npy", 3_000, 100, None, "--dim 2", "tsne"),
    "wide": ("data.npy", 200, 50_000, None, "--dim 2", "pca"),
}


def write_groups(data: Path, rows: int, columns: int, seed: int) -> None:
    """Groups that differ a little in every column: three if the table is wide, or else eight."""
    rng = np.random.default_rng(seed)
    groups, gap = (3, 0.2) if rows < columns else (8, 0.8)
    centres = gap * rng.normal(size=(groups, columns))
    x = centres[rng.integers(groups, size=rows)] + rng.normal(size=(rows, columns))
    if data.suffix == ".npy":
        np.save(data, x)
    else:  # skewed too, so that no direction is Gaussian
        pd.DataFrame(np.exp(x / 2)).add_prefix("x").to_parquet(data)


def compare_with_baseline(name: str, folder: Path, seeds: int, repeats: int) -> None:
    file, rows, columns, signal, options, baseline = WORK[name]
    data, ours, theirs = folder / file, folder / "ours.npy", folder / "theirs.npy"
    costs, ratios, errors, peer_errors = [], [], [], []
    for seed in range(seeds):
        if signal is None:
            # A child's peak memory starts from its parent's, so the table is made elsewhere.
            (writer := Process(target=write_groups, args=(data, rows, columns, seed))).start()
            writer.join()
        else:
            truth = simulate(data, rows, columns, "--seed", seed, *signal.split())
        for _ in range(repeats):
            other = script("baselines", baseline, data, theirs)
            costs.append(ngca("fit", data, *options.split(), "-o", ours))
            ratios.append(costs[-1].seconds / other.seconds)
        if signal is not None:
            errors.append((cross_talk if baseline == "picard" else error)(ours, truth))
        peer_errors += [cross_talk(theirs, truth)] if baseline == "picard" else []
    ngca("fit", data, *options.split(), "-o", ours, "--diagnostics", folder / "diag")
    print_row(
        name,
        f"{median(cost.seconds for cost in costs):.1f}",
        f"{max(cost.megabytes for cost in costs):.0f}",
        spread(ratios, ".2f"),
        *(spread(values, ".2g") if values else "" for values in (errors, peer_errors)),
        np.load(ours).shape[1],
        json.loads((folder / "diag/summary.json").read_text())["passes"],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", nargs="+", choices=WORK, default=list(WORK))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print_table(
        ["Work", "Seconds", "MB", "Times the baseline", "Error", "The peer's", "k", "Passes"]
    )
    with TemporaryDirectory() as folder:
        for name in options.work:
            compare_with_baseline(name, Path(folder), options.seeds, options.repeats)


if __name__ == "__main__":
    main()
