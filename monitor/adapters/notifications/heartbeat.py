"""A heartbeat, so that another system notices when this one stops working."""

from pydantic import SecretStr

from monitor.adapters.notifications import alertmanager
from monitor.adapters.notifications.requests import request, without_login

ALERT_NAME = "Watchdog"
_MISSED_BEATS = 3


async def beat_to_url(url: SecretStr) -> None:
    await request("GET", without_login(url), url)


def watchdog_alert(sender: str, now: float, interval_seconds: float) -> alertmanager.Alert:
    """The heartbeat's alert. It fires for as long as the daemon works, and resolves after three missed beats."""
    summary = "Substation Monitor is taking readings and delivering alarms."
    lifetime = _MISSED_BEATS * interval_seconds
    return alertmanager.own_alert(
        ALERT_NAME, summary, now, lifetime, severity="none", service="substation-monitor", worker=sender
    )
