"""Sums over rows on Dask workers, each of which reads its own shards."""

import logging
import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from typing import Any
from uuid import uuid4

import numpy as np

from ngca_cli import __version__
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.engine.rows import NO_ROWS, Rows, Sum, Tally, add, even_blocks, numbered
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError

# Gives batches of complete rows, each with its `gaps`: see `Rows`.
Shard = Callable[[], Iterable[tuple[Array, Indices]]]

CONNECT_SECONDS = 5
WORKER_SECONDS = 120  # to wait while there is no worker; a batch queue may be starting them
ARRIVAL_SECONDS = 1.0
ADVICE = "The scheduler and its workers need the same ngca as this command."
# Left to itself, Dask serves its HTTP pages on every interface.
LOCAL_OPTIONS: dict[str, Any] = {
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": logging.CRITICAL,
}


class Cluster:
    def __init__(self, client: Any) -> None:
        self.client = client

    def threads(self) -> dict[str, int]:
        """For each worker. If there is none yet, waits until they have stopped arriving."""
        deadline, threads = time.monotonic() + WORKER_SECONDS, self.client.nthreads()
        joining = not threads
        while joining:
            if not threads and time.monotonic() > deadline:
                raise NgcaError(
                    Code.NO_WORKERS,
                    f"The scheduler has had no workers for {WORKER_SECONDS} s.",
                    f"Start some: dask worker {self.client.scheduler.address}",
                )
            time.sleep(ARRIVAL_SECONDS)
            before, threads = threads, self.client.nthreads()
            joining = not threads or len(threads) > len(before)
        return threads

    def check_workers(self, sizes: Mapping[str, int | None]) -> None:
        """Each must run this version, and see these files at these sizes."""
        answers = self.client.run(_survey, list(sizes), on_error="return")
        for worker, answer in answers.items():
            if isinstance(answer, OSError):
                continue  # it has just left
            if isinstance(answer, Exception) or answer[0] != __version__:
                raise NgcaError(
                    Code.WORKER_MISMATCH, f"Worker {worker} cannot run ngca {__version__}.", ADVICE
                )
            for (path, size), seen in zip(sizes.items(), answer[1], strict=True):
                if seen != size:
                    sight = "cannot see" if seen is None else "sees another file at"
                    raise NgcaError(
                        Code.WORKER_MISMATCH,
                        f"Worker {worker} {sight} {path}.",
                        "Put the data on a file system that all share, at the same path.",
                    )

    def submit(self, function: Callable[..., Any], *arguments: Sequence[Any], **shared: Any) -> Any:
        # A key of our own saves Dask from hashing the arguments.
        keys = [f"ngca{function.__name__}-{uuid4().hex}" for _ in arguments[0]]
        return self.client.map(function, *arguments, key=keys, **shared)

    def results(self, futures: list[Any]) -> Iterator[Any]:
        """In order, letting each go. Dask reruns what a dead worker took with it."""
        futures.reverse()
        while futures:
            try:
                result = futures[-1].result(timeout=2)
            except TimeoutError:
                self.threads()
            else:
                futures.pop()
                yield result


class ClusterRows(Rows):
    """With `hold`, workers keep what they have parsed; otherwise each pass reads it again."""

    def __init__(self, cluster: Cluster, shards: list[Shard], hold: bool, runtime: Runtime) -> None:
        runtime.progress.start("Reading on the workers", len(shards))
        self.cluster, gaps = cluster, [NO_ROWS]
        self.shards: list[Any] = []
        self.counts: list[int] = []
        opened = cluster.submit(_open, shards, hold=hold)
        counts = cluster.results(cluster.submit(_count, opened))
        for shard, (n_rows, own_gaps) in zip(opened, counts, strict=True):
            gaps.append(sum(self.counts) + own_gaps)
            if n_rows:
                self.shards.append(shard)
                self.counts.append(n_rows)
            runtime.progress.advance()
        super().__init__(sum(self.counts), runtime)
        self.gaps = np.concatenate(gaps)

    def total_numbered(self, task: Callable[[Array, int], Sum]) -> Sum:
        first_rows = [0, *accumulate(self.counts)][:-1]
        futures = self.cluster.submit(_total, self.shards, first_rows, task=task)

        def sums() -> Iterator[Sum]:
            for count, result in zip(self.counts, self.cluster.results(futures), strict=True):
                self.runtime.progress.advance(count / self.n_samples)
                yield result

        return reduce(add, sums())


