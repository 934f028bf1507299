"""From the paths on a command line to a reader for each file."""

import os
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from ngca_cli.base.choices import InputFormat
from ngca_cli.base.wording import quoted_list
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError, UsageError
from ngca_cli.formats.live import LiveReading
from ngca_cli.formats.readers.added_columns import WithColumns
from ngca_cli.formats.readers.detect import detect_format
from ngca_cli.formats.readers.metadata import Metadata, WithMetadata, cells_of, cells_of_text
from ngca_cli.formats.readers.options import TEXT_TABLES, ReadOptions
from ngca_cli.formats.readers.source import Column, Indexing, Kind, Source, natural_key
from ngca_cli.formats.readers.table import Table, without_empty_columns
from ngca_cli.formats.readers.table.obstacles import naming_every_obstacle
from ngca_cli.formats.readers.table.selection import resolve, select
from ngca_cli.formats.streams import Origin

# Each is a `Source(origin, options)`, and is imported only when a file needs it.
READERS = {
    InputFormat.CSV: "text.delimited.DelimitedSource",
    InputFormat.EXCEL: "text.excel.ExcelSource",
    InputFormat.LIBSVM: "text.libsvm.LibsvmSource",
    InputFormat.MTX: "text.matrix_market.MatrixMarketSource",
    InputFormat.PARQUET: "binary.parquet.ParquetSource",
    InputFormat.ARROW: "binary.feather.FeatherSource",
    InputFormat.HDF5: "binary.hdf5.Hdf5Source",
    InputFormat.NPY: "binary.npy.NpySource",
    InputFormat.NPZ: "binary.npz.NpzSource",
    InputFormat.MAT: "binary.matlab5.Matlab5Source",
    InputFormat.NETCDF: "binary.netcdf3.Netcdf3Source",
}


def open_table(
    paths: Sequence[str],
    options: ReadOptions,
    runtime: Runtime,
    reread: bool = False,
    advise: bool = False,
) -> Table:
    """Opens the files as one table. With `advise`, a refusal names every obstacle."""
    sources = open_sources(paths, options, runtime, reread or options.categories is not None)
    sources = with_categories(sources, options, runtime)
    table = Table(sources, select(sources[0], options), options)
    with naming_every_obstacle(table, options) if advise else nullcontext():
        return without_empty_columns(table, options)


def with_categories(sources: list[Source], options: ReadOptions, runtime: Runtime) -> list[Source]:
    if options.categories is None:
        return sources
    from ngca_cli.formats.readers.categories import WithCategories, find_categories

    coding = find_categories(sources, options, runtime)
    return [WithCategories(source, coding) for source in sources]


def open_sources(
    paths: Sequence[str],
    options: ReadOptions,
    runtime: Runtime,
    reread: bool = False,
    indexing: Indexing | None = None,
    width: int | None = None,
    live: LiveReading | None = None,
) -> list[Source]:
    """`reread` keeps a copy of pipes. `indexing` and `width` are a model's, for LIBSVM files."""
    if list(paths).count("-") > 1:
        raise UsageError("stdin (-) can be given only once.")
    files = [
        (Origin(file, reread, live), folders) for path in paths for file, folders in _files(path)
    ]
    formats = [(detect_format(o, options), o, folders) for o, folders in files if o.head(1)]
    if not formats:
        name = paths[0] if paths[0] != "-" else "stdin"
        raise NgcaError(Code.NO_ROWS, f"{name} is empty: it has no rows.")
    options.check_used_by({kind for kind, _, _ in formats})
    sources = [_reader(*file, options, runtime) for file in formats]
    # A job may have had no rows. Its file says nothing of the columns, unless it is all there is.
    sources = [source for source in sources if source.n_rows != 0] or sources[:1]
    if any(kind == InputFormat.LIBSVM for kind, _, _ in formats):
        from ngca_cli.formats.readers.text.libsvm import LibsvmSource, settle_indexing

        sparse = [source for source in sources if isinstance(source, LibsvmSource)]
        settle_indexing(sparse, indexing, width, options.index_base, runtime)
    _fill_in_kinds(sources)
    if options.metadata is not None:
        metadata = _metadata(options.metadata, options.join_by, sources, runtime)
        sources = [WithMetadata(source, metadata, j) for j, source in enumerate(sources)]
    for source in sources:
        mark_verbatim(source, resolve(options.verbatim, source, "--verbatim"))
    if (added := options.file_column) is None:
        return sources
    if not added or any(column.name == added for source in sources for column in source.columns):
        raise UsageError(f"--file-column takes a name that no column has yet, not {added!r}.")
    return [WithColumns(source, [Column(added, Kind.FILE)]) for source in sources]


