"""Outliers in a time series. Only here does a row's score depend on the rows before it.

A column that drifts is watched by its steps, since the fit has not seen its range. And a moving
average of the rows is watched beside them, which shows a small change that lasts (Lowry and others
1992).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ngca_cli.alarms.detector import Detector, Reference
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.effective_size import serial_design_effect
from ngca_cli.core.stored import Record, Stored, require

# These were tuned on the logs of `benchmarks.logs`.
FEWEST_INDEPENDENT = 20  # rows that a column must be worth, for its range to be known
SPAN = 10  # rows of the moving average
WILD = 1.5  # times the most that the fitted rows reached
LEAST_DESIGN_EFFECT = 3  # a short table is worth few rows without any drift
FOLDS = 5


def drifting_columns(series: Array) -> Indices:
    """The columns of rows in time order (n, d) that are too slow to have shown their range."""
    design_effect = serial_design_effect(series, power=1)
    is_slow = design_effect > max(len(series) / FEWEST_INDEPENDENT, LEAST_DESIGN_EFFECT)
    return np.flatnonzero(is_slow & (np.ptp(series, axis=0) > 0))


@dataclass(frozen=True, eq=False)
class Watch:
    """What a series' model holds beside the detector of single rows."""

    drifting: Indices
    wild_steps: Array  # (drifting,): a larger step may be a typo
    wild_radius: float  # a row beyond it counts in the average as if it lay there
    averages: Detector

    def to_dict(self) -> Record:
        return {
            "drifting": self.drifting.tolist(),
            "wild_steps": self.wild_steps,
            "wild_radius": self.wild_radius,
            "averages": self.averages.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "Watch":
        drifting, radius = stored.items("drifting", int), stored.value("wild_radius", float)
        require(all(0 <= j < width for j in drifting), "drifting")
        require(radius >= 0, "wild_radius")
        return cls(
            np.array(drifting, np.int64),
            stored.numbers("wild_steps", len(drifting)),
            radius,
            Detector.from_dict(stored.section("averages"), width),
        )


class Memory:
    """What one run of rows leaves for its next block. No result depends on the blocks' sizes."""

    def __init__(self, watch: Watch, reference: Reference) -> None:
        self.watch, self.reference = watch, reference
        self.levels: Array = np.full((2, len(watch.drifting)), np.nan)  # in the last two rows
        self.average: Array = np.zeros(len(reference.offset))

    def follow(self, x: Array) -> tuple[Array, Array]:
        """The next rows (n, d) with steps for their drifting columns, and their moving averages."""
        watch, centre, x = self.watch, self.reference.offset, x.copy()
        levels = np.vstack([self.levels, x[:, watch.drifting]])
        steps, self.levels = np.diff(levels, axis=0), levels[-2:]
        # The way back from a typo is as large a step as the typo, and is no second fault.
        over_two = steps[1:] + steps[:-1]
        is_back = (np.abs(steps[:-1]) > watch.wild_steps) & (np.abs(over_two) < np.abs(steps[1:]))
        steps = np.where(is_back, over_two, steps[1:])
        x[:, watch.drifting] = np.where(np.isnan(steps), centre[watch.drifting], steps)
        # One wild row would otherwise keep the average odd for dozens of rows.
        shrinking = np.minimum(watch.wild_radius / (self.reference.radii(x) + 1e-300), 1)
        deviations = (x - centre) * shrinking[:, None] * (self.reference.scale > 0)
        averages = _moving_average(deviations, self.average)
        if len(averages):
            self.average = averages[-1]
        return x, centre + averages


def learn(
    runs: Sequence[Array],
    drifting: Indices,
    n_jumps: int,
    detector_of: Callable[[Array, Sequence[Indices]], tuple[Detector, Array]],
) -> tuple[Detector, Watch, Array]:
    """The detector of single rows, the watch, and the scores of the rows while they were held out.

    `runs` are stretches of consecutive rows (any, d), in time order. Up to `n_jumps` of their steps
    lead from one file to the next. `detector_of(x, folds)` is as `Detector.of`.
    """
    stepped = _without_jumps([_with_steps(run, drifting) for run in runs], drifting, n_jumps)
    x = np.vstack(stepped)
    centre = x.mean(axis=0)
    averages = np.vstack([centre + _moving_average(run - centre, 0 * centre) for run in stepped])
    # A held-out row must be as new as tomorrow's, so its neighbours in time are held out with it.
    order = np.random.default_rng(0).permutation(len(x))
    folds = np.array_split(np.argsort(order), min(FOLDS, len(x)))
    (of_rows, scores), (of_averages, more) = (detector_of(v[order], folds) for v in (x, averages))
    watch = Watch(
        drifting,
        WILD * np.abs(x[:, drifting]).max(axis=0),
        WILD * float(of_rows.reference.radii(x).max()),
        of_averages,
    )
    return of_rows, watch, np.maximum(scores, more)


def _with_steps(run: Array, drifting: Indices) -> Array:
    if not len(drifting):
        return run
    stepped = run[1:].copy()
    stepped[:, drifting] = np.diff(run[:, drifting], axis=0)
    return stepped


def _without_jumps(runs: list[Array], drifting: Indices, count: int) -> list[Array]:
    """Leaves out the rows of the `count` largest steps, which would pass for usual ones."""
    if not (count and len(drifting)):
        return runs
    steps = np.vstack(runs)[:, drifting]
    sizes = np.abs(steps / np.maximum(steps.std(axis=0), 1e-300)).max(axis=1)
    is_kept = ~np.isin(np.arange(len(sizes)), np.argsort(-sizes, kind="stable")[:count])
    masks = np.split(is_kept, np.cumsum([len(run) for run in runs[:-1]]))
    return [run[mask] for run, mask in zip(runs, masks, strict=True)]


def _moving_average(x: Array, start: Array) -> Array:
    """The exponential one of x (n, d). Importing SciPy's filter would hold up a live pipe."""
    weight = 2 / (SPAN + 1)
    averages, last = weight * x, start
    for average in averages:
        average += (1 - weight) * last
        last = average
    return averages
