"""Embeddings, single cells and workbooks, as whole processes beside the usual tool for each."""

import argparse
from collections.abc import Callable
from multiprocessing import Process
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.common import ngca, print_row, print_table, script, spread

GROUPS = 8


def groups(n: int) -> np.ndarray:
    return np.random.default_rng(1).integers(GROUPS, size=n)


def write_dense(path: Path, n: int, d: int) -> None:
    rng = np.random.default_rng(0)
    x = 0.15 * rng.normal(size=(GROUPS, d))[groups(n)] + rng.gamma(4, 0.5, (n, d))
    np.save(path, x.astype(np.float32))


def write_counts(path: Path, n: int, d: int) -> None:
    """About 5% filled, as AnnData keeps them."""
    import h5py
    from scipy import sparse

    rng = np.random.default_rng(0)
    rates = np.exp(rng.normal(-3.6, 1.1, d) + 0.3 * rng.normal(size=(GROUPS, d)))
    blocks = [
        sparse.csr_array(
            rng.poisson(rates[members] * rng.lognormal(0, 0.3, (len(members), 1))), dtype="f4"
        )
        for members in np.array_split(groups(n), n // 500)
    ]
    x = sparse.vstack(blocks, "csr")
    with h5py.File(path, "w") as file:
        file.attrs["encoding-type"] = "anndata"
        matrix = file.create_group("X")
        matrix.attrs.update({"encoding-type": "csr_matrix", "shape": x.shape})
        matrix.update({"data": x.data, "indices": x.indices, "indptr": x.indptr})


def write_workbook(path: Path, n: int, d: int) -> None:
    import pandas as pd

    x = np.random.default_rng(0).normal(size=(n, d))
    pd.DataFrame(x).add_prefix("x").to_excel(path, index=False)


class Work(NamedTuple):
    file: str
    write: Callable[[Path, int, int], None]
    shape: tuple[int, int]
    options: str
    baseline: str | None


COUNTS = "-d 2 --transform counts"
WORK = {
    "dense": Work("x.npy", write_dense, (10_000, 2_000), "-d 2", "standardised pca"),
    "sparse": Work("x.h5ad", write_counts, (20_000, 20_000), COUNTS, "sparse pca"),
    "longer": Work("x.h5ad", write_counts, (200_000, 20_000), f"{COUNTS} --memory 256MB", None),
    "sources": Work("x.npy", write_dense, (3_000, 384), "-d 10 --seek sources", "fastica"),
    "workbook": Work("x.xlsx", write_workbook, (30_000, 30), "-d 2 --method pca", "calamine"),
}


def misclassified(z: np.ndarray) -> str:
    """In the first two components, by nearest neighbours in the other half of the rows."""
    from sklearn.neighbors import KNeighborsClassifier

    z, labels = z[:20_000, :2], groups(len(z))[:20_000]
    return f"{1 - KNeighborsClassifier().fit(z[::2], labels[::2]).score(z[1::2], labels[1::2]):.1%}"


def compare(name: str, folder: Path, repeats: int) -> None:
    file, write, shape, options, baseline = WORK[name]
    data, model, ours, theirs = (
        folder / file_name for file_name in (file, "m.npy", "ours.npy", "theirs.npy")
    )
    # A child's peak memory starts from its parent's, so the table is made elsewhere.
    (writer := Process(target=write, args=(data, *shape))).start()
    writer.join()
    costs, peers = [], []
    for _ in range(repeats):
        peers += [script("baselines", baseline, data, theirs)] if baseline else []
        costs.append(ngca("fit", data, *options.split(), "-o", model))
    ratios = np.array(
        [
            [a.seconds / b.seconds, a.megabytes / b.megabytes]
            for a, b in zip(costs, peers, strict=False)
        ]
    )
    projecting, wrong = ngca("project", data, "-m", model, "-o", ours), []
    if "-d 2" in options and write is not write_workbook:
        wrong = [misclassified(np.load(path)) for path in (ours, theirs)[: 1 + bool(baseline)]]
    print_row(
        name,
        f"{median(cost.seconds for cost in costs):.1f}",
        f"{max(cost.megabytes for cost in costs):.0f}",
        *([spread(column, ".2f") for column in ratios.T] or ["", ""]),
        f"{projecting.seconds:.1f}",
        " against ".join(wrong),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", nargs="+", choices=WORK, default=list(WORK))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print_table(["Work", "Seconds", "MB", "Time ratio", "Memory ratio", "Project", "Misclassified"])
    with TemporaryDirectory() as folder:
        for name in options.work:
            (worker := Process(target=compare, args=(name, Path(folder), options.repeats))).start()
            worker.join()


if __name__ == "__main__":
    main()
