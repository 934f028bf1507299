"""Peak resident memory on files far larger than --memory. It needs 6 GB in the temporary folder."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import error, measure, ngca, print_row, print_table, simulate

FILES = {"data.parquet": 10_000_000, "data.csv": 2_100_000}
COLUMNS = 50


def sparse() -> None:
    """It would take 3.2 GB if it were dense."""
    with TemporaryDirectory() as folder:
        data, basis = Path(folder, "data.npz"), Path(folder, "basis.npy")
        write = (
            "from scipy import sparse; sparse.save_npz('%s', sparse.random_array("
            "(200_000, 2_000), density=0.01, format='csr', rng=0))"
        )
        measure(sys.executable, "-c", write % data)  # a child's peak would count this process's
        fit = ngca("fit", data, "--dim", 2, "--memory", "256MB", "-o", basis)
        project = ngca("project", data, "-m", basis, "-o", data.with_name("z.npy"))
        print_row(
            "data.npz, 200,000 × 2,000, 1% filled",
            f"{data.stat().st_size / 1e9:.2f}",
            *(f"{fit.seconds:.0f}", f"{fit.megabytes:.0f}", ""),
            *(f"{project.seconds:.0f}", f"{project.megabytes:.0f}"),
        )


def main() -> None:
    print_table(["File", "GB", "Fit, s", "Fit, MB", "Error", "Project, s", "Project, MB"])
    for name, rows in FILES.items():
        with TemporaryDirectory() as folder:
            data, basis = Path(folder, name), Path(folder, "basis.npy")
            truth = simulate(data, rows, COLUMNS)
            fit = ngca("fit", data, "--dim", 2, "--memory", "256MB", "-o", basis)
            project = ngca("project", data, "-m", basis, "-o", data.with_stem("z"))
            print_row(
                f"{name}, {rows:,} × {COLUMNS}",
                f"{data.stat().st_size / 1e9:.1f}",
                *(f"{fit.seconds:.0f}", f"{fit.megabytes:.0f}", f"{error(basis, truth):.2g}"),
                *(f"{project.seconds:.0f}", f"{project.megabytes:.0f}"),
            )
    sparse()


if __name__ == "__main__":
    main()
