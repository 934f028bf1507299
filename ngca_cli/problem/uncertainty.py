"""How far a fit can be trusted. All of it is measured on the components' values, free of units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.base.wording import component_names, listed
from ngca_cli.core.arrays import Array
from ngca_cli.errors import Code, Message

STEADY = 0.8  # a stability from which a component can be read singly
SHRUNKEN = 0.8  # a shrinkage under which new rows are visibly misplaced


@dataclass(frozen=True)
class Uncertainty:
    variances: Array  # (features, dim), of the loadings
    expected_error: float  # the share of the components' variance outside the true ones' span
    stability: Array  # (dim,): the correlation with the best match in a fit to other rows
    span_stability: Array  # (dim,): the same with the best combination of that fit's components
    shrinkage: Array  # (dim,): the deviation of new rows over that of the fitted ones

    def after(self, transform: Array) -> "Uncertainty":
        """The uncertainty of the basis `basis @ transform`."""
        return replace(self, variances=self.variances @ transform**2)

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(self.variances)

    def notes(self, has_picture: bool) -> list[Message]:
        return self._unstable(has_picture) + shrinkage_notes(self.shrinkage.tolist())

    def _unstable(self, has_picture: bool) -> list[Message]:
        """The picture first, and only then its axes."""
        shaky, sentences = np.flatnonzero(self.stability < STEADY), []
        if has_picture and len(self.stability) > 1 and len(shaky):
            loose, shaky = shaky[shaky < 2], shaky[shaky >= 2]
            if not len(loose):
                sentences.append("Other rows would give much the same picture.")
            elif self.span_stability[:2].min() >= STEADY:
                sentences.append(
                    "Other rows would give much the same picture, but it might be rotated. So "
                    "interpret ngc1 and ngc2 together."
                )
            elif len(loose) == 1:
                kept = component_names([1 - loose[0]])
                sentences.append(
                    f"Other rows would give {kept} again, but maybe not {component_names(loose)}."
                )
            else:
                sentences.append("Other rows may give another picture.")
        if len(shaky):
            group = len(shaky) > 1 and self.span_stability[shaky].mean() >= STEADY
            names = component_names(shaky)
            sentences.append(
                f"Other rows would give the space that {names} span, but maybe not each of these "
                "components."
                if group
                else f"Other rows may not give {names} again."
            )
        return [Message(Code.UNSTABLE_COMPONENT, " ".join(sentences))] if sentences else []


def shrinkage_notes(shrinkage: Sequence[float]) -> list[Message]:
    shrunken = [j for j, ratio in enumerate(shrinkage) if ratio < SHRUNKEN]
    if not shrunken:
        return []
    ratios = listed([f"{shrinkage[j]:.2f}" for j in shrunken])
    cause = (
        f"New rows will spread only about {ratios} times as far as the fitted ones along "
        f"{component_names(shrunken)}, since the fit had few rows for its columns."
    )
    return [Message(Code.SHRINKAGE, cause, "To compare new rows with old, fit them together.")]
