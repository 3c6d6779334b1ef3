"""Messages to people, through Apprise: email, Teams, Slack, SMS, webhooks and the rest."""

import json
import logging
import re
import threading
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote, urlencode

import apprise

from monitor.engine.alarms import SEVERITIES
from monitor.errors import InputError, RetryableError
from monitor.settings import NotifySettings
from monitor.store.outbox import Letter

_LISTED_ALARMS = 20
_LEAST_ROOM = 480  # characters: a few SMS
_RESERVED = 100  # for the count of the rest, and the link
_TYPES = {"advisory": "info", "warning": "warning", "critical": "failure", "cleared": "success"}
_EVENTS = {"unacknowledged": "is still unacknowledged", "worsened": "has got worse"}


class _Complaints(logging.Handler):
    """Apprise says why it failed only in its log, which may also show URLs. It is kept from ours, and read here."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.latest = threading.local()
        logger = logging.getLogger("apprise")
        logger.addHandler(self)
        logger.setLevel(logging.WARNING)
        logger.propagate = False

    def emit(self, record: logging.LogRecord) -> None:
        self.latest.text = record.getMessage()


_complaints = _Complaints()


class Notifier:
    """Blocking, so the daemon calls it in a thread."""

    def __init__(self, target: NotifySettings, console_url: str | None) -> None:
        self._url, self._console_url = target.url.get_secret_value(), console_url
        # With a service_timeout it would send from a thread of its own, and we could not tell whose complaint is whose.
        self._apprise = apprise.Apprise(
            asset=apprise.AppriseAsset(app_id="Substation Monitor", async_mode=False, service_timeout=0)
        )
        if not self._apprise.add(self._url):
            scheme = self._url.partition("://")[0][:12] if "://" in self._url else "given"
            hint = "; a plain webhook is json://host/path" if scheme.startswith("http") else ""
            raise InputError(f"notify: Apprise does not understand the {scheme} URL{hint}")
        # Apprise sends a long message as it is, and a service that refuses it would refuse it at every retry.
        service = self._apprise[0]
        if "overflow=" not in self._url:
            service.overflow_mode = apprise.OverflowMode.SPLIT
        self._room = max(int(service.body_maxlen), _LEAST_ROOM)

    def deliver(self, letters: Sequence[Letter]) -> None:
        self.send(*compose([json.loads(letter.body) for letter in letters], self._console_url, self._room))

    def send(self, title: str, body: str, severity: str) -> None:
        _complaints.latest.text = "the service refused the message"
        # Declared as text, it is escaped for services that take HTML or Markdown.
        if not self._apprise.notify(body, title, _TYPES[severity], body_format="text"):
            cause: str = _complaints.latest.text
            for part in re.findall(r"[^/:@?&=]{6,}", self._url):
                cause = cause.replace(part, "***").replace(unquote(part), "***")
            raise RetryableError(cause)


def compose(notices: Sequence[dict[str, Any]], console_url: str | None, room: int) -> tuple[str, str, str]:
    """One message for a burst, worst first. An alarm appears at most twice: as last raised, and as last cleared."""
    latest = {(n["site"], n["asset"], n["rule"], n["active"]): (order, n) for order, n in enumerate(notices)}
    worst: dict[tuple[str, ...], int] = {}
    for key, (_, notice) in latest.items():
        worst[key[:3]] = max(worst.get(key[:3], 0), SEVERITIES.index(notice["severity"]) * notice["active"])
    ranked = [latest[key][1] for key in sorted(latest, key=lambda key: (-worst[key[:3]], key[:3], latest[key][0]))]
    severity = SEVERITIES[max(worst.values())] if any(worst.values()) else "cleared"
    if len(ranked) == 1:
        title, lines = f"[{severity.upper()}] {_headline(ranked[0])}", [_text(ranked[0])]
    else:
        sites = sorted({notice["site"] for notice in ranked})
        where = ", ".join(sites) if len(sites) < 4 else f"{len(sites)} sites"
        title = f"[{severity.upper()}] {len(ranked)} alarm changes at {where}"
        lines, left = [], room - _RESERVED - len(console_url or "")
        for notice in ranked[:_LISTED_ALARMS]:
            line = f"{_headline(notice)} ({notice['severity']})\n{_text(notice)}"
            if (left := left - len(line) - 2) < 0 and lines:
                break
            lines.append(line)
        if more := len(ranked) - len(lines):
            lines.append(f"And {more} more; see the console, or `monitor alarms`.")
    if console_url and severity != "cleared":
        query = "?" + urlencode({"q": ranked[0]["asset"]}) if len(ranked) == 1 else ""
        lines.append(f"Acknowledge: {console_url.rstrip('/')}/alarms{query}")
    return title, "\n\n".join(lines), severity


def _headline(notice: dict[str, Any]) -> str:
    return f"{notice['site']}/{notice['asset']} {notice['rule']} {_EVENTS.get(notice['event'], notice['event'])}"


def _text(notice: dict[str, Any]) -> str:
    if notice["active"]:
        return f"{notice['message']} Since {notice['time']}."
    return f"Cleared. It was: {notice['message'].partition(' Next: ')[0]}"
