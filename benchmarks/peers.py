"""The default command against FastICA and Picard: whole processes, from Parquet to a basis."""

import argparse
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.common import error, ngca, print_row, print_table, script, simulate, spread

SHAPES = ["2000x10", "100000x20", "1000000x50"]
PEERS = ["fastica", "picard", "fastica-early", "picard-early"]


def compare(folder: Path, rows: int, columns: int, seeds: list[int], peers: list[str]) -> None:
    """The peers are told that there are two components, and `ngca` is not."""
    data, basis = folder / "data.parquet", folder / "basis.npy"
    results: dict[str, list[tuple[float, float]]] = {name: [] for name in ["ngca", *peers]}
    for seed in seeds:
        truth = simulate(data, rows, columns, "--seed", seed)
        ours = ngca("fit", data, "-o", basis).seconds
        results["ngca"].append((ours, error(basis, truth)))
        for peer in peers:
            name, _, early = peer.partition("-")
            more = ["--early"] if early else []
            theirs = script("ica_peer", name, data, basis, *more).seconds
            results[peer].append((theirs / ours, error(basis, truth)))
    cells = []
    for name, peer_runs in results.items():
        times, errors = zip(*peer_runs, strict=True)
        cells.append(
            f"{spread(times, '.1f')}{' s' if name == 'ngca' else '×'}, {median(errors):.2g}"
        )
    print_row(f"{rows:,} × {columns}", *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", nargs="+", default=SHAPES, metavar="ROWSxCOLUMNS")
    parser.add_argument("--seeds", nargs="+", type=int, default=range(3))
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS[2:])
    options = parser.parse_args()
    print_table(["Data", "ngca", *options.peers])
    with TemporaryDirectory() as folder:
        for shape in options.shapes:
            compare(Path(folder), *map(int, shape.split("x")), options.seeds, options.peers)


if __name__ == "__main__":
    main()
