"""Real recordings: how independent each method's components are, on rows that it has not seen.

FOLDER holds Parquet files with the rows in their recorded order, and patches of a photograph join
them. The score is the mutual information that is removed beyond PCA, in bits, after Delorme and
others (2012). Each fit is a whole process.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.stats import differential_entropy
from sklearn.datasets import load_sample_image
from sklearn.feature_extraction.image import extract_patches_2d

from benchmarks.common import print_row, print_table

BLOCKS = 20  # every fourth is held out
PEER = """
import sys, numpy as np, pyarrow.parquet as pq
x = np.column_stack(pq.read_table(sys.argv[1]).columns).astype(float)
{}
np.save(sys.argv[2], basis)
"""
PICARD = "from picard import picard; K, W, _ = picard(x.T, random_state=0, {}); basis = (W @ K).T"
PEERS = {
    "FastICA": "from sklearn.decomposition import FastICA\n"
    "basis = FastICA(random_state=0).fit(x).components_.T",
    "Picard-O": PICARD.format("ortho=True"),
    "Infomax": PICARD.format("ortho=False, extended=False"),
}


def mutual_information(z: np.ndarray) -> float:
    """In bits, up to a constant. A little noise breaks ties."""
    z = z / z.std(axis=0) + 1e-3 * np.random.default_rng(0).normal(size=z.shape)
    return (differential_entropy(z).sum() - np.linalg.slogdet(np.corrcoef(z.T))[1] / 2) / np.log(2)


def command(method: str, data: Path, basis: Path, width: int) -> list:
    if method in PEERS:
        return [sys.executable, "-c", PEER.format(PEERS[method]), data, basis]
    return [sys.executable, "-m", "ngca_cli", "fit", data, "--dim", str(width), "-o", basis]


def patches() -> pd.DataFrame:
    """20,000 of 5 × 5 grey pixels, from a photograph that scikit-learn ships."""
    grey = load_sample_image("china.jpg").mean(axis=2)
    x = extract_patches_2d(grey, (5, 5), max_patches=20_000, random_state=0).reshape(-1, 25)
    return pd.DataFrame(x).add_prefix("pixel")


def trial(table: pd.DataFrame, methods: list[str], scratch: Path) -> list[tuple[float, float]]:
    """Each method's gain and seconds."""
    held = np.arange(len(table)) * BLOCKS // len(table) % 4 == 3
    data, basis, new = scratch / "fitted.parquet", scratch / "b.npy", table[held].to_numpy(float)
    table[~held].to_parquet(data, index=False)
    plain, results = mutual_information(new @ np.linalg.eigh(table[~held].cov())[1]), []
    for method in methods:
        start = time.perf_counter()
        subprocess.run(command(method, data, basis, new.shape[1]), check=True, capture_output=True)
        seconds = time.perf_counter() - start
        results.append((plain - mutual_information(new @ np.load(basis)), seconds))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", choices=["ngca", *PEERS], default=["ngca", *PEERS])
    options, rows = parser.parse_args(), []
    print_table(["Gain, time", *options.methods])
    with TemporaryDirectory() as scratch:
        tables = {path.stem: pd.read_parquet(path) for path in options.folder.glob("*.parquet")}
        for name, table in [*sorted(tables.items()), ("patches", patches())]:
            rows.append(trial(table, options.methods, Path(scratch)))
            print_row(name, *(f"{gain:.2f}, {seconds:.1f} s" for gain, seconds in rows[-1]))
    totals = np.sum(rows, axis=0)
    print_row("**Mean, total**", *(f"{gain / len(rows):.2f}, {t:.1f} s" for gain, t in totals))


if __name__ == "__main__":
    main()
