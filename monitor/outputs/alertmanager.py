"""Prometheus Alertmanager, through its v2 API.

It keeps alerts only in memory and lets them lapse, so those that stand are sent again every minute. An alert is its
labels, so a change of severity fires one alert and resolves another.
"""

import base64
from collections.abc import Iterable
from typing import TypedDict
from urllib.parse import unquote_to_bytes, urlsplit

import aiohttp

from monitor.engine.notices import Notice
from monitor.engine.times import HOUR, iso
from monitor.errors import RetryableError
from monitor.settings import AlertmanagerSettings, without_credentials

REFRESH_SECONDS = 60.0
# Long enough that restarting the daemon does not resolve every alert.
_LIFETIME_SECONDS = HOUR


class Alert(TypedDict):
    labels: dict[str, str]
    annotations: dict[str, str]
    startsAt: str
    endsAt: str


def alerts(notice: Notice, now: float) -> list[Alert]:
    """Alertmanager notifies of a resolved alert even if it never saw it fire, so only what had fired is resolved."""
    fires, resolves = notice.fires, notice.resolves
    if not (fires or resolves):
        firing = notice.active and notice.state not in ("shelved", "out_of_service")
        fires, resolves = (notice.severity, "") if firing else ("", notice.severity)
    return [
        Alert(
            labels={"alertname": notice.rule, "site": notice.site, "asset": notice.asset, "severity": severity},
            annotations={
                "summary": f"{notice.site}/{notice.asset} {notice.rule}",
                "description": notice.message,
                "state": notice.state,
            },
            # It refuses an alert that ends before it starts, and a sensor's clock may be ahead of ours.
            startsAt=min(notice.time, iso(now - 1)),
            endsAt=iso(end),
        )
        for severity, end in ((fires, now + _LIFETIME_SECONDS), (resolves, now - 1))
        if severity
    ]


async def post(settings: AlertmanagerSettings, batch: Iterable[Alert]) -> None:
    address = without_credentials(settings.url)
    url, login = address.removesuffix("/api/v2/alerts") + "/api/v2/alerts", urlsplit(settings.url.get_secret_value())
    # aiohttp would take the login from the URL, but only in Latin-1.
    secret = base64.b64encode(unquote_to_bytes(f"{login.username}:{login.password or ''}")).decode()
    headers = {"Authorization": f"Basic {secret}"} if login.username else {}
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=15)) as session,
            session.post(url, json=list(batch), headers=headers, allow_redirects=False) as response,
        ):
            if response.status != 200:
                answer = " ".join((await response.text(errors="replace")).split())[:150]
                raise RetryableError(f"{address} answered HTTP {response.status} {answer}")
    except (aiohttp.ClientError, TimeoutError, UnicodeError) as error:
        raise RetryableError(
            f"cannot reach {address}: {getattr(error, 'strerror', None) or type(error).__name__}"
        ) from None
