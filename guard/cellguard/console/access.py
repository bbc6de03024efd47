"""Who may use the console: not another site in the same browser, and off loopback nobody without
the secret."""

import hmac
import ipaddress
import socket
from collections.abc import Iterable

from aiohttp import web
from aiohttp.typedefs import Handler

from cellguard.addresses import is_loopback_host

# Nothing loads from elsewhere, and no other page can frame this one to steal a click.
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; "
    "base-uri 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Access:
    def __init__(self, host: str, secret: str | None, names: Iterable[str] = ()) -> None:
        self._secret, self._local = secret, is_loopback_host(host)
        own = () if self._local else (host, socket.gethostname())
        self._names = {name.casefold() for name in (*own, *names)}

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not self._knows(host):
            raise web.HTTPForbidden(text="unknown host name; start the console with --host-name")
        # Browsers name the origin of every POST, and of whatever another site asks to read.
        ours = (f"http://{host}", f"https://{host}")
        if origin not in ours and (origin is not None or request.method != "GET"):
            raise web.HTTPForbidden(text="only the console's own page may ask that")
        if self._secret and request.path.startswith("/api/"):
            given = request.headers.get("Authorization", "").encode(errors="replace")
            if not hmac.compare_digest(given, f"Bearer {self._secret}".encode()):
                raise web.HTTPUnauthorized(text="this console needs its secret")
        response = await handler(request)
        response.headers.update(HEADERS)
        return response

    def _knows(self, host: str) -> bool:
        """A site can point a name of its own at this machine, but it cannot own an address."""
        name = (host if host.endswith("]") else host.rsplit(":", 1)[0]).strip("[]").casefold()
        if is_loopback_host(name) or name in self._names:
            return True
        try:
            return bool(ipaddress.ip_address(name)) and not self._local
        except ValueError:
            return False
