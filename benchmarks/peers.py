"""The default method against FastICA and Picard: whole processes, from Parquet to a basis."""

import argparse
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.common import error, ngca, print_row, print_table, script, simulate

SHAPES = ["2000x10", "100000x20", "1000000x50"]
PEERS = {
    "FastICA": ["fastica"],
    "FastICA, stopped early": ["fastica", "--early"],
    "Picard": ["picard"],
    "Picard, stopped early": ["picard", "--early"],
}


def compare(folder: Path, rows: int, columns: int, seeds: int) -> None:
    data, basis = folder / "data.parquet", folder / "basis.npy"
    results: dict[str, list[tuple[float, float]]] = {name: [] for name in ["ngca", *PEERS]}
    for seed in range(seeds):
        truth = simulate(data, rows, columns, "--seed", seed)
        cost = ngca("fit", data, "--dim", 2, "-o", basis)
        results["ngca"].append((cost.seconds, error(basis, truth)))
        for name, arguments in PEERS.items():
            cost = script("ica_peer", *arguments, data, basis)
            results[name].append((cost.seconds, error(basis, truth)))
    for name, runs in results.items():
        seconds, errors = zip(*runs, strict=True)
        ratios = [own / ours for own, (ours, _) in zip(seconds, results["ngca"], strict=True)]
        print_row(
            f"{rows:,} × {columns}",
            name,
            f"{median(seconds):.1f}",
            f"{min(ratios):.1f} to {max(ratios):.1f}" * (name != "ngca"),
            ", ".join(f"{value:.2g}" for value in errors),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=SHAPES, metavar="ROWSxCOLUMNS")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    print_table(["Data", "Program", "Median seconds", "Times ngca's", "Error on each seed"])
    with TemporaryDirectory() as folder:
        for shape in options.shapes:
            compare(Path(folder), *map(int, shape.split("x")), options.seeds)


if __name__ == "__main__":
    main()
