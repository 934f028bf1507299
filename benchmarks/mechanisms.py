"""What each of the view's metrics, costs and weights earns: each is switched off in turn.

FOLDER is as for `benchmarks.real`, and so is the score: how often five neighbours in the picture
tell a new row's class. Each simulation stands for a kind of table that a mechanism was made for.
"""

import argparse
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.stats import ortho_group
from sklearn.neighbors import KNeighborsClassifier

from benchmarks.common import print_row, print_table
from benchmarks.real import BEHIND, PARTS, Table, load
from ngca_cli.base.methods import Method
from ngca_cli.base.settings import for_methods
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime
from ngca_cli.experiments.runs import run_all
from ngca_cli.methods import adaptive
from ngca_cli.methods.adaptive import view
from ngca_cli.preparation.learn import problem_of

SEEDS = 6


def without_metric(name: str) -> Callable:
    every = view._neighbourhoods

    def others(*arguments):
        return {key: near for key, near in every(*arguments).items() if key != name}

    return setting("_neighbourhoods", others)


def setting(name: str, value: object) -> Callable:
    return lambda: mock.patch.object(view, name, value)


SWITCHES: dict[str, Callable] = {
    "Nothing": nullcontext,
    "Neighbours along the principal and the non-Gaussian directions": without_metric("weighted"),
    "Neighbours by a distance that is learnt from those": without_metric("learnt"),
    "More distant neighbours, which hold a group together": without_metric("widest"),
    "Neighbours by a distance that is learnt from the whitened rows": without_metric("whitened"),
    "The penalty on directions of little variance": setting("THIN_COST", 0),
    "The penalty on the steps of discrete columns": setting("_cost_of_rounding", lambda *_: 0),
    "The preference for directions that the search found": setting("EVIDENCE_WEIGHT", 0),
    "The discount on variance that may be only noise": setting(
        "_weights_by_variance", lambda v, *_: v.copy()
    ),
}


def faint_groups(rng: np.random.Generator) -> tuple[Table, Table]:
    labels = rng.integers(3, size=450)
    centres = np.linalg.qr(rng.normal(size=(300, 3)))[0].T
    return 3.5 * centres[labels] + rng.normal(size=(450, 300)), labels


def groups_under_a_size(rng: np.random.Generator) -> tuple[Table, Table]:
    """Animals of four shapes, whose sizes vary far more, and whose other traits are skewed."""
    labels = rng.integers(4, size=300)
    shapes = 5 * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[labels] + rng.normal(size=(300, 2))
    others = rng.gamma(2, size=(300, 6)) * [60, 30, 20, 10, 10, 10]
    return np.c_[shapes, others] @ ortho_group.rvs(8, random_state=rng), labels


def groups_among_flags(rng: np.random.Generator) -> tuple[Table, Table]:
    labels = rng.integers(4, size=600)
    x = 1.5 * rng.normal(size=(4, 6))[labels] + rng.normal(size=(600, 6))
    return np.c_[x, rng.integers(2, size=(600, 4)), rng.integers(4, size=(600, 2))], labels


def skewed_groups(rng: np.random.Generator) -> tuple[Table, Table]:
    labels = rng.integers(4, size=450)
    return np.exp(0.8 * (rng.normal(size=(4, 15))[labels] + rng.normal(size=(450, 15)))), labels


SIMULATIONS = {
    "Faint, in 300 columns": faint_groups,
    "Of little variance": groups_under_a_size,
    "Among flags": groups_among_flags,
    "Skewed": skewed_groups,
}


def scores(x: Table, labels: Table) -> list[float]:
    """For each switch, over three folds. A fold's search is made once, and serves them all."""
    (settings,) = for_methods([Method.ADAPTIVE], 2)
    order, results = np.random.default_rng(0).permutation(len(x)), []
    for new in (order[fold::3] for fold in range(3)):
        old, measure, measured = np.setdiff1d(order, new), adaptive.measure, []
        problem = replace(problem_of(x[old], settings, Runtime()), wants_errors=False)

        def measured_once(problem, scope, measure=measure, measured=measured):
            if not measured:
                measured.append(measure(problem, scope))
            return measured[0]

        for switch in SWITCHES.values():
            with switch(), mock.patch.object(adaptive, "measure", measured_once):
                z = x @ adaptive.fit(problem).basis
            classifier = KNeighborsClassifier().fit(z[old], labels[old])
            results.append(classifier.score(z[new], labels[new]))
    return np.reshape(results, (3, -1)).mean(axis=0).tolist()


def trial(case: Path | tuple[str, int]) -> list[dict]:
    if isinstance(case, Path):
        return [{"kind": "Real", "scores": scores(*load(case))}]
    name, seed = case
    return [{"kind": name, "scores": scores(*SIMULATIONS[name](np.random.default_rng(seed)))}]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    cases = [path for part in PARTS for path in sorted((folder / part).glob("*.csv*"))]
    cases += [(name, seed) for name in SIMULATIONS for seed in range(SEEDS)]
    records = run_all(trial, cases, len(cases), Runtime(default_threads()))
    kinds, figures = (np.array([record[key] for record in records]) for key in ("kind", "scores"))
    changes = figures - figures[:, :1]
    print_table(["Switched off", "Real tables", f"Lose {BEHIND}", f"Gain {BEHIND}", *SIMULATIONS])
    means = [f"{figures[kinds == kind, 0].mean():.3f}" for kind in ["Real", *SIMULATIONS]]
    print_row("Nothing", means[0], "", "", *means[1:])
    for j, name in list(enumerate(SWITCHES))[1:]:
        real = changes[kinds == "Real", j]
        mean = f"{real.mean():+.3f} ± {real.std() / np.sqrt(len(real)):.3f}"
        simulated = (f"{changes[kinds == kind, j].mean():+.3f}" for kind in SIMULATIONS)
        print_row(name, mean, np.sum(real < -BEHIND), np.sum(real > BEHIND), *simulated)


if __name__ == "__main__":
    main()
