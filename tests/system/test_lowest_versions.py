"""The lower bounds in pyproject.toml are true."""

import re
import subprocess
import sys
import tomllib

import pytest

from tests.support import ROOT

pytestmark = [pytest.mark.system, pytest.mark.timeout(1200)]
# Between them they write and fit a file of every format, and use every library.
TESTS = ["tests/formats", "tests/cli/test_project.py", "tests/report", "tests/test_frames.py"]


def test_the_oldest_libraries_read_and_fit_every_format(monkeypatch):
    monkeypatch.delenv("HDF5_PLUGIN_PATH", raising=False)  # our own netCDF4 points it at itself
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [*project["optional-dependencies"]["dev"], *project["dependencies"]]
    bounds = dict(re.match(r"(.+)>=([\d.]+)", requirement).groups() for requirement in wanted)
    oldest = [f"{name}=={version}" for name, version in bounds.items()]
    python = "oldest/bin/python"
    subprocess.run([sys.executable, "-m", "venv", "oldest"], check=True)
    subprocess.run([python, "-m", "pip", "install", "-q", "--no-compile", *oldest], check=True)
    subprocess.run([python, "-m", "pip", "install", "-q", "--no-deps", "-e", ROOT], check=True)
    tests = [ROOT / path for path in TESTS]
    done = subprocess.run(
        [python, "-m", "pytest", "-q", "-n", "auto", "-m", "not system", "--tb=short", *tests],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-5000:]
