"""What the ledger's transactions share."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from monitor.engine.assets import NO_SITE, Key, Register
from monitor.engine.times import HOUR, MINUTE
from monitor.errors import InputError, quoted, suggestion
from monitor.intake.messages.payloads import Decoder
from monitor.settings import Settings
from monitor.store import Store

# The sinks of the outbox, besides one for each [[notify]] entry.
INFLUX, MQTT_ALARMS, MQTT_RESULTS, ALERTMANAGER = "influxdb", "mqtt-alarms", "mqtt-results", "alertmanager"
# A reading older than this when it arrives is backlog.
FRESH_SECONDS = 15 * MINUTE
_LINES_A_LETTER = 2500


@dataclass
class Work:
    """One transaction. What it collects goes into the outbox just before the commit."""

    store: Store
    register: Register
    settings: Settings
    now: float
    lines: list[str] = field(default_factory=list)
    changed_results: list[str] = field(default_factory=list)
    alarms_changed: bool = False


class Ledger:
    def __init__(self, store: Store, register: Register, settings: Settings) -> None:
        self.store, self.settings = store, settings
        self.use(register)

    def use(self, register: Register) -> None:
        self.register = register
        self._sites: dict[str, list[str]] | None = None

    @contextmanager
    def work(self, now: float, *, synced: bool = True) -> Iterator[Work]:
        work = Work(self.store, self.register, self.settings, now)
        with self.store.writing(synced=synced):
            yield work
            for start in range(0, len(work.lines) if self.settings.influxdb else 0, _LINES_A_LETTER):
                text = "\n".join(work.lines[start : start + _LINES_A_LETTER])
                self.store.outbox.add(INFLUX, zlib.compress(text.encode(), 1))
            self.store.outbox.flag(MQTT_RESULTS, work.changed_results)

    def decoder(self) -> Decoder:
        """For this ledger's gateways and register."""

        def is_registered(site: str, name: str) -> bool:
            return (site, name) in self.register.assets

        settings = self.settings
        future_seconds = settings.limits.future_hours * HOUR
        return Decoder(settings.gateways, settings.zone, future_seconds, self.site_of, is_registered)

    def sites_of(self, name: str) -> list[str]:
        """The sites that have an asset of this name: in the register or, failing that, in the store."""
        if self._sites is None:
            self._sites = {}
            for site, each in self.register.assets:
                self._sites.setdefault(each, []).append(site)
        return self._sites.get(name) or self.store.assets.sites_of(name)

    def site_of(self, name: str) -> str:
        """For a reading that names no site."""
        sites = self.sites_of(name)
        if len(sites) > 1:
            raise InputError(
                f"there is a {name} at each of {', '.join(sorted(sites))}; give the site in a column, or with --site"
            )
        return sites[0] if sites else NO_SITE

    def resolve(self, text: str, *, cell: bool | None = None) -> Key:
        """NAME or SITE/NAME. `cell` says whether it must be a cell, must be an asset, or (None) may be either."""
        cells = [] if cell is False else list(self.register.cells)
        found = {key for key in cells if text in (key[1], "/".join(key))}
        if not cell:
            found |= {(site, text) for site in (*self.sites_of(text), *self.store.assets.sites_of(text))}
            splits = [(text[:i], text[i + 1 :]) for i, letter in enumerate(text) if letter == "/"]
            found |= {key for key in splits if key in self.register.assets or self.store.assets.get(key)}
        if len(found) > 1:
            raise InputError(
                f"{quoted(text)} could be {' or '.join(sorted('/'.join(key) for key in found))}; write it with its site"
            )
        if not found:
            names = [] if cell else [*self.store.assets.names(), *(name for _, name in self.register.assets)]
            hint = suggestion(text, [*names, *(name for _, name in cells)][:5000])
            raise InputError(f"there is no {'cell' if cell else 'asset'} {quoted(text)}{hint}")
        return found.pop()
