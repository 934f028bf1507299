"""Hosts that are network namespaces, and the processes that a test starts on them."""

import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from tests.support import wait_until

ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
}


def end(process):
    """It and its descendants, even if they are stopped."""
    with suppress(psutil.NoSuchProcess):
        for member in [*psutil.Process(process.pid).children(recursive=True), process]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


class Host:
    """Entered with nsenter, since `ip netns exec` hides the cgroups from slurmd."""

    def __init__(self, stack, **variables):
        self.stack, self.environment = stack, ENVIRONMENT | variables
        self.holder = subprocess.Popen(["unshare", "--net", "sleep", "3600"])
        stack.callback(end, self.holder)
        self.namespace = f"/proc/{self.holder.pid}/ns/net"
        wait_until(lambda: os.readlink(self.namespace) != os.readlink("/proc/self/ns/net"))
        self.run("ip link set lo up")

    def start(self, line, *more, **options):
        command = ["nsenter", f"--net={self.namespace}", *line.split(), *map(str, more)]
        process = subprocess.Popen(command, env=self.environment, text=True, **options)
        self.stack.callback(end, process)
        return process

    def run(self, line, *more, check=True):
        process = self.start(line, *more, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        out = process.communicate(timeout=240)[0]
        assert not (check and process.returncode), out
        return out

    def processes(self):
        namespace, found = os.readlink(self.namespace), []
        for process in psutil.process_iter():
            with suppress(OSError):
                found += (
                    [process] if os.readlink(f"/proc/{process.pid}/ns/net") == namespace else []
                )
        return found


@contextmanager
def network(names):
    """Each host has `eth0` at 10.77.0.N, on a bridge in a namespace of its own."""
    with ExitStack() as stack:
        switch, hosts = Host(stack), {}
        switch.run("ip link add bridge0 up type bridge")
        for number, name in enumerate(names, 1):
            host = hosts[name] = Host(stack)
            switch.run(f"ip link add {name} type veth peer name eth0 netns {host.holder.pid}")
            switch.run(f"ip link set {name} master bridge0 up")
            host.run(f"ip address add 10.77.0.{number}/24 dev eth0")
            host.run("ip link set eth0 up")
        yield switch, hosts
