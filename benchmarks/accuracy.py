"""Subspace errors over many seeds, and how well the adaptive method knows its own."""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.common import evaluate, print_row, print_table
from ngca_cli.base.choices import Mixing, Signal
from ngca_cli.base.methods import Method
from ngca_cli.base.settings import for_methods
from ngca_cli.core.stored import Record
from ngca_cli.core.subspace import compare
from ngca_cli.engine.resources import default_threads
from ngca_cli.engine.runtime import Runtime, running
from ngca_cli.experiments.runs import run_all
from ngca_cli.experiments.signals import Simulation, random_rotation
from ngca_cli.methods.solve import review, solve
from ngca_cli.preparation.learn import problem_of
from ngca_cli.problem.result import Fit

PAPER = list(Signal)[:4]
Sample = tuple[np.ndarray, np.ndarray]  # rows, and the true basis


def method_table(title: str, signals: list[Signal], methods: str, options: str, runs: int) -> None:
    study = ["--signal", ",".join(signals), "--method", methods, "--runs", runs, *options.split()]
    cells = evaluate("synthetic", *study)
    rows = [[s, *(f"{c['error_mean']:.2g}" for c in cells if c["signal"] == s)] for s in signals]
    print_table([title, *methods.split(",")], rows)


def methods(runs: int) -> None:
    general, few = "--mixing general", "adaptive,mipp,pca"
    method_table("General mixing", PAPER, "adaptive,lsngca,mipp,imak,pca", general, runs)
    method_table("General, n = 500", PAPER, few, f"{general} -n 500", runs)
    method_table("General, d = 30", PAPER[:3], few, f"{general} --features 30", runs)
    method_table("General, dependent", list(Signal)[4:], few, general, runs)
    method_table("Rotated", PAPER, "adaptive,lsngca,pca", "--mixing rotate", runs)
    method_table("Along the columns", PAPER, "adaptive,lsngca,pca", "", runs)


def fit(x: np.ndarray, dim: int | None, **options: bool) -> Fit:
    with running(1):
        problem = problem_of(x, for_methods([Method.ADAPTIVE], dim, **options)[0], Runtime())
        return review(problem, solve(problem), [f"x{j + 1}" for j in range(x.shape[1])])


def simulated(signal: Signal, seed: int, mixing: Mixing = Mixing.ROTATE, **more: float) -> Sample:
    simulation = Simulation(signal, mixing=mixing, seed=seed, **more)
    return simulation.rows(), simulation.truth()


def hidden(
    signal: np.ndarray, features: int, rng: np.random.Generator, standardise: bool = True
) -> Sample:
    n, dim = signal.shape
    rotation = random_rotation(rng, features)
    rows = np.hstack(
        [signal / (signal.std(axis=0) if standardise else 1), rng.normal(size=(n, features - dim))]
    )
    return rows @ rotation, rotation[:dim].T


def five_kinds(seed: int) -> Sample:
    rng, n = np.random.default_rng(seed), 10_000
    clusters = rng.choice([-2, 2], n) + rng.normal(size=n)
    kinds = [rng.exponential(size=n), rng.standard_t(4, n), rng.random(n), rng.gumbel(size=n)]
    return hidden(np.column_stack([clusters, *kinds]), 20, rng)


def gaussian_marginals(seed: int) -> Sample:
    rng = np.random.default_rng(seed)
    first, second = rng.normal(size=(2, 2000))
    second = np.abs(second) * np.sign(np.abs(first) - 0.6745)
    return hidden(np.column_stack([first, second]), 10, rng)


def gaussian(seed: int) -> Sample:
    return np.random.default_rng(seed).normal(size=(4000, 10)), np.empty((10, 0))


def trial(sample: Callable[[int], Sample], dim: int | None, seed: int) -> list[Record]:
    """The error is that between the components' values, which mixing does not distort."""
    x, truth = sample(seed)
    result, centred = fit(x, dim), x - x.mean(axis=0)
    record = {"right": result.dim == truth.shape[1], "warned": bool(result.warnings)}
    if record["right"] and result.dim:
        record["error"] = compare(result.basis, truth).error
        record["expected"] = result.uncertainty.expected_error
        record["components"] = compare(centred @ result.basis, centred @ truth).error
    return [record]


def self_knowledge(runs: int) -> None:
    ill = partial(simulated, Signal.SUPER_SUB, mixing=Mixing.GENERAL, condition=1e6)
    cases = [
        *((signal, partial(simulated, signal), 2) for signal in PAPER),
        ("super-sub, condition number 10⁶", ill, 2),
        ("A pair with Gaussian marginals", gaussian_marginals, 2),
        ("Gaussian, n = 4000", gaussian, 2),
        *((f"{s}, n = 4000", partial(simulated, s, samples=4000), None) for s in PAPER),
        ("Five kinds, n = 10,000, d = 20", five_kinds, None),
        ("Gaussian, n = 4000", gaussian, None),
    ]
    print_table(["Data", "--dim", "Right k", "Warned", "Error", "Of components", "Expected"])
    for name, sample, dim in cases:
        runtime = Runtime(default_threads())
        records = run_all(partial(trial, sample, dim), range(runs), runs, runtime)
        right, warned = (f"{sum(r[key] for r in records)}/{runs}" for key in ("right", "warned"))
        columns = [[r[k] for r in records if k in r] for k in ("error", "components", "expected")]
        means = [f"{np.mean(values):.2g}" if values else "" for values in columns]
        print_row(name, dim or "auto", "" if dim else right, warned, *means)


def rate(runs: int) -> None:
    sizes = [1000, 4000, 16_000, 64_000]
    study = ["--method", "adaptive", "--mixing", "rotate", "--runs", max(runs // 5, 1)]
    print_table(["Distance at n =", *(f"{n:,}" for n in sizes), "Slope"])
    for signal in PAPER:
        cells = evaluate("synthetic", "--signal", signal, "-n", ",".join(map(str, sizes)), *study)
        distances = [cell["distance_mean"] for cell in cells]
        slope = np.polyfit(np.log(sizes), np.log(distances), 1)[0]
        print_row(signal, *(f"{value:.3f}" for value in distances), f"{slope:.2f}")


def main() -> None:
    parts = {part.__name__: part for part in (methods, self_knowledge, rate)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--runs", type=int, default=50)
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options.runs)


if __name__ == "__main__":
    main()
