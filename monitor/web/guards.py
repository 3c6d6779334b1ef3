"""Holds each request against its route's role, and against where it comes from."""

from collections.abc import Awaitable, Callable, Mapping
from urllib.parse import urlencode

from aiohttp import web
from aiohttp.typedefs import Middleware

from monitor.services.accounts import Role
from monitor.web.access import Access, Visitor

VISITOR = web.RequestKey("visitor", Visitor)
REGISTER_UPLOAD = "/api/assets/import"
UPLOADS = ("/api/imports/upload", REGISTER_UPLOAD)

_HEADERS = {
    # Plotly sets styles from script, and saves a picture through a blob.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:;"
    " frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def guard(access: Access, roles: Mapping[object, Role], *, shared_account: bool) -> Middleware:
    """Middleware that checks each request's role, and guards against CSRF.

    `roles` has the least role for each of the router's resources. One that is not there is refused to everyone.
    """

    @web.middleware
    async def check(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        resource = request.match_info.route.resource
        needed = Role.VIEWER if resource is None else roles.get(resource)  # with none, the router answers 404 or 405
        if needed is None:
            raise web.HTTPForbidden(text="This route has no role.")
        # The page to sign in on needs its style and its script.
        is_open = needed == Role.ANYONE or (request.path.startswith("/static/") and access.requires_sign_in)
        if not is_open:
            visitor = access.visitor(request)
            if visitor is None:
                raise _challenge(request, by_page=access.requires_sign_in, shared_account=shared_account)
            request[VISITOR] = visitor
            if visitor.role < needed:
                raise web.HTTPForbidden(text=f"That needs the role {needed.name.lower()}.")
        if request.method not in ("GET", "HEAD"):
            _refuse_csrf(request)
        response = await handler(request)
        response.headers.update(_HEADERS)
        response.headers["Cache-Control"] = "no-cache" if request.path.startswith("/static/") else "no-store"
        return response

    return check


def _challenge(request: web.Request, *, by_page: bool, shared_account: bool) -> web.HTTPException:
    if by_page and request.method == "GET" and "text/html" in request.headers.get("Accept", ""):
        return web.HTTPSeeOther("/login?" + urlencode({"next": request.raw_path}))
    # A browser whose session has ended must not be asked for the shared account's password.
    basic = shared_account and not (by_page and "Sec-Fetch-Site" in request.headers)
    scheme = 'Basic realm="Substation Monitor", charset="UTF-8"' if basic else "Bearer"
    return web.HTTPUnauthorized(text="Sign in, or send a token.", headers={"WWW-Authenticate": scheme})


def _refuse_csrf(request: web.Request) -> None:
    """Refuse a cross-site request (CSRF).

    A browser says where a request comes from, and cannot send these types across sites unless we allow it.
    """
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    if site not in ("same-origin", "none") and (site or (origin and origin.partition("://")[2] != request.host)):
        raise web.HTTPForbidden(text="Actions are not accepted from another site.")
    if request.content_type != ("application/octet-stream" if request.path in UPLOADS else "application/json"):
        raise web.HTTPUnsupportedMediaType(
            text="Send JSON as application/json, and a file as application/octet-stream."
        )
