"""--series --false-alarms 0.01 on logs, beside Hotelling's T² and an isolation forest.

FOLDER holds `pumps/` (logs with `datetime` and `anomaly`, good for 400 rows) and `plant/`
(`good`, `more-good`, and runs named `fault*` that are faulty from row 161). The peers take their
thresholds from five consecutive blocks of the fitted rows, each held out in turn.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.covariance import EmpiricalCovariance
from sklearn.ensemble import IsolationForest
from sklearn.preprocessing import StandardScaler

from benchmarks.common import print_row, print_table
from benchmarks.real import Table
from ngca_cli import NGCA

RATE = 0.01
PUMP_FITTED, PLANT_FAULTY = 400, 160
SLOW_SEEDS = 10
Flagger = Callable[[Table], Table]


def ours(series: bool, x: Table) -> Flagger:
    """The alarms do not depend on the components, so the quickest method gives those."""
    model = NGCA(1, "pca", false_alarms=RATE, series=series).fit(x)
    return lambda new: model.outlier_score(new) > model.outlier_threshold_


def hotelling(x: Table) -> Callable[[Table], Table]:
    scaler = StandardScaler().fit(x)
    covariance = EmpiricalCovariance().fit(scaler.transform(x))
    return lambda new: covariance.mahalanobis(scaler.transform(new))


def forest(x: Table) -> Callable[[Table], Table]:
    fitted = IsolationForest(random_state=0).fit(x)
    return lambda new: -fitted.score_samples(new)


def calibrated(scorer: Callable, x: Table) -> Flagger:
    blocks = np.array_split(np.arange(len(x)), 5)
    held_out = np.concatenate([scorer(np.delete(x, block, 0))(x[block]) for block in blocks])
    score, threshold = scorer(x), np.quantile(held_out, 1 - RATE)
    return lambda new: score(new) > threshold


METHODS = {
    "ngca, `--series`": partial(ours, True),
    "ngca, `--no-series`": partial(ours, False),
    "Hotelling's T²": partial(calibrated, hotelling),
    "An isolation forest": partial(calibrated, forest),
}


def sensors(path: Path) -> Table:
    return pd.read_csv(path).drop(columns=["datetime", "anomaly"], errors="ignore").to_numpy(float)


def slow_series(seed: int) -> Table:
    """Eight mixed Gaussian series with an autocorrelation of 0.99, once they have settled."""
    rng = np.random.default_rng(seed)
    sources = lfilter([1], [1, -0.99], rng.normal(size=(6_000, 8)), axis=0)[1_000:]
    return sources @ rng.normal(size=(8, 8))


def figures(method: Callable[[Table], Flagger], folder: Path) -> dict[str, list[float]]:
    pumps = []
    for path in sorted((folder / "pumps").glob("*.csv*")):
        x, is_faulty = sensors(path), pd.read_csv(path)["anomaly"].to_numpy() > 0
        pumps.append(np.c_[method(x[:PUMP_FITTED])(x), is_faulty][PUMP_FITTED:])
    good, more_good = (
        sensors(*folder.glob(f"plant/{name}.csv*")) for name in ("good", "more-good")
    )
    flags = method(good)
    caught = [flags(sensors(p))[PLANT_FAULTY:].mean() for p in sorted(folder.glob("plant/fault*"))]
    slow = [method(x[:1_000])(x[1_000:]).mean() for x in map(slow_series, range(SLOW_SEEDS))]

    def of(chosen: slice) -> list[float]:
        is_flagged, is_faulty = np.vstack(pumps[chosen]).T
        of_pumps = [is_flagged[~is_faulty].mean(), is_flagged[is_faulty].mean()]
        return [*of_pumps, flags(more_good).mean(), np.mean(caught[chosen]), np.mean(slow)]

    return {"all": of(slice(None)), "every third": of(slice(2, None, 3))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore")
    print_table(["", "Pumps: false", "Caught", "Plant: false", "Caught", "Slow: false"])
    for name, method in METHODS.items():
        for part, shares in figures(method, folder).items():
            print_row(f"{name}, {part}", *(f"{share:.1%}" for share in shares))


if __name__ == "__main__":
    main()
