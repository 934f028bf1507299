"""Many independent fits: running them side by side, and summing them up."""

import multiprocessing
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array
from ngca_cli.core.stored import Record
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.methods.solve import solve
from ngca_cli.preparation.learn import problem_of

Task = TypeVar("Task")

RUN_FAILURES = (NgcaError, np.linalg.LinAlgError)


def fit_basis(x: Array, settings: Settings) -> Array:
    with threadpool_limits(1):
        problem = problem_of(x, settings, Runtime())
        return solve(replace(problem, wants_errors=False)).basis


def run_seed(seed: int, run: int) -> int:
    """A seed of its own for each run, so that studies with nearby seeds share none."""
    return int(np.random.SeedSequence([seed, run]).generate_state(1)[0])


def run_all(
    function: Callable[[Task], list[Record]], tasks: Iterable[Task], count: int, runtime: Runtime
) -> list[Record]:
    """One process per thread allowed: small fits spend too long in Python to share one."""
    runtime.progress.start(f"Running {count:,} fits", count)
    workers = min(runtime.threads, count)
    if workers == 1:
        return _collect(map(function, tasks), runtime)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        return _collect(replace(runtime, pool=pool).map(function, tasks), runtime)
    except BrokenProcessPool:
        raise NgcaError(
            Code.WORKER_KILLED,
            "A worker process was killed.",
            "Try fewer --threads, to save memory.",
        ) from None
    except BaseException:
        for child in multiprocessing.active_children():
            child.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The workers fill the cores already, so a library's own threads would only wait on each other.
    threadpool_limits(1)


def _collect(results: Iterator[list[Record]], runtime: Runtime) -> list[Record]:
    records = []
    for result in results:
        records += result
        runtime.progress.advance()
    return records


def cells(runs: list[Record], keys: Sequence[str]) -> Iterator[tuple[Record, list[Record]]]:
    """For each combination of `keys`: its summary, and the runs in it that finished."""
    groups: dict[tuple[Any, ...], list[Record]] = {}
    for run in runs:
        groups.setdefault(tuple(run[key] for key in keys), []).append(run)
    for values, group in groups.items():
        finished = [run for run in group if not run["failure"]]
        errors = [run["error"] for run in finished]
        summary = {
            **dict(zip(keys, values, strict=True)),
            "error_mean": float(np.mean(errors)) if errors else None,
            "error_sd": float(np.std(errors, ddof=1)) if len(errors) > 1 else None,
            "runs": len(group),
            "failed": len(group) - len(finished),
        }
        yield summary, finished
