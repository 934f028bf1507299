"""--missing fill against --missing drop, with a tenth of the cells missing at random."""

import warnings

import numpy as np

from benchmarks.accuracy import simulated
from benchmarks.common import print_row, print_table
from ngca_cli import NGCA
from ngca_cli.core.subspace import compare

RUNS = 20
SHARE = 0.1


def holed(x: np.ndarray, seed: int) -> np.ndarray:
    return np.where(np.random.default_rng([seed, 1]).random(x.shape) < SHARE, np.nan, x)


def errors(signal: str, seed: int) -> list[float]:
    x, truth = simulated(signal, seed)
    fits = [NGCA().fit(x), *(NGCA(missing=rule).fit(holed(x, seed)) for rule in ("drop", "fill"))]
    return [compare(fit.components_.T, truth).error for fit in fits]


def finds_nothing(seed: int) -> bool:
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(2000, 10)) @ rng.normal(size=(10, 10))
    try:
        NGCA("auto", missing="fill").fit(holed(x, seed))
    except ValueError as error:
        return error.code == "nothing_found"
    return False


def main() -> None:
    warnings.simplefilter("ignore")
    print_table(["Mean error", "nothing missing", "drop", "fill"])
    for signal in ("mixture", "super", "sub"):
        means = np.mean([errors(signal, seed) for seed in range(RUNS)], axis=0)
        print_row(signal, *(f"{mean:.2g}" for mean in means))
    print(f"\nNothing found in {sum(map(finds_nothing, range(RUNS)))} of {RUNS} Gaussian tables.")


if __name__ == "__main__":
    main()
