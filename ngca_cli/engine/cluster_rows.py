"""Sums over rows on Dask workers, each of which reads its own shards."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from typing import Any, NoReturn

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import n_bytes
from ngca_cli.engine.cluster import Cluster
from ngca_cli.engine.rows import NO_ROWS, Rows, Sum, Tally, add, even_blocks, numbered
from ngca_cli.engine.runtime import Runtime

# Gives batches of complete rows, each with its `gaps`: see `Rows`.
Shard = Callable[[], Iterable[tuple[Array, Indices]]]


class ClusterRows(Rows):
    """Rows on Dask workers, which keep what they have parsed if `hold`, and else read it again."""

    def __init__(self, cluster: Cluster, shards: list[Shard], hold: bool, runtime: Runtime) -> None:
        runtime.progress.start("Reading on the workers", len(shards))
        self.cluster, gaps = cluster, [NO_ROWS]
        self.shards: list[Any] = []
        self.counts: list[int] = []
        opened = cluster.submit(_open, shards, hold=hold)
        counts = cluster.results(cluster.submit(_count, opened))
        for shard, (n_rows, shard_gaps) in zip(opened, counts, strict=True):
            gaps.append(sum(self.counts) + shard_gaps)
            if n_rows:
                self.shards.append(shard)
                self.counts.append(n_rows)
            runtime.progress.advance()
        super().__init__(sum(self.counts), runtime)
        self.gaps = np.concatenate(gaps)

    def __reduce__(self) -> NoReturn:
        """Workers that waited for a pass of their own would deadlock, so no task can start one."""
        raise TypeError("A task that is sent to a worker must not hold the rows.")

    def total_numbered(self, task: Callable[[Array, int], Sum]) -> Sum:
        self.counter.passes += 1
        first_rows = [0, *accumulate(self.counts)][:-1]
        futures = self.cluster.submit(_total, self.shards, first_rows, task=task)

        def sums() -> Iterator[Sum]:
            for count, result in zip(self.counts, self.cluster.results(futures), strict=True):
                self.runtime.progress.advance(count / self.n_samples)
                yield result

        return reduce(add, sums())


@dataclass(frozen=True)
class _Opened:
    """A shard on its worker."""

    shard: Shard
    held: list[Array] | None
    n_rows: int
    gaps: Indices

    def __sizeof__(self) -> int:  # tells Dask when to spill
        return sum(map(n_bytes, self.held or []))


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
