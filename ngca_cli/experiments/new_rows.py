"""Tests a model on rows that it never saw."""

import numpy as np

from ngca_cli.base.wording import component_name
from ngca_cli.core.arrays import Array
from ngca_cli.core.stored import Record
from ngca_cli.core.subspace import unit_columns
from ngca_cli.methods.search.split_half import LEVEL, each_given_the_rest, held_out_search
from ngca_cli.problem import Problem
from ngca_cli.problem.principal import covariances_with
from ngca_cli.problem.size import largest_sample

SAMPLE_ROWS = 200_000
SEARCHED = 2  # directions of the remainder; structure may show only in a pair


def check(problem: Problem, basis: Array) -> Record:
    """Whether each component is non-Gaussian, and whether all that is uncorrelated with them is."""
    rows, mean = problem.rows, problem.moments.mean
    rows.runtime.progress.start("Testing the components", 1)
    y = problem.sample(min(SAMPLE_ROWS, largest_sample(problem.whitening.rank)))
    covariances = covariances_with(rows, problem.moments, basis)
    directions = unit_columns(problem.whitening.matrix.T @ covariances)
    z = problem.samples.random(len(y), lambda x: (x - mean) @ basis).rows.T
    design_effect = problem.order.design_effect(basis, len(y))
    components = [
        {
            "component": component_name(j),
            **_shape(z[j]),
            **_verdict(float(test.discounted(design_effect[j]).p_values[0])),
        }
        for j, test in enumerate(each_given_the_rest(z))
    ]

    rest = np.linalg.svd(directions)[0][:, np.linalg.matrix_rank(directions) :]
    p_value = None
    if count := min(SEARCHED, rest.shape[1]):
        rows.runtime.progress.start("Searching the remainder")
        p_value = min(count * min(held_out_search(problem, y, count, rest)), 1.0)
    return {
        "n_samples": rows.n_samples,
        "n_tested": len(y),
        "level": LEVEL,
        "components": components,
        "remainder": {"dim": rest.shape[1], **_verdict(p_value)},
    }


def _shape(z: Array) -> Record:
    z = (z - z.mean()) / max(z.std(), 1e-12)
    return {"skewness": float(np.mean(z**3)), "excess_kurtosis": float(np.mean(z**4) - 3)}


def _verdict(p_value: float | None) -> Record:
    return {"p_value": p_value, "non_gaussian": p_value is not None and p_value < LEVEL}
