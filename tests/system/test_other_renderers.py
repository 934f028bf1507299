"""Figures, as programs other than Matplotlib draw them."""

import subprocess

import numpy as np
import pytest
from matplotlib.image import imread

from tests.support import shell, simulated, write

pytestmark = pytest.mark.system
X = simulated(samples=300, features=4)[0]


def drawn(label, name, renderer):
    """A fresh cache of fonts, since Matplotlib's own may be from before they were installed."""
    write(X, "x.csv", side=[label, "b"] * 150)
    fit = f"MPLCONFIGDIR=$PWD/fonts ngca fit x.csv -d 2 --label side -o m.npy --plot {name}"
    assert "font" not in shell(fit, check=True).stderr
    result = subprocess.run([*renderer.split(), name], capture_output=True, text=True, check=True)
    assert not (result.stdout + result.stderr).strip()
    return imread("out.png")[..., :3].min(axis=2) < 0.6


@pytest.mark.parametrize(
    ("name", "renderer"),
    [
        ("p.pdf", "gs -q -dBATCH -dNOPAUSE -sDEVICE=png16m -r150 -o out.png"),
        ("p.svg", "rsvg-convert -b white -z 2 -o out.png"),
    ],
)
def test_japanese_is_drawn(name, renderer):
    sparse, dense = (drawn(label, name, renderer) for label in ("一一一", "鬱鬱鬱"))
    assert np.mean(sparse) > 0.005
    assert np.sum(dense) > np.sum(sparse) + 100
