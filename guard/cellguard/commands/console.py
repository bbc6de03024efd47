"""`cellguard console`."""

import asyncio
import os
import re
from pathlib import Path

import click

from cellguard.addresses import is_loopback_host, split_address
from cellguard.errors import InputError

SECRET = "CELLGUARD_CONSOLE_SECRET"


@click.command(epilog="\b\nExample:\n  cellguard console cell.toml")
@click.argument("cell", type=Path)
@click.option(
    "--listen",
    metavar="HOST:PORT",
    default="127.0.0.1:5564",
    show_default=True,
    help=f"Where to serve the page. Any address but loopback needs a secret in {SECRET}.",
)
@click.option(
    "--host-name",
    "names",
    metavar="NAME",
    multiple=True,
    help="Another name under which browsers reach this machine. May be repeated.",
)
def console(cell: Path, listen: str, names: tuple[str, ...]) -> None:
    """Serve a web page that shows the cell, and stops and resets it.

    With no guard running, the page previews the cell file and follows edits to it.
    """
    from cellguard.console.access import Access
    from cellguard.console.feed import Feed
    from cellguard.console.server import serve

    try:
        host, port = split_address(listen)
    except ValueError as problem:
        raise InputError(str(problem), field="--listen") from None
    secret = os.environ.get(SECRET) or None
    exposed = names or not is_loopback_host(host)
    if (secret or exposed) and not re.fullmatch(r"[!-~]{16,200}", secret or ""):
        raise InputError(
            f"a console that other machines reach needs a secret: set {SECRET} to 16 or more "
            f"letters and digits, as with export {SECRET}=$(openssl rand -hex 16)"
        )
    ready = f"open http://{listen}/ in a browser; Ctrl-C ends the console, not the guard"
    access = Access(host, secret, names)
    asyncio.run(serve(Feed(cell), access, host, port, lambda: click.echo(ready)))
