"""A recording of any length, as the lowest and the highest value in each run of rows."""

import numpy as np

from ngca_cli.core.arrays import Array, Indices

MOST_CELLS = 1 << 20  # which take under 3 MB of a page


class Envelope:
    """`lows` and `highs` are (runs, sources), with NaN for a run of rows that had no result."""

    def __init__(self, n_sources: int) -> None:
        self.stride, self.n_runs = 1, 0  # the rows in a run, and the runs so far
        shape = (MOST_CELLS // n_sources // 2 * 2, n_sources)
        self._lows, self._highs = np.full(shape, np.nan), np.full(shape, np.nan)

    def add(self, rows: Indices, z: Array) -> None:
        """`rows` rise from 0, and z is (rows, sources)."""
        if not len(rows):
            return
        while rows[-1] // self.stride >= len(self._lows):
            self.stride *= 2
            for values, extreme in ((self._lows, np.fmin), (self._highs, np.fmax)):
                half = len(values) // 2
                values[:half], values[half:] = extreme(values[::2], values[1::2]), np.nan
        runs, starts = np.unique(rows // self.stride, return_index=True)
        for values, extreme in ((self._lows, np.fmin), (self._highs, np.fmax)):
            values[runs] = extreme(values[runs], extreme.reduceat(z, starts))
        self.n_runs = int(runs[-1]) + 1

    def scaled(self, most_runs: int | None = None) -> tuple[int, Array, Array]:
        """The rows in a run, and the lows and highs (sources, runs), each source within ±1/2."""
        joined = -(-self.n_runs // (most_runs or self.n_runs))
        starts = np.arange(0, self.n_runs, joined)
        lows = np.fmin.reduceat(self._lows[: self.n_runs], starts)
        highs = np.fmax.reduceat(self._highs[: self.n_runs], starts)
        middle = np.nanmedian(lows + highs, axis=0) / 2
        reach = 2.1 * np.nanmax(np.fmax(highs - middle, middle - lows), axis=0) + 1e-300
        return self.stride * joined, ((lows - middle) / reach).T, ((highs - middle) / reach).T
