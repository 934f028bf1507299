"""A new fitted part needs only a job of its own, and its line in the pipeline's list."""

import json
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ngca_cli import NGCA, estimator, pipeline
from ngca_cli.cli import run_fit
from ngca_cli.model import Part
from ngca_cli.model.jobs import Annotations, Annotator, Findings, Job, Line, Sheet
from ngca_cli.pipeline import applying, fitting
from tests.support import DATA, ngca, simulated, summary


@dataclass(frozen=True)
class Peaks(Part):
    FIELDS = ("peaks",)
    values: np.ndarray

    def to_dict(self):
        return {"peaks": self.values}

    @classmethod
    def from_dict(cls, stored, width):
        values = stored.with_defaults(peaks=None).optional_numbers("peaks", width)
        return None if values is None else cls(values)


class Gap(Annotator):
    numbers = ("gap",)

    def __init__(self, peaks):
        self.peaks = peaks

    def annotate(self, x, complete):
        return Annotations([self.peaks.values[0] - x[:, 0]])


def fit_peaks(components):
    peaks = components.problem.samples.few.rows.max(axis=0)
    sheets = {"peaks.csv": Sheet(["peak"], [[value] for value in peaks.tolist()])}
    return Findings(Peaks(peaks), {"top": peaks.max()}, sheets, [Line("Found the peaks.")])


def annotator(model, request):
    return Gap(peaks) if (peaks := model.part(Peaks)) else Annotator()


@pytest.fixture
def with_the_new_job(monkeypatch):
    jobs = (*pipeline.JOBS, Job(Peaks, fit_peaks, annotator, lambda _: False, ["peaks.csv"]))
    for module in (pipeline, fitting, applying, run_fit, estimator):
        monkeypatch.setattr(module, "JOBS", jobs, raising=False)
        monkeypatch.setattr(module, "PARTS", [job.part for job in jobs], raising=False)


@pytest.mark.usefixtures("with_the_new_job")
def test_a_new_part_is_fitted_described_stored_and_applied():
    np.save("x.npy", x := simulated(samples=200, features=3)[0])
    assert "Found the peaks." in ngca("fit x.npy -d 1 --method pca -o m.npy --diagnostics diag").err
    assert summary()["top"] == x.max()
    assert_allclose(pd.read_csv("diag/peaks.csv")["peak"], x.max(axis=0))
    pickle.loads(pickle.dumps(NGCA.load("m.npy"))).save("again.npy")
    assert json.loads(Path("again.ngca.json").read_text())["peaks"] == x.max(axis=0).tolist()
    ngca("project x.npy -m again.npy -o z.csv")
    assert_allclose(pd.read_csv("z.csv")["gap"], x[:, 0].max() - x[:, 0], atol=1e-12)
    assert NGCA.load(DATA / "version1.ngca.json").n_components_ == 2
