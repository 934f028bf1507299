"""Streams a table to a file in any output format."""

import shutil
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath

from ngca_cli.base.choices import OutputFormat
from ngca_cli.base.wording import listed
from ngca_cli.engine.runtime import Runtime
from ngca_cli.engine.spill import spilling
from ngca_cli.errors import UsageError
from ngca_cli.formats.streams import COMPRESSIONS
from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.formats.writers.outputs import STDOUT, Outputs, is_stream
from ngca_cli.formats.writers.text import encode_delimited, encode_libsvm

EXTENSIONS = {
    ".csv": OutputFormat.CSV,
    ".tsv": OutputFormat.TSV,
    ".parquet": OutputFormat.PARQUET,
    ".pq": OutputFormat.PARQUET,
    ".h5": OutputFormat.HDF5,
    ".hdf5": OutputFormat.HDF5,
    ".npy": OutputFormat.NPY,
    ".libsvm": OutputFormat.LIBSVM,
    ".svm": OutputFormat.LIBSVM,
}
TEXT_FORMATS = {OutputFormat.CSV: ",", OutputFormat.TSV: "\t", OutputFormat.LIBSVM: None}


@dataclass(frozen=True)
class Target:
    path: str
    format: OutputFormat
    compression: str | None = None

    @classmethod
    def of(cls, path: str, option: str, chosen: OutputFormat | None = None) -> "Target":
        """The format comes from the extension, unless --to has `chosen` it."""
        name = PurePath(path.lower())
        compression = next((k for k, c in COMPRESSIONS.items() if c.suffix == name.suffix), None)
        suffix = PurePath(name.stem).suffix if compression else name.suffix
        kind = chosen or EXTENSIONS.get(suffix) or (OutputFormat.CSV if is_stream(path) else None)
        if kind is None:
            raise UsageError(
                f"{option} {path}: the extension names no format. "
                f"The known ones are {listed(list(EXTENSIONS), len(EXTENSIONS))}."
            )
        if kind not in TEXT_FORMATS and compression:
            raise UsageError(f"{option} {path}: only text formats are written compressed.")
        if kind not in TEXT_FORMATS and path == STDOUT and sys.stdout.isatty():
            raise UsageError(f"{kind} is binary, so it is not written to a terminal.", "Use -o.")
        return cls(path, kind, compression)


def write_table(
    outputs: Outputs, target: Target, heading: Heading, blocks: Iterable[Block], runtime: Runtime
) -> None:
    with outputs.open(target.path) as file:
        if target.format in TEXT_FORMATS:
            delimiter = TEXT_FORMATS[target.format]
            pack = COMPRESSIONS[target.compression].compress if target.compression else bytes

            def encode(block: Block) -> bytes:
                if delimiter:
                    return pack(encode_delimited(block, heading, delimiter))
                return pack(encode_libsvm(block, heading))

            file.write(encode(heading.as_row()) if delimiter else pack(b""))
            for data in runtime.map(encode, blocks):
                file.write(data)
                file.flush()  # a named pipe's reader may be waiting
            return

        write = import_module(f"{__name__}.{target.format}").write
        if not is_stream(target.path):
            write(file, heading, blocks)
            return
        with tempfile.TemporaryFile() as scratch:  # the binary formats need to seek
            with spilling():
                write(scratch, heading, blocks)
                scratch.seek(0)
            shutil.copyfileobj(scratch, file)
