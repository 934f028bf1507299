"""What --robust gains and costs, and how often noise and dependent rows pass for components."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import lfilter, sawtooth

from benchmarks.accuracy import PAPER, fit, hidden, simulated
from benchmarks.common import print_row, print_table
from ngca_cli import NGCA
from ngca_cli.core.subspace import compare
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import NgcaError
from ngca_cli.experiments.runs import run_all

Spoil = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def scattered(share: float, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    wild = rng.random((len(x), 1)) < share
    return np.where(wild, 20 * rng.normal(size=x.shape), x)


def clump(share: float, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    wild = rng.random((len(x), 1)) < share
    return np.where(wild, 10 * rng.normal(size=x.shape[1]) + rng.normal(size=x.shape) / 2, x)


SPOILS: dict[str, Spoil] = {
    "clean": lambda x, _: x,
    "1% scattered": partial(scattered, 0.01),
    "10% scattered": partial(scattered, 0.1),
    "10% in a clump": partial(clump, 0.1),
}


def heavy(seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    return hidden(rng.standard_t(3, (2000, 2)), 10, rng)


def minority(seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    return hidden(30 * (rng.random((2000, 1)) < 0.2) + rng.normal(size=(2000, 1)), 10, rng)


def robust_trial(sample: Callable, seed: int) -> list[dict]:
    x, truth = sample(seed)
    record = {"plain": compare(fit(x, truth.shape[1]).basis, truth).error}
    for name, spoil in SPOILS.items():
        dirty = spoil(x, np.random.default_rng(seed + 1000))
        record[name] = compare(fit(dirty, truth.shape[1], robust=True).basis, truth).error
    return [record]


def robust(runs: int) -> None:
    samples = {signal: partial(simulated, signal) for signal in PAPER}
    print_table(["Error", "plain, clean", *SPOILS])
    for name, sample in (samples | {"Student's t₃": heavy, "a far 20%": minority}).items():
        records = run_all(partial(robust_trial, sample), range(runs), runs, Runtime(2))
        print_row(name, *(f"{np.mean([r[key] for r in records]):.2g}" for key in records[0]))


def smooth(rho: float, n: int, rng: np.random.Generator) -> np.ndarray:
    return lfilter([1], [1, -rho], rng.normal(size=(n + 1000, 8)), axis=0)[1000:]


def repeated(copies: int, n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.permutation(np.repeat(rng.normal(size=(n // copies, 8)), copies, axis=0))


def sounds(n: int, rng: np.random.Generator) -> np.ndarray:
    """A tone, a sawtooth and bursts of smooth noise, among five smooth Gaussian series."""
    t, x = np.arange(n), smooth(0.9, n, rng)
    x[:, 0], x[:, 1] = np.sin(t / 9), sawtooth(t / 14)
    x[:, 2] *= np.sin(t / 150) ** 4
    return x @ rng.normal(size=(8, 8))


def dimension_trial(draw: Callable, n: int, seed: int) -> list[dict]:
    x = draw(n, np.random.default_rng(seed))
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            said = NGCA("auto").fit(x).notes_ + [str(warning.message) for warning in caught]
            is_silent = not any("series=" in text for text in said)
        except NgcaError:
            is_silent = False
    return [{"dim": fit(x, None, series=draw.func is not repeated).dim, "silent": is_silent}]


def dependent(runs: int) -> None:
    cases = [(f"autocorrelation {rho}", partial(smooth, rho), 0) for rho in (0.5, 0.9, 0.99)]
    cases += [(f"each row {copies} times", partial(repeated, copies), 0) for copies in (2, 5)]
    sizes = [300, 2000, 20_000]
    print_table(["Right k", "k", *(f"{n:,} rows" for n in sizes), "Silent without --series"])
    for name, draw, dim in [*cases, ("three sounds", partial(sounds), 3)]:
        trials = (partial(dimension_trial, draw, n) for n in sizes)
        found = [run_all(trial, range(runs), runs, Runtime(2)) for trial in trials]
        right = [f"{sum(r['dim'] == dim for r in records)}/{runs}" for records in found]
        silent = sum(record["silent"] for records in found for record in records)
        print_row(name, dim, *right, "" if draw.func is repeated else silent)


def gaussian_trial(shape: tuple[int, int], seed: int) -> list[dict]:
    return [{"dim": fit(np.random.default_rng(seed).normal(size=shape), None).dim}]


def gaussian(runs: int) -> None:
    """Ten times as many runs, since a wrong one is rare."""
    print_table(["Gaussian table", "Nothing found"])
    for shape in [(60, 5), (60, 20), (200, 10), (200, 100), (600, 10), (2000, 10)]:
        records = run_all(partial(gaussian_trial, shape), range(10 * runs), 10 * runs, Runtime(2))
        print_row("{:,} × {}".format(*shape), f"{sum(not r['dim'] for r in records)}/{10 * runs}")


def main() -> None:
    parts = {part.__name__: part for part in (robust, dependent, gaussian)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--runs", type=int, default=20)
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options.runs)


if __name__ == "__main__":
    main()
