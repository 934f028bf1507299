"""How whole-process time grows with rows, columns and components, and what `project` costs."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import (
    error,
    median_seconds,
    ngca,
    print_row,
    print_table,
    script,
    simulate,
    spread,
)

# Method, rows, columns and components.
FITS = [
    ("adaptive", 100_000, 20, 2),
    ("adaptive", 1_000_000, 20, 2),
    ("adaptive", 10_000_000, 20, 2),
    ("adaptive", 100_000, 50, 5),
    ("adaptive", 100_000, 50, 20),
    ("adaptive", 100_000, 500, 2),
    ("lsngca", 100_000, 20, 2),
    ("lsngca", 1_000_000, 20, 2),
]
REPEATS = 3


def fits(data: Path, basis: Path) -> None:
    print_table(["Method", "Data", "k", "Seconds", "Error"])
    for method, rows, columns, dim in FITS:
        mixing = "none" if method == "lsngca" else "rotate"
        truth = simulate(data, rows, columns, "--dim", dim, "--mixing", mixing)
        options = ["--method", method, "--dim", dim, "-o", basis]
        seconds = [ngca("fit", data, *options).seconds for _ in range(REPEATS)]
        missed = f"{error(basis, truth):.2g}"
        print_row(method, f"{rows:,} × {columns:,}", dim, spread(seconds, ".1f"), missed)


def projection(data: Path, basis: Path) -> None:
    simulate(data, 1_000_000, 50)
    ngca("fit", data, "--dim", 2, "-o", basis)
    output = data.with_name("z.parquet")
    jobs = {
        "ours": lambda: ngca("project", data, "--model", basis, "-o", output),
        "bare": lambda: script("bare_project", data, basis, output),
    }
    ours, bare = median_seconds(jobs, repeats=5).values()
    row = [f"{value:.2f}" for value in (ours, bare, ours / bare)]
    print_table(["`ngca project`, seconds", "Bare script, seconds", "Ratio"], [row])


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        for part in (fits, projection):
            part(Path(folder, "data.parquet"), Path(folder, "basis.npy"))
