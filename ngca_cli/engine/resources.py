"""How many processors and how much memory this job may use."""

import math
import os
import re
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ngca_cli.errors import UsageError

CGROUP_ROOT = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
MEMORY_SHARE = 0.4  # for the rows; the rest is for samples, buffers and the libraries
SIZE = re.compile(r"(\d{1,15}(?:\.\d{0,15})?) ?(?:([kmgt])(i?)b?|b)", re.IGNORECASE | re.ASCII)


def default_threads() -> int:
    affinity = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    limits = [len(affinity) if affinity else os.cpu_count() or 1, _variable("SLURM_CPUS_PER_TASK")]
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
    cpus = _variable("SLURM_CPUS_PER_TASK") or _variable("SLURM_CPUS_ON_NODE") or 1
    limits = [
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
        _variable("SLURM_MEM_PER_NODE") << 20,
        _variable("SLURM_MEM_PER_CPU") * cpus << 20,
        resource.getrlimit(resource.RLIMIT_AS)[0] // 2,  # libraries reserve much address space
        *(figures[0] for figures in _cgroup_figures("memory", "memory.max")),
        *(figures[0] for figures in _cgroup_figures("memory", "memory.limit_in_bytes")),
    ]
    return int(MEMORY_SHARE * min(limit for limit in limits if limit > 0))


def parse_size(text: str) -> int:
    if not (match := SIZE.fullmatch(text.strip())):
        raise UsageError(
            f"--memory takes a size with its unit, such as 512MB or 8GB, not {text!r}."
        )
    power = " kmgt".index((match[2] or " ").lower())
    return int(float(match[1]) * (1024 if match[3] else 1000) ** power)


def _variable(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0


def _cgroup_figures(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for our cgroup and each above it. "max" yields nothing."""
    folders = {CGROUP_ROOT, CGROUP_ROOT / controller}
    with suppress(OSError, ValueError):
        for line in OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                folders |= {CGROUP_ROOT / controllers / part for part in (own, *own.parents)}
    for folder in folders:
        with suppress(OSError, ValueError):
            yield [int(word) for file in files for word in (folder / file).read_text().split()]
