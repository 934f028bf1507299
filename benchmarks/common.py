"""Runs and measures whole processes, and prints Markdown tables."""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

NGCA = [sys.executable, "-m", "ngca_cli"]
# glibc then reuses large temporaries instead of mapping them afresh, which saves FastICA a fifth.
KEEP_MEMORY = ["env", "MALLOC_MMAP_MAX_=0", f"MALLOC_TRIM_THRESHOLD_={1 << 40}"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float  # peak resident memory


def measure(*command: object) -> Cost:
    started = time.perf_counter()
    process = subprocess.Popen([str(word) for word in command])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"Failed: {command}")
    return Cost(time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6)


def ngca(*arguments: object) -> Cost:
    return measure(*NGCA, *arguments, "--quiet")


def script(name: str, *arguments: object) -> Cost:
    return measure(*KEEP_MEMORY, sys.executable, "-m", f"benchmarks.{name}", *arguments)


def evaluate(*arguments: object) -> Any:
    command = [*NGCA, "evaluate", *map(str, arguments), "--json", "--quiet"]
    return json.loads(subprocess.check_output(command))


def simulate(data: Path, rows: int, columns: int, *more: object) -> Path:
    """Rotated super-sub, unless `more` says otherwise. Returns the file of the true basis."""
    truth = data.with_name("truth.npy")
    shape = ["--signal", "super-sub", "--mixing", "rotate", "-n", rows, "--features", columns]
    ngca("simulate", *shape, "-o", data, "--truth", truth, *more)
    return truth


def error(basis: Path, truth: Path) -> float:
    return evaluate("subspace", basis, truth)["error"]


def median_seconds(jobs: dict[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """The jobs take turns, after one round to warm up."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(repeats + 1):
        for name, job in jobs.items():
            started = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - started)
    return {name: median(seconds[1:]) for name, seconds in times.items()}


def spread(values: Sequence[float], style: str) -> str:
    return f"{median(values):{style}} ({min(values):{style}} to {max(values):{style}})"


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]] = ()) -> None:
    print()
    for row in (header, ["---"] * len(header), *rows):
        print_row(*row)


def accuracy_or_speed(
    description: str, accuracy: Callable[[Path], None], speed: Callable[[Path], None]
) -> None:
    """The first on a folder of real tables, if one is named; else the second, in a scratch one."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, nargs="?", help="without it, the speed is measured")
    if folder := parser.parse_args().folder:
        accuracy(folder)
        return
    with TemporaryDirectory() as scratch:
        speed(Path(scratch))
