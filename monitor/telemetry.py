"""The daemon's own health: which parts work and why not, and the figures behind /metrics."""

import logging
import random
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector, generate_latest

log = logging.getLogger("monitor")
MQTT, STORE, HEARTBEAT = "mqtt", "store", "heartbeat"
COPY, SESSION, OWNERSHIP, LOST_READINGS, SPARKPLUG_GAP = (
    "copy",
    "session",
    "ownership",
    "lost_readings",
    "sparkplug_gap",
)
STRAY_READINGS, REGISTER = "stray_readings", "register"
# While one of these is shown, readings are still taken and every alarm still reaches people.
_BESIDE_THE_JOB = ("influxdb", "reload", REGISTER, HEARTBEAT, SESSION, STRAY_READINGS, LOST_READINGS, SPARKPLUG_GAP)


def back_off(longest_seconds: float, first_seconds: float = 0.25) -> Iterator[float]:
    """Doubling waits with jitter, so that many clients do not return at the same instant."""
    wait = first_seconds
    while True:
        yield wait * random.uniform(0.5, 1)
        wait = min(2 * wait, longest_seconds)


class Telemetry:
    def __init__(self, *, logged: bool = True) -> None:
        self._logged = logged
        self._registry = r = CollectorRegistry()
        ProcessCollector(registry=r)
        self.readings = Counter("monitor_readings", "Readings accepted", registry=r)
        self.duplicates = Counter("monitor_duplicates", "Readings that were already stored", registry=r)
        self.refusals = Counter("monitor_refusals", "Payloads, fields and points refused", registry=r)
        self.clock_steps = Counter("monitor_clock_steps", "Times that the system clock jumped", registry=r)
        self.lost_sessions = Counter("monitor_lost_sessions", "Times that the broker had forgotten us", registry=r)
        self.sparkplug_lost = Counter("monitor_sparkplug_lost", "Sparkplug messages that never came", registry=r)
        self.rebirths = Counter("monitor_sparkplug_rebirths", "Births that edge nodes were asked for", registry=r)
        self.sparkplug_nodes = Gauge("monitor_sparkplug_nodes", "Edge nodes that are online", registry=r)
        self.lag = Gauge("monitor_lag_seconds", "From receipt to commit, for the latest batch", registry=r)
        self.reading_age = Gauge("monitor_reading_age_seconds", "Age of the latest reading when stored", registry=r)
        self.rebuilding = Gauge(
            "monitor_rebuilding_assets", "Assets waiting for late readings to be folded in", registry=r
        )
        self.outbox = Gauge("monitor_outbox_depth", "Batches and messages waiting", ["sink"], registry=r)
        self.alarms = Gauge("monitor_active_alarms", "Alarms whose cause is present", ["severity"], registry=r)
        self._up = Gauge("monitor_up", "Whether a connection or part works", ["component"], registry=r)
        self._fault = Gauge(
            "monitor_fault", "Present while a part fails, with the cause", ["component", "cause"], registry=r
        )
        self.faults: dict[str, str] = {}
        self.subscribed = False

    def works(self, component: str) -> None:
        self._up.labels(component).set(1)
        if (cause := self.faults.pop(component, None)) is not None:
            self._fault.remove(component, cause)
            log.info("%s works again", component)

    def fails(self, component: str, error: object) -> None:
        """Logged when the cause changes, and not at each retry."""
        self._up.labels(component).set(0)
        if (before := self.faults.get(component)) == (cause := str(error)[:300]):
            return
        if before is not None:
            self._fault.remove(component, before)
        self.faults[component] = cause
        self._fault.labels(component, cause).set(1)
        if self._logged:
            log.error("%s: %s", component, cause)

    def report(self, component: str, error: object) -> None:
        """Record that a component fails with `error`, or works if that is None."""
        if error is None:
            self.works(component)
        else:
            self.fails(component, error)

    @property
    def is_doing_its_job(self) -> bool:
        """Whether readings can come in and alarms can go out. One member of a cluster of Alertmanagers is enough."""
        spare = [name for name in self.faults if name in _BESIDE_THE_JOB or name.startswith("alertmanager#")]
        return self.subscribed and len(spare) == len(self.faults)

    def figure(self, name: str) -> float:
        return self._registry.get_sample_value(f"monitor_{name}") or 0.0

    def exposition(self) -> bytes:
        return generate_latest(self._registry)
