"""The text of a message to people."""

from collections.abc import Sequence
from urllib.parse import urlencode

from monitor.engine.alarms import SEVERITIES
from monitor.engine.notices import Notice
from monitor.engine.paging import UNACKNOWLEDGED, WORSENED
from monitor.outputs.markup import defused

_LISTED_ALARMS = 20
_RESERVED = 100  # characters, for the count of the rest and the link
_EVENTS = {UNACKNOWLEDGED: "is still unacknowledged", WORSENED: "has got worse"}


def compose(
    notices: Sequence[Notice], console_url: str | None, room: int, *, literal: bool = True
) -> tuple[str, str, str]:
    """Title, body and severity of one message for a burst. Unless it is shown `literal`ly, markup in it is defused."""
    shown = str if literal else defused
    ranked, severity = _worst_first(notices)
    if len(ranked) == 1:
        title, lines = f"[{severity.upper()}] {shown(_headline(ranked[0]))}", [shown(_text(ranked[0]))]
    else:
        sites = sorted({notice.site for notice in ranked})
        where = shown(", ".join(sites)) if len(sites) < 4 else f"{len(sites)} sites"
        title = f"[{severity.upper()}] {len(ranked)} alarm changes at {where}"
        lines, left = [], room - _RESERVED - len(console_url or "")
        for notice in ranked[:_LISTED_ALARMS]:
            line = f"{shown(_headline(notice))} ({notice.severity})\n{shown(_text(notice))}"
            if (left := left - len(line) - 2) < 0 and lines:
                break
            lines.append(line)
        if more := len(ranked) - len(lines):
            lines.append(f"And {more} more; see the console, or `monitor alarms`.")
    if console_url and severity != "cleared":
        first = ranked[0]
        query = (
            "?" + urlencode({"site": first.site, "asset": first.asset, "rule": first.rule}) if len(ranked) == 1 else ""
        )
        lines.append(f"Acknowledge: {console_url.rstrip('/')}/alarms{query}")
    return title, "\n\n".join(lines), severity


def _worst_first(notices: Sequence[Notice]) -> tuple[list[Notice], str]:
    """An alarm appears at most twice: as last raised, and as last cleared. The worst severity comes with them."""
    latest = {(n.site, n.asset, n.rule, n.active): (order, n) for order, n in enumerate(notices)}
    worst: dict[tuple[str, ...], int] = {}
    for key, (_, notice) in latest.items():
        worst[key[:3]] = max(worst.get(key[:3], 0), SEVERITIES.index(notice.severity) if notice.active else 0)
    ranked = [latest[key][1] for key in sorted(latest, key=lambda key: (-worst[key[:3]], key[:3], latest[key][0]))]
    return ranked, SEVERITIES[max(worst.values())] if any(worst.values()) else "cleared"


def _headline(notice: Notice) -> str:
    return f"{notice.site}/{notice.asset} {notice.rule} {_EVENTS.get(notice.event, notice.event)}"


def _text(notice: Notice) -> str:
    if notice.active:
        return f"{notice.message} In alarm since {notice.time[:16].replace('T', ' ')} UTC."
    return f"Cleared. It was: {notice.statement or notice.message}"
