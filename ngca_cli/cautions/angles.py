"""Angles, whose one peak looks like two groups when it lies across the end of their range."""

import numpy as np

from ngca_cli.cautions.evidence import Evidence
from ngca_cli.errors import Code, Message

CIRCLES = [(-180, 180), (0, 360), (-np.pi, np.pi), (0, 2 * np.pi)]
REACH = 0.01  # of a turn: how near to both ends the values must come
SEAM = 0.1  # of a turn on each side, which holds twice its even share of the rows


def warnings(evidence: Evidence) -> list[Message]:
    ranked, found = evidence.ranked, []
    for start, end in CIRCLES:
        turn = end - start
        gaps = np.array([ranked[:, 0] - start, end - ranked[:, -1]]) / turn
        for column in np.flatnonzero(np.all((gaps > -1e-3) & (gaps < REACH), axis=0)):
            places = (ranked[column] - start) / turn
            first, last = np.mean(places < SEAM), np.mean(places > 1 - SEAM)
            if first + last > 4 * SEAM and min(first, last) > SEAM / 2:
                found.append(int(column))
    if not found:
        return []
    cause = (
        f"{evidence.subject(found, 'look')} like angles that wrap around, which cuts a peak in two."
    )
    return [Message(Code.ANGLE_COLUMN, cause, "If so, use their sines and cosines.")]
