"""Who may ask, and from where."""

import base64
import hmac
from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Middleware

from monitor.settings import WebSettings, is_loopback

# Probes from a container engine or a load balancer carry no credentials, and these show nothing.
_OPEN_PATHS = ("/healthz", "/readyz")
_HEADERS = {
    # Plotly sets styles from script, and saves a picture through a blob.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:;"
    " frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def guard(settings: WebSettings) -> Middleware:
    @web.middleware
    async def check(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        if request.path not in _OPEN_PATHS:
            _require_access(request, settings)
        if request.method not in ("GET", "HEAD"):
            _require_same_site(request)
        response = await handler(request)
        response.headers.update(_HEADERS)
        response.headers["Cache-Control"] = "no-cache" if request.path.startswith("/static/") else "no-store"
        return response

    return check


def _require_access(request: web.Request, settings: WebSettings) -> None:
    if settings.password:
        expected = base64.b64encode(f"{settings.username}:{settings.password.get_secret_value()}".encode())
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "basic" or not hmac.compare_digest(given.strip().encode(errors="replace"), expected):
            raise web.HTTPUnauthorized(
                headers={"WWW-Authenticate": 'Basic realm="Substation Monitor", charset="UTF-8"'}
            )
    elif not is_loopback(_hostname(request.host)):
        # Another site can point its own name at 127.0.0.1, and would then pass for this one.
        raise web.HTTPForbidden(
            text="Without web.username and web.password, the console answers only to a loopback name."
        )


def _require_same_site(request: web.Request) -> None:
    """A browser says where a request comes from, and cannot send JSON across sites unless we allow it."""
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    if site not in ("same-origin", "none") and (site or (origin and origin.partition("://")[2] != request.host)):
        raise web.HTTPForbidden(text="Actions are not accepted from another site.")
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send a JSON object, with Content-Type: application/json.")


def _hostname(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
