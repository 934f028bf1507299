"""The CF conventions for packed and missing values, in NetCDF and wherever else they are used."""

import posixpath
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ngca_cli.formats.readers.arrays.variable import Variable
from ngca_cli.formats.readers.source import Kind
from ngca_cli.formats.readers.stored import as_string, enum_levels

ATTRIBUTES = (
    *("scale_factor", "add_offset", "_FillValue", "missing_value"),
    *("valid_range", "valid_min", "valid_max", "_Unsigned"),
)
# Attributes that name other variables, and what that makes of those.
REFERENCES = {
    "ancillary_variables": Kind.FLAG,
    **dict.fromkeys(("coordinates", "bounds", "climatology", "grid_mapping"), Kind.INDEX),
    "cell_measures": Kind.INDEX,
}
# Attributes of a variable that only says where the data belong, as in ragged arrays (CF 8.2, 9.3).
INDEXING = ("cf_role", "instance_dimension", "sample_dimension", "compress")
TIME_UNITS = re.compile(r"(?i)\s*\w+\s+since\s+-?\d")
LIMITS = [
    ("valid_range", 0, np.less),
    ("valid_range", -1, np.greater),
    ("valid_min", 0, np.less),
    ("valid_max", 0, np.greater),
]
# What NetCDF writes where nothing was written. Bytes have none.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def decoded(variable: Variable, attributes: Mapping[str, Any], netcdf: bool) -> Variable:
    """Unpacked, with NaN for what is missing. Rows of characters become strings."""
    stored = variable.dtype.newbyteorder("=")
    if enum_levels(variable.dtype):
        return variable
    if netcdf and stored == "S1" and len(variable.shape) == 2:
        return _strings(variable)
    given = {name: np.ravel(attributes[name]) for name in ATTRIBUTES if name in attributes}
    unsigned = stored.kind == "i" and as_string(given.pop("_Unsigned", [""])[0]).lower() == "true"
    given = {
        name: values for name, values in given.items() if values.dtype.kind in "fiu" and len(values)
    }
    if stored == "i1" and "_Unsigned" not in attributes:
        top = given.get("valid_range", given.get("valid_max", np.zeros(1)))
        # The range is in a wider type, or has itself been stored as signed bytes.
        unsigned = (
            top.dtype.kind in "iu" and top[-1] <= 255 and (top[-1] > 127 or top[-1] < 0 <= top[0])
        )
    if netcdf and not variable.is_index and stored.str[1:] in DEFAULT_FILLS:
        given.setdefault("_FillValue", np.array([DEFAULT_FILLS[stored.str[1:]]], stored))
    if stored.kind not in "fiu" or not (given or unsigned):
        return variable
    scale, offset = float(given.get("scale_factor", [1])[0]), float(given.get("add_offset", [0])[0])

    def widened(values: NDArray[Any]) -> NDArray[Any]:
        same = unsigned and values.dtype.kind == "i"
        return values.astype(stored).view(f"u{stored.itemsize}") if same else values

    def as_stored(attribute: NDArray[Any]) -> NDArray[Any]:
        """A float32's 0.1 is not a float64's."""
        return attribute.astype(stored) if stored.kind == "f" else widened(attribute)

    # A float64 holds every shorter integer, but it would round a long id.
    is_long = stored.kind in "iu" and stored.itemsize == 8 and (scale, offset) == (1, 0)

    def slab(axis: int, span: slice) -> NDArray[Any]:
        packed = widened(variable.slab(axis, span))
        with np.errstate(all="ignore"):
            values = packed.astype(float) * scale + offset
            for name in given.keys() & {"_FillValue", "missing_value"}:
                values[np.isin(packed, as_stored(given[name]))] = np.nan
            for name, end, outside in LIMITS:
                if name in given:
                    # A limit is in the packed units, unless its type shows that it cannot be.
                    unpacked = given[name].dtype.kind == "f" and stored.kind != "f"
                    limit = as_stored(given[name])[end]
                    values[outside(values if unpacked else packed, limit)] = np.nan
        return np.ma.masked_array(packed, np.isnan(values)) if is_long else values

    return replace(variable, dtype=stored if is_long else np.dtype(float), slab=slab)


def _strings(characters: Variable) -> Variable:
    def slab(_: int, rows: slice) -> NDArray[Any]:
        return np.array([b"".join(row).rstrip() for row in characters.slab(0, rows)], "S")

    shape, dimensions = characters.shape[:1], characters.dimensions[:1]
    return replace(characters, shape=shape, dimensions=dimensions, slab=slab)


def with_coordinates(
    pairs: Sequence[tuple[Variable, Mapping[str, Any]]], common: Mapping[str, Any]
) -> list[Variable]:
    """A NetCDF file's variables, decoded, from each with its attributes, and the file's own."""
    paths, roles = {posixpath.join("/", v.path) for v, _ in pairs}, dict[str, Kind]()
    for folder, attributes in [("", common), *((v.folder, given) for v, given in pairs)]:
        for key, role in REFERENCES.items():
            # In "area: cell_area" the first word is no variable, and in "crs: x y" it is.
            names = as_string(attributes.get(key, "")).split()
            names = [name.rstrip(":") for name in names if key == "grid_mapping" or name[-1] != ":"]
            roles |= {_resolved(name, folder, paths): role for name in names}

    def cast(variable: Variable, attributes: Mapping[str, Any]) -> Variable:
        role = _own_role(variable, attributes) or roles.get(posixpath.join("/", variable.path))
        return decoded(
            replace(variable, is_index=True, role=role) if role else variable, attributes, True
        )

    return [cast(*pair) for pair in pairs]


def _own_role(variable: Variable, attributes: Mapping[str, Any]) -> Kind | None:
    if variable.dimensions[:1] == (variable.name,) or any(key in attributes for key in INDEXING):
        return Kind.INDEX
    if TIME_UNITS.match(as_string(attributes.get("units", ""))):
        return Kind.DATE
    return Kind.FLAG if "flag_values" in attributes or "flag_masks" in attributes else None


def _resolved(name: str, folder: str, paths: Container[str]) -> str:
    """A path, or a bare name in the nearest group above (CF 2.7)."""
    path = posixpath.normpath(posixpath.join("/", folder, name))
    if "/" in name or path in paths or not folder.strip("/"):
        return path
    return _resolved(name, posixpath.dirname(folder), paths)
