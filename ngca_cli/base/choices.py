"""The names that users choose among. Free of heavy imports, so that `--help` stays quick."""

from enum import StrEnum


class Signal(StrEnum):
    MIXTURE = "mixture"
    SUPER = "super"
    SUB = "sub"
    SUPER_SUB = "super-sub"
    DEPENDENT_SUPER = "dependent-super"
    DISC = "disc"
    DEPENDENT_MIXED = "dependent-mixed"
    RING = "ring"


class Mixing(StrEnum):
    NONE = "none"
    ROTATE = "rotate"
    GENERAL = "general"


class InputFormat(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"
    HDF5 = "hdf5"
    LIBSVM = "libsvm"
    NPY = "npy"
    NPZ = "npz"
    EXCEL = "excel"
    MAT = "mat"
    ARROW = "arrow"
    MTX = "mtx"
    NETCDF = "netcdf"


class OutputFormat(StrEnum):
    CSV = "csv"
    TSV = "tsv"
    PARQUET = "parquet"
    HDF5 = "hdf5"
    LIBSVM = "libsvm"
    NPY = "npy"


class Missing(StrEnum):
    ERROR = "error"
    DROP = "drop"
    FILL = "fill"
    LOW = "low"

    @property
    def keeps_holes(self) -> bool:
        """Whether incomplete rows go on to the preparation."""
        return self in (Missing.FILL, Missing.LOW)


class Transform(StrEnum):
    LOG = "log"
    COUNTS = "counts"
    ASINH = "asinh"


class Seek(StrEnum):
    ANY = "any"
    CLUSTERS = "clusters"
    OUTLIERS = "outliers"
    SOURCES = "sources"

    @property
    def nothing(self) -> str:
        """What a search that failed has found."""
        return "nothing non-Gaussian" if self == Seek.ANY else f"no {self}"
