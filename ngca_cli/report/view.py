"""The rows that a report shows: on the components, and on as many principal axes."""

from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.formats.arrow import as_text
from ngca_cli.formats.readers.table import Table
from ngca_cli.methods.baselines import pca
from ngca_cli.problem import sample_indices
from ngca_cli.report.diagnostics import Outcome
from ngca_cli.report.scatter import Colouring

MOST_ROWS = 500_000
MOST_COMPONENTS = 12
MOST_PAIRED = 6


@dataclass(frozen=True)
class View:
    components: Array  # rows × components
    principal: Array
    colouring: Colouring
    label: str | None

    @classmethod
    def read(cls, table: Table, outcome: Outcome) -> "View":
        """One more pass, since a fit keeps no labels."""
        problem, label = outcome.problem, table.selection.label
        basis = outcome.fit.basis[:, :MOST_COMPONENTS]
        paired = problem.settings.with_dim(min(basis.shape[1], MOST_PAIRED))
        axes = np.hstack([basis, pca.fit(replace(problem, settings=paired)).basis])
        drawn = sample_indices(problem.rows.n_samples, MOST_ROWS, problem.settings.seed)
        wanted, first, blocks, labels = np.sort(drawn), 0, [], list[str]()
        table.start_stage("Projecting for the report", problem.runtime)
        labelled = [] if label is None else [label]
        for values, carried in table.complete_rows(labelled, problem.runtime):
            start, stop = np.searchsorted(wanted, [first, first + len(values)])
            own = wanted[start:stop] - first
            blocks.append((values[own] - problem.moments.mean) @ axes)
            labels += as_text(carried[0].take(own)).to_pylist() if carried else []
            first += len(values)

        # In random order, so that no class is drawn over the others.
        order = np.searchsorted(wanted, drawn)
        components, principal = np.hsplit(np.vstack(blocks)[order], [basis.shape[1]])
        if label is None:
            return cls(components, principal, Colouring.plain(len(order)), None)
        colouring = Colouring.of([labels[row] for row in order])
        return cls(components, principal, colouring, table.first.columns[label].name)
