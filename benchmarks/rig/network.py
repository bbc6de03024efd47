"""Three hosts in network namespaces of our own, with no route to anywhere else. Needs root.

robots ---- guard ---- plc, where this process goes
"""

import ctypes
import os
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

GUARD, ROBOTS, STRANGER, PLC = "192.0.2.1", "192.0.2.2", "192.0.2.3", "192.0.2.4"

_CLONE_NEWNET = 0x40000000


class Network:
    def __init__(self):
        self.names = {host: f"cellguard{os.getpid()}{host}" for host in ("guard", "robots", "plc")}
        self._nft = ctypes.CDLL("libnftables.so.1")
        self._nft.nft_ctx_new.restype = ctypes.c_void_p
        self._context = None

    def prefix(self, host):
        """What to put before a command to run it on a host."""
        return ["ip", "netns", "exec", self.names[host]]

    def lose(self, link, percent):
        """Drop that share of the packets, both ways, between the guard and `robots` or `plc`."""
        chance = "" if percent == 100 else f"numgen random mod 100 < {percent}"
        self._filter(f"add rule ip faults in iifname {link} {chance} drop")
        self._filter(f"add rule ip faults out oifname {link} {chance} drop")

    def heal(self):
        self._filter("flush table ip faults")

    @contextmanager
    def built(self):
        with ExitStack() as stack:
            for name in self.names.values():
                _ip(f"netns add {name}")
                stack.callback(_ip, f"netns delete {name}")
                _ip(f"-n {name} link set lo up")
            self._join("robots", ROBOTS, STRANGER)
            self._join("plc", PLC)
            # Through the library a rule takes effect at once, so that a fault has a known start.
            with _inside(self.names["guard"]):
                self._context = ctypes.c_void_p(self._nft.nft_ctx_new(0))
            stack.callback(self._nft.nft_ctx_free, self._context)
            self._filter("add table ip faults")
            self._filter("add chain ip faults in { type filter hook input priority 0; }")
            self._filter("add chain ip faults out { type filter hook output priority 0; }")
            stack.enter_context(_inside(self.names["plc"]))
            yield self

    def _join(self, host, *addresses):
        guard, other = self.names["guard"], self.names[host]
        _ip(f"-n {guard} link add {host} type veth peer name guard netns {other}")
        _ip(f"-n {guard} link set {host} up")
        _ip(f"-n {other} link set guard up")
        for address in addresses:
            _ip(f"-n {guard} address add {GUARD} peer {address} dev {host}")
            _ip(f"-n {other} address add {address} peer {GUARD} dev guard")

    def _filter(self, command):
        if self._nft.nft_run_cmd_from_buffer(self._context, command.encode()):
            raise RuntimeError(f"nftables refused: {command}")


@contextmanager
def _inside(name):
    with Path("/proc/thread-self/ns/net").open() as home, Path("/run/netns", name).open() as away:
        _enter(away)
        try:
            yield
        finally:
            _enter(home)


def _enter(namespace):
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "cannot enter the network namespace")


def _ip(arguments):
    subprocess.run(["ip", *arguments.split()], check=True)
