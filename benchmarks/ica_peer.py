"""The job of `ngca fit DATA.parquet --dim 2 -o BASIS.npy`, done with FastICA or Picard.

Asking either for two components only runs PCA first, so they unmix all the columns, and the two
least Gaussian sources are kept. float32 would be faster, but FastICA then loses the signal.
"""

import argparse
import warnings

import numpy as np
from pyarrow import parquet

from benchmarks import without_pandas  # noqa: F401

GAUSSIAN_LOG_COSH = 0.3745672075  # E[log cosh z]
RANKING_ROWS = 200_000
EARLY_STEPS = 25
EARLY_TOLERANCE = 1e-4


def fastica(x: np.ndarray, early: bool) -> np.ndarray:
    from sklearn.decomposition import FastICA

    stop = {"max_iter": EARLY_STEPS} if early else {}
    return FastICA(whiten_solver="eigh", random_state=0, **stop).fit(x).components_


class LogCosh:
    """Picard's default density in NumPy, which is faster than its own numexpr version."""

    def log_lik(self, y: np.ndarray) -> np.ndarray:
        size = np.abs(y)
        return size + np.log1p(np.exp(-2 * size))

    def score_and_der(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        score = np.tanh(y)
        return score, 1 - score * score


def picard(x: np.ndarray, early: bool) -> np.ndarray:
    from picard import picard

    stop = {"tol": EARLY_TOLERANCE} if early else {}
    whitening, rotation, _ = picard(x.T, LogCosh(), extended=True, random_state=0, **stop)
    return rotation @ whitening


def main() -> None:
    peers = {"fastica": fastica, "picard": picard}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=peers)
    parser.add_argument("data")
    parser.add_argument("basis")
    parser.add_argument("--early", action="store_true", help="do not wait for the noise to settle")
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # the Gaussian sources never converge

    x = np.array([column.to_numpy() for column in parquet.read_table(options.data).columns]).T
    unmixing = peers[options.peer](x, options.early)
    sources = x[:RANKING_ROWS] @ unmixing.T
    sources = (sources - sources.mean(axis=0)) / sources.std(axis=0)
    contrast = np.abs(np.log(np.cosh(sources)).mean(axis=0) - GAUSSIAN_LOG_COSH)
    np.save(options.basis, unmixing[np.argsort(-contrast)[:2]].T)


if __name__ == "__main__":
    main()
