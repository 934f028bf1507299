"""Our text readers against pyarrow's and scikit-learn's, in one process."""

from pathlib import Path
from tempfile import TemporaryDirectory

from pyarrow import csv
from sklearn.datasets import load_svmlight_file

from benchmarks.common import median_seconds, print_row, print_table, simulate
from ngca_cli.engine.resources import default_memory, default_threads
from ngca_cli.engine.runtime import running
from ngca_cli.formats.readers.inputs import open_table
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.table.loading import load_rows

ROWS, COLUMNS = 1_000_000, 20
BASELINES = {"data.csv": csv.read_csv, "data.libsvm": load_svmlight_file}


def read(path: str) -> None:
    """All that `fit` does to a file: detect, parse, check and hold."""
    with running(default_threads()) as runtime:
        load_rows(open_table([path], ReadOptions(), runtime), default_memory(), runtime)


def main() -> None:
    print_table(["File", "ngca, seconds", "Baseline", "Its seconds", "Ratio"])
    with TemporaryDirectory() as folder:
        for name, baseline in BASELINES.items():
            path = str(Path(folder, name))
            simulate(Path(path), ROWS, COLUMNS)
            jobs = {"ours": lambda p=path: read(p), "theirs": lambda p=path, f=baseline: f(p)}
            ours, theirs = median_seconds(jobs, repeats=5).values()
            print_row(
                name, *(f"{ours:.2f}", baseline.__name__, f"{theirs:.2f}"), f"{ours / theirs:.2f}"
            )


if __name__ == "__main__":
    main()
