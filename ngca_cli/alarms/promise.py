"""Warnings that the rate of --false-alarms, or the alarms themselves, may not hold."""

import numpy as np

from ngca_cli.alarms.detector import Detector
from ngca_cli.base.wording import counted, quoted, quoted_list
from ngca_cli.cautions import dependent_rows
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.errors import Code, Message
from ngca_cli.model.jobs import Components
from ngca_cli.problem import Problem

FEWEST_IN_GROUP = 10  # rows, whose deviation is then known to a quarter
UNEQUAL = 4  # a ratio of deviations at which a shift of 16 in one group is 4 in the other
PROPORTIONAL = 0.8  # a correlation between the logarithms of the groups' means and deviations


def on_few_rows(detector: Detector, n_rows: int, width: int, is_capped: bool) -> list[Message]:
    rate, n = detector.rate or 1, detector.n_held_out
    if rate * (n + 1) >= 1:
        return []
    cause = f"The fit has only {counted(n, 'row')}, so it cannot promise --false-alarms {rate:g}"
    remedy = f"That rate needs at least {1 / rate:,.0f} rows."
    if is_capped:
        cause = (
            f"To limit its memory, the fit learns from only {n:,} of the {n_rows:,} rows when "
            f"there are {width:,} columns. So it cannot promise --false-alarms {rate:g}"
        )
        remedy = "With fewer columns it would use more rows."
    return [
        Message(
            Code.FEW_ROWS_FOR_RATE, f"{cause}. Expect a rate of about {1 / (n + 1):.2g}.", remedy
        )
    ]


def on_alike_rows(problem: Problem) -> list[Message]:
    order = problem.order
    if problem.settings.series is None and (order.is_series or order.has_drift):
        effect = "later rows may give more false alarms than you asked for"
        return [dependent_rows.drift_warning(effect)]
    return []


def on_later_rows(trial: Detector, n_flagged: int, n_later: int, run: int) -> list[Message]:
    """`trial` was fitted to the earlier rows. Its false alarms come in runs of about `run`."""
    if n_flagged <= trial.most_alarms(n_later, run):
        return []
    cause = (
        f"The fit cannot promise --false-alarms {trial.rate:g}. When it was trained on the first "
        f"two thirds of the rows, it flagged {n_flagged / n_later:.0%} of the last third."
    )
    remedy = "Fit a longer period that includes every normal state and has no fault in it."
    return [Message(Code.RATE_NOT_KEPT, cause, remedy)]


def on_unequal_spreads(components: Components) -> list[Message]:
    """Centring gives every group the same mean, but one threshold also needs the same spread."""
    learnt, few = components.learnt, components.problem.samples.few
    if not (centring := learnt.preparation.centring):
        return []
    groups = learnt.raw.take(few.numbers, lambda raw: raw[:, -1:])[:, 0].astype(np.int64)
    large = np.flatnonzero(np.bincount(groups) >= FEWEST_IN_GROUP)
    if len(large) < 2:
        return []
    deviations = np.array([few.rows[groups == group].std(axis=0) for group in large])
    low, high = np.quantile(deviations, [0.1, 0.9], axis=0, method="nearest")
    unequal = np.flatnonzero((high > UNEQUAL * low) & (low > 0))
    if not len(unequal := np.setdiff1d(unequal, components.problem.cells.coded)):
        return []
    names = quoted_list((components.names[j] for j in unequal.tolist()), 4)
    cause = (
        f"The groups of {quoted(centring.column)} differ in how widely they spread in "
        f"{names}, so the alarms will miss faults in the narrow groups."
    )
    remedy = "Fit a model to each kind of group."
    cells = (learnt.cells.samples or components.problem.samples).few.rows
    can_take_logs = not learnt.cells.transform and _are_positive(cells, components)
    if can_take_logs and _grow_together(centring.means[large], deviations, unequal):
        remedy = "The spreads grow with the means, so --transform log should even them out."
    return [Message(Code.UNEQUAL_SPREADS, cause, remedy)]


def _are_positive(cells: Array, components: Components) -> bool:
    others = np.r_[components.problem.cells.coded, components.problem.cells.ignored]
    return not np.any(np.delete(cells[:, : len(components.names)], others, axis=1) <= 0)


def _grow_together(means: Array, deviations: Array, columns: Indices) -> bool:
    """Both are (groups, d)."""
    means, deviations = (np.log(v[:, columns].clip(1e-300)) for v in (means, deviations))
    means, deviations = means - means.mean(axis=0), deviations - deviations.mean(axis=0)
    agreement = np.vdot(means, deviations)
    return bool(agreement > PROPORTIONAL * np.linalg.norm(means) * np.linalg.norm(deviations))
