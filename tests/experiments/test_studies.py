import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.svm import SVC

from ngca_cli.experiments import classify
from ngca_cli.experiments.runs import run_seed
from tests.support import ngca, simulated

CLASSIFY = "evaluate classify data.csv --label kind --train-size 150 --threads 1"


@pytest.fixture
def labelled():
    x, truth = simulated("mixture", "general", samples=400, features=5, condition=100)
    kind = 1 + (x @ truth > 0) @ [1, 2]
    pd.DataFrame(x, columns=list("abcde")).assign(kind=kind).to_csv("data.csv", index=False)
    return x, kind


def test_classify_follows_the_protocol(labelled):
    x, kind = labelled
    ngca(f"{CLASSIFY} --method pca -d 2,3 --runs 2 --test-size 100 --classes 1,3:2,4 -o runs.csv")
    runs = pd.read_csv("runs.csv")
    assert len(runs) == 4
    for run in runs.itertuples():
        order = np.random.default_rng(run_seed(0, run.run)).permutation(400)
        train, test = order[:150], order[150:250]
        axes = PCA(run.dim).fit(x[train]).components_.T
        z, test_z = ((x[rows] - x[rows].mean(axis=0)) @ axes for rows in (train, test))
        predicted = SVC(gamma=1 / run.dim).fit(z, kind[train] % 2).predict(test_z)
        assert run.error == pytest.approx(100 * np.mean(predicted != kind[test] % 2))


def test_classify_marks_the_best_of_several_methods_on_four_classes(labelled):
    ours, pca = ngca(f"{CLASSIFY} --runs 3 --json --plot plot.png").json
    assert (ours["method"], ours["dim"], ours["best"]) == ("adaptive", 2, True)
    assert ours["error_mean"] < 5
    assert not pca["comparable"]
    assert imread("plot.png").std() > 0.01


def test_one_fit_serves_every_dim(labelled, monkeypatch):
    fitted, original = [], classify.fit_basis
    monkeypatch.setattr(classify, "fit_basis", lambda x, s: fitted.append(s.dim) or original(x, s))
    ngca(f"{CLASSIFY} --method lpp -d 1,2,3 --runs 2")
    assert fitted == [3, 3]


def test_failed_runs_are_counted_and_shown(labelled):
    result = ngca(f"{CLASSIFY} --method pca -d 2,6 --runs 3")
    assert "pca failed in 3 runs: --dim 6 is above the data's rank" in result.err
    assert [line.split()[-1] for line in result.out.splitlines()[2:]] == ["0/3", "3/3"]


@pytest.mark.parametrize(
    ("more", "status", "message"),
    [
        ("--classes 1:9", 1, "'9', which no row has"),
        ("--classes 1,2", 2, "two or more"),
        ("--test-size 300", 1, "400 rows"),
        ("--label a", 1, "cannot be a class"),
        ("--method ica", 2, "adaptive, lsngca"),
    ],
)
def test_classify_refuses_what_cannot_work(labelled, more, status, message):
    assert message in ngca(f"{CLASSIFY} {more}", status=status).err


def test_the_t_test_equals_scipys():
    samples = [[20, 22, 19, 25.0], [23, 27, 26, 24, 29.0]]
    cells = [
        {"error_mean": np.mean(s), "error_sd": np.std(s, ddof=1), "runs": len(s), "failed": 0}
        for s in samples
    ]
    assert classify.p_value(*cells) == pytest.approx(stats.ttest_ind(*samples).pvalue)


@pytest.mark.slow
def test_synthetic_reports_each_setting_alike_on_any_number_of_threads():
    study = "evaluate synthetic --method pca,lpp -n 100,800 --noise 0,1 --runs 3 --json --threads"
    cells = ngca(f"{study} 2 -o runs.parquet --plot plot.svg").json
    assert {"signal", "samples", "noise", "method", "error_sd", "seconds"} < cells[0].keys()
    means = pd.read_parquet("runs.parquet").groupby(["samples", "noise", "method"], sort=False)
    assert [cell["error_mean"] for cell in cells] == pytest.approx(means.error.mean().tolist())
    assert [c["error_mean"] for c in ngca(f"{study} 1").json] == [c["error_mean"] for c in cells]
    assert cells[4]["error_mean"] < cells[0]["error_mean"]


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "verdicts"), [(1, [1, 1]), (2, [1, 1, 0]), (3, [1, 1, 0, 0])])
def test_holdout_tells_signal_from_noise(dim, verdicts):
    x, _ = simulated("super", samples=4000)
    np.save("train.npy", x[:2000]), np.save("test.npy", x[2000:])
    ngca(f"fit train.npy -d {dim} -o b.npy")
    result = ngca("evaluate holdout test.npy -m b.npy --json").json
    parts = [*result["components"], result["remainder"]]
    assert [part["non_gaussian"] for part in parts] == verdicts
    assert "training rows" in ngca("evaluate holdout train.npy -m b.npy").err
