"""Signals that a search easily misses: many peaks, spikes, and many columns. Against MIPP."""

import argparse
import warnings
from collections.abc import Callable

import numpy as np

from benchmarks.accuracy import hidden
from benchmarks.common import print_row, print_table
from ngca_cli import NGCA
from ngca_cli.core.subspace import compare

Draw = Callable[[np.random.Generator, int], np.ndarray]


def peaks(places: list[float], chances: list[float], noise: float) -> Draw:
    p = np.divide(chances, sum(chances))
    return lambda rng, n: rng.choice(places, (n, 2), p=p) + noise * rng.normal(size=(n, 2))


def spike_and_slab(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.normal(size=(n, 2)) * np.where(rng.random((n, 2)) < 0.2, 0.05, 1)


def claw(rng: np.random.Generator, n: int) -> np.ndarray:
    spikes = peaks([-1, -0.5, 0, 0.5, 1], [1] * 5, 0.1)(rng, n)
    return np.where(rng.random((n, 2)) < 0.5, spikes, rng.normal(size=(n, 2)))


def sparse(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.normal(size=(n, 2)) * np.where(rng.random((n, 2)) < 0.02, 6, 0.5)


def circle(rng: np.random.Generator, n: int) -> np.ndarray:
    angle = rng.integers(3, size=n) * 2 * np.pi / 3
    return 3 * np.column_stack([np.cos(angle), np.sin(angle)]) + rng.normal(size=(n, 2))


# The signal, the rows and the columns, and whether it keeps its own variance.
CASES: dict[str, tuple[Draw, int, int, bool]] = {
    "Three peaks with a Gaussian's moments": (
        peaks([-1.7, 0, 1.7], [1, 4, 1], 0.35),
        2000,
        15,
        False,
    ),
    "Four peaks with a Gaussian's moments": (
        peaks([-2.33, -0.74, 0.74, 2.33], [1, 10, 10, 1], 0.3),
        2000,
        10,
        False,
    ),
    "Five even peaks": (peaks([-2, -1, 0, 1, 2], [1] * 5, 0.2), 2000, 15, False),
    "Three uneven peaks": (peaks([-2, 0, 1.2], [1, 4, 2], 0.3), 2000, 15, False),
    "Claw": (claw, 2000, 10, False),
    "Spike and slab": (spike_and_slab, 2000, 10, False),
    "Rare spikes": (sparse, 2000, 15, False),
    "Three clusters on a circle": (circle, 2000, 100, True),
    "`mixture`": (peaks([-3, 3], [1, 1], 1), 20_000, 384, True),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    runs = parser.parse_args().runs
    warnings.simplefilter("ignore")
    print_table(["Signal", "Size", "adaptive", "mipp"])
    for name, (draw, n, width, as_drawn) in CASES.items():
        errors = []
        for seed in range(runs if width < 200 else 2):
            rng = np.random.default_rng(seed)
            x, truth = hidden(draw(rng, n), width, rng, standardise=not as_drawn)
            fits = (NGCA(2, method, n_jobs=-1).fit(x) for method in ("adaptive", "mipp"))
            errors.append([compare(fit.components_.T, truth).error for fit in fits])
        print_row(name, f"{n:,} × {width}", *(f"{error:.2g}" for error in np.mean(errors, axis=0)))


if __name__ == "__main__":
    main()
