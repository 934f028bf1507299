"""Whether a table as a whole is of the kind that a model was fitted to."""

import numpy as np

from ngca_cli.base.choices import Transform
from ngca_cli.base.wording import quoted_list
from ngca_cli.core.arrays import Array, Mask
from ngca_cli.core.compact import Compact, dense
from ngca_cli.errors import Code, Message
from ngca_cli.model import Model
from ngca_cli.preparation.centring import GroupSums

PREVIEW_SIZE = 1_000, 1 << 19  # rows and cells, at most
FEWEST_ROWS = 10  # fewer may all be odd
FAR = 4  # deviations; by Chebyshev's bound, at most one fitted row in 16 lay so far
NARROW = 20  # times: more than a class differs from the whole, and less than most units do
FELT = 0.5  # deviations of a component
FAR_GROUP = 0.7  # deviations in the usual column, which is more than a class lies from the middle
LARGEST_LOGARITHM = 25  # of any count, in base 2


class Preview:
    """Evenly spaced rows of a table that goes by, raw and prepared."""

    def __init__(self) -> None:
        self.rows: list[Array] = []
        self.stride, self.n_seen = 1, 0

    def add(self, raw: Compact, x: Compact, complete: Mask | None) -> None:
        most = max(min(PREVIEW_SIZE[0], PREVIEW_SIZE[1] // x.shape[1]), 2 * FEWEST_ROWS)
        while (self.n_seen + x.shape[0]) // self.stride > most:
            self.stride, self.rows = 2 * self.stride, self.rows[::2]
        places = np.arange(-self.n_seen % self.stride, x.shape[0], self.stride)
        places = places if complete is None else places[complete[places]]
        self.rows.extend(np.stack([dense(raw[places])[:, : x.shape[1]], dense(x[places])], axis=1))
        self.n_seen += x.shape[0]


def warnings(model: Model, seen: Preview) -> list[Message]:
    if len(seen.rows) < FEWEST_ROWS:
        return []
    raw, x = np.stack(seen.rows, axis=1)
    raw[:, model.preparation.ignored_columns] = np.nan
    return _logarithms(model, raw) or _odd_columns(model, x - model.mean)


def _logarithms(model: Model, raw: Array) -> list[Message]:
    transformation = model.preparation.transformation
    if not (
        transformation and transformation.kind == Transform.COUNTS and transformation.was_whole
    ):
        return []
    if not (np.any(raw % 1 > 0) and 1 < np.fmax.reduce(raw, None) < LARGEST_LOGARITHM):
        return []
    cause = "The model was fitted to counts, and these values look like their logarithms."
    return [
        Message(Code.UNSUITED_TABLE, cause, "Give it the raw counts: it transforms them itself.")
    ]


def _odd_columns(model: Model, centred: Array) -> list[Message]:
    """Warns of columns whose rows mostly lie far out or hardly vary, if the components feel it."""
    fitted, of_components = model.statistics.deviations, model.statistics.component_deviations
    if fitted is None or of_components is None:
        return []
    deviations = np.where(fitted > 0, fitted, np.inf)
    weights = model.basis * fitted[:, None] / of_components
    y = centred / deviations
    distances = np.median(np.abs(y), axis=0)
    # A sparse or a discrete column can lack its rare values, but then most rows share one value.
    is_narrow = (y.std(axis=0) < 1 / NARROW) & (
        np.ptp(np.quantile(y, [0.25, 0.75], axis=0), axis=0) > 0
    )
    is_far = distances > FAR
    shifts = np.median(np.abs(y[:, is_far] @ weights[is_far]), axis=0)
    if shifts.max() > FELT:
        odd, how = np.flatnonzero(is_far), "lie far from the fitted rows"
    elif 2 * is_narrow.sum() > np.isfinite(deviations).sum():
        odd, how = np.flatnonzero(is_narrow), "vary far less than the fitted rows"
    else:
        return []
    names = quoted_list((model.columns[j] for j in odd[np.argsort(-distances[odd])]), 4)
    cause = f"The table as a whole does not suit the model: its rows {how} in {names}."
    return [Message(Code.UNSUITED_TABLE, cause, "Check its units, and its columns' names.")]


def far_groups(model: Model, totals: GroupSums) -> list[Message]:
    """Known groups whose rows lie, as a whole, far from the mean that was stored for them."""
    centring = model.preparation.centring
    if centring is None or model.statistics.deviations is None:
        return []
    count, varying = len(centring.groups), model.statistics.deviations > 0
    known = GroupSums(totals.sums[:count], totals.counts[:count], totals.sizes[:count])
    shifts = (known.means(centring.means) - centring.means)[
        :, varying
    ] / model.statistics.deviations[varying]
    chance = 2 / np.sqrt(np.maximum(known.sizes, 1))
    is_far = np.sqrt(np.mean(shifts**2, axis=1)) > FAR_GROUP + chance
    far = np.flatnonzero(is_far & centring.has_mean(count) & (known.sizes >= FEWEST_ROWS))
    if not len(far):
        return []
    names = quoted_list((centring.groups[j] for j in far.tolist()), 4)
    cause = (
        f"The rows of {names} lie far from the mean that the model has for a group of that name."
    )
    remedy = "If they are another batch, give it another name, and it will get its own mean."
    return [Message(Code.UNSUITED_TABLE, cause, remedy)]
