"""Prometheus metrics. The loop only counts and copies; the rest is done on the server's thread."""

import socket
import socketserver
import threading
import time
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple, get_args

from prometheus_client import CollectorRegistry, MetricsHandler, ProcessCollector
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from cellguard.cell import Cell
from cellguard.cell.units import METRES_PER
from cellguard.monitor import Monitor
from cellguard.monitor.events import CauseKind, Event, State
from cellguard.outputs.output import Output
from cellguard.outputs.survey import FRESH_S, Survey
from cellguard.transport.ip_sockets import Place

_RATE_WINDOW_S = 1.0
_BUCKETS_S = (1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.025, 0.05, 0.1, 0.25, float("inf"))


class _Robot(NamedTuple):
    age_s: float
    poses: int
    rate_hz: float
    speed_limit: float
    excluded: bool


class MetricsOutput(Output, Collector):
    """The loop replaces or adds to values and never resizes a collection, so there is no lock."""

    def __init__(self, cell: Cell, listen: Place) -> None:
        self._beat: tuple[float, State, Cell] = (time.monotonic(), "stop", cell)
        self._robots: dict[str, _Robot] = {}
        self._survey = Survey()
        self._rates: dict[str, float] = {}
        self._sampled = -float("inf")
        self._window: tuple[float, dict[str, int]] = (self._sampled, {})
        self._stops = dict.fromkeys(get_args(CauseKind), 0)
        self._warnings = self._resets = 0
        self._turns, self._busy_s = [0] * len(_BUCKETS_S), 0.0
        registry = CollectorRegistry()
        registry.register(self)
        ProcessCollector(registry=registry)
        self._server = _Server(listen, registry)

    def beat(self, monitor: Monitor, speed_limits: dict[str, float], busy_s: float) -> None:
        changed = monitor.state != self._beat[1]
        self._beat, self._resets = (monitor.now, monitor.state, monitor.cell), monitor.resets
        self._turns[next(i for i, most in enumerate(_BUCKETS_S) if busy_s <= most)] += 1
        self._busy_s += busy_s
        if changed or monitor.now - self._sampled >= FRESH_S:
            self._sample(monitor, speed_limits)
        self._survey.refresh(monitor)

    def event(self, event: Event) -> None:
        if event.topic == "estop":
            self._stops[event.body["kind"]] += 1
        elif event.topic == "warning":
            self._warnings += 1

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def collect(self) -> Iterator[Metric]:
        yield from self._about_the_guard()
        yield from self._about_the_robots(self._robots)

    def _sample(self, monitor: Monitor, speed_limits: dict[str, float]) -> None:
        now = self._sampled = monitor.now
        poses = {name: track.poses for name, track in monitor.tracks.items()}
        then, earlier = self._window
        if now - then >= _RATE_WINDOW_S:
            gained = {name: count - earlier.get(name, 0) for name, count in poses.items()}
            self._rates = {name: max(count, 0) / (now - then) for name, count in gained.items()}
            self._window = (now, poses)
        self._robots = {
            name: _Robot(
                age_s=track.age(now),
                poses=track.poses,
                rate_hz=self._rates.get(name, 0.0),
                speed_limit=speed_limits[name],
                excluded=name in monitor.excluded,
            )
            for name, track in monitor.tracks.items()
        }

    def _about_the_guard(self) -> Iterator[Metric]:
        then, state, cell = self._beat
        age_s = time.monotonic() - then
        permit = state != "stop" and age_s <= cell.guard.permit_lifetime_s
        yield GaugeMetricFamily("cellguard_permit", "1 while the robots may move.", int(permit))
        states = {name: float(name == state) for name in get_args(State)}
        yield _gauge("state", "1 for the state last published.", "state", states)
        yield _counter("stops", "Stops, by their first cause.", "cause", self._stops)
        yield CounterMetricFamily("cellguard_warnings", "Near misses.", self._warnings)
        yield CounterMetricFamily("cellguard_resets", "Accepted resets.", self._resets)
        yield GaugeMetricFamily(
            "cellguard_heartbeat_age_seconds", "Time since the loop last published.", age_s
        )
        yield GaugeMetricFamily(
            "cellguard_stale_after_seconds",
            "The age at which a pose stops the cell.",
            cell.guard.stale_after_s,
        )
        bounds = [*map(str, _BUCKETS_S[:-1]), "+Inf"]
        yield HistogramMetricFamily(
            "cellguard_loop_latency_seconds",
            "The loop's longest turn between two heartbeats.",
            list(zip(bounds, accumulate(self._turns), strict=True)),
            self._busy_s,
        )

    def _about_the_robots(self, robots: dict[str, _Robot]) -> Iterator[Metric]:
        def each(field: str) -> dict[str, float]:
            return {name: float(getattr(robot, field)) for name, robot in robots.items()}

        yield _gauge("pose_age_seconds", "Age of the latest pose.", "robot", each("age_s"))
        yield _gauge("pose_rate_hertz", "Poses over the last second.", "robot", each("rate_hz"))
        yield _counter("poses", "Poses taken.", "robot", each("poses"))
        yield _gauge("speed_limit", "The share of max_speed.", "robot", each("speed_limit"))
        yield _gauge("excluded", "1 while out of service.", "robot", each("excluded"))
        clearances = GaugeMetricFamily(
            "cellguard_clearance_meters", "Clearance of a pair.", labels=["first", "second"]
        )
        metres = METRES_PER[self._beat[2].units]
        for pair, clearance in self._survey.clearances.items():
            clearances.add_metric(pair, clearance * metres)
        yield clearances


def _gauge(name: str, meaning: str, label: str, values: dict[str, float]) -> Metric:
    return _fill(GaugeMetricFamily(f"cellguard_{name}", meaning, labels=[label]), values)


def _counter(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    return _fill(CounterMetricFamily(f"cellguard_{name}", meaning, labels=[label]), values)


def _fill(family: GaugeMetricFamily | CounterMetricFamily, values: Mapping[str, float]) -> Metric:
    for label, value in values.items():
        family.add_metric([label], value)
    return family


class _Server(socketserver.TCPServer):
    """Answers one scrape at a time, so that no crowd of scrapers can starve the loop."""

    def __init__(self, listen: Place, registry: CollectorRegistry) -> None:
        handler = type("Handler", (MetricsHandler,), {"registry": registry, "timeout": 1.0})
        bound = listen.bind(socket.SOCK_STREAM)
        super().__init__(listen.address, handler, bind_and_activate=False)
        self.socket.close()
        self.socket = bound
        self.server_activate()
        threading.Thread(target=self.serve_forever, args=[0.1], name="metrics", daemon=True).start()

    def handle_error(self, request: object, client_address: object) -> None:
        """A scraper that hangs up is not worth a traceback."""
