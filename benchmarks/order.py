"""Whether real tables give the same answer as filed and shuffled: the worst cases, and no means.

FOLDER is that of `benchmarks.real`, with `everyday/` too. A table is fitted with `-d 2`, with no
options, and with `--robust --clusters auto`. Incomplete rows are dropped.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.common import print_row, print_table
from benchmarks.real import PARTS
from benchmarks.shapes import error
from ngca_cli import NGCA
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.experiments.runs import run_all

OPTIONS = {
    "`-d 2`": {"n_components": 2},
    "No options": {"n_components": "auto"},
    "`--robust --clusters auto`": {"n_components": 2, "robust": True, "clusters": "auto"},
}


def fitted(table: pd.DataFrame, options: dict) -> tuple[NGCA | None, list[Code]]:
    """The estimator, or None if it found nothing; and its warnings' codes."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            model = NGCA(missing="drop", **options).fit(table)
        except NgcaError as failure:
            if failure.code != Code.NOTHING_FOUND:
                raise
            return None, []
    return model, [getattr(warning.message, "code", None) for warning in caught]


def distance(first: NGCA | None, second: NGCA | None, table: pd.DataFrame) -> float:
    """The error between the components, or 1 less the clusters' Rand index if that is larger."""
    if first is None or second is None:
        return float(first is not second)
    values = [model.transform(table) for model in (first, second)]
    apart = error(*(z[~np.isnan(z[:, 0])] for z in values))
    if first.clusters:
        return max(apart, 1 - adjusted_rand_score(first.predict(table), second.predict(table)))
    return apart


def trial(path: Path) -> list[dict]:
    warnings.simplefilter("ignore")
    table = pd.read_csv(path, encoding_errors="replace").drop(columns="label", errors="ignore")
    table = table.loc[:, table.isna().mean() < 0.5]
    shuffled, records = table.sample(frac=1, random_state=0, ignore_index=True), []
    for title, options in OPTIONS.items():
        (first, codes), (second, _) = fitted(table, options), fitted(shuffled, options)
        records.append(
            {
                "name": path.name.removesuffix(".gz").removesuffix(".csv"),
                "options": title,
                "recording": first is not None
                and any("treated as a time" in n for n in first.notes_),
                "drift": Code.POSSIBLE_DRIFT in codes,
                "apart": distance(first, second, table),
            }
        )
    return records


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    paths = [path for part in [*PARTS, "everyday"] for path in sorted((folder / part).iterdir())]
    records = pd.DataFrame(run_all(trial, paths, len(paths), Runtime(default_threads())))
    print_table(["Options", "Tables", "Worst", "Taken for recordings", "Warned of drift"])
    for title, rows in records.groupby("options", sort=False):
        others = rows[~rows["recording"]]
        worst = others.loc[others["apart"].idxmax()]
        recordings, drifting = (", ".join(rows["name"][rows[k]]) for k in ("recording", "drift"))
        print_row(title, len(rows), f"{worst['apart']:.2g}, {worst['name']}", recordings, drifting)


if __name__ == "__main__":
    main()
