import os
import socket
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ngca_cli.engine import resources
from ngca_cli.engine.rows import LocalRows, RowsWithout, block_rows, even_blocks
from ngca_cli.engine.runtime import Runtime, running
from ngca_cli.engine.spill import Spill
from tests.support import ngca, save, shell

X = np.random.default_rng(0).normal(size=(20_000, 2))
HOST = socket.gethostname()
BLOCK_ROWS = block_rows(2)


@given(st.lists(st.integers(0, 20_000), max_size=8))
def test_blocks_do_not_depend_on_how_the_rows_arrived(cuts):
    blocks = list(even_blocks(np.split(X, sorted(cuts))))
    assert [len(block) for block in blocks] == [BLOCK_ROWS, BLOCK_ROWS, 20_000 - 2 * BLOCK_ROWS]
    assert_array_equal(np.vstack(blocks), X)


@given(st.lists(st.integers(0, 19_999), min_size=1, unique=True))
def test_take_gives_the_rows_in_the_order_asked(indices):
    with running(2) as runtime:
        assert_array_equal(LocalRows.of(X, runtime).take(np.array(indices)), X[indices])


@given(st.integers(0, 400_000))
def test_a_spill_holds_no_more_than_its_room_and_loses_nothing(memory):
    spill = Spill(memory)
    for block in np.split(X, 10):
        spill.append(block)
    assert sum(block.nbytes for block in spill.held) <= memory
    for _ in range(2):
        assert_array_equal(np.vstack(list(spill)), X)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["adaptive", "lsngca --cv-rows 1000"])
def test_memory_and_threads_do_not_change_the_result(method):
    for name in ("data.csv", "data.parquet"):
        ngca(f"simulate --signal super-sub -n 12000 --features 5 --mixing rotate -o {name}")
    fit = f"fit -d 2 --method {method}"
    ngca(f"{fit} data.parquet --threads 1 -o held.npy")
    for how, note in [
        ("data.parquet --threads 2", ""),
        ("data.parquet --memory 100KB", "each pass reads it again"),
        ("data.csv --memory 100KB", "temporary folder"),
        ("- --memory 100KB", "temporary folder"),
    ]:
        assert note in ngca(f"{fit} {how} -o b.npy", stdin=Path("data.csv").read_bytes()).err
        assert_array_equal(np.load("b.npy"), np.load("held.npy"))


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "-d 2", "-d 2 --transform asinh --cofactor 99"])
def test_nor_do_they_for_a_table_that_is_longer_than_its_sample(options):
    ngca("simulate --signal super-sub -n 50000 --features 5 --mixing rotate -o x.parquet")
    ngca(f"fit x.parquet {options} --threads 3 -o held.npy")
    ngca(f"fit x.parquet {options} --threads 2 --memory 100KB -o b.npy")
    assert_array_equal(np.load("b.npy"), np.load("held.npy"))


@pytest.fixture
def job(monkeypatch):
    """A large machine, on which this process is in the cgroup /job/step."""
    monkeypatch.setattr(resources, "CGROUP_ROOT", Path("cgroup"))
    monkeypatch.setattr(resources, "OWN_CGROUPS", Path(save("0::/job/step\n", "own")))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(os, "environ", {})


