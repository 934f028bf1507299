"""Reads Matrix Market files, alone or in the folder that 10x Genomics' Cell Ranger writes."""

from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import IO

import numpy as np
from scipy.io import mminfo, mmread
from threadpoolctl import threadpool_limits

from ngca_cli.formats.readers.sparse import held_variable
from ngca_cli.formats.readers.variables import LoadedSource, Variable
from ngca_cli.formats.streams import Origin

ENTRY_BYTES = 16
LONGEST_LIST = 256 << 20  # bytes of names


class MatrixMarketSource(LoadedSource):
    title = "Matrix Market"

    def load(self, file: IO[bytes]) -> list[Variable]:
        content = file.read()
        self.origin.check_unpacked(ENTRY_BYTES * mminfo(BytesIO(content))[2])
        # SciPy's parser can run past the end of a last line that is cut short.
        if not content.endswith(b"\n"):
            content += b"\n"
        if b"\0" in content:
            raise ValueError("it holds a zero byte")
        with threadpool_limits(1):  # it would take every core, whatever the job was granted
            matrix = held_variable("", mmread(BytesIO(content)), self.origin)
        cells, genes = (
            self._companion("barcodes"),
            self._companion("features") or self._companion("genes"),
        )
        if (len(genes), len(cells)) != matrix.shape or not cells:
            return [matrix]
        self.title = "10x Genomics, cells × genes"
        barcodes = Variable.of("barcode", np.array([line[0] for line in cells]), is_index=True)
        names = [line[:2][-1] for line in genes]
        return [replace(matrix.reversed(), column_names=names, row_labels=[barcodes])]

    def _companion(self, kind: str) -> list[list[str]]:
        path = Path(self.origin.path)
        prefix, marker, _ = path.name.partition("matrix.mtx")
        for suffix in (".tsv.gz", ".tsv") if marker else ():
            if (other := path.with_name(prefix + kind + suffix)).is_file():
                with Origin(str(other)).open() as stream:
                    lines = stream.read(LONGEST_LIST).decode(errors="replace").splitlines()
                return [line.split("\t") for line in lines]
        return []
