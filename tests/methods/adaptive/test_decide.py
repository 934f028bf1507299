"""The table in docs/methods.md, row by row."""

from dataclasses import replace

import pytest

from ngca_cli.base.methods import Method
from ngca_cli.base.settings import for_methods
from ngca_cli.methods.adaptive.decide import Facts, asked_for, decide

CLEAN = Facts(2000, rank=20, is_recording=False, confirmed=2, sought=2, misfit=1.2, tangle=9)
REAL = {"confirmed": 11, "sought": 11, "misfit": 80}


def plan_for(facts, dim, seek):
    (settings,) = for_methods([Method.ADAPTIVE], dim, seek=seek)
    return asked_for(settings, 20, True) or decide(replace(CLEAN, **facts), settings)


@pytest.mark.parametrize(
    ("facts", "dim", "seek", "expected"),
    [
        ({}, 2, "outliers", ("outliers", 2, None)),
        ({}, 3, "sources", ("sources", 3, None)),
        ({}, 20, "any", ("sources", 20, None)),
        ({"confirmed": 0, "sought": 0}, None, "any", ("subspace", 0, None)),
        ({"sought": 0}, None, "clusters", ("subspace", 0, None)),
        ({}, 2, "any", ("subspace", 2, None)),
        ({"n_rows": 50}, None, "any", ("subspace", 2, None)),
        ({}, 3, "any", ("subspace", 3, None)),
        (REAL | {"tangle": 0}, 2, "any", ("subspace", 2, None)),
        (REAL | {"tangle": 0}, None, "any", ("subspace", 10, None)),
        ({"confirmed": 4, "sought": 4}, 2, "any", ("view", 2, 4)),
        ({"n_rows": 299}, 3, "any", ("view", 3, 2)),
        (REAL | {"is_recording": True}, 6, "any", ("sources", 6, None)),
        (REAL | {"is_recording": True}, None, "any", ("sources", None, None)),
        (REAL | {"is_recording": True}, 2, "any", ("view", 2, None)),
        (REAL | {"is_recording": True, "n_rows": 500}, 6, "any", ("view", 6, None)),
        (REAL | {"is_recording": True, "rank": 50}, 6, "any", ("view", 6, None)),
        (REAL | {"tangle": 0, "n_rows": 299}, 2, "any", ("view", 2, None)),
        (REAL | {"misfit": 1}, None, "any", ("view", None, None)),
        (REAL, 20, "clusters", ("view", 20, None)),
        (REAL, None, "any", ("view", None, None)),
    ],
)
def test_each_row(facts, dim, seek, expected):
    plan = plan_for(facts, dim, seek)
    assert (plan.estimator, plan.dim, plan.within) == expected


def test_the_reason_holds_the_figures():
    reason = plan_for(REAL, 2, "any").reason
    assert "11 of 20" in reason
    assert "z = 80.0" in reason
