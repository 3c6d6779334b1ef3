"""The workspace that every service is given, and its transactions."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass, field

from isal import isal_zlib  # zlib's format, in a quarter of the time

from monitor.assessment.policies import Policies
from monitor.assessment.register import Register
from monitor.assets.asset import NO_SITE, Key, named, normalize_key, normalize_name
from monitor.errors import InputError, quoted, suggestion
from monitor.parsing.payloads.decoder import Decoder
from monitor.parsing.payloads.sparkplug.host import Host
from monitor.services.directory import Directory
from monitor.services.line_protocol import Erasure
from monitor.services.profiles import profiles_in_force
from monitor.settings import Settings
from monitor.store import Store
from monitor.times import HOUR, MINUTE

# The sinks of the outbox, besides one for each receiver.
INFLUX, MQTT_ALARMS, MQTT_RESULTS, CASES = "influxdb", "mqtt-alarms", "mqtt-results", "cases"
# A reading older than this when it arrives is backlog.
FRESH_SECONDS = 15 * MINUTE
_LINES_A_LETTER = 2500


@dataclass
class Transaction:
    """One transaction. What it collects goes into the outbox just before the commit."""

    store: Store
    register: Register
    settings: Settings
    now: float
    lines: list[str] = field(default_factory=list)
    changed_results: list[str] = field(default_factory=list)
    alarms_changed: bool = False

    def erase(self, erasure: Erasure) -> None:
        """Queue a deletion of points. Lines so far go to InfluxDB before it, and later ones after it."""
        self.post_lines()
        if self.settings.influxdb:
            self.store.outbox.add(INFLUX, erasure.encode())

    def post_lines(self) -> None:
        for start in range(0, len(self.lines) if self.settings.influxdb else 0, _LINES_A_LETTER):
            text = "\n".join(self.lines[start : start + _LINES_A_LETTER])
            self.store.outbox.add(INFLUX, isal_zlib.compress(text.encode(), 1))
        self.lines.clear()


class _RolledBackError(Exception):
    pass


class Workspace:
    """The store, the settings and the register, which every service works on."""

    register: Register

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store = store
        self.aligned_at: str | None = None  # the version of the register that the assets' rows were last brought up to
        self._policies = Policies()
        self.use(settings)

    def use(self, settings: Settings) -> None:
        """Load the register from the store, under these settings' profiles."""
        store, version = self.store, self.store.register.version()
        entries = {key: entry for key, entry in store.register.entries().items() if settings.owns(key[0])}
        profiles = profiles_in_force(settings.profiles, store, {e.profile for e in entries.values() if e.profile})
        policies = self._policies if profiles == self._policies.profiles else Policies(profiles)
        self.register = Register.of(entries, policies)
        self.settings, self.version, self._policies = settings, version, policies
        self.directory = Directory(self.register, store.register.tenures())

    def refresh(self) -> Register:
        """Follow any change to the register, by this process or another."""
        if self.store.register.version() != self.version:
            self.use(self.settings)
        return self.register

    def on(self, store: Store) -> "Workspace":
        """The same workspace on another connection, or on a copy of the store."""
        twin = copy(self)
        twin.store = store
        twin.refresh()
        return twin

    @contextmanager
    def transaction(self, now: float, *, synced: bool = True) -> Iterator[Transaction]:
        with self.store.writing(synced=synced):
            tx = Transaction(self.store, self.refresh(), self.settings, now)
            yield tx
            tx.post_lines()
            self.store.outbox.flag(MQTT_RESULTS, tx.changed_results)

    @contextmanager
    def trial(self, now: float) -> Iterator[Transaction]:
        """A transaction that is always rolled back, to see what it would do."""
        with suppress(_RolledBackError), self.transaction(now) as tx:
            yield tx
            raise _RolledBackError
        self.refresh()

    def resolve_key(self, key: Key) -> Key:
        """The asset that has this name now, or had it until it was renamed: 'kelso/t2' is 'Kelso/T2'."""
        if key in self.register.assets:
            return key
        if found := self.directory.find(key):
            return found
        stored = self.store.assets.named(key[1], hidden=True)
        return (
            key if key in stored else next((each for each in stored if normalize_key(each) == normalize_key(key)), key)
        )

    def decoder(self) -> Decoder:
        """A decoder of messages for these gateways and this register."""

        def type_of(site: str, name: str) -> str | None:
            asset = self.register.assets.get(self.resolve_key((site, name)))
            return asset.type if asset else None

        settings = self.settings
        future_seconds = settings.limits.future_hours * HOUR
        assets = len(self.register.assets)
        return Decoder(settings.json_gateways, settings.zone, future_seconds, self.site_of, type_of, assets)

    def sparkplug_host(self) -> Host:
        def stored_value(key: Key, name: str) -> float | None:
            row = self.store.assets.get(self.resolve_key(key))
            return row.load_state().values.get(name) if row else None

        return Host(self.settings.gateways, self.decoder(), stored_value)

    def sites_of(self, name: str) -> list[str]:
        """The sites that have an asset of this name: in the register or, failing that, in the store."""
        found = self.directory.anywhere(name)
        if not any(key in self.register.assets for key in found):
            found = self.store.assets.named(name) or found
        return list(dict.fromkeys(site for site, _ in [key for key in found if key[1] == name] or found))

    def site_of(self, name: str) -> str:
        """The site of an asset whose reading names none."""
        if len(sites := self.sites_of(name)) > 1:
            raise InputError(
                f"there is a {name} at each of {', '.join(sorted(sites))};"
                " its site must be given, in the topic, in a column or with --site"
            )
        return sites[0] if sites else NO_SITE

    def site_named(self, text: str) -> str | None:
        """A site that has an asset, as it is spelt there."""
        sites = [*dict.fromkeys(site for site, _ in self.register.assets), *self.store.assets.sites()]
        return text if text in sites else next((s for s in sites if normalize_name(s) == normalize_name(text)), None)

    def resolve(self, text: str, *, cell: bool | None = None) -> Key:
        """NAME or SITE/NAME, in any case. `cell` says whether it must be a cell, must be an asset, or may be either."""
        cells, spelling = [] if cell is False else list(self.register.cells), normalize_name(text)
        found = {key for key in cells if spelling in (normalize_name(key[1]), normalize_name(named(key)))}
        if not cell:
            splits = [(text[:i], text[i + 1 :]) for i, letter in enumerate(text) if letter == "/"]
            keys = [*splits, *((site, text) for site in self.sites_of(text)), *self.store.assets.named(text)]
            found |= {key for key in map(self.resolve_key, keys) if self.store.assets.get(key)}
            # An asset whose every reading is void can still be named, to list or restore them.
            found = found or set(self.store.assets.named(text, hidden=True))
        found = {key for key in found if text in (key[1], named(key))} or found
        if len(found) > 1:
            raise InputError(
                f"{quoted(text)} could be {' or '.join(sorted(map(named, found)))}; write it with its site"
            )
        if not found:
            names = [*([] if cell else self.store.assets.names()), *(name for _, name in cells)]
            raise InputError(
                f"there is no {'cell' if cell else 'asset'} {quoted(text)}{suggestion(text, names[:5000])}"
            )
        return found.pop()
