"""Lists of readings, alarm events and human actions, chosen by what people type."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import timedelta
from typing import NamedTuple

from monitor.alarms.states import Alarm, Event
from monitor.assessment.catalogue import PUBLIC_KINDS, rule_named
from monitor.assessment.positions import reading_at
from monitor.assets.asset import Key
from monitor.errors import InputError
from monitor.exports import csv_pieces
from monitor.grading.readings import REPLACEMENT, WHOLE_UNIT, Reading
from monitor.parsing.values.dates import parse_lone_moment, parse_time, unix_time
from monitor.parsing.values.nameplates import identity
from monitor.parsing.values.typed import kind_named
from monitor.services.workspace import Workspace
from monitor.store.arrivals import StoredReading
from monitor.store.audit import AuditEntry
from monitor.times import day_of, iso, iso_or_none

Span = tuple[float, float]


class Listed(NamedTuple):
    """A reading as people see it. It is `graded` unless it is from before its unit was commissioned."""

    kept: StoredReading
    reading: Reading
    graded: bool
    identity: Mapping[str, object]

    @property
    def values(self) -> Mapping[str, object]:
        return shown_values(self.reading)

    @property
    def origin(self) -> str:
        return self.kept.origin.words if self.kept.origin else "unknown"

    def as_json(self) -> dict[str, object]:
        kept, reading = self.kept, self.reading
        return {
            "id": kept.id,
            "site": reading.site,
            "asset": reading.asset,
            "time": iso(reading.time),
            "kind": reading.kind,
            "source": reading.source,
            "values": self.values,
            "origin": self.origin,
            "arrived": iso_or_none(kept.arrived),
            "voided": bool(kept.voided) and not kept.is_proposed,
            "proposed": kept.is_proposed,
            "before_commissioning": not self.graded,
            **self.identity,
        }


def shown_values(reading: Reading) -> Mapping[str, object]:
    values: Mapping[str, object] = (
        {"action": reading.action, "note": reading.note} if reading.action else reading.values
    )
    part = reading.part or (WHOLE_UNIT if reading.action == REPLACEMENT else "")
    return {"part": part, **values} if part else values


def values_text(values: Mapping[str, object]) -> str:
    return " ".join(
        f"{name}={format(value, '.12g' if isinstance(value, float) else '')}" for name, value in values.items()
    )


def span_of(workspace: Workspace, since: str | None, until: str | None, now: float) -> Span:
    """Parse a span of time.

    Both ends count. An `until` with no time of day takes in that whole day, and a repeated hour both its passes.
    """
    zone = workspace.settings.zone
    start = parse_time("since", since, zone, now) if since else -math.inf
    end = math.inf
    if until:
        moment = parse_lone_moment("until", until, now)
        if re.search(r":|^[0-9.]{9,}$|[0-9]T[0-9]", until):
            end = max(unix_time(moment.replace(fold=fold), zone) for fold in (0, 1))
        else:
            end = unix_time(moment + timedelta(days=1), zone) - 1e-6
    if end < start:
        raise InputError(f"until, {iso(end)}, is before since, {iso(start)}")
    return start, end


def listed_reading(workspace: Workspace, key: Key, kept: StoredReading) -> Listed:
    asset = workspace.register[key]
    return Listed(kept, reading_at(*key, kept.position), kept.position[0] >= asset.graded_from, identity(asset))


def readings(
    workspace: Workspace, asset: str | None, kind: str | None, span: Span, *, only_voided: bool
) -> Iterator[Listed]:
    """One asset's readings or, with none named, each asset's in turn."""
    assets, kinds = workspace.store.assets, [kind_named(kind)] if kind else PUBLIC_KINDS
    keys = [workspace.resolve(asset, cell=False)] if asset else sorted([*assets.ranked(), *assets.unranked()])
    rows = filter(None, map(assets.get, keys))
    kept = ((row.key, each) for row in rows for each in workspace.store.arrivals.of_asset(row.id, *span))
    listed = (
        listed_reading(workspace, key, each)
        for key, each in kept
        if (each.voided and not each.is_proposed) or not only_voided
    )
    return (each for each in listed if each.reading.kind in kinds)


def proposals(workspace: Workspace) -> list[Listed]:
    """The replacements that came as messages, and wait for an engineer."""
    assets = workspace.store.assets
    return [
        listed_reading(workspace, assets.by_id(each.asset_id).key, each) for each in workspace.store.arrivals.proposed()
    ]


def proposal_words(proposal: Listed) -> str:
    reading, number = proposal.reading, proposal.kept.id
    return (
        f"a message says that {reading.site}/{reading.asset} was replaced on {day_of(reading.time)}; if it was, run"
        f" `monitor readings confirm {number}`, and if not, `monitor readings void {number}`"
    )


def events(workspace: Workspace, asset: str | None, rule: str | None, span: Span) -> Iterator[Event]:
    since, until = (end if math.isfinite(end) else None for end in span)
    key = workspace.resolve(asset) if asset else None
    return workspace.store.events.in_order(key, rule=rule_named(rule).name if rule else None, since=since, until=until)


def standing(
    workspace: Workspace, asset: str | None, rule: str | None, span: Span, *, ever: bool = False
) -> list[Alarm]:
    """The alarms that are not back to normal, or all that have `ever` been. The span is of when they were raised."""
    key, name = workspace.resolve(asset) if asset else None, rule_named(rule).name if rule else None
    return [
        alarm
        for alarm in (workspace.store.alarms.ever() if ever else workspace.store.alarms.all())
        if key in (None, (alarm.site, alarm.asset))
        and name in (None, alarm.rule)
        and span[0] <= alarm.raised <= span[1]
    ]


def audit(workspace: Workspace, asset: str | None, by: str | None, span: Span) -> Iterator[AuditEntry]:
    found = workspace.store.audit.entries([workspace.resolve(asset)] if asset else None, span[0], by or "")
    return (entry for entry in found if entry.time <= span[1])


def readings_csv(found: Callable[[], Iterable[Listed]]) -> Iterator[bytes]:
    """Readings as CSV, with a column for each field under the name that `import` reads.

    `found` is gone through twice.
    """
    about = ("id", "site", "asset", "time", "kind", "source", "origin", "arrived", "voided", "before_commissioning")
    fields = list(dict.fromkeys(name for each in found() for name in each.values))
    # A replacement that is only proposed must not come back from the file as one that was made.
    shown = ((each.as_json() | {"voided": bool(each.kept.voided)}, each.values) for each in found())
    numbers = ("serial", "equipment_number")
    rows = ([*map(facts.get, about), *map(values.get, fields), *map(facts.get, numbers)] for facts, values in shown)
    return csv_pieces([*about, *fields, *numbers], rows)
