"""A long table is read only a few times, and nothing is lost by that."""

import numpy as np
import pytest
from pyarrow.parquet import ParquetFile
from scipy import sparse

from ngca_cli.errors import Code
from ngca_cli.methods import adaptive
from ngca_cli.methods.adaptive import fisher_scoring
from ngca_cli.methods.search import lookout
from ngca_cli.methods.search.pursuit import moment_sums
from tests.support import basis_of, error, fit, hidden, ngca, separation, simulated, summary, write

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
def test_two_passes_give_what_full_convergence_gives(passes, monkeypatch):
    x, truth = simulated("super-sub", samples=N, features=8)
    ngca("fit --memory 1MB -o b.npy --diagnostics diag", write(x, "x.parquet"))
    assert summary()["passes"] == len(passes) == 2
    monkeypatch.setattr(fisher_scoring, "NEEDLESS", 0)
    monkeypatch.setattr(fisher_scoring, "NEEDLESS_IF_EXACT", 0)
    monkeypatch.setattr(lookout, "HINT", -np.inf)
    patient = basis_of(x, dim=None)
    assert error(np.load("b.npy"), patient) < 0.05 * error(patient, truth)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "noise", "most_error"),  # a random second direction has an error of 0.43
    [("uniform", 1.5, 0.05), ("laplace", 2.2, 0.05), ("exponential", 3.2, 0.1)],
)
def test_a_direction_that_only_all_the_rows_show_is_still_found(
    shape, noise, most_error, monkeypatch
):
    rng = np.random.default_rng(0)
    faint = getattr(rng, shape)(size=N)
    x, truth = hidden(
        np.c_[rng.laplace(size=N), faint / faint.std() + noise * rng.normal(size=N)], 8
    )
    assert fit(x[:32_000], dim=None).dim == 1
    assert error(basis := basis_of(x, dim=None), truth) < most_error
    assert basis.shape[1] == 2
    measure = adaptive.measure
    monkeypatch.setattr(adaptive, "measure", lambda problem, _: measure(problem))  # on all rows
    assert error(basis, truth) < 1.2 * error(basis_of(x, dim=None), truth)


@pytest.mark.parametrize("d", [3, 10, 40])
def test_the_lookout_is_seldom_wrong_about_gaussian_rows_beside_a_signal(d):
    rng, n, alarms = np.random.default_rng(0), 4000, []
    for _ in range(100):
        y = np.linalg.qr(
            (x := np.c_[rng.laplace(size=n), rng.normal(size=(n, d - 1))]) - x.mean(0)
        )[0]
        third, fourth = moment_sums(y * np.sqrt(n))
        alarms.append(lookout.are_beyond_chance(third / n, fourth / n, np.eye(d)[:, 1:], n))
    assert np.mean(alarms) <= 0.08


@pytest.mark.slow
def test_row_numbers_cost_only_a_reading_of_their_own_column():
    x = simulated("super-sub", samples=N, features=8)[0]
    ngca("fit --memory 1MB -o b.npy --diagnostics diag", write(x, "x.parquet", id=np.arange(N)))
    assert (summary()["passes"], Code.ROW_NUMBERS in summary()["note_codes"]) == (2, True)


@pytest.mark.slow
def test_a_long_table_of_many_columns_is_reduced_if_it_is_sparse_or_memory_is_short():
    rng = np.random.default_rng(0)
    groups = rng.integers(3, size=6000)
    x = rng.poisson(0.05 * rng.lognormal(size=(3, 600))[groups]).astype(float)
    sparse.save_npz("x.npz", sparse.csr_array(x)), np.save("x.npy", x)
    for arguments, rank in [
        ("x.npz", 100),
        ("x.npy --memory 64MB", 100),
        ("x.npy --memory 1GB", 600),
        ("x.npz --pca-dim 550", 550),
    ]:
        ngca(f"fit {arguments} -d 2 -o b.npy --projected z.npy --diagnostics diag")
        assert summary()["rank"] == rank
        assert separation(np.load("z.npy"), groups) > 0.95


@pytest.mark.slow
def test_a_view_with_wild_rows_takes_few_passes_too(passes):
    rng = np.random.default_rng(0)
    x = np.exp(rng.normal(size=(6, 4))[rng.integers(6, size=N)] + rng.normal(size=(N, 4)) / 3)
    x[::5_000, :2] = -9999
    ngca("fit -d 2 --memory 1MB -o b.npy --diagnostics diag", write(x, "x.parquet"))
    assert {Code.WILD_ROWS, Code.NO_DATA_VALUE} <= {*summary()["warning_codes"]}
    assert len(passes) <= 4
