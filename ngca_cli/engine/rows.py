"""The seam between methods and data: a method sees only samples of rows and sums over them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.engine.runtime import Runtime

Sum = TypeVar("Sum")

BLOCK_ROWS = 2048  # a block's kernel values stay in cache, and Python's overhead stays small


def add(left: Any, right: Any) -> Any:
    """`+`, taken item by item through tuples."""
    if isinstance(left, tuple):
        return tuple(add(a, b) for a, b in zip(left, right, strict=True))
    return left + right


def even_blocks(batches: Iterable[Array]) -> Iterator[Array]:
    """The same rows in blocks of BLOCK_ROWS, so that no sum depends on how they were read."""
    block, filled = np.empty((0, 0)), 0
    for batch in batches:
        while len(batch):
            if not filled:
                block = np.empty((BLOCK_ROWS, batch.shape[1]))
            moved = min(BLOCK_ROWS - filled, len(batch))
            block[filled : filled + moved] = batch[:moved]
            batch, filled = batch[moved:], (filled + moved) % BLOCK_ROWS
            if not filled:
                yield block
    if filled:
        yield block[:filled]


def numbered(blocks: Iterable[Array], first_row: int = 0) -> Iterator[tuple[Array, int]]:
    for block in blocks:
        yield block, first_row
        first_row += len(block)


class Rows(ABC):
    """A table of numbers, wherever it is kept."""

    def __init__(self, n_samples: int, runtime: Runtime) -> None:
        self.n_samples = n_samples
        self.runtime = runtime

    @abstractmethod
    def total_numbered(self, task: Callable[[Array, int], Sum]) -> Sum:
        """One pass: `add` up task(block, index of its first row), in row order."""

    def total(self, task: Callable[[Array], Sum]) -> Sum:
        return self.total_numbered(lambda block, _: task(block))

    def take(self, indices: Indices, transform: Callable[[Array], Array] = np.asarray) -> Array:
        """One pass: `transform` of the given rows, in the given order."""
        order = np.argsort(indices)
        wanted = indices[order]

        def pick(block: Array, first_row: int) -> list[Array]:
            start, stop = np.searchsorted(wanted, [first_row, first_row + len(block)])
            return [transform(block[wanted[start:stop] - first_row])] if stop > start else []

        pieces = self.total_numbered(pick)
        taken = np.empty((len(indices), pieces[0].shape[1]), pieces[0].dtype)
        for piece, start in numbered(pieces):
            taken[order[start : start + len(piece)]] = piece
        return taken

    def mapped(self, transform: Callable[[Array], Array]) -> "Rows":
        return MappedRows(self, transform)


class MappedRows(Rows):
    def __init__(self, source: Rows, transform: Callable[[Array], Array]) -> None:
        super().__init__(source.n_samples, source.runtime)
        self.source = source
        self.transform = transform

    def total_numbered(self, task: Callable[[Array, int], Sum]) -> Sum:
        transform = self.transform  # a task that held `self` would carry the data to workers
        return self.source.total_numbered(lambda block, first: task(transform(block), first))


class LocalRows(Rows):
    """Blocks that this process can produce again and again, summed on its threads."""

    def __init__(
        self, blocks: Callable[[], Iterable[Array]], n_samples: int, runtime: Runtime
    ) -> None:
        super().__init__(n_samples, runtime)
        self.blocks = blocks

    @classmethod
    def of(cls, array: Array, runtime: Runtime) -> "LocalRows":
        blocks = np.split(array, range(BLOCK_ROWS, len(array), BLOCK_ROWS))
        return cls(lambda: blocks, len(array), runtime)

    def total_numbered(self, task: Callable[[Array, int], Sum]) -> Sum:
        def run(item: tuple[Array, int]) -> Sum:
            result = task(*item)
            self.runtime.progress.advance(len(item[0]) / self.n_samples)
            return result

        apply = map if self.n_samples <= BLOCK_ROWS else self.runtime.map
        return reduce(add, apply(run, numbered(self.blocks())))