def _metadata(path: str, join_by: str | None, data: list[Source], runtime: Runtime) -> Metadata:
    kind = detect_format(origin := Origin(path, True), ReadOptions())
    if kind == InputFormat.CSV:
        return Metadata.of(origin.name, cells_of_text(origin), data, join_by)
    options = ReadOptions(header_rows=1, skip_footer=0) if kind in TEXT_TABLES else ReadOptions()
    source = _reader(kind, origin, (), options, runtime)
    return Metadata.of(origin.name, cells_of(source, runtime), data, join_by)


def mark_verbatim(source: Source, columns: Sequence[int]) -> None:
    """A column that has a type is believed already."""
    for j in columns:
        if (column := source.columns[j]).dtype is None:
            kind = Kind.TEXT if column.kind in (Kind.NUMBER, Kind.EMPTY) else column.kind
            source.columns[j] = replace(column, kind=kind, is_named_verbatim=True)


def _fill_in_kinds(sources: list[Source]) -> None:
    """The first file's columns stand for all, but one that is empty there may not be in others."""
    first = sources[0]
    empty = {c.name: j for j, c in enumerate(first.columns) if c.kind == Kind.EMPTY}
    for source in sources[1:]:
        for column in source.columns if empty else ():
            if column.name in empty and column.kind != Kind.EMPTY:
                first.columns[empty.pop(column.name)] = column


def _reader(
    kind: InputFormat,
    origin: Origin,
    folders: tuple[str, ...],
    options: ReadOptions,
    runtime: Runtime,
) -> Source:
    module, _, name = READERS[kind].rpartition(".")
    source = getattr(import_module(f"{__package__}.{module}"), name)(origin, options)
    source.add_partitions(folders)
    if not (options.transpose and kind in TEXT_TABLES):
        return source
    from ngca_cli.formats.readers.text.transposed import TransposedSource

    return TransposedSource(source, options.exclude, runtime)


def _files(path: str) -> list[tuple[str, tuple[str, ...]]]:
    """The file itself, or a directory's files, each with the folders that lead to it."""
    if path == "-" or not os.path.isdir(path):
        return [(path, ())]
    for log, name in (("_delta_log", "Delta Lake"), (".hoodie", "Hudi")):
        if Path(path, log).exists():
            raise NgcaError(
                Code.UNKNOWN_FORMAT,
                f"{path} is a {name} table, whose folder also holds deleted rows.",
                "Export it as plain Parquet.",
            )
    try:
        found = [(str(file), file.relative_to(path).parts[:-1]) for file in _walk(Path(path))]
    except OSError as error:
        raise NgcaError(
            Code.CANNOT_READ, f"Cannot read {error.filename}: {error.strerror}."
        ) from error
    from ngca_cli.formats.readers.text.tenx_folder import CELLS, FEATURES, companion

    # Cell Ranger's folder: the other files name the matrix's rows and columns.
    matrices = [member for member in found if companion(Path(member[0]), CELLS + FEATURES)]
    if len({Path(file).parent for file, _ in matrices}) > 1:  # such as the raw and the filtered
        names = quoted_list(member[0] for member in matrices)
        cause = f"{path} holds matrices in several folders: {names}."
        raise NgcaError(Code.NO_TABLE, cause, "Name the folders that you mean.")
    return matrices or found


def _walk(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir(), key=lambda entry: natural_key(entry.name)):
        if entry.name.startswith(".") or (entry.name.startswith("_") and "=" not in entry.name):
            continue
        if entry.is_dir():
            yield from _walk(entry)
        else:
            yield entry
