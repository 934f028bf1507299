"""The first step of every method: moments, rank and whitening."""

import numpy as np

from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import counted
from ngca_cli.core.moments import Moments
from ngca_cli.core.rank import independent_columns
from ngca_cli.core.whitening import Whitening, inverse_square_root
from ngca_cli.engine.rows import Rows
from ngca_cli.errors import Code, NgcaError
from ngca_cli.problem import Problem, sample_indices

SAMPLE_ROWS = 5_000
ILL_CONDITIONED = 1e3  # past this, forming the covariance has cost the whitening six digits


def prepare(rows: Rows, settings: Settings) -> Problem:
    n, progress = rows.n_samples, rows.runtime.progress
    if not n:
        raise NgcaError(Code.NO_ROWS, "There are no rows to fit.")
    progress.start("Whitening", 2)
    moments = rows.total(Moments.of)
    width = len(moments.mean)
    if n <= width:
        raise NgcaError(
            Code.TOO_FEW_ROWS,
            f"There are {counted(n, 'row')} and {counted(width, 'column')}; a fit needs more rows "
            "than columns.",
            "Choose columns with --columns, or use --transpose if features are rows.",
        )
    if n < settings.folds:
        raise NgcaError(
            Code.TOO_FEW_ROWS,
            f"There are {counted(n, 'row')}, too few for --folds {settings.folds}.",
        )

    sample = rows.take(sample_indices(n, SAMPLE_ROWS, settings.seed))
    columns = independent_columns(moments, sample)
    if not len(columns):
        raise NgcaError(
            Code.RANK_TOO_LOW, f"Every column is constant over the {counted(n, 'row')}."
        )
    if (settings.dim or 0) > len(columns):
        raise NgcaError(
            Code.RANK_TOO_LOW,
            f"--dim {settings.dim} is above the data's rank, which is {len(columns)} "
            f"({counted(width, 'column')}, {width - len(columns)} constant or collinear).",
        )

    whitening = Whitening.standardised(moments, columns)
    if np.abs(whitening.matrix * moments.deviation[:, None]).max() > ILL_CONDITIONED:
        remainder = rows.mapped(whitening).total(Moments.of).covariance
        whitening = whitening.followed_by(inverse_square_root(remainder))
    return Problem(rows, settings, moments, whitening, sample)
