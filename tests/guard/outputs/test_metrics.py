import math
import socket
import time

import pytest

from cellguard.cell import Cell
from cellguard.daemon.launch import free_ports
from cellguard.monitor import Monitor
from cellguard.outputs import open_outputs
from tests.support.links import scrape

ODD_NAME = 'b "quoted" \\'


@pytest.fixture
def served(closed):
    address = ("127.0.0.1", free_ports(1)[0])
    cell = Cell(
        units="mm",
        alpha=1,
        robots=[{"name": name, "d_ee": 1000} for name in ("a", ODD_NAME)],
        guard={"permit_s": 100, "warn_clearance": 100},
        metrics={"listen": f"localhost:{address[1]}"},
    )
    return closed(*open_outputs(cell)), Monitor(cell, auto_arm=True), address


def test_a_scrape_gives_ages_rates_clearance_stops_and_latency(served, beat):
    output, monitor, address = served
    start = math.floor(time.monotonic())
    for step in range(17):
        now = start + step / 8
        monitor.pose(now, "a", now, 0.0, 0.0)
        if step % 2 == 0:
            monitor.pose(now, ODD_NAME, now, 3000.0 if step < 16 else 750.0, 0.0)
        monitor.advance(now + 1 / 64)
        beat(output, monitor.now, monitor, 0.003 if step else 0.3)
    for event in monitor.take_events():
        output.event(event)
    seen = scrape(*address)
    expected = {
        ("cellguard_permit",): 0,
        ("cellguard_state", "stop"): 1,
        ("cellguard_resets_total",): 1,
        ("cellguard_stops_total", "separation"): 1,
        ("cellguard_stops_total", "stale"): 0,
        ("cellguard_pose_age_seconds", "a"): 1 / 64,
        ("cellguard_pose_rate_hertz", "a"): 8,
        ("cellguard_pose_rate_hertz", ODD_NAME): 4,
        ("cellguard_speed_limit", "a"): 0,
        ("cellguard_excluded", "a"): 0,
        ("cellguard_poses_total", "a"): 17,
        ("cellguard_clearance_meters", "a", ODD_NAME): -0.25,
        ("cellguard_loop_latency_seconds_bucket", "0.0025"): 0,
        ("cellguard_loop_latency_seconds_bucket", "0.005"): 16,
        ("cellguard_loop_latency_seconds_bucket", "+Inf"): 17,
    }
    assert {key: seen[key] for key in expected} == pytest.approx(expected)


def test_a_robot_never_heard_has_an_infinite_age_and_no_clearance(served, beat):
    output, monitor, address = served
    beat(output, time.monotonic(), monitor)
    seen = scrape(*address)
    assert seen["cellguard_pose_age_seconds", "a"] == math.inf
    assert not any(key[0] == "cellguard_clearance_meters" for key in seen)


def test_a_hung_loop_shows_no_permit(served, monitor, beat):
    output, _, address = served
    beat(output, time.monotonic(), monitor)
    assert scrape(*address)["cellguard_permit",] == 1
    beat(output, time.monotonic() - 101, monitor)
    assert scrape(*address)["cellguard_permit",] == 0


def test_a_scraper_that_says_nothing_holds_up_neither_the_loop_nor_the_next(served, closed, beat):
    output, monitor, address = served
    closed(socket.create_connection(address))
    beat(output, time.monotonic(), monitor)
    assert scrape(*address)["cellguard_loop_latency_seconds_count",] == 1
