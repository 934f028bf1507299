"""Reads NumPy's `.npz` archives, and the sparse matrices that SciPy saves in them."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import IO, Any
from zipfile import ZipFile

from ngca_cli.engine.spill import spilling
from ngca_cli.formats.readers.arrays.archive import ArchiveSource
from ngca_cli.formats.readers.arrays.sparse import held_variable
from ngca_cli.formats.readers.arrays.variable import Variable
from ngca_cli.formats.readers.binary.npy import NpyHeader
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import Source
from ngca_cli.formats.streams import Origin, Unpacked

SPARSE_PARTS = {"format.npy", "shape.npy", "data.npy"}


class NpzSource(ArchiveSource):
    title = "NumPy archive"

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.members: dict[str, tuple[NpyHeader, Unpacked]] = {}
        self.sparse: Variable | None = None
        with _archive(origin) as archive:
            origin.check_unpacked(sum(member.file_size for member in archive.infolist()))
            for member in archive.infolist():
                with archive.open(member) as file:
                    header = NpyHeader.read(file, member.file_size, origin.name)
                unpacked = Unpacked(origin, partial(_extract, origin, member.filename))
                self.members[member.filename] = header, unpacked
        super().__init__(origin, options)

    @contextmanager
    def variables(self) -> Iterator[list[Variable]]:
        if self.members.keys() >= SPARSE_PARTS:
            yield [self._sparse_matrix()]
            return
        with self.origin.reading(), ExitStack() as stack:

            @cache
            def opened(name: str) -> IO[bytes]:
                return stack.enter_context(self.members[name][1].seekable())

            yield [
                header.variable(name.removesuffix(".npy"), partial(opened, name))
                for name, (header, _) in self.members.items()
            ]

    def _sparse_matrix(self) -> Variable:
        from scipy.sparse import load_npz

        if self.sparse is None:
            with self.origin.parsing(), self.origin.seekable() as file:
                self.sparse = held_variable("sparse", load_npz(file), self.origin)
        return self.sparse

    def shards(self, size: int) -> list[Source]:
        return [self]  # each would have to unpack the whole

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"sparse": None}


@contextmanager
def _archive(origin: Origin) -> Iterator[ZipFile]:
    with origin.parsing(), origin.seekable() as file, ZipFile(file) as archive:
        yield archive


def _extract(origin: Origin, name: str, target: IO[bytes]) -> None:
    with _archive(origin) as archive, archive.open(name) as member, spilling():
        shutil.copyfileobj(member, target)
