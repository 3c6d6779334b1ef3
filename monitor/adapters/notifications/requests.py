"""One HTTP request to a service that the configuration names."""

import base64
from urllib.parse import unquote_to_bytes, urlsplit

import aiohttp
from pydantic import SecretStr

from monitor.errors import RetryableError

_ANSWER_SECONDS = 15


async def request(method: str, address: str, login_of: SecretStr, json: bytes | None = None) -> bytes:
    """Make an HTTP request, and return the answer's body.

    An error names only the host, since a path may be a secret.
    """
    login = urlsplit(login_of.get_secret_value())
    host = f"{login.scheme}://{login.netloc.rpartition('@')[2]}"
    headers = {} if json is None else {"Content-Type": "application/json"}
    if login.username:  # aiohttp would take the login from the URL, but only in Latin-1
        secret = base64.b64encode(unquote_to_bytes(f"{login.username}:{login.password or ''}")).decode()
        headers["Authorization"] = f"Basic {secret}"
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=_ANSWER_SECONDS)) as session,
            session.request(method, address, data=json, headers=headers, allow_redirects=False) as response,
        ):
            body = await response.read()
    except (aiohttp.ClientError, TimeoutError, UnicodeError) as error:
        raise RetryableError(
            f"cannot reach {host}: {getattr(error, 'strerror', None) or type(error).__name__}"
        ) from None
    if not 200 <= response.status < 300:
        answer = " ".join(body[:1000].decode(errors="replace").split())[:150]
        raise RetryableError(f"{host} answered HTTP {response.status} {answer}")
    return body


def without_login(url: SecretStr) -> str:
    parts = urlsplit(url.get_secret_value())
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


async def post_json(url: SecretStr, body: bytes) -> None:
    await request("POST", without_login(url), url, body)
