"""What a computation is given besides its data: threads, and somewhere to report progress."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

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
    sums_at_once: bool = False  # each batch that is read goes straight into a sum, and is not kept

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


class _BlasThreads:
    """Their number may be the whole process's. A fit that starts during another would take that
    one's limit for the user's own, so the last to end restores what the first found."""

    def __init__(self) -> None:
        self.lock, self.n_fits = threading.Lock(), 0
        self.found: list[tuple[Any, int]] = []

    @contextmanager
    def limited(self) -> Iterator[None]:
        with self.lock:
            libraries = ThreadpoolController().select(user_api="blas")
            if not self.n_fits:
                self.found = [(each, each.num_threads) for each in libraries.lib_controllers]
            limit = libraries.limit(limits=1)
            self.n_fits += 1
        try:
            yield
        finally:
            with self.lock:
                limit.restore_original_limits()
                self.n_fits -= 1
                for library, count in [] if self.n_fits else self.found:
                    library.set_num_threads(count)


_BLAS_THREADS = _BlasThreads()


@contextmanager
def running(threads: int, progress: Progress | None = None) -> Iterator[Runtime]:
    """Threads above single-threaded BLAS, which suits many small matrix products best."""
    pool = ThreadPoolExecutor(threads, "ngca", _mark_pooled) if threads > 1 else None
    try:
        with _BLAS_THREADS.limited():
            yield Runtime(threads, progress or Progress(), pool)
    finally:
        if pool:
            pool.shutdown(wait=False, cancel_futures=True)
