"""The console's web server: one page, its state, and its commands."""

import asyncio
import signal
from collections.abc import Callable
from importlib.resources import files
from typing import Annotated, Literal

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, ConfigDict, StringConstraints, ValidationError

from cellguard.cell.field_types import Number
from cellguard.console.access import Access
from cellguard.console.feed import Feed
from cellguard.errors import InputError
from cellguard.view import drawing

_SCRIPTS = ("map.js", "panels.js", "link.js")
_MOST_BYTES = 4096


class Command(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    cmd: Literal["stop", "reset", "exclude", "include", "reload"]
    by: Annotated[str, StringConstraints(strip_whitespace=True, max_length=60)] = ""
    recover: bool = False
    accept_lag: bool = False
    robot: str | None = None
    at: list[Number] | None = None


def application(feed: Feed, access: Access) -> web.Application:
    async def state(request: web.Request) -> web.Response:
        since = request.query.get("since", "")
        known = int(since) if since.isdecimal() and len(since) < 20 else 0
        return web.json_response(feed.snapshot(request.query.get("layout", ""), known))

    async def command(request: web.Request) -> web.Response:
        try:
            asked = Command.model_validate_json(await request.read())
        except ValidationError:
            raise web.HTTPBadRequest(text="expected a command") from None
        # A stop never waits for a name.
        if not (asked.by or asked.cmd == "stop"):
            return web.json_response({"ok": False, "reason": "enter your name first"})
        by = f"{asked.by or 'someone'} at the console"
        return web.json_response(await feed.command({**asked.model_dump(), "by": by}))

    script = "\n".join(['"use strict";', drawing.scripts(), *map(_source, _SCRIPTS)])
    app = web.Application(middlewares=[access.check], client_max_size=_MOST_BYTES)
    app.router.add_get("/", _fixed(_source("index.html"), "text/html"))
    app.router.add_get("/style.css", _fixed(_source("style.css"), "text/css"))
    app.router.add_get("/console.js", _fixed(script, "text/javascript"))
    app.router.add_get("/api/state", state)
    app.router.add_post("/api/command", command)
    return app


async def serve(
    feed: Feed, access: Access, host: str, port: int, ready: Callable[[], None]
) -> None:
    """Serve until a signal comes. If the feed fails, so does the server: pages then say so."""
    runner = web.AppRunner(application(feed, access), access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    try:
        await web.TCPSite(runner, host, port).start()
    except OSError as error:
        problem = f"cannot listen there: {error.strerror}; choose another address"
        raise InputError(problem, field="--listen") from None
    following = asyncio.create_task(feed.follow())
    for ending in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(ending, following.cancel)
    ready()
    await asyncio.wait([following])
    await runner.cleanup()
    if not following.cancelled():
        following.result()


def _fixed(text: str, kind: str) -> Handler:
    async def handler(_: web.Request) -> web.Response:
        return web.Response(text=text, content_type=kind)

    return handler


def _source(name: str) -> str:
    return (files("cellguard.console") / "page" / name).read_text(encoding="utf-8")
