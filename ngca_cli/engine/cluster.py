"""The connection to a Dask cluster. Every wait on it has an end and a message."""

import hashlib
import json
import logging
import os
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError

FILE_SECONDS = 60  # for a scheduler file to appear, be whole, and lead to a scheduler
CONNECT_SECONDS = 5
ANSWER_SECONDS = 60
WORKER_SECONDS = 120  # to wait while there is no worker; a batch queue may be starting them
SILENT_SECONDS = 360  # Dask itself gives a silent worker up after 300, unless it is told not to
ARRIVAL_SECONDS = 1.0
CHECK_SECONDS = 2.0
CLOSE_SECONDS = 3
ADDRESS = re.compile(r"\w+://.*|[^/\\]*:\d+")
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


def _fingerprint() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


CODE = _fingerprint()  # as it was when loaded: a version number does not tell two checkouts apart


def _started(call: Callable[[], Any]) -> Future[Any]:
    """Starts the call on a daemon thread, since Dask's calls may never return."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


class Cluster:
    def __init__(self, client: Any, name: str) -> None:
        self.client, self.name = client, name
        self.heard: dict[
            str, tuple[float, float]
        ] = {}  # each worker's heartbeat, and when we saw it

    def threads(self) -> dict[str, int]:
        """For each worker. If there is none yet, waits until they have stopped arriving."""
        deadline, threads = time.monotonic() + WORKER_SECONDS, self._workers()
        joining = not threads
        while joining:
            if not threads and time.monotonic() > deadline:
                raise NgcaError(
                    Code.NO_WORKERS,
                    f"The scheduler has had no workers for {WORKER_SECONDS} s.",
                    f"Start some: dask worker {self.client.scheduler.address}",
                )
            time.sleep(ARRIVAL_SECONDS)
            before, threads = threads, self._workers()
            joining = not threads or len(threads) > len(before)
        return threads

    def check_workers(self, sizes: Mapping[str, int | None]) -> None:
        """Raises unless every worker runs this very code, and sees these files at these sizes."""
        answers = self._await(partial(self.client.run, _survey, list(sizes), on_error="return"))
        for worker, answer in answers.items():
            if isinstance(answer, OSError):
                continue  # it has just left
            if isinstance(answer, Exception) or answer[0] != CODE:
                cause = f"Worker {worker} has other code than this command, or no ngca."
                raise NgcaError(Code.WORKER_MISMATCH, cause, ADVICE)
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
        checked = partial(_with_code, CODE, function)
        return self._await(partial(self.client.map, checked, *arguments, key=keys, **shared))

    def results(self, futures: list[Any]) -> Iterator[Any]:
        """The futures' results in order, freeing each. Dask reruns a lost worker's tasks."""
        futures.reverse()
        while futures:
            yield self._await(futures.pop().result)

    def _await(self, call: Callable[[], Any]) -> Any:
        """The call's result. It waits for as long as the scheduler answers and has live workers."""
        outcome = _started(call)
        while not wait([outcome], CHECK_SECONDS).done:
            self.threads()
        return outcome.result()

    def _workers(self) -> dict[str, int]:
        client = self.client
        outcome = _started(lambda: client.sync(client.scheduler.identity, n_workers=-1))
        if not wait([outcome], ANSWER_SECONDS).done or outcome.exception():
            silence = "" if outcome.done() else f": it has not answered for {ANSWER_SECONDS} s"
            raise _lost(self.name, silence)
        workers, now = outcome.result()["workers"], time.monotonic()
        for address, worker in workers.items():
            if self.heard.get(address, [None])[0] != worker["last_seen"]:
                self.heard[address] = worker["last_seen"], now
            elif now - self.heard[address][1] > SILENT_SECONDS:
                cause = f"Worker {address} has been silent for {SILENT_SECONDS} s."
                raise NgcaError(Code.WORKER_KILLED, cause, "Stop it, and run again.")
        return {address: worker["nthreads"] for address, worker in workers.items()}


def _lost(scheduler: str, how: str = "") -> NgcaError:
    return NgcaError(Code.SCHEDULER_LOST, f"Lost the Dask scheduler at {scheduler}{how}.")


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
    from distributed.comm.core import CommClosedError

    for chatty in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    runtime.progress.start("Connecting to the workers")
    with ExitStack() as stack:
        where = scheduler
        if scheduler == "local":
            local = distributed.LocalCluster(n_workers=runtime.threads, **LOCAL_OPTIONS)
            where = stack.enter_context(local).scheduler_address
        client = _client(where)
        stack.callback(
            lambda: wait([_started(partial(client.close, CLOSE_SECONDS))], 2 * CLOSE_SECONDS)
        )
        try:
            yield Cluster(client, scheduler)
        except distributed.KilledWorker as error:
            cause = "Workers keep dying on one part of the data."
            remedy = f"Give them more memory. {ADVICE}"
            raise NgcaError(Code.WORKER_KILLED, cause, remedy) from error
        except (CancelledError, CommClosedError, ConnectionError) as error:
            raise _lost(scheduler) from error
        except NgcaError:
            raise
        except Exception as error:
            if client.status != "running":
                raise _lost(scheduler) from error
            if "deserialization" not in str(error):
                raise
            cause = f"The scheduler at {scheduler} cannot run ngca."
            raise NgcaError(Code.WORKER_MISMATCH, cause, ADVICE) from error


def _client(scheduler: str) -> Any:
    """A file is read again and again: it may be half written, or left by an earlier job."""
    from distributed import Client

    is_file = os.path.exists(scheduler) or not ADDRESS.fullmatch(scheduler)
    deadline = time.monotonic() + (FILE_SECONDS if is_file else 0)
    while True:
        try:
            address = _address_in(scheduler) if is_file else scheduler
            attempt = partial(Client, address, timeout=CONNECT_SECONDS, set_as_default=False)
            return _started(attempt).result(ANSWER_SECONDS / 2)
        except (OSError, ValueError, TypeError, RuntimeError, CancelledError) as error:
            if time.monotonic() >= deadline:
                reason = str(error).rstrip(".") or "it does not answer"
                waited = f" in {FILE_SECONDS} s" if is_file else ""
                raise NgcaError(
                    Code.SCHEDULER_UNREACHABLE,
                    f"Cannot reach a Dask scheduler at {scheduler}{waited} ({reason}).",
                    "Is `dask scheduler` running? --scheduler takes its file, an address such as "
                    "tcp://host:8786, or local.",
                ) from error
        time.sleep(0.2)


def _address_in(path: str) -> str:
    if not os.path.exists(path):
        raise OSError("there is no such file")
    with suppress(ValueError, KeyError, TypeError):
        return str(json.loads(Path(path).read_bytes())["address"])
    raise ValueError("the file holds no address")


def _survey(paths: list[str]) -> tuple[str, list[int | None]]:
    return CODE, [os.path.getsize(p) if os.access(p, os.R_OK) else None for p in paths]


def _with_code(code: str, function: Callable[..., Any], *arguments: Any, **shared: Any) -> Any:
    """A worker that joins during a fit has not been surveyed."""
    if code != CODE:
        cause = "A worker that joined late has other code than this command."
        raise NgcaError(Code.WORKER_MISMATCH, cause, ADVICE)
    return function(*arguments, **shared)
