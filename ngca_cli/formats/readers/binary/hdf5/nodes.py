"""HDF5's own objects: links, virtual datasets and filters."""

import os
from collections.abc import Iterator
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ngca_cli.base.limits import MAX_COLUMNS
from ngca_cli.base.wording import quoted
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.arrays.variable import Variable
from ngca_cli.formats.readers.source import natural_key
from ngca_cli.formats.readers.stored import as_string
from ngca_cli.formats.streams import Origin

NAMES_ATTRIBUTE = "columns"
# AnnData 0.14 numbers the members of these, and lists their names in an array.
INDEXED = {("dict", "0.2.0"): ("keys", "item"), ("dataframe", "0.3.0"): ("columns", "column")}
MOST_COMPRESSION = 100_000  # beyond any filter: such a dataset has hardly been written
NAME_BYTES = 64  # in Python, at the least
DEEPEST = 8  # virtual datasets that are made of one another


def members(group: h5py.Group) -> dict[str, str]:
    """Each member's name, and the link that it stands for.

    In the order of their creation if the file tracks it, and else x2 before x10.
    """
    if indexed := _indexed(group):
        listing, prefix = indexed
        names = group[listing][:MAX_COLUMNS]
        return {as_string(name) or "_index": f"{prefix}_{j}" for j, name in enumerate(names)}
    tracked = group["."].id.get_create_plist().get_link_creation_order()
    return {name: name for name in (group if tracked else sorted(group, key=natural_key))}


def _indexed(group: h5py.Group) -> tuple[str, str] | None:
    return INDEXED.get((attribute(group, "encoding-type"), attribute(group, "encoding-version")))


def follow(group: h5py.Group, name: str, origin: Origin) -> Any:
    """What a link leads to, in this file or another."""
    link = group.get(name, getlink=True)
    external = isinstance(link, h5py.ExternalLink)
    if external and not origin.is_plain_file:
        raise _needs_plain_file(origin, f"links {quoted(name)} to {link.filename}")
    if isinstance(link, h5py.SoftLink) and not origin.is_plain_file:
        return at_path(group.file if link.path.startswith("/") else group, link.path, origin)
    if (node := group.get(name)) is None:
        target = (f"{link.filename}:" if external else "") + getattr(link, "path", "?")
        cause = f"{origin.name} links {quoted(name)} to {target}, which is missing."
        raise NgcaError(Code.CANNOT_READ, cause)
    if external:
        origin.note_state(node.file.filename)
    return node


def at_path(node: Any, path: str, origin: Origin) -> Any:
    """The node at this path, or None if there is none."""
    for name in filter(None, path.split("/")):
        if isinstance(node, h5py.Group) and _indexed(node):
            name = members(node).get(name, name)
        if not isinstance(node, h5py.Group) or node.get(name, getlink=True) is None:
            return None
        node = follow(node, name, origin)
    return node


class Checked:
    """A dataset that, before its first values are read, makes sure that they can be."""

    def __init__(self, dataset: h5py.Dataset, origin: Origin) -> None:
        if not origin.is_plain_file and _is_virtual(dataset):
            raise _needs_plain_file(origin, f"has a virtual dataset, {dataset.name}")
        self.dataset, self.origin, self.checked = dataset, origin, False
        self.shape, self.dtype = dataset.shape or (), dataset.dtype

    def __len__(self) -> int:
        return len(self.dataset)

    def __getitem__(self, key: Any) -> NDArray[Any]:
        if not self.checked:
            _check_readable(self.dataset, self.origin, DEEPEST)
            self.checked = True
        return self.dataset[key]


def variable(path: str, dataset: h5py.Dataset, origin: Origin) -> Variable:
    names = np.ravel(dataset.attrs.get(NAMES_ATTRIBUTE, ()))
    return Variable.of(path, Checked(dataset, origin), column_names=[*map(as_string, names)])


def strings(dataset: h5py.Dataset, origin: Origin) -> list[str]:
    origin.check_unpacked(NAME_BYTES * dataset.size)
    return [as_string(value) for value in Checked(dataset, origin)[()]]


def attribute(node: Any, name: str) -> str:
    return as_string(node.attrs.get(name, ""))


def _is_virtual(dataset: h5py.Dataset) -> bool:
    """h5py's own test keeps its property list, and one that outlives a Python file crashes."""
    properties = dataset.id.get_create_plist()
    try:
        return bool(properties.get_layout() == h5py.h5d.VIRTUAL)
    finally:
        properties.close()


def _needs_plain_file(origin: Origin, what: str) -> NgcaError:
    cause = f"{origin.name} {what}, which cannot be followed from a pipe or a compressed file."
    return NgcaError(Code.CANNOT_READ, cause, "Give the file itself, beside those it refers to.")


def _check_readable(dataset: h5py.Dataset, origin: Origin, depth: int) -> None:
    """HDF5 gives the fill value, without a word, wherever a virtual dataset has no source."""
    _check_filters(dataset, origin)
    if not dataset.is_virtual:
        if (
            not dataset.external
            and dataset.nbytes > MOST_COMPRESSION * dataset.id.get_storage_size()
        ):
            origin.check_unpacked(dataset.nbytes)
        return
    sources = dataset.virtual_sources()
    for file_name, path in dict.fromkeys((s.file_name, s.dset_name) for s in sources):
        if "%b" in file_name + path:  # a series that is as long as its files reach
            continue
        found = next((p for p in _places(file_name, dataset) if p.is_file()), None)
        with h5py.File(found, "r", locking=False) if found else nullcontext({}) as file:
            if not depth or not isinstance(source := file.get(path), h5py.Dataset):
                raise NgcaError(
                    Code.CANNOT_READ,
                    f"{origin.name}: {dataset.name} is a virtual dataset, and its source "
                    f"{file_name}:{path} is missing.",
                )
            origin.note_state(str(found))
            _check_readable(source, origin, depth - 1)


def _places(name: str, dataset: h5py.Dataset) -> Iterator[Path]:
    """The paths at which HDF5 looks for a virtual dataset's source, in its order."""
    holder, path = Path(dataset.file.filename), Path(name.replace("%%", "%"))
    if name == ".":
        yield holder
    if path.is_absolute():
        yield path
        path = Path(path.name)
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(holder.parent))
    folders = [*map(Path, filter(None, prefixes.split(os.pathsep))), holder.parent, Path()]
    yield from (folder / path for folder in [*folders, holder.resolve().parent])


def _check_filters(dataset: h5py.Dataset, origin: Origin) -> None:
    properties = dataset.id.get_create_plist()
    for number in range(properties.get_nfilters()):
        code, _, _, name = properties.get_filter(number)
        if not h5py.h5z.filter_avail(code):
            import_module("hdf5plugin")  # registers Blosc, zstd, LZ4 and more
        if not h5py.h5z.filter_avail(code):
            raise NgcaError(
                Code.NOT_INSTALLED,
                f"{origin.name} needs the compression filter {as_string(name) or 'number'} "
                f"({code}), which is not installed.",
                "Point HDF5_PLUGIN_PATH at it, or repack with gzip.",
            )
