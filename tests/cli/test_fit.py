import io
import json
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ngca_cli.base.methods import Method
from tests.support import ngca, save, shell, summary


@pytest.fixture(autouse=True)
def data(in_empty_folder):
    ngca("simulate -n 400 --features 4 -o data.csv --truth truth.npy")


def test_the_main_job():
    result = ngca("fit data.csv -o basis.npy --diagnostics diag --projected z.parquet")
    assert result.out == ""
    for line in (
        "Found 2 non-Gaussian components",
        "The components use only 'x1' and 'x2'",
        "Wrote basis.npy",
    ):
        assert line in result.err
    assert "\x1b" not in result.err
    x, basis = pd.read_csv("data.csv").to_numpy(), np.load("basis.npy")
    assert_allclose(pd.read_parquet("z.parquet"), (x - x.mean(axis=0)) @ basis, atol=1e-12)
    gap = ngca("evaluate subspace basis.ngca.json truth.npy --json").json
    assert gap.keys() == {"error", "distance", "angles_deg"}
    assert gap["error"] < 0.01
    facts = {"method": "adaptive", "dim": 2, "n_samples": 400, "n_features": 4, "warnings": []}
    assert summary().items() >= facts.items()
    assert 0 <= summary()["expected_error"] < 0.01


@pytest.mark.parametrize("method", Method)
def test_diagnostics(method):
    ngca(f"fit data.csv -d 2 --method {method} -o b.npy --diagnostics diag/new")
    eigenvalues, curves, loadings = (
        pd.read_csv(f"diag/new/{name}.csv") for name in ("eigenvalues", "cv_curves", "loadings")
    )
    assert list(eigenvalues) == ["component", "eigenvalue"]
    assert eigenvalues.component.tolist() == [1, 2, 3, 4]
    assert_allclose(loadings.loading, np.load("b.npy").T.ravel())
    assert loadings.standard_error.notna().all() == (method == "adaptive")
    assert {"sigma", "lambda", "loss", "selected"} <= set(curves)
    if group := {"lsngca": "coordinate", "adaptive": "components"}.get(method):
        assert curves[curves.selected].loss.tolist() == curves.groupby(group).loss.min().tolist()


@pytest.mark.parametrize("method", ["adaptive", "lsngca"])
def test_every_format_gives_the_same_basis(method):
    fit = f"fit -d 2 --method {method} --centers 20"
    expected = ngca(fit, "data.csv").out
    assert ngca(fit, "-", stdin=Path("data.csv").read_bytes()).out == expected
    for name in ("d.parquet", "d.h5", "d.libsvm", "d.npy", "d.tsv.gz"):
        ngca(f"simulate -n 400 --features 4 -o {name}")
        assert ngca(fit, name).out == expected


def test_the_basis_in_every_format():
    fit = "fit data.csv -d 2 --method pca"
    for suffix in ("npy", "csv", "parquet", "h5"):
        ngca(f"{fit} -o b.{suffix}")
        assert ngca(f"project data.csv -m b.{suffix} -q").err == ""
    basis = np.load("b.npy")
    assert_array_equal(np.loadtxt(io.StringIO(ngca(fit).out), delimiter=",", skiprows=1), basis)
    assert_array_equal(pd.read_parquet("b.parquet"), basis)
    with h5py.File("b.h5") as file:
        assert_array_equal(file["data"], basis)
    ngca(f"{fit} -o alone.ngca.json")
    assert [name for name in os.listdir() if "alone" in name] == ["alone.ngca.json"]
    assert json.loads(Path("alone.ngca.json").read_text())["basis"] == basis.tolist()


def test_finding_nothing_writes_diagnostics_and_no_basis():
    err = ngca("fit data.csv --columns 3,4 -o b.npy --diagnostics diag", status=1).err
    assert "Found nothing non-Gaussian" in err
    assert summary()["dim"] == 0
    assert not list(Path().glob("b.*"))


def test_dropped_rows_are_counted_even_when_quiet():
    save(Path("data.csv").read_text() + "1,NA,3,4\n" * 2)
    err = ngca("fit data.csv -d 2 --missing drop -q --diagnostics diag").err
    assert err == "Warning: 2 rows have missing values, and were left out.\n"
    assert (summary()["n_samples"], summary()["n_dropped"]) == (400, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--method pca -d 2 --sigma 1", "does not use --sigma"),
        ("--method lsngca -d 2 --dense", "does not use --dense"),
        ("--method mipp -d 2 --scheduler local", "does not use --scheduler"),
        ("--method lsngca", "needs a number of components"),
        ("--dim 0", "--dim"),
        ("--dim two", "--dim"),
        ("--sigma 2:1:5", "LOW below HIGH"),
        ("--lambda 0", "positive"),
        ("--memory 512", "with its unit"),
        ("--dataset x", "is for excel, hdf5, mat, netcdf and npz input"),
        ("--columns 9", "has 4 columns"),
        ("--header --no-header", "not both"),
        ("--frobnicate", "No such option"),
    ],
)
def test_wrong_usage(options, message):
    assert message in ngca(f"fit data.csv {options}", status=2).err


def test_a_traceback_needs_debug():
    assert (
        ngca("fit absent", status=1).err
        == "Error: Cannot read absent: No such file or directory.\n"
    )
    assert "Traceback" in ngca("fit absent --debug", status=1).err


def test_pipelines():
    done = shell(
        "ngca simulate -q | ngca fit - --dim 2 -q -o b.npy --projected z.npy && "
        "ngca simulate -n 10000000 -q | ngca project - -m b.npy -q | head -1"
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "ngc1,ngc2\n", "")
    assert np.load("z.npy").shape == (2000, 2)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", {"numpy"}),
        ("fit --help", {"numpy"}),
        ("fit data.csv -o b.npy", {"sklearn", "matplotlib", "h5py", "distributed", "pandas"}),
    ],
)
def test_heavy_packages_load_only_when_needed(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "ngca_cli", *arguments.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & unwanted
