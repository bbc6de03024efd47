"""The console in Chromium, against a real guard."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from http.client import HTTPConnection

import pytest
from playwright.sync_api import expect

from cellguard.daemon.launch import free_ports
from tests.support.cli import cellguard
from tests.support.guard import TWO_ROBOTS, running_guard, write_cell

SECRET = "0123456789abcdef"
MARKUP = "<img src=x onerror=alert(1)>"
expect.set_options(timeout=30_000)


@pytest.fixture
def console():
    """Starts a console on a cell file, and gives its process and port."""

    def start(cell, **environment):
        (port,) = free_ports(1)
        words = ["console", str(cell), "--listen", f"127.0.0.1:{port}"]
        command, env = [sys.executable, "-m", "cellguard", *words], os.environ | environment
        process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, env=env))
        stack.callback(process.kill)
        assert str(port) in process.stdout.readline().decode()
        return process, port

    with ExitStack() as stack:
        yield start


@pytest.fixture
def page(browser):
    """A script error, an alert or a request to anywhere else fails the test."""
    page, trouble = browser.new_page(), []
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or trouble.append(sent.url))
    yield page
    page.close()
    assert trouble == []


def state_is(page, title):
    expect(page.locator("#state")).to_have_text(title)


def ask(port, path="/api/state", body=None, **headers):
    connection = HTTPConnection("127.0.0.1", port, timeout=30)
    connection.request("POST" if body else "GET", path, body and json.dumps(body), headers)
    response = connection.getresponse()
    return response.status, response.read()


def test_a_shift_from_preview_through_stops_to_a_lost_guard_and_link(tmp_path, console, page):
    cell = write_cell(tmp_path)
    process, port = console(cell)
    page.goto(f"http://127.0.0.1:{port}/")
    state_is(page, "NO GUARD")
    text = cell.read_text()
    cell.write_text(text + "d_e = 1")
    expect(page.locator("#notes")).to_contain_text("did you mean 'd_ee'")
    cell.write_text(text := text.replace('"b"', json.dumps(MARKUP)))
    expect(page.locator("#robots")).to_contain_text(MARKUP)

    with running_guard(cell) as guard:
        stream = guard.stream(**{"a": (0, 0), MARKUP: (0.99, 0)})
        expect(page.locator("#cause")).to_have_text(f"a and {MARKUP} overlap by 0.01 m")
        expect(page.locator("#remedy")).to_contain_text("Press Recover")
        page.click("#recover")
        expect(page.locator("#answer")).to_have_text("Recover refused: enter your name first")
        page.fill("#operator", "ann")
        page.click("#recover")
        state_is(page, "RECOVER")
        page.click("#stop")
        state_is(page, "STOP")

        del stream.places[MARKUP]
        page.click("#robots tr:nth-child(2) button")
        page.click("#exclusion-confirm")
        expect(page.locator("#robots small").nth(1)).to_have_text("excluded")
        stream.places["a"] = (-90, 0)
        cell.write_text(text.replace("alpha = 1.0", "alpha = 1.1"))
        page.click("#reset")
        expect(page.locator("#answer")).to_contain_text("Reload")
        page.click("#reload")
        expect(page.locator("#answer")).to_contain_text("Reload done")
        guard.reset()
        state_is(page, "RUN")
        expect(page.locator("#history")).to_contain_text("stop by ann at the console")

        guard.process.kill()
        state_is(page, "GUARD LOST")
    process.send_signal(signal.SIGSTOP)
    state_is(page, "NO LINK")
    process.send_signal(signal.SIGCONT)
    state_is(page, "GUARD LOST")


def test_a_key_with_no_right_to_reset_can_look_and_stop(tmp_path, console):
    cellguard("keygen", tmp_path / "keys")
    cell = write_cell(tmp_path, TWO_ROBOTS, keys="keys")
    with running_guard(cell):
        for secret in (tmp_path / "keys" / "reset").glob("*.key_secret"):
            secret.unlink()
        _, port = console(cell)
        origin = {"Origin": f"http://127.0.0.1:{port}"}
        answers = [
            ask(port, "/api/command", {"cmd": c, "by": "ann"}, **origin) for c in ("stop", "reset")
        ]
    stopped, reset = (json.loads(body) for _, body in answers)
    assert (stopped["ok"], reset["ok"], "no right to reset" in reset["reason"]) == (
        True,
        False,
        True,
    )


def test_another_site_can_neither_read_nor_command(tmp_path, console):
    _, port = console(write_cell(tmp_path))
    stop = ("/api/command", {"cmd": "stop"})
    assert ask(port)[0] == ask(port, Host=f"localhost:{port}")[0] == 200
    assert ask(port, "/", Host=f"rebound.example:{port}")[0] == 403
    assert ask(port, Origin="http://127.0.0.1:1")[0] == 403
    for headers in ({}, {"Origin": "null"}, {"Origin": "http://other.example"}):
        assert ask(port, *stop, **headers)[0] == 403
    assert ask(port, stop[0], {"cmd": "status"}, Origin=f"http://127.0.0.1:{port}")[0] == 400


def test_with_a_secret_the_page_asks_for_it(tmp_path, console, page):
    _, port = console(write_cell(tmp_path), CELLGUARD_CONSOLE_SECRET=SECRET)
    assert ask(port)[0] == ask(port, Authorization="Bearer wrong")[0] == 401
    assert ask(port, "/api/command", {"cmd": "stop"}, Origin=f"http://127.0.0.1:{port}")[0] == 401
    page.goto(f"http://127.0.0.1:{port}/")
    page.fill("#secret", SECRET)
    page.press("#secret", "Enter")
    state_is(page, "NO GUARD")


@pytest.mark.parametrize(
    ("listen", "secret", "words"),
    [
        ("0.0.0.0:5564", "", "needs a secret"),
        ("0.0.0.0:5564", "short", "16"),
        ("5564", "", "HOST:PORT"),
    ],
)
def test_it_listens_beyond_loopback_only_with_a_secret(
    tmp_path, monkeypatch, listen, secret, words
):
    monkeypatch.setattr("cellguard.console.server.serve", lambda *_: pytest.fail("it served"))
    monkeypatch.setenv("CELLGUARD_CONSOLE_SECRET", secret)
    result = cellguard("console", write_cell(tmp_path), "--listen", listen)
    assert (result.exit_code, words in result.stderr) == (2, True)
