"""Driving pose sources as the daemon does, and scraping metrics as Prometheus does."""

import http.client
import socket
from contextlib import closing

from prometheus_client.parser import text_string_to_metric_families

from cellguard.monitor.inputs import apply
from tests.support.guard import wait_until


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(kind, port, sender="127.0.0.1"):
    """A robot's `source` table."""
    return {"kind": kind, "listen": f"127.0.0.1:{port}", "sender": sender}


def read(source, count=1, now=0.0):
    """At least `count` inputs."""
    inputs = []
    wait_until(lambda: inputs.extend(source.read(now)) or len(inputs) >= count)
    return inputs


def feed(monitor, source, now):
    for entry in read(source, now=now):
        apply(monitor, entry)


def scrape(host, port):
    """The samples, by their name and label values."""
    with closing(http.client.HTTPConnection(host, port, timeout=30)) as connection:
        connection.request("GET", "/metrics")
        families = text_string_to_metric_families(connection.getresponse().read().decode())
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
