"""A long table is read only a few times, and nothing is lost by that."""

import numpy as np
import pytest
from pyarrow.parquet import ParquetFile

from ngca_cli.errors import Code
from ngca_cli.methods.adaptive import fisher_scoring
from ngca_cli.methods.search import escalation
from tests.support import basis_of, error, fit, hidden, ngca, simulated, summary, write

N = 300_000


@pytest.fixture
def passes(monkeypatch):
    """Counted where the file is opened, and not by the product."""
    made, batches = [], ParquetFile.iter_batches

    def counted(*arguments):
        yield from batches(*arguments)
        made.append(None)

    monkeypatch.setattr(ParquetFile, "iter_batches", counted)
    return made


@pytest.mark.slow
def test_four_passes_give_what_full_convergence_gives(passes, monkeypatch):
    x, truth = simulated("super-sub", samples=N, features=8)
    ngca("fit --memory 1MB -o b.npy --diagnostics diag", write(x, "x.parquet"))
    assert summary()["passes"] == len(passes) <= 4
    monkeypatch.setattr(fisher_scoring, "NEEDLESS", 0)
    monkeypatch.setattr(escalation, "HINT", -np.inf)
    patient = basis_of(x, dim=None)
    assert error(np.load("b.npy"), patient) < 0.05 * error(patient, truth)


@pytest.mark.slow
def test_a_direction_that_only_all_the_rows_show_is_still_found():
    rng = np.random.default_rng(0)
    faint = rng.uniform(-1, 1, N) * 3**0.5 + 1.5 * rng.normal(size=N)
    x, truth = hidden(np.c_[rng.laplace(size=N), faint], 8)
    assert fit(x[:32_000], dim=None).dim == 1
    assert error(basis := basis_of(x, dim=None), truth) < 0.05
    assert basis.shape[1] == 2


@pytest.mark.slow
def test_a_view_with_wild_rows_takes_few_passes_too(passes):
    rng = np.random.default_rng(0)
    x = np.exp(rng.normal(size=(6, 4))[rng.integers(6, size=N)] + rng.normal(size=(N, 4)) / 3)
    x[::5_000, :2] = -9999
    ngca("fit -d 2 --memory 1MB -o b.npy --diagnostics diag", write(x, "x.parquet"))
    assert {Code.WILD_ROWS, Code.NO_DATA_VALUE} <= {*summary()["warning_codes"]}
    assert len(passes) <= 4
