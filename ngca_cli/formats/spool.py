"""Batches of Arrow arrays that wait in a temporary file. Each batch may have its own types."""

import tempfile
import weakref
from collections.abc import Iterator, Sequence

import pyarrow as pa

from ngca_cli.engine.spill import spilling

HELD_BYTES = 8 << 20  # so that a small table needs no temporary folder


class Spool:
    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(HELD_BYTES)  # noqa: SIM115
        self.close = weakref.finalize(self, self.file.close)
        self.sizes: list[int] = []

    def append(self, arrays: Sequence[pa.Array]) -> None:
        batch, sink = (
            pa.RecordBatch.from_arrays(arrays, [""] * len(arrays)),
            pa.BufferOutputStream(),
        )
        with pa.ipc.new_stream(sink, batch.schema) as stream:
            stream.write(batch)
        with spilling():
            self.sizes.append(self.file.write(memoryview(sink.getvalue())))
            self.file.flush()

    def __iter__(self) -> Iterator[list[pa.Array]]:
        position = 0
        for size in self.sizes:
            self.file.seek(position)
            position += size
            yield pa.ipc.open_stream(self.file.read(size)).read_next_batch().columns
