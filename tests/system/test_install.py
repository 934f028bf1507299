"""The product as it is installed, away from the checkout."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.system


def run(*words):
    done = subprocess.run([*map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_wheel_and_a_git_url_give_the_main_job_and_the_report():
    run("git", "clone", ROOT, "clone")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", "dist", "clone")
    run(sys.executable, "-m", "venv", "env")
    for source in (*Path("dist").glob("*.whl"), f"git+{ROOT.as_uri()}"):
        run("env/bin/pip", "install", source)
        data = ROOT / "sample_data/clusters.csv"
        run("env/bin/ngca", "fit", data, "-d", 2, "-o", "b.npy", "--report", "r.html")
        assert "function describeSelection" in Path("r.html").read_text()
        Path("r.html").unlink()
        run("env/bin/pip", "uninstall", "-y", "ngca")
