"""The default method against FastICA and Picard: whole processes, from Parquet to a basis."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import error, ngca, print_row, print_table, script, simulate

SHAPES = ["2000x10", "100000x20", "1000000x50"]
PEERS = ["fastica", "picard", "fastica-early", "picard-early"]


def compare(folder: Path, rows: int, columns: int, seed: int, peers: list[str]) -> None:
    data, basis = folder / "data.parquet", folder / "basis.npy"
    truth = simulate(data, rows, columns, "--seed", seed)
    ours = ngca("fit", data, "--dim", 2, "-o", basis).seconds
    cells = [f"{ours:.1f} s, {error(basis, truth):.2g}"]
    for peer in peers:
        name, _, early = peer.partition("-")
        theirs = script("ica_peer", name, data, basis, *["--early"] * bool(early)).seconds
        cells.append(f"{theirs / ours:.1f}×, {error(basis, truth):.2g}")
    print_row(f"{rows:,} × {columns}", seed, *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", nargs="+", default=SHAPES, metavar="ROWSxCOLUMNS")
    parser.add_argument("--seeds", nargs="+", type=int, default=range(5))
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS)
    options = parser.parse_args()
    print_table(["Data", "Seed", "ngca", *options.peers])
    with TemporaryDirectory() as folder:
        for shape in options.shapes:
            for seed in options.seeds:
                compare(Path(folder), *map(int, shape.split("x")), seed, options.peers)


if __name__ == "__main__":
    main()
