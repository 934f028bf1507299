"""In someone else's process, fitting and drawing change nothing global."""

import io
import logging
import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from threadpoolctl import threadpool_info

from ngca_cli import NGCA
from tests.support import shell, simulated, write

X = simulated(samples=200, features=3)[0]
FRAME = pd.DataFrame(X, columns=["cost_$", "$\\oops$", "c"]).assign(**{"$_$": ["$_$", "b"] * 100})


def global_state():
    levels = [logging.getLogger(name).level for name in ("matplotlib", "fontTools")]
    threads = [pool["num_threads"] for pool in threadpool_info()]
    settings = {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}
    return [*warnings.filters], levels, threads, settings, np.geterr(), np.random.get_state()[2]


@pytest.mark.slow
def test_fits_and_drawings_in_two_threads_leave_all_as_it_was():
    def work(number):
        model = NGCA(2, clusters=number).fit(FRAME)
        model.plot(FRAME, "$_$", Figure().subplots())
        model.report(FRAME, f"r{number}.svg")

    work(2)  # importing scikit-learn's modules adds filters of its own
    before = global_state()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, [1, 2]))
    assert global_state() == before


OVERLAPPING_FITS = """
import threading, numpy
from threadpoolctl import threadpool_info
from ngca_cli.engine.runtime import running

has_started, may_end, before = threading.Event(), threading.Event(), threadpool_info()

def later():
    with running(1):
        has_started.set()
        may_end.wait()

with running(1):
    (thread := threading.Thread(target=later)).start()
    has_started.wait()
may_end.set()
thread.join()
assert threadpool_info() == before
"""


def test_a_fit_that_outlasts_an_earlier_one_gives_the_threads_back():
    result = shell("OPENBLAS_NUM_THREADS=2 python -", input=OVERLAPPING_FITS)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("axes", [[1], [1, 2]])
@pytest.mark.parametrize("color", ["$_$", "cost_$"])
def test_our_texts_are_plain_and_the_users_axes_keep_their_settings(axes, color):
    with matplotlib.rc_context({"font.size": 17}):
        ax = NGCA(2, "pca").fit(FRAME).plot(FRAME, color, Figure().subplots(), axes)
        texts = [ax.set_title("$\\alpha$", loc="left"), ax.set_xlabel("$\\beta$")]
        ax.figure.savefig(io.BytesIO())
    assert all(text.get_parse_math() for text in texts)
    assert ax.get_xticklabels()[0].get_fontsize() == 17
    assert all(spine.get_visible() for spine in ax.spines.values())


@pytest.mark.slow
def test_the_command_ignores_a_notebooks_backend():
    command = f"ngca fit {write(X, 'x.csv')} -d 2 -o m.npy --plot p.png"
    assert shell(f"MPLBACKEND=module://absent.inline {command}").returncode == 0
    assert shell(f"MPLBACKEND=no-such-name {command}").returncode == 0
    assert Path("p.png").exists()


@pytest.mark.slow
def test_a_notebooks_later_figures_appear_after_ours():
    from jupyter_client import KernelManager

    manager = KernelManager(transport="ipc", ip="kernel")
    manager.start_kernel(env={k: v for k, v in os.environ.items() if k != "MPLBACKEND"})
    client, shown = manager.client(), []

    def n_figures(code):
        shown.clear()
        reply = client.execute_interactive(code, output_hook=shown.append, timeout=120)
        assert reply["content"]["status"] == "ok", reply["content"]
        return sum("image/png" in message["content"].get("data", {}) for message in shown)

    try:
        client.start_channels()
        client.wait_for_ready(120)
        fit = f"import numpy, ngca_cli; x = numpy.load({write(X, 'x.npy')!r})"
        assert n_figures(f"{fit}; ngca_cli.NGCA().fit(x).plot(x);") == 1
        assert n_figures("from matplotlib import pyplot; pyplot.plot([1, 2]);") == 1
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
