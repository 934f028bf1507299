"""The ways in which data misleads any method, one to a file."""

from ngca_cli.base.choices import Seek
from ngca_cli.cautions import (
    angles,
    bookkeeping,
    classes,
    counts,
    dependent_rows,
    no_data,
    rank,
    wild_rows,
)
from ngca_cli.cautions.evidence import Evidence
from ngca_cli.errors import Message

FEWEST_ROWS = 20  # below this, any column may look ordered or discrete


def notes(evidence: Evidence) -> list[Message]:
    kinds = (rank, counts, wild_rows, dependent_rows)
    return [note for kind in kinds for note in kind.notes(evidence)]


def warnings(evidence: Evidence) -> list[Message]:
    if evidence.problem.rows.n_samples < FEWEST_ROWS:
        return []
    kinds = (bookkeeping, classes, angles, counts, rank, dependent_rows)
    return dirt(evidence) + [warning for kind in kinds for warning in kind.warnings(evidence)]


def dirt(evidence: Evidence) -> list[Message]:
    """No-data values, and outliers unless they were sought."""
    problem = evidence.problem
    found = wild_rows.find(evidence)
    # The farthest rows' values are prepared ones, which may not be the file's.
    is_as_read = problem.cells.samples is None
    farthest = found.farthest if found and is_as_read else problem.samples.few.rows[:0]
    codes = no_data.warnings(evidence, farthest)
    if not found or problem.settings.seek == Seek.OUTLIERS:
        return codes
    return [*codes, wild_rows.warning(evidence, found)]
