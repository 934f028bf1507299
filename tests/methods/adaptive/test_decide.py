"""The table in docs/methods.md, row by row."""

from dataclasses import replace

import pytest

from ngca_cli.base.methods import Method
from ngca_cli.base.settings import for_methods
from ngca_cli.methods.adaptive.decide import Findings, decide

CLEAN = Findings(2000, 2000, 10, False, 2, 2, dependence=0.3, rest_shape=1, diffuse_shape=1)


@pytest.mark.parametrize(
    ("facts", "dim", "expected"),
    [
        ({}, 2, ("subspace", 2, False)),
        ({"dependence": 9, "rank": 300}, 2, ("view", 2, True)),
        ({"dependence": 9}, 2, ("view", 2, False)),
        ({"confirmed": 0, "tested": 0}, None, ("subspace", 0, False)),
    ],
)
def test_each_row(facts, dim, expected):
    plan = decide(replace(CLEAN, **facts), for_methods([Method.ADAPTIVE], dim)[0], True)
    assert (plan.estimator, plan.dim, plan.reduce_first) == expected
