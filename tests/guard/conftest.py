from contextlib import ExitStack, closing

import pytest


@pytest.fixture
def closed():
    """Closes what it is given when the test ends."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture(autouse=True)
def _no_service_manager(monkeypatch):
    """A guard under test must not report to the systemd that runs the tests."""
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
