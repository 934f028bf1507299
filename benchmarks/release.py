"""Whole processes of this version beside those of an earlier commit, in turns.

It needs the project's git history, and 3 GB in the temporary folder.
"""

import argparse
import compileall
import json
import subprocess
import sys
from multiprocessing import Process
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import speed, wide
from benchmarks.common import (
    Cost,
    error,
    measure,
    ngca,
    print_row,
    print_table,
    script,
    simulate,
    spread,
)

ROOT = Path(__file__).parents[1]
GROUPS = 6


def earlier(source: Path, *arguments: object) -> Cost:
    """-P keeps the present folder, which holds this version, off the path."""
    command = [sys.executable, "-P", "-m", "ngca_cli", *arguments, "--quiet"]
    return measure("env", f"PYTHONPATH={source}", *command)


def figures(costs: list[Cost]) -> list[str]:
    seconds, megabytes = median(c.seconds for c in costs), max(c.megabytes for c in costs)
    return [f"{seconds:.1f}", f"{megabytes:.0f}"]


def ratio(ours: list[Cost], theirs: list[Cost]) -> str:
    return spread([a.seconds / b.seconds for a, b in zip(ours, theirs, strict=False)], ".2f")


def long_tables(folder: Path, source: Path, repeats: int) -> None:
    heads = ["Seconds", "MB", "Passes", "Error", "Times the earlier", "Its MB", "Its error"]
    print_table(["Rotated super-sub", *heads, "Times a bare read"])
    for rows, options, baseline in [
        (5_000_000, ["--memory", "256MB"], "batches"),
        (1_000_000, [], "read"),
    ]:
        truth = simulate(data := folder / "x.parquet", rows, 50)
        new, old, fit = folder / "new.npy", folder / "old.npy", ["fit", data, *options, "-o"]
        ngca(*fit, new, "--diagnostics", folder / "diag")
        passes = json.loads((folder / "diag/summary.json").read_text())["passes"]
        turns = [
            (ngca(*fit, new), earlier(source, *fit, old), script("baselines", baseline, data, "-"))
            for _ in range(repeats)
        ]
        ours, theirs, bare = map(list, zip(*turns, strict=True))
        errors = [f"{error(basis, truth):.2g}" for basis in (new, old)]
        then = [ratio(ours, theirs), figures(theirs)[1], errors[1]]
        print_row(f"{rows:,} × 50", *figures(ours), passes, errors[0], *then, ratio(ours, bare))


def groups(n: int) -> np.ndarray:
    return np.random.default_rng(1).integers(GROUPS, size=n)


def write_counts(path: Path, n: int, d: int) -> None:
    """1% filled, at unequal depths."""
    from scipy import sparse

    rng = np.random.default_rng(0)
    rates = np.exp(rng.normal(size=d) + 0.7 * rng.normal(size=(GROUPS, d)))
    rates *= 0.01 / rates.mean()
    blocks = [
        sparse.csr_array(
            rng.poisson(rates[some] * rng.lognormal(0, 0.3, (len(some), 1))), dtype="f4"
        )
        for some in np.array_split(groups(n), n // 2_000)
    ]
    sparse.save_npz(path, sparse.vstack(blocks, "csr"), compressed=False)


def sparse_counts(folder: Path, source: Path, repeats: int) -> None:
    """The earlier version may take minutes, so it runs once."""
    data, n = folder / "x.npz", 200_000
    # A child's peak memory starts from its parent's, so the table is made elsewhere.
    (writer := Process(target=write_counts, args=(data, n, 2_000))).start()
    writer.join()
    fit = ["fit", data, "-d", 2, "--memory", "256MB", "-o"]
    turns = [
        (
            ngca(*fit, folder / "new.npy"),
            script("baselines", "raw sparse pca", data, folder / "pca.npy"),
        )
        for _ in range(repeats)
    ]
    (ours, pca), old = (
        map(list, zip(*turns, strict=True)),
        [earlier(source, *fit, folder / "old.npy")],
    )
    for name in ("new", "old"):
        ngca("project", data, "-m", folder / f"{name}.npy", "-o", folder / f"z_{name}.npy")
    from sklearn.neighbors import KNeighborsClassifier

    print_table(
        ["Sparse counts, 200,000 × 2,000", "Seconds", "MB", "Times PCA(50)", "Misclassified"]
    )
    for title, costs, file in [
        ("Now", ours, "z_new"),
        ("Earlier", old, "z_old"),
        ("PCA", pca, "pca"),
    ]:
        z, labels = np.load(folder / f"{file}.npy")[:40_000, :2], groups(n)[:40_000]
        score = KNeighborsClassifier().fit(z[::2], labels[::2]).score(z[1::2], labels[1::2])
        print_row(title, *figures(costs), ratio(costs, pca), f"{1 - score:.1%}")


def others(folder: Path, source: Path, repeats: int) -> None:
    """The tables of `speed` and `wide` that the two parts above do not have."""
    print_table(["Work", "Seconds", "MB", "Times the earlier", "Its MB"])
    writings = {}
    for name, (file, rows, columns, signal, options, _) in speed.WORK.items():
        data = folder / file
        if signal is None:
            writings[name] = data, options, speed.write_groups, (data, rows, columns, 0)
        elif name not in ("auto", "streamed"):
            writings[name] = data, options, simulate, (data, rows, columns, *signal.split())
    for name in ("dense", "sparse"):
        file, write, shape, options, _ = wide.WORK[name]
        writings[name] = folder / file, options, write, (folder / file, *shape)
    for name, (data, options, write, arguments) in writings.items():
        (writer := Process(target=write, args=arguments)).start()
        writer.join()
        fit = ["fit", data, *options.split(), "-o", folder / "m.npy"]
        turns = [(ngca(*fit), earlier(source, *fit)) for _ in range(repeats)]
        ours, theirs = map(list, zip(*turns, strict=True))
        print_row(name, *figures(ours), ratio(ours, theirs), figures(theirs)[1])


def main() -> None:
    parts = {"long": long_tables, "others": others, "sparse": sparse_counts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--work", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", options.commit, "ngca_cli"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for package in (folder, ROOT):  # as pip does, or each run might compile them afresh
            compileall.compile_dir(package / "ngca_cli", quiet=1)
        for part in options.work:
            parts[part](folder, folder, options.repeats)


if __name__ == "__main__":
    main()