@contextmanager
def connect(scheduler: str, runtime: Runtime) -> Iterator[Cluster]:
    """`scheduler` is an address, a scheduler file, or `local`."""
    try:
        import distributed
    except ImportError:
        raise NgcaError(
            Code.NOT_INSTALLED,
            "--scheduler needs Dask, the [cluster] extra: pip install '.[cluster]' in ngca's "
            "folder, or pip install distributed.",
        ) from None
    from concurrent.futures import CancelledError

    from distributed.comm.core import CommClosedError

    for chatty in ("distributed", "distributed.client"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    runtime.progress.start("Connecting to the workers")
    with ExitStack() as stack:
        where: dict[str, Any] = {"address": scheduler}
        if scheduler == "local":
            own = distributed.LocalCluster(n_workers=runtime.threads, **LOCAL_OPTIONS)
            where = {"address": stack.enter_context(own)}
        elif os.path.isfile(scheduler):
            where = {"scheduler_file": scheduler}
        elif ":" not in scheduler:
            raise NgcaError(
                Code.SCHEDULER_UNREACHABLE,
                f"--scheduler {scheduler} is no file, no address such as tcp://host:8786, "
                "and not 'local'.",
            )
        try:
            client = distributed.Client(**where, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, KeyError) as error:
            raise NgcaError(
                Code.SCHEDULER_UNREACHABLE,
                f"Cannot reach a Dask scheduler at {scheduler} ({str(error).rstrip('.')}).",
                "Is `dask scheduler` running there?",
            ) from error
        try:
            yield Cluster(stack.enter_context(client))
        except distributed.KilledWorker as error:
            raise NgcaError(
                Code.WORKER_KILLED, "Workers keep dying on one shard.", "Give them more memory."
            ) from error
        except (CancelledError, CommClosedError, ConnectionRefusedError) as error:
            raise NgcaError(
                Code.SCHEDULER_LOST, f"Lost the Dask scheduler at {scheduler}."
            ) from error
        except RuntimeError as error:
            if "deserialization" not in str(error):
                raise
            raise NgcaError(
                Code.WORKER_MISMATCH, f"The scheduler at {scheduler} cannot run ngca.", ADVICE
            ) from error


def _survey(paths: list[str]) -> tuple[str, list[int | None]]:
    return __version__, [os.path.getsize(p) if os.access(p, os.R_OK) else None for p in paths]


@dataclass(frozen=True)
class _Opened:
    """A shard on its worker."""

    shard: Shard
    held: list[Array] | None
    n_rows: int
    gaps: Indices

    def __sizeof__(self) -> int:  # tells Dask when to spill
        return sum(block.nbytes for block in self.held or [])


def _open(shard: Shard, hold: bool) -> _Opened:
    tally = Tally()
    batches = tally.count(shard())
    held = list(even_blocks(batches)) if hold else None
    deque(batches, maxlen=0)
    return _Opened(shard, held, tally.n_rows, tally.gaps)


def _count(opened: _Opened) -> tuple[int, Indices]:
    return opened.n_rows, opened.gaps


def _total(opened: _Opened, first_row: int, task: Callable[[Array, int], Sum]) -> Sum:
    blocks = opened.held or even_blocks(batch for batch, _ in opened.shard())
    return reduce(add, (task(*item) for item in numbered(blocks, first_row)))
