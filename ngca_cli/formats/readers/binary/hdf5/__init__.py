"""Finds the arrays in an HDF5 file. Each convention on top of HDF5 has a module beside this."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import h5py

from ngca_cli.base.wording import listed, quoted_list
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.arrays import cf
from ngca_cli.formats.readers.arrays.archive import ArchiveSource
from ngca_cli.formats.readers.arrays.variable import Variable
from ngca_cli.formats.readers.binary.hdf5 import anndata, matlab, netcdf, nodes, tenx
from ngca_cli.formats.readers.binary.hdf5.nodes import Checked
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.streams import Origin, damage

DAMAGE = (LookupError, RuntimeError, ValueError, TypeError, OverflowError, AttributeError)
CHUNK_CACHE = 64 << 20
SPARSE_CONVENTIONS = (anndata.sparse_matrix, tenx.sparse_matrix, matlab.sparse_matrix)


class Hdf5Source(ArchiveSource):
    title = "HDF5"

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.is_matlab = origin.head(len(matlab.MARK)) == matlab.MARK
        super().__init__(origin, options)

    @contextmanager
    def variables(self) -> Iterator[list[Variable]]:
        with self.origin.reading(), ExitStack() as stack:
            where: Any = self.origin.path
            if not self.origin.is_plain_file:
                where = stack.enter_context(self.origin.seekable())
            try:
                # Many cluster file systems cannot lock.
                file = h5py.File(where, "r", locking=False, rdcc_nbytes=CHUNK_CACHE)
                yield self._variables(stack.enter_context(file))
            except NgcaError:
                raise
            except DAMAGE as error:
                raise OSError(damage(error)) from error

    def _variables(self, file: h5py.File) -> list[Variable]:
        is_anndata = anndata.is_anndata(file)
        if anndata.is_anndata(group := nodes.at_path(file, self.wanted or "", self.origin)):
            self._want_usual_matrix(group)
        elif is_anndata and anndata.is_frame(group):
            return anndata.frame_columns(self.wanted or "", file, self.origin)
        is_loom = all(name in file for name in ("matrix", "row_attrs", "col_attrs"))
        if is_loom and self.wanted is None and not self.feature_axes:
            raise NgcaError(
                Code.UNKNOWN_FORMAT,
                f"{self.origin.name} is a Loom file, a format that is not read.",
                "Convert it in Python: anndata.io.read_loom('x.loom').write_h5ad('x.h5ad'). For "
                "its bare matrix, give --dataset matrix --transpose.",
            )
        self.unreachable: list[NgcaError] = []
        found = list(self._walk(*self._start(file), set()))
        stored = [(node_path, node) for node_path, node in found if isinstance(node, h5py.Dataset)]
        variables = [node_path for node_path, node in found if isinstance(node, h5py.Group)]
        if netcdf.is_netcdf(file, [dataset for _, dataset in stored]):
            self.title = "NetCDF"
            return netcdf.variables(stored, file)
        for node_path, dataset in stored:
            if not (self.is_matlab or "MATLAB_class" in dataset.attrs):
                variables.append(cf.decoded(node_path, dataset.attrs, netcdf=False))
            elif array := matlab.array(node_path, dataset):
                variables.append(array)
            elif "MATLAB_object_decode" in dataset.attrs:
                self.objects[node_path.path.strip("/")] = nodes.attribute(dataset, "MATLAB_class")
        if self.unreachable and self.wanted is None:
            if not any(len(variable.shape) > 1 for variable in variables):
                raise self.unreachable[0]
            for error in self.unreachable[:3]:
                self.note(f"Passed over: {error.cause}")
        if is_anndata:
            only = [v.path for v in variables if len(v.shape) == 2]
            wanted = (self.wanted or (only[0] if len(only) == 1 else "")).strip("/")
            return [
                anndata.annotated(v, file, self.origin) if v.path.strip("/") == wanted else v
                for v in variables
            ]
        return variables

    def _want_usual_matrix(self, group: h5py.Group) -> None:
        path = f"/{self.wanted or ''}".rstrip("/").replace("//", "/")
        usual = anndata.usual_matrices(path, group, self.origin)
        if usual[1:]:
            raise self.error(
                f"holds several matrices: {listed(usual, 20)}.", "Choose with --dataset."
            )
        self.wanted = usual[0] if usual else self.wanted
        layers = nodes.members(group["layers"]) if "X" in group and "layers" in group else {}
        others = [f"layers/{name}" for name in layers]
        if "raw/X" in group:
            others.append("raw/X")
        if others:
            self.note(f"Ignored {quoted_list(others)}. See --dataset.")

    def _start(self, file: h5py.File) -> tuple[str, h5py.Group]:
        """The group that holds what --dataset names. If that cannot be read, this says why."""
        node = nodes.at_path(file, self.wanted or "", self.origin)
        if isinstance(node, h5py.Dataset):
            Checked(node, self.origin)
        folder = (self.wanted or "").strip("/").rpartition("/")[0] if node is not None else ""
        group = nodes.at_path(file, folder, self.origin)
        if self._sparse(folder, group):
            raise self.error(f"has a sparse matrix at /{folder}.", "Give that as --dataset.")
        return f"/{folder}".rstrip("/"), group

    def _walk(self, path: str, group: h5py.Group, seen: set[Any]) -> Iterator[tuple[Variable, Any]]:
        """Every array under the group, once, by the name that was asked for if it has several."""
        if "pandas_type" in group.attrs and f"/{(self.wanted or path).strip('/')}".startswith(path):
            raise self.error(
                "is a pandas HDF store, which only pandas can read safely.",
                "Convert it: pd.read_hdf(path).to_parquet('data.parquet').",
            )
        for name, link in nodes.members(group).items():
            if name.startswith("#"):
                continue
            member_path = f"{path}/{name}"
            asked = f"/{(self.wanted or '').strip('/')}/".startswith(f"{member_path}/")
            try:
                node = nodes.follow(group, link, self.origin)
                if node is None or (node.id in seen and not asked):
                    continue
                seen.add(node.id)
                if isinstance(node, h5py.Dataset):
                    yield nodes.variable(member_path, node, self.origin), node
            except NgcaError as error:
                self.unreachable.append(error)
                continue
            if isinstance(node, h5py.Group):
                if matrix := self._sparse(member_path, node):
                    yield matrix, node
                elif "indptr" not in node:
                    yield from self._walk(member_path, node, seen)
                else:
                    cause = f"holds a sparse matrix at {member_path}, in no known convention."
                    self.unreachable.append(
                        self.error(cause, "Save it with scipy.sparse.save_npz.")
                    )

    def _sparse(self, path: str, group: h5py.Group) -> Variable | None:
        matrices = (convention(path, group, self.origin) for convention in SPARSE_CONVENTIONS)
        return next(filter(None, matrices), None)
