"""Reads MATLAB's files of versions 4 to 7. Those of 7.3 are HDF5."""

import os
import struct
import subprocess
import sys
import tempfile
import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import IO, Any
from zipfile import ZipFile

import numpy as np

from ngca_cli.formats.readers.arrays.archive import LoadedSource
from ngca_cli.formats.readers.arrays.sparse import compressed_variable
from ngca_cli.formats.readers.arrays.variable import Variable
from ngca_cli.formats.readers.stored import as_string

HEADER_BYTES = 128
COMPRESSED = 15
CLASS = ":class"
SPARSE_PARTS = ("data", "indices", "indptr")


class Matlab5Source(LoadedSource):
    title = "MATLAB"

    def load(self) -> list[Variable]:
        with self.origin.seekable() as file, tempfile.TemporaryFile() as converted:
            self.origin.check_unpacked(_unpacked_size(file))
            _convert_aside(file, converted)
            converted.seek(0)
            return list(self._variables(np.load(converted)))

    def _variables(self, arrays: Mapping[str, Any]) -> Iterator[Variable]:
        self.objects = {p.removesuffix(CLASS): str(arrays[p]) for p in arrays if p.endswith(CLASS)}
        for path in (path for path in arrays if ":" not in path):
            if f"{path}:data" not in arrays:
                yield Variable.of(path, arrays[path])
                continue
            data, rows, pointers = (arrays[f"{path}:{part}"] for part in SPARSE_PARTS)
            shape = tuple(arrays[path].tolist())
            yield compressed_variable(path, shape, (data, rows, pointers), 1, self.origin)


def _convert_aside(file: IO[bytes], converted: IO[bytes]) -> None:
    """Converts the file in another process, since SciPy's reader can crash on a damaged one."""
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(
        command, stdin=file, stdout=converted, stderr=subprocess.PIPE, env=environment
    )
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ValueError(said or "it crashed the reader")


def _convert() -> None:
    """Converts a MATLAB file on stdin to `.npz` on stdout."""
    from scipy.io.matlab import loadmat, matfile_version, varmats_from_mat

    warnings.simplefilter("error", UserWarning)
    arrays = {}
    # One by one, since SciPy gives every object the same name.
    file = sys.stdin.buffer
    parts = [part for _, part in varmats_from_mat(file)] if matfile_version(file)[0] else [file]
    for name, value in (pair for part in parts for pair in loadmat(part).items()):
        for path, array in _arrays(name, value) if not name.startswith("__") else ():
            if isinstance(array, np.ndarray):
                arrays[path] = array
            else:
                arrays[path] = np.array(array.shape)
                arrays |= {f"{path}:{part}": getattr(array, part) for part in SPARSE_PARTS}
    with ZipFile(sys.stdout.buffer, "w") as archive:
        for path, array in arrays.items():
            with archive.open(f"{path}.npy", "w", force_zip64=True) as member:
                np.save(member, array)


def _arrays(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Numbers and lists of strings, with a struct's fields as `name/field`."""
    if hasattr(value, "tocsc"):
        yield path, value.tocsc()
    elif type(value).__name__ == "MatlabOpaque":
        words = [as_string(cell) for cell in value.item() if isinstance(cell, bytes | str)]
        yield (words[0] if path == "None" else path) + CLASS, np.array(words[-1])
    elif type(value) is np.ndarray and value.dtype.kind in "fiubcU":
        yield path, value
    elif type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for name in value.dtype.names:
            yield from _arrays(f"{path}/{name}", value[name].item())
    elif type(value) is np.ndarray and 1 in value.shape and all(map(_is_string, value.flat)):
        yield path, np.array(["".join(cell.ravel()) for cell in value.flat])
    elif type(value) is np.ndarray and value.size:
        yield path + CLASS, np.array("struct array" if value.dtype.names else "cell array")


def _is_string(cell: Any) -> bool:
    return isinstance(cell, np.ndarray) and cell.dtype.kind == "U"


def _unpacked_size(file: IO[bytes]) -> int:
    """The sum of what the variables' tags declare."""
    if 0 in (header := file.read(HEADER_BYTES))[:4]:  # version 4 has no compression
        return 0
    order, total = "<" if header.endswith(b"IM") else ">", 0
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = file.tell() + size
        if kind == COMPRESSED:
            inner = zlib.decompressobj().decompress(file.read(min(size, 1024)), 8)
            size = struct.unpack(f"{order}II", inner)[1]
        total += size
        file.seek(end)
    return total


if __name__ == "__main__":
    _convert()
