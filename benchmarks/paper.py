"""Reruns the paper's table and figures, given the folder of its data sets.

paper_table.csv holds the figures of Table 1 in Sasaki, Niu and Sugiyama, in per cent.
"""

import argparse
import csv
from pathlib import Path
from statistics import mean

from benchmarks.common import evaluate, print_row, print_table

METHODS = ["adaptive", "lsngca", "mipp", "imak", "pca", "lpp"]
SOURCES = "--seek sources"
COLUMNS = [METHODS[0], SOURCES, *METHODS[1:]]
# The start of each file's name, and its protocol.
PROTOCOLS = {
    "australian": "--train-size 200",
    "german.numer": "--train-size 200",
    "liver-disorders": "--train-size 200",
    "SUSY": "--train-size 1000 --test-size 1000",
    "shuttle": "--train-size 1000 --test-size 1000 --classes 1:4",
    "vehicle": "--train-size 200 --classes 1,3:2,4",
    "svmguide3": "--train-size 200",
}
SIMULATIONS = "--signal mixture,super,sub,super-sub --method adaptive,lsngca,mipp,imak"
FIGURES = {
    "samples": "--samples 250,500,1000,2000",
    "noise": "--noise 0,0.5,1",
    "rotated": "--samples 250,500,1000,2000 --mixing rotate",
}


def table(data: Path, output: Path, runs: int) -> None:
    with Path(__file__).with_name("paper_table.csv").open() as file:
        published = {(row["dataset"], int(row["dim"])): row for row in csv.DictReader(file)}
    print_table(["Data", "k", *COLUMNS])
    everything = []
    for name, protocol in PROTOCOLS.items():
        if not (files := sorted(data.glob(f"{name}*"))):
            raise SystemExit(f"{data} has no file whose name starts with {name}.")
        dims = [dim for dataset, dim in published if dataset == name]
        study = f"{protocol} --dim {','.join(map(str, dims))} --runs {runs}".split()
        methods = ["--method", ",".join(METHODS), "-o", output / f"{name}.csv"]
        cells = evaluate("classify", files[0], *study, *methods)
        apart = evaluate("classify", files[0], *study, "--method", METHODS[0], *SOURCES.split())
        cells += [cell | {"method": SOURCES, "comparable": False} for cell in apart]
        cells.sort(key=lambda cell: COLUMNS.index(cell["method"]))
        for cell in cells:
            cell["paper"] = published[name, cell["dim"]].get(f"{cell['method']}_mean")
        for dim in dims:
            print_row(name, dim, *(describe(cell) for cell in cells if cell["dim"] == dim))
        everything += cells

    columns = [[cell for cell in everything if cell["method"] == method] for method in COLUMNS]
    print_row("Mean", "", *(describe(average(cells)) for cells in columns))
    print_row("Failed runs", "", *(sum(cell["failed"] for cell in cells) for cells in columns))


def average(cells: list[dict]) -> dict:
    complete = all(cell["paper"] for cell in cells)
    return {
        "error_mean": mean(cell["error_mean"] for cell in cells),
        "paper": complete and mean(float(cell["paper"]) for cell in cells),
    }


def describe(cell: dict) -> str:
    ours = ("**{:.1f}**" if cell.get("comparable") else "{:.1f}").format(cell["error_mean"])
    return f"{ours} ({float(cell['paper']):.1f})" if cell["paper"] else ours


def figures(output: Path, runs: int) -> None:
    for name, options in FIGURES.items():
        files = ["--plot", output / f"{name}.png", "-o", output / f"{name}.csv"]
        evaluate("synthetic", *SIMULATIONS.split(), *options.split(), "--runs", runs, *files)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of LIBSVM files")
    parser.add_argument("output", type=Path, help="a folder for the figures and per-run rows")
    parser.add_argument("--splits", type=int, default=30, help="for the table; 0 skips it")
    parser.add_argument("--runs", type=int, default=50, help="for the figures; 0 skips them")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    if options.splits:
        table(options.data, options.output, options.splits)
    if options.runs:
        figures(options.output, options.runs)


if __name__ == "__main__":
    main()
