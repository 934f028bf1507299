"""How many processors and how much memory this job may use."""

import math
import os
import re
import socket
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ngca_cli.errors import UsageError

CGROUP_ROOT = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
# Past `high` a job is not killed, but throttled until it hardly moves.
MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")
MEMORY_SHARE = 0.4  # for the rows; the rest is for samples, buffers and the libraries
ASSUMED_MEMORY = 4 << 30  # where the system does not say
SIZE = re.compile(r"(\d{1,15}(?:\.\d{0,15})?) ?(?:([kmgt])(i?)b?|b)", re.IGNORECASE | re.ASCII)


def default_threads() -> int:
    affinity = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    limits = [len(affinity) if affinity else os.cpu_count() or 1, *_granted_cpus()]
    for quota in (
        *_cgroup_figures("cpu", "cpu.max"),
        *_cgroup_figures("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ):
        limits.append(math.ceil(quota[0] / quota[1]))
    return min(limit for limit in limits if limit > 0)


def memory_budget(size: str | None) -> int:
    """The bytes of rows that may be held, given the text of --memory."""
    return default_memory() if size is None else parse_size(size)


def default_memory() -> int:
    limits = [
        *_system_memory(),
        *_granted_memory(),
        *(figures[0] for file in MEMORY_FILES for figures in _cgroup_figures("memory", file)),
    ]
    return int(MEMORY_SHARE * min(limit for limit in limits if limit > 0))


def _granted_cpus() -> list[int]:
    """The CPUs that each kind of scheduler has granted on this host, or 0 where it says nothing."""
    hosts = os.environ.get("LSB_MCPU_HOSTS", "").split()
    grid_engine: list[list[str]] = []
    with suppress(OSError, KeyError):
        grid_engine = [*map(str.split, Path(os.environ["PE_HOSTFILE"]).read_text().splitlines())]
    return [
        _variable("OMP_NUM_THREADS"),
        _slurm_cpus(),
        _variable("NCPUS") or _variable("PBS_NUM_PPN"),  # PBS Pro, and Torque
        _slots_here(zip(hosts[::2], hosts[1::2], strict=False)) or _variable("LSB_DJOB_NUMPROC"),
        _slots_here(grid_engine) or _variable("NSLOTS"),
    ]


def _slurm_cpus() -> int:
    """The tasks of a step share the node's CPUs, and a batch script has them all."""
    on_node, tasks = _variable("SLURM_CPUS_ON_NODE"), _variable("SLURM_STEP_TASKS_PER_NODE") or 1
    return _variable("SLURM_CPUS_PER_TASK") or (on_node and max(on_node // tasks, 1))


def _slots_here(hosts: Iterable[Sequence[str]]) -> int:
    here = socket.gethostname().partition(".")[0]
    here_counts = (host[1] for host in hosts if len(host) > 1 and host[0].partition(".")[0] == here)
    return sum(int(slots) for slots in here_counts if slots.isdecimal())


def _granted_memory() -> Iterator[int]:
    """PBS, and LSF and Grid Engine as a rule, set a cgroup or a ulimit and no variable."""
    yield (_variable("SLURM_MEM_PER_NODE") << 20) // (_variable("SLURM_STEP_TASKS_PER_NODE") or 1)
    yield _variable("SLURM_MEM_PER_CPU") * (_slurm_cpus() or 1) << 20
    with suppress(ValueError):
        yield int(os.environ.get("LSB_CG_MEMLIMIT", ""), 0)  # bytes, in hexadecimal
    with suppress(UsageError):
        yield parse_size(os.environ.get("SGE_HGR_m_mem_free", "") + "iB")  # noqa: SIM112


def _system_memory() -> Iterator[int]:
    try:
        import psutil

        yield psutil.virtual_memory().total
        # Libraries reserve much address space that they never use.
        for name, share in {"RLIMIT_AS": 0.5, "RLIMIT_DATA": 0.5, "RLIMIT_RSS": 1}.items():
            if hasattr(psutil, name):
                yield int(share * psutil.Process().rlimit(getattr(psutil, name))[0])
    except (ImportError, AttributeError, NotImplementedError, OSError):
        yield ASSUMED_MEMORY


def parse_size(text: str) -> int:
    if not (match := SIZE.fullmatch(text.strip())):
        raise UsageError(
            f"--memory takes a size with its unit, such as 512MB or 8GB, not {text!r}."
        )
    power = " kmgt".index((match[2] or " ").lower())
    return int(float(match[1]) * (1024 if match[3] else 1000) ** power)


def _variable(name: str) -> int:
    """The leading number of an environment variable, as in 4,2 or 8(x3), or else 0."""
    match = re.match(r"\s*([0-9]{1,18})", os.environ.get(name, ""))
    return int(match[1]) if match else 0


def _cgroup_figures(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for our cgroup and each above it. "max" yields nothing."""
    folders = {CGROUP_ROOT, CGROUP_ROOT / controller}
    with suppress(OSError, ValueError):
        for line in OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                relative = Path(path.lstrip("/"))
                folders |= {
                    CGROUP_ROOT / controllers / part for part in (relative, *relative.parents)
                }
    for folder in folders:
        with suppress(OSError, ValueError):
            yield [int(word) for file in files for word in (folder / file).read_text().split()]
