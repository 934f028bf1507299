"""Which estimator each kind of table gets."""

from dataclasses import replace

import numpy as np
import pytest

from ngca_cli.base.methods import Method
from ngca_cli.base.settings import for_methods
from ngca_cli.methods.adaptive.decide import Facts, asked_for, decide

CLEAN = Facts(
    2000,
    rank=20,
    is_reduced=False,
    is_series=False,
    has_principal=True,
    has_more=False,
    confirmed=2,
    sought=2,
    confirmed_share=0.2,
    residual_z=1.2,
    dependence_z=9,
)
REAL = {"confirmed": 11, "sought": 11, "confirmed_share": 1, "residual_z": 80}


def plan_for(facts, dim, seek):
    (settings,) = for_methods([Method.ADAPTIVE], dim, seek=seek)
    return asked_for(settings, 20, True) or decide(replace(CLEAN, **facts), settings)


@pytest.mark.parametrize(
    ("facts", "dim", "seek", "expected"),
    [
        ({}, 2, "outliers", ("outliers", 2)),
        ({}, 3, "sources", ("sources", 3)),
        ({}, 20, "any", ("sources", 20)),
        ({"confirmed": 0, "sought": 0}, None, "any", ("subspace", 0)),
        ({"sought": 0}, None, "clusters", ("subspace", 0)),
        ({"confirmed": 0, "sought": 0, "has_more": True}, None, "any", ("view", None)),
        ({"has_more": True}, 2, "any", ("view", 2)),
        ({}, 2, "any", ("subspace", 2)),
        ({"n_rows": 50}, None, "any", ("subspace", 2)),
        ({}, 3, "any", ("subspace", 3)),
        (REAL | {"dependence_z": 0}, 2, "any", ("subspace", 2)),
        (REAL | {"dependence_z": 0}, None, "any", ("subspace", 10)),
        ({"confirmed": 4, "sought": 4}, 2, "any", ("view", 2)),
        ({"residual_z": 9, "dependence_z": 0}, 2, "any", ("view", 2)),
        (
            {"residual_z": 9, "dependence_z": 0, "confirmed": 1, "sought": 1},
            None,
            "any",
            ("view", None),
        ),
        ({"n_rows": 199}, 3, "any", ("view", 3)),
        ({"n_rows": 199, "has_principal": False}, 3, "any", ("subspace", 3)),
        ({"n_rows": 199, "has_principal": False, "is_reduced": True}, 2, "any", ("view", 2)),
        (REAL | {"is_series": True}, 6, "any", ("sources", 6)),
        (REAL | {"is_series": True}, None, "any", ("sources", None)),
        (REAL | {"is_series": True}, 2, "any", ("view", 2)),
        (REAL | {"is_series": True, "n_rows": 500}, 6, "any", ("view", 6)),
        (REAL | {"is_series": True, "rank": 50}, 6, "any", ("view", 6)),
        (REAL | {"dependence_z": 0, "n_rows": 199}, 2, "any", ("view", 2)),
        (REAL | {"dependence_z": 0, "n_rows": 299}, 2, "any", ("view", 2)),
        (REAL | {"residual_z": 1}, None, "any", ("view", None)),
        (REAL, 20, "clusters", ("view", 20)),
        (REAL, None, "any", ("view", None)),
    ],
)
def test_each_row(facts, dim, seek, expected):
    plan = plan_for(facts, dim, seek)
    assert (plan.estimator, plan.dim) == expected


def test_trust_in_the_search_fades_with_no_jump():
    few = {"confirmed": 4, "sought": 4}
    trusts = np.array([plan_for(few | {"residual_z": z / 10}, 2, "any").trust for z in range(300)])
    assert (trusts[0], trusts[-1]) == pytest.approx((0.8, 0), abs=0.01)
    assert -0.02 < np.diff(trusts).min() <= np.diff(trusts).max() <= 0
    assert plan_for(REAL | {"residual_z": 0}, 2, "any").trust == 0


def test_formulas_give_the_errors_only_where_the_model_holds():
    sources = {"confirmed": 4, "sought": 4, "dependence_z": 0}
    holding, rejected = (plan_for(sources | {"residual_z": z}, None, "any") for z in (1, 9))
    assert (holding.estimator, holding.is_refitted) == ("subspace", False)
    assert (rejected.estimator, rejected.is_refitted, rejected.is_complete) == (
        "subspace",
        True,
        False,
    )


def test_the_reason_holds_the_figures():
    reason = plan_for(REAL, 2, "any").reason
    assert "11 of 20" in reason
    assert "z = 80.0" in reason
