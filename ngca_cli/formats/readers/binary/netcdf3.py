"""Reads classic NetCDF, and its form with 64-bit offsets."""

from typing import IO

from scipy.io import netcdf_file

from ngca_cli.formats.readers.cf import with_coordinates
from ngca_cli.formats.readers.variables import LoadedSource, Variable


class Netcdf3Source(LoadedSource):
    title = "NetCDF"

    def load(self, file: IO[bytes]) -> list[Variable]:
        with netcdf_file(file, mmap=False) as store:
            return with_coordinates(
                [
                    (Variable.of(name, v.data, dimensions=v.dimensions), v._attributes)
                    for name, v in store.variables.items()
                ]
            )
