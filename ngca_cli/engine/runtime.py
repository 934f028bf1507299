"""What a computation is given besides its data: threads, and somewhere to report progress."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

_this_thread = threading.local()


class Progress:
    """Receives progress. This base class ignores it."""

    def start(self, stage: str, total: float | None = None) -> None:
        """End the current stage and begin one of about `total` units of work."""

    def advance(self, amount: float = 1) -> None:
        """A pass over the rows counts as one unit."""


@dataclass(frozen=True)
class Runtime:
    threads: int = 1
    progress: Progress = field(default_factory=Progress)
    pool: Executor | None = None
    has_paused: Callable[[], bool] = bool  # of the input: then results must not wait for more

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Results in order, reading only a little ahead.

        Within another `map` it runs serially: threads that wait on their own pool deadlock.
        """
        nested = getattr(_this_thread, "is_pooled", False)
        if self.pool is None or nested or (isinstance(items, list) and len(items) < 2):
            yield from map(function, items)
            return
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(self.pool.submit(function, item))
            while len(pending) > (0 if self.has_paused() else 2 * self.threads):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _mark_pooled() -> None:
    _this_thread.is_pooled = True


@contextmanager
def running(threads: int, progress: Progress | None = None) -> Iterator[Runtime]:
    """Threads above single-threaded BLAS, which suits many small matrix products best."""
    pool = ThreadPoolExecutor(threads, "ngca", _mark_pooled) if threads > 1 else None
    try:
        with threadpool_limits(1, "blas"):
            yield Runtime(threads, progress or Progress(), pool)
    finally:
        if pool:
            pool.shutdown(wait=False, cancel_futures=True)
