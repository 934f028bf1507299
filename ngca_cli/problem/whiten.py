"""The first step of every method: moments, rank and whitening."""

from dataclasses import replace
from functools import partial, reduce

import numpy as np

from ngca_cli.base.choices import Seek, Transform
from ngca_cli.base.settings import Settings
from ngca_cli.base.wording import counted
from ngca_cli.core.arrays import Array
from ngca_cli.core.compact import Compact, is_sparse
from ngca_cli.core.hashing import hash_weights
from ngca_cli.core.moments import Moments
from ngca_cli.core.rank import judge_rank, varying_columns, varying_deviations
from ngca_cli.core.subspace import complement, orthonormalise
from ngca_cli.core.whitening import NEGLIGIBLE, Whitening, inverse_square_root
from ngca_cli.engine.rows import NO_ROWS, Rows, add, dense_blocks
from ngca_cli.errors import Code, Message, NgcaError
from ngca_cli.problem import Cells, Problem
from ngca_cli.problem.principal import UNRESOLVED, principal_axes
from ngca_cli.problem.row_order import RowOrder
from ngca_cli.problem.samples import Samples
from ngca_cli.problem.size import MOST_KEPT, is_wide, reduced_size, separable_size

FEWEST_ROWS = 3
ILL_CONDITIONED = 1e3  # past this, forming the covariance has cost the whitening six digits


def whiten(rows: Rows, width: int, settings: Settings, cells: Cells) -> Problem:
    check_rows(rows.n_samples, settings)
    rows.runtime.progress.start("Whitening", 1)
    task = partial(_moments, is_wide(rows.n_samples, width, settings))
    weights = hash_weights(~np.isin(np.arange(width), cells.ignored))
    samples, moments = Samples.beside(task, rows, width, weights, settings)
    return of_moments(rows, samples, moments, settings, cells)


def of_moments(
    rows: Rows, samples: Samples, moments: Moments, settings: Settings, cells: Cells
) -> Problem:
    """A column whose scale is 0 is taken to be constant."""
    if cells.scales is not None:
        moments = moments.held_constant(np.flatnonzero(cells.scales == 0))
    as_read = cells.samples or samples
    sample = samples.few.rows
    if not len(varying_columns(moments)):
        cause = f"Every column is constant over the {counted(rows.n_samples, 'row')}."
        raise NgcaError(Code.RANK_TOO_LOW, cause)
    if size := _size_to_reduce_to(moments, settings):
        kept, doubtful, negligible = varying_columns(moments), NO_ROWS, UNRESOLVED
    else:
        rank = judge_rank(moments, sample if cells.transform else as_read.few.rows)
        size, kept, doubtful, negligible = len(rank.columns), rank.columns, rank.doubtful, -1
        if cells.transform == Transform.COUNTS and size > (settings.dim or 1):
            # Rows of one total lie on a curved sheet, whose thinnest direction shows only the bend.
            size, kept, doubtful = size - 1, varying_columns(moments), NO_ROWS
    scale = cells.scaling(varying_deviations(moments))
    variances, principal = _principal_whitening(moments, samples, scale, size, negligible)
    whitening = principal
    if len(kept) < len(principal.columns):
        whitening = _made_exact(samples.all_rows, moments, Whitening.standardised(moments, kept))
        turn = whitening.matrix.T @ moments.covariance @ principal.matrix
        whitening = whitening.followed_by(orthonormalise(np.hstack([turn, complement(turn)])))
    order = RowOrder(samples, as_read.few.rows, principal, settings.series)
    return Problem(
        rows, settings, moments, whitening, principal, variances, samples, cells, order, doubtful
    )


def of_subset(problem: Problem, rows: Rows) -> Problem:
    """The problem of some of another's rows. What was learnt of the whole table still holds."""
    cells = Cells(
        ignored=problem.cells.ignored,
        steps=lambda: problem.steps,
        transform=problem.cells.transform,
        scales=problem.cells.scales,
        shares=problem.cells.shares,
        reduced_from=problem.cells.reduced_from,
    )
    settings = replace(problem.settings, series=problem.order.is_series)
    return whiten(rows, len(problem.moments.mean), settings, cells)


def _size_to_reduce_to(moments: Moments, settings: Settings) -> int | None:
    n, dim = moments.count, settings.dim
    sizes = [reduced_size(n, dim)] if moments.is_diagonal else []
    most = separable_size(n, dim)
    if settings.seek == Seek.SOURCES and len(varying_columns(moments)) > max(most, MOST_KEPT):
        sizes.append(most)
    return settings.pca_dim or min(sizes, default=None)


def check_rows(n: int, settings: Settings) -> None:
    if not n:
        raise NgcaError(Code.NO_ROWS, "There are no rows to fit.")
    if n < max(settings.folds, FEWEST_ROWS):
        purpose = f"--folds {settings.folds}" if n < settings.folds else "a fit"
        raise NgcaError(
            Code.TOO_FEW_ROWS,
            f"The table has {counted(n, 'row')}, too few for {purpose}.",
            "If the features are stored as rows, use --transpose.",
            "X needs a row for each sample.",
        )


def _moments(is_diagonal: bool, block: Compact) -> Moments:
    if is_diagonal or not is_sparse(block):
        return Moments.of(block, is_diagonal)
    return reduce(add, map(Moments.of, dense_blocks(block)))


def _principal_whitening(
    moments: Moments, samples: Samples, scale: Array, size: int, negligible: float
) -> tuple[Array, Whitening]:
    """The leading principal components of the columns times `scale`, and their variances.

    Each is skewed to the right, so that neither the columns' order nor their signs show in them.
    """
    rows, columns = samples.all_rows, np.flatnonzero(scale)
    variances, axes = principal_axes(rows, moments, samples.few.rows, scale, size, negligible)
    variances = np.maximum(variances[: axes.shape[1]], NEGLIGIBLE * variances[0])
    principal = Whitening(moments.mean, scale[:, None] * axes / np.sqrt(variances), columns)
    principal = _made_exact(rows, moments, principal)
    y = principal(samples.widest.rows)
    return variances, principal.followed_by(np.diag(np.where(np.sum(y * y * y, axis=0) < 0, -1, 1)))


def _made_exact(rows: Rows, moments: Moments, whitening: Whitening) -> Whitening:
    if np.abs(whitening.matrix * moments.deviation[:, None]).max() <= ILL_CONDITIONED:
        return whitening
    remainder = rows.mapped(whitening).total(Moments.of).covariance
    return whitening.followed_by(inverse_square_root(remainder))


def reduced_size_of(problem: Problem, further: int | None) -> int | None:
    """How many principal components a fit worked within, if they were fewer than the columns.

    `further` is their number if the method itself has kept only so many.
    """
    kept = min(problem.whitening.rank, further or problem.whitening.rank)
    width = problem.cells.reduced_from or len(problem.whitening.columns)
    return None if kept == width or "pca_dim" not in problem.settings.method.about.tuning else kept


def reduction_notes(problem: Problem, kept: int | None) -> list[Message]:
    if kept is None:
        return []
    cause = f"The table was first reduced to {kept} principal components."
    return [
        Message(Code.REDUCED, cause, "" if problem.settings.pca_dim else "--pca-dim sets that.")
    ]
