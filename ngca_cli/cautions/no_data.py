"""Numbers that stand for "no data", such as −999: repeated, and far outside the rest."""

from itertools import product

import numpy as np

from ngca_cli.base.wording import listed
from ngca_cli.cautions.evidence import Evidence
from ngca_cli.core.arrays import Array, Indices, Mask, slabs
from ngca_cli.errors import Code, Message

GAP = 3.0  # times the range of the rest of the column
FEWEST_REPEATS = 3
FEWEST_LEVELS = 4  # in the rest: the 1 of a rare flag is no code
MOST_CODES = 3  # at each end of a column
# These need neither a repeat nor so wide a gap.
USUAL_CODES = [
    *(sign * (10.0**digits - 1) for sign in (-1, 1) for digits in range(2, 10)),
    *(-999.25, -999.9, -99.9, -9999.9, -32768, -32767, 32767, 65535, -(2.0**31), 2.0**31 - 1),
]
EXTREME = 1e30
MOST_DROPPED = 0.5  # of the rows, on our advice


def warnings(evidence: Evidence, wild: Array) -> list[Message]:
    """`wild` holds far rows that the sample may have missed."""
    ranked = evidence.ranked
    unseen = len(wild) and len(evidence.cells.few.rows) < evidence.problem.rows.n_samples
    if unseen:
        ranked = np.hstack([ranked, wild.T])
        ranked.sort(axis=1)
    # A code leaves a gap of at least this much of its column's range.
    gaps = np.concatenate([np.diff(part, axis=1).max(axis=1) for part in slabs(ranked)])
    suspects = gaps > 0.3 * (ranked[:, -1] - ranked[:, 0])
    columns: dict[float, list[int]] = {}
    for column in np.flatnonzero(suspects & (evidence.n_levels > FEWEST_LEVELS)):
        for code in _codes(*np.unique(ranked[column], return_counts=True)):
            columns.setdefault(code, []).append(int(column))
    sample = evidence.cells.few.rows
    holders = {
        code: (sample[:, affected] == code).any(axis=1) for code, affected in columns.items()
    }
    # A value of no usual kind that most rows hold is a limit at which values were clipped.
    found = [code for code in columns if is_usual_code(code) or holders[code].mean() < MOST_DROPPED]
    if not found:
        return []
    codes = [spelled(code) for code in sorted(found, key=lambda code: -len(columns[code]))[:4]]
    subject = evidence.subject(sorted({j for code in found for j in columns[code]}), "hold")
    cause = f"{subject} {listed(codes)}, far outside the other values."
    if (share := np.any([holders[code] for code in found], axis=0).mean()) >= MOST_DROPPED:
        remedy = (
            f"If that stands for a missing value, it affects {share:.0%} of the rows, so leave "
            "the columns out"
        )
        return [Message(Code.NO_DATA_VALUE, cause, f"{remedy} with --exclude.", f"{remedy}.")]
    remedy = (
        f"If that stands for a missing value, use --na-values={','.join(codes)} --missing drop, "
        "or --robust."
    )
    in_python = "If that stands for a missing value, drop those rows, or use --robust."
    return [Message(Code.NO_DATA_VALUE, cause, remedy, in_python)]


def is_usual_code(values: Array | float) -> Mask:
    return np.isin(np.round(values, 2), USUAL_CODES) | (np.abs(values) > EXTREME)


def _codes(levels: Array, counts: Indices) -> list[float]:
    """The most values that can be peeled from the two ends, leaving a rest far from all of them."""
    usual = is_usual_code(levels)
    eligible = usual | (counts >= FEWEST_REPEATS) & (levels != 0)
    found: list[float] = []
    for low, high in product(range(MOST_CODES + 1), repeat=2):
        rest, ends = levels[low : len(levels) - high], np.r_[:low, len(levels) - high : len(levels)]
        if len(rest) >= FEWEST_LEVELS and len(ends) > len(found) and eligible[ends].all():
            if np.sum(~usual[ends]) > 1:  # several odd values are a group of rows
                continue
            gaps = np.maximum(rest[0] - levels[ends], levels[ends] - rest[-1])
            if np.all(gaps > np.where(usual[ends], 1, GAP) * np.ptp(rest)):
                found = levels[ends].tolist()
    return found


def spelled(code: float) -> str:
    """The shortest text that reads back as this number, which may have been stored in float32."""
    with np.errstate(over="ignore"):
        single = np.float32(code)
    brief = float(single) == code and (code % 1 > 0 or abs(code) > EXTREME)
    return str(single if brief else code).removesuffix(".0")
