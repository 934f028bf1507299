"""Writes the values as a `.npy` matrix."""

from collections.abc import Iterable
from typing import IO

import numpy as np
from numpy.lib.format import write_array_header_1_0

from ngca_cli.formats.writers.heading import Block, Heading


def write(file: IO[bytes], heading: Heading, blocks: Iterable[Block]) -> None:
    def write_header(n_rows: int) -> None:
        # NumPy pads the header so that the number of rows can grow in place.
        shape = (n_rows, len(heading.value_names))
        write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})

    write_header(n_rows := 0)
    for block in blocks:
        file.write(np.ascontiguousarray(block.values, "<f8").data)
        n_rows += len(block.values)
    file.seek(0)
    write_header(n_rows)
