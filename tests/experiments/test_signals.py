import numpy as np
import pytest
from scipy import stats

from ngca_cli.base.choices import Signal
from tests.support import simulated


def radius(s):
    return np.linalg.norm(s, axis=1)


def first(s):
    return s[:, 0]


def second(s):
    return s[:, 1]


LAPLACE = stats.laplace(scale=np.sqrt(1.5)).cdf
QUARTIC = stats.gennorm(4, scale=np.sqrt(3 / stats.gennorm(4).var())).cdf


@pytest.mark.parametrize(
    ("signal", "statistic", "law"),
    [
        ("mixture", second, lambda s: (stats.norm.cdf(s - 3) + stats.norm.cdf(s + 3)) / 2),
        ("super", second, LAPLACE),
        ("sub", first, QUARTIC),
        ("super-sub", first, LAPLACE),
        ("super-sub", second, QUARTIC),
        ("dependent-super", radius, stats.gamma(2).cdf),
        ("disc", radius, lambda r: r**2 / 4),
        ("disc", lambda s: np.arctan2(*s.T), stats.uniform(-np.pi, 2 * np.pi).cdf),
        ("dependent-mixed", first, stats.laplace.cdf),
        ("dependent-mixed", lambda s: s[:, 1] * np.sign(np.log(2) - abs(s[:, 0])), lambda u: u / 2),
        ("ring", radius, stats.norm(2, 0.3).cdf),
    ],
)
def test_the_truth_recovers_the_stated_law_from_mixed_rows(signal, statistic, law):
    x, truth = simulated(signal, "general", samples=20_000)
    assert stats.kstest(statistic(x @ truth), law).pvalue > 0.001


def test_noise_adds_its_variance_to_the_signal_alone():
    x, _ = simulated("super", "none", samples=100_000, features=3, noise=2.0)
    assert x.var(axis=0) == pytest.approx([5, 5, 1], rel=0.03)


def test_general_mixing_has_the_given_condition_number():
    mixed, plain = simulated(mixing="general", condition=1e3)[0], simulated(mixing="none")[0]
    assert np.linalg.cond(np.linalg.lstsq(plain, mixed)[0]) == pytest.approx(1e3)


@pytest.mark.parametrize("signal", Signal)
@pytest.mark.parametrize("dim", [1, 3])
def test_every_signal_has_any_dimension(signal, dim):
    x, truth = simulated(signal, samples=50, dim=dim)
    assert (x.shape, truth.shape) == ((50, 10), (10, dim))
