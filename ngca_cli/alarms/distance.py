"""The small outlier score, which every model has. Models up to format 3 have no other."""

from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.neighbours import nearest
from ngca_cli.core.scatter import central_scatter
from ngca_cli.core.stored import Record, Stored, require
from ngca_cli.core.whitening import inverse_square_root

FAR_DEVIATIONS = 3  # the most that one row in twenty scores
NEIGHBOURS = 10


@dataclass(frozen=True)
class Distance:
    """A score from a row's mean distance to its nearest landmarks, once `frame` has mapped it."""

    frame: Array  # features × anything, for centred rows
    landmarks: Array
    usual: float = 0.0  # the median logarithm, over the fitted rows
    spread: float = 1.0

    @classmethod
    def to_middle(cls, centred: Array, frame: Array) -> "Distance":
        """`frame` gives white components. They are scaled again, to the central rows."""
        frame = frame @ inverse_square_root(central_scatter(centred @ frame))
        return cls(frame, np.median(centred @ frame, axis=0)[None])._calibrated(centred)

    @classmethod
    def to_zero(cls, frame: Array) -> "Distance":
        """A score for residuals in units of their tolerance: 0 scores −12, 1 scores 3, and 2 over
        5.
        """
        return cls(100 * frame, np.zeros((1, frame.shape[1])), usual=3.7, spread=0.3)

    def to_dict(self) -> Record:
        return {
            "frame": self.frame,
            "landmarks": self.landmarks,
            "usual": self.usual,
            "spread": self.spread,
        }

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "Distance":
        landmarks, spread = stored.numbers("landmarks", None, None), stored.value("spread", float)
        require(spread > 0, "spread")
        frame = stored.numbers("frame", width, landmarks.shape[1])
        return cls(frame, landmarks, stored.value("usual", float), spread)

    def __call__(self, centred: Array) -> Array:
        """Each row's score: the logarithm of its distance, in robust deviations."""
        distances = nearest(centred @ self.frame, self.landmarks, NEIGHBOURS + 1)[1]
        # A fitted row may be a landmark itself, so the nearest never counts.
        mean = distances[:, min(len(self.landmarks) - 1, 1) :].mean(axis=1)
        return (np.log1p(mean) - self.usual) / self.spread

    def _calibrated(self, centred: Array) -> "Distance":
        """The same distance, scaled to these rows.

        Where most rows are equal the quartiles show no spread, so a far quantile counts too.
        """
        low, usual, high, far = np.quantile(self(centred), [0.25, 0.5, 0.75, 0.95])
        spread = max((high - low) / 1.349, (far - usual) / FAR_DEVIATIONS, 0.01)
        return replace(self, usual=float(usual), spread=float(spread))