@pytest.mark.parametrize(
    ("files", "variables", "threads"),
    [
        ({"job/cpu.max": "max 100000"}, {}, 16),
        ({"job/cpu.max": "250000 100000"}, {}, 3),
        ({"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, {}, 4),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, {}, 16),
        ({}, {"OMP_NUM_THREADS": "2,1"}, 2),
        ({}, {"SLURM_CPUS_ON_NODE": "8"}, 8),
        ({}, {"SLURM_CPUS_ON_NODE": "8", "SLURM_STEP_TASKS_PER_NODE": "4(x2)"}, 2),
        ({}, {"NCPUS": "1"}, 1),
        ({}, {"PBS_NUM_PPN": "3", "PBS_NP": "6"}, 3),
        ({}, {"LSB_DJOB_NUMPROC": "1"}, 1),
        ({}, {"LSB_DJOB_NUMPROC": "9", "LSB_MCPU_HOSTS": f"other 5 {HOST} 4"}, 4),
        ({}, {"NSLOTS": "1"}, 1),
        ({"pe": f"other 5 q -\n{HOST} 2 q -\n"}, {"NSLOTS": "7", "PE_HOSTFILE": "cgroup/pe"}, 2),
        ({}, {"NSLOTS": "many"}, 16),
        ({"job/cpu.max": "800000 100000"}, {"SLURM_CPUS_PER_TASK": "5"}, 5),
    ],
)
def test_threads_default_to_the_least_limit(job, files, variables, threads):
    for name, text in files.items():
        save(text, f"cgroup/{name}")
    os.environ.update(variables)
    assert resources.default_threads() == threads


@pytest.mark.parametrize(
    ("files", "variables"),
    [
        ({"job/memory.max": str(500 << 20), "job/step/memory.max": "max"}, {}),
        ({"job/memory.high": str(500 << 20), "job/memory.max": str(900 << 20)}, {}),
        ({"memory/memory.limit_in_bytes": str(500 << 20)}, {}),
        ({}, {"SLURM_MEM_PER_NODE": "500"}),
        ({}, {"LSB_CG_MEMLIMIT": "0x1f400000"}),
        ({}, {"SGE_HGR_m_mem_free": "500.000M"}),
        ({}, {"SLURM_MEM_PER_CPU": "125", "SLURM_CPUS_PER_TASK": "4"}),
    ],
)
def test_memory_defaults_to_a_share_of_the_jobs_limit(job, files, variables):
    for name, text in files.items():
        save(text, f"cgroup/{name}")
    os.environ.update(variables)
    assert resources.default_memory() == 200 << 20


@pytest.mark.parametrize(("text", "size"), [("512MB", 512e6), ("1.5g", 1.5e9), ("2 GiB", 2 << 30)])
def test_sizes(text, size):
    assert resources.parse_size(text) == size


@given(st.sets(st.integers(0, 19_999), max_size=50), st.booleans())
def test_rows_keep_their_numbers_when_some_are_left_out(left_out, whole_block):
    left_out = np.array(sorted(left_out | set(range(BLOCK_ROWS * whole_block))), int)
    rows, kept = (
        RowsWithout(LocalRows.of(X, Runtime()), left_out),
        np.delete(np.arange(len(X)), left_out),
    )
    assert_array_equal(rows.input_numbers(np.arange(rows.n_samples)), kept + 1)
    assert_array_equal(rows.take(np.arange(0, len(kept), 97)), X[kept[::97]])
    assert_array_equal(
        kept[rows.highest(lambda x: x[:, 0], 5)[0]], kept[np.argsort(-X[kept, 0])[:5]]
    )


@pytest.mark.system
def test_a_file_larger_than_the_address_space_is_streamed():
    x = np.lib.format.open_memmap("big.npy", "w+", float, (8_000_000, 50))  # a hole, but for these
    x[:1000] = np.random.default_rng(0).normal(size=(1000, 50))
    done = shell("ulimit -v 2800000; ngca fit big.npy --method pca -d 1 --memory 128MB --threads 2")
    assert done.returncode == 0, done.stderr


def test_nothing_of_unix_is_needed():
    save(
        """
import os, signal, sys
sys.modules["resource"] = sys.modules["fcntl"] = None
for name in "sysconf fchmod sched_getaffinity O_TMPFILE getuid".split():
    delattr(os, name)
for name in "SIGHUP SIGXCPU SIGUSR1 SIGUSR2".split():
    delattr(signal, name)
from ngca_cli.cli import main
main()
""",
        "bare.py",
    )
    ngca("simulate -n 400 -o data.csv")
    done = shell("python bare.py fit data.csv -o b.npy && python bare.py project data.csv -m b.npy")
    assert done.returncode == 0, done.stderr


@pytest.mark.timeout(30)
def test_a_map_within_a_map_ends():
    with running(2) as runtime:
        sums = runtime.map(lambda k: sum(runtime.map(abs, range(k))), range(8))
        assert list(sums) == [k * (k - 1) // 2 for k in range(8)]
