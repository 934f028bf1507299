"""The paper's simulations: subspace error and fitting time against sample size and noise."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from ngca_cli.base.settings import Settings
from ngca_cli.core.stored import Record
from ngca_cli.core.subspace import compare
from ngca_cli.engine.runtime import Runtime
from ngca_cli.experiments.runs import RUN_FAILURES, cells, fit_basis, run_all, run_seed
from ngca_cli.experiments.signals import Simulation

KEYS = ["signal", "samples", "noise", "method"]


def run_study(
    simulations: list[Simulation], methods: list[Settings], runs: int, runtime: Runtime
) -> list[Record]:
    """One record per simulation, run and method. Every method sees the same data."""
    tasks = [
        (run, replace(simulation, seed=run_seed(simulation.seed, run)), settings)
        for simulation in simulations
        for run in range(1, runs + 1)
        for settings in methods
    ]
    return run_all(run_trial, tasks, len(tasks), runtime)


def run_trial(task: tuple[int, Simulation, Settings]) -> list[Record]:
    run, simulation, settings = task
    values = [str(simulation.signal), simulation.samples, simulation.noise, str(settings.method)]
    record: Record = {**dict(zip(KEYS, values, strict=True)), "run": run, "seed": simulation.seed}
    x = simulation.rows()
    _ = settings.method.function  # so that loading it is not timed
    started = perf_counter()
    try:
        basis = fit_basis(x, replace(settings, seed=simulation.seed))
    except RUN_FAILURES as cause:
        return [record | dict.fromkeys(["error", "distance", "seconds"]) | {"failure": str(cause)}]
    seconds, gap = perf_counter() - started, compare(basis, simulation.truth())
    return [
        record | {"error": gap.error, "distance": gap.distance, "seconds": seconds, "failure": ""}
    ]


def summarise(runs: list[Record]) -> list[Record]:
    def mean(finished: list[Record], key: str) -> float | None:
        return float(np.mean([run[key] for run in finished])) if finished else None

    return [
        summary
        | {"distance_mean": mean(finished, "distance"), "seconds": mean(finished, "seconds")}
        for summary, finished in cells(runs, KEYS)
    ]
