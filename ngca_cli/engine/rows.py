"""The seam between methods and data: a method sees only samples of rows and sums over them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import chain, starmap
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.core.compact import Compact, dense, is_sparse
from ngca_cli.engine.runtime import Runtime

Sum = TypeVar("Sum")

CACHED_ROWS = 2048  # a block's kernel values stay in cache, and Python's overhead stays small
NARROW = 128  # columns, up to which rows are cheap
NO_ROWS: Indices = np.empty(0, np.int64)


def block_rows(width: int) -> int:
    """A table's blocks are long where rows are cheap, and never above 16 MB."""
    return 4 * CACHED_ROWS if width <= NARROW else min(CACHED_ROWS, max((1 << 21) // width, 16))


def add(left: Any, right: Any) -> Any:
    """`+`, taken item by item through tuples. None stands for no rows."""
    if left is None or right is None:
        return right if left is None else left
    if isinstance(left, tuple):
        return tuple(add(a, b) for a, b in zip(left, right, strict=True))
    return left + right


def even_blocks(batches: Iterable[Compact]) -> Iterator[Compact]:
    """Dense rows in blocks of one size, so that no sum depends on how they were read."""
    block, filled = np.empty((0, 0)), 0
    for batch in batches:
        if is_sparse(batch):
            yield from [block[:filled], batch] if filled else [batch]
            filled = 0
            continue
        while len(batch):
            size = block_rows(batch.shape[1])
            if not filled and len(batch) >= size and batch.itemsize in batch.strides:
                yield batch[:size]
                batch = batch[size:]
                continue
            if not filled:
                block = np.empty((size, batch.shape[1]))
            moved = min(len(block) - filled, len(batch))
            block[filled : filled + moved] = batch[:moved]
            batch, filled = batch[moved:], (filled + moved) % len(block)
            if not filled:
                yield block
    if filled:
        yield block[:filled]


def dense_blocks(matrix: Compact) -> Iterator[Array]:
    """The matrix's rows, in the dense blocks that a dense file would give."""
    size = block_rows(matrix.shape[1])
    return (dense(matrix[start : start + size]) for start in range(0, matrix.shape[0], size))


def numbered(blocks: Iterable[Compact], first_row: int = 0) -> Iterator[tuple[Compact, int]]:
    for block in blocks:
        yield block, first_row
        first_row += block.shape[0]


def gathered(pieces: list[Array], chosen: Indices) -> Array:
    """`np.vstack(pieces)[chosen]`, for distinct rows. It empties the list to save memory."""
    places = np.full(sum(map(len, pieces)), -1)
    places[chosen] = np.arange(len(chosen))
    result, stop = np.empty((len(chosen), pieces[0].shape[1]), pieces[0].dtype), len(places)
    while pieces:
        piece = pieces.pop()
        targets = places[stop - len(piece) : stop]
        result[targets[targets >= 0]] = piece[targets >= 0]
        stop -= len(piece)
    return result


class Tally:
    """The rows and gaps of the batches that have gone by."""

    def __init__(self, n_rows: int = 0) -> None:
        self.n_rows, self._gaps = n_rows, [NO_ROWS]

    def count(self, batches: Iterable[tuple[Array, Indices]]) -> Iterator[Array]:
        for batch, gaps in batches:
            self._gaps.append(self.n_rows + gaps)
            self.n_rows += batch.shape[0]
            yield batch

    @property
    def gaps(self) -> Indices:
        return np.concatenate(self._gaps)


@dataclass
class PassCounter:
    passes: int = 0


class Rows(ABC):
    """A table of numbers, wherever it is kept."""

    def __init__(self, n_samples: int, runtime: Runtime) -> None:
        self.n_samples = n_samples
        self.runtime, self.counter = runtime, PassCounter()
        self.gaps = NO_ROWS  # for each incomplete row of the input, how many rows came before it

    @abstractmethod
    def total_numbered(self, task: Callable[[Array, int], Sum]) -> Sum:
        """One pass: `add` up task(block, index of its first row), in row order."""

    @property
    def compact(self) -> "Rows":
        """The same rows, for a task that can take sparse blocks too."""
        return self

    def total(self, task: Callable[[Array], Sum]) -> Sum:
        return self.total_numbered(lambda block, _: task(block))

    def take(self, indices: Indices, transform: Callable[[Array], Array] = np.asarray) -> Array:
        """One pass: `transform` of the given rows, in the given order."""
        return self.take_and_total(indices, lambda _: None, transform)[0]

    def take_and_total(
        self,
        indices: Indices,
        task: Callable[[Array], Sum],
        transform: Callable[[Array], Array] = np.asarray,
    ) -> tuple[Array, Sum]:
        """One pass that does both `take` and `total`. The task is given `compact` blocks."""
        order = np.argsort(indices)
        wanted = indices[order]

        def pick(block: Compact, first_row: int) -> tuple[list[Array], Sum]:
            start, stop = np.searchsorted(wanted, [first_row, first_row + block.shape[0]])
            parts = dense_blocks(block[wanted[start:stop] - first_row])
            return [*map(transform, parts)], task(block)

        pieces, total = self.compact.total_numbered(pick)
        return gathered(pieces, np.argsort(order)), total

    def listed(self, task: Callable[[Array, int], list[Array]]) -> Iterator[Array]:
        """One pass: the items of the task's lists. Local rows do not hold them all at once."""
        return iter(self.total_numbered(task))

    def mapped(self, transform: Callable[[Array], Array]) -> "Rows":
        return MappedRows(self, lambda block, _: transform(block))

    def held(self) -> "Rows":
        """One pass: the same rows, in this process's memory."""
        blocks = list(even_blocks(self.listed(lambda block, _: [block])))
        in_memory = LocalRows(lambda: blocks, self.n_samples, self.runtime)
        in_memory.gaps, in_memory.counter = self.gaps, self.counter
        return in_memory

    def where(self, test: Callable[[Array], Mask]) -> Indices:
        """One pass: the rows that pass the test."""
        hits = self.total_numbered(lambda block, first: [first + np.flatnonzero(test(block))])
        return np.concatenate(hits)

    def highest(self, measure: Callable[[Array], Array], count: int) -> tuple[Indices, Array]:
        """One pass: the `count` rows that measure most, and their measures, the highest first."""
        top = self.total_numbered(
            lambda block, first: Highest.of(first + np.arange(len(block)), measure(block), count)
        )
        return top.items, top.values

    def input_numbers(self, indices: Indices) -> Indices:
        """What the user calls these rows: counted from 1, with those that were left out."""
        return indices + np.searchsorted(self.gaps, indices, side="right") + 1


def gaps_of(left_out: Indices) -> Indices:
    """How many kept rows come before each that was left out. Their numbers must rise."""
    return left_out - np.arange(len(left_out))


@dataclass(frozen=True)
class Highest:
    """The `count` items of the highest values, the highest first."""

    items: NDArray[Any]
    values: Array
    count: int

    @classmethod
    def of(cls, items: NDArray[Any], values: Array, count: int) -> "Highest":
        best = np.argsort(-values, kind="stable")[:count]
        return cls(items[best], values[best], count)

    def __add__(self, later: "Highest") -> "Highest":
        items, values = np.r_[self.items, later.items], np.r_[self.values, later.values]
        return Highest.of(items, values, self.count)


class RowsWithout(Rows):
    def __init__(self, source: Rows, left_out: Indices) -> None:
        super().__init__(source.n_samples - len(left_out), source.runtime)
        self.source, self.left_out, self.counter = source, left_out, source.counter
        self.gaps = np.sort(
            np.r_[source.gaps - np.searchsorted(left_out, source.gaps), gaps_of(left_out)]
        )

    def total_numbered(self, task: Callable[[Array, int], Sum]) -> Sum:
        return self.source.total_numbered(self._on_the_rest(task))

    def listed(self, task: Callable[[Array, int], list[Array]]) -> Iterator[Array]:
        return self.source.listed(self._on_the_rest(task, []))

    def _on_the_rest(self, task: Callable[[Array, int], Any], nothing: Any = None) -> Any:
        left_out = self.left_out  # a task that held `self` would carry the data to workers

        def on_the_rest(block: Array, first_row: int) -> Any:
            start, stop = np.searchsorted(left_out, [first_row, first_row + len(block)])
            if stop > start:
                block = np.delete(block, left_out[start:stop] - first_row, axis=0)
            return task(block, first_row - int(start)) if len(block) else nothing

        return on_the_rest


class MappedRows(Rows):
    """`transform` is given a block, and the index of its first row."""

    def __init__(
        self, source: Rows, transform: Callable[[Array, int], Array], keeps_zeros: bool = False
    ) -> None:
        super().__init__(source.n_samples, source.runtime)
        self.source, self.transform, self.keeps_zeros = source, transform, keeps_zeros
        self.gaps, self.counter = source.gaps, source.counter

    @property
    def compact(self) -> Rows:
        return MappedRows(self.source.compact, self.transform) if self.keeps_zeros else self

    def total_numbered(self, task: Callable[[Array, int], Sum]) -> Sum:
        return self.source.total_numbered(_after(self.transform, task))

    def listed(self, task: Callable[[Array, int], list[Array]]) -> Iterator[Array]:
        return self.source.listed(_after(self.transform, task))


def _after(
    transform: Callable[[Array, int], Array], task: Callable[[Array, int], Sum]
) -> Callable[[Array, int], Sum]:
    return lambda block, first_row: task(transform(block, first_row), first_row)


class SparseRows(Rows):
    """Sparse blocks, which are made dense a few rows at a time for a task that needs that."""

    def __init__(self, source: Rows) -> None:
        super().__init__(source.n_samples, source.runtime)
        self.source, self.gaps, self.counter = source, source.gaps, source.counter

    @property
    def compact(self) -> Rows:
        return self.source

    def total_numbered(self, task: Callable[[Array, int], Sum]) -> Sum:
        return self.source.total_numbered(_on_dense_parts(task))

    def listed(self, task: Callable[[Array, int], list[Array]]) -> Iterator[Array]:
        return self.source.listed(_on_dense_parts(task))


def _on_dense_parts(task: Callable[[Array, int], Sum]) -> Callable[[Compact, int], Sum]:
    return lambda block, first: reduce(add, starmap(task, numbered(dense_blocks(block), first)))


class LocalRows(Rows):
    """Blocks that this process can produce again and again, summed on its threads."""

    def __init__(
        self, blocks: Callable[[], Iterable[Array]], n_samples: int, runtime: Runtime
    ) -> None:
        super().__init__(n_samples, runtime)
        self.blocks = blocks

    @classmethod
    def of(cls, matrix: Compact, runtime: Runtime) -> "LocalRows":
        return cls(lambda: dense_blocks(matrix), matrix.shape[0], runtime)

    @classmethod
    def of_chosen(cls, array: Array, chosen: Indices, runtime: Runtime) -> "LocalRows":
        """These rows of the array, which are copied only a block at a time."""
        size = block_rows(array.shape[1])
        parts = np.split(chosen, range(size, len(chosen), size))
        return cls(lambda: (array[part] for part in parts), len(chosen), runtime)

    @classmethod
    def of_sample(cls, array: Array, runtime: Runtime, size: int = CACHED_ROWS) -> "LocalRows":
        """The array in equal blocks of at most `size` rows, which suits heavy work on each row."""
        blocks = np.array_split(array, -(-len(array) // size))
        return cls(lambda: blocks, len(array), runtime)

    def total_numbered(self, task: Callable[[Array, int], Sum]) -> Sum:
        return reduce(add, self._results(task))

    def listed(self, task: Callable[[Array, int], list[Array]]) -> Iterator[Array]:
        return chain.from_iterable(self._results(task))

    def _results(self, task: Callable[[Array, int], Sum]) -> Iterator[Sum]:
        def run(item: tuple[Array, int]) -> Sum:
            result = task(*item)
            self.runtime.progress.advance(item[0].shape[0] / self.n_samples)
            return result

        self.counter.passes += 1
        apply = map if self.n_samples <= CACHED_ROWS // 2 else self.runtime.map
        return apply(run, numbered(self.blocks()))
