"""With few rows, `auto` finds what is there, and little else."""

import numpy as np
import pytest

from ngca_cli.methods.adaptive.structure import shape_score
from tests.support import error, fit, hidden


def test_a_shape_too_faint_for_half_of_the_rows_is_found_in_all():
    errors = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        corners = rng.choice([-1, 1], (110, 2)) + rng.normal(size=(110, 2)) / 2.4
        x, truth = hidden(corners, 8, seed)
        basis = fit(x, dim=None, refits=False).basis
        errors.append(error(truth, basis) if basis.size else 1)
    assert np.mean(errors) < 0.2


@pytest.mark.parametrize(("n", "d", "count"), [(40, 8, 4), (60, 15, 5), (50, 4, 3)])
def test_a_few_plain_blobs_are_not_called_nothing(n, d, count):
    for seed in range(3):
        rng, labels = np.random.default_rng(seed), np.arange(n) % count
        x = rng.normal(size=(count, d))[labels] * 8 / np.sqrt(d) + rng.normal(size=(n, d))
        z = x @ fit(x, dim=None, refits=False).basis
        assert z.size
        between = np.var([z[labels == j, 0].mean() for j in range(count)])
        assert between > 0.7 * z[:, 0].var()


@pytest.mark.parametrize(("n", "d"), [(200, 100), (60, 20), (300, 5)])
def test_the_test_of_the_rest_is_centred_however_few_the_rows(n, d):
    scores = []
    for seed in range(20):
        x = np.random.default_rng(seed).normal(size=(n, d))
        scores.append(shape_score(np.linalg.qr(x - x.mean(axis=0))[0] * np.sqrt(n), d, n))
    assert np.mean(scores) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize(("n", "d"), [(60, 5), (100, 50), (200, 10), (2000, 10)])
def test_gaussian_tables_give_nothing_in_19_of_20(n, d):
    tables = (np.random.default_rng(seed).normal(size=(n, d)) for seed in range(60))
    assert sum(fit(x, dim=None, refits=False).dim > 0 for x in tables) <= 3
