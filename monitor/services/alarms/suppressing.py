"""Makes suppressions with what they cover, and checks each against the records as they are now."""

import math
from collections.abc import Iterator
from functools import cached_property

from msgspec.structs import replace

from monitor.alarms.states import Alarm
from monitor.alarms.suppressions import Coverage, Facts, Suppression, SuppressionKind, why_lapsed
from monitor.assessment.catalogue import RULES
from monitor.assets.asset import Key
from monitor.grading.state import AssetState
from monitor.services.alarms.tracker import AlarmTracker
from monitor.services.workspace import Transaction
from monitor.store.arrivals import StoredReading
from monitor.store.assets import AssetRow
from monitor.times import DAY

# A quiet import covers the alarms that are found within this time, and a monitor that stays dead for no longer.
_QUIET_IMPORT_SECONDS = DAY


def rows_behind(tx: Transaction, key: Key) -> list[AssetRow]:
    """The asset of this name, and the devices of the cell of this name."""
    keys = dict.fromkeys([key, *(asset.key for asset in tx.register.cells.get(key, ()))])
    return [row for each in keys if (row := tx.store.assets.get(each))]


class _Records:
    """What the store has of one asset or cell."""

    def __init__(self, tx: Transaction, key: Key) -> None:
        self._tx, self._rows = tx, rows_behind(tx, key)
        self.limits = b"".join(row.fingerprint for row in self._rows)
        self.being_corrected = any(row.corrected is not None for row in self._rows)

    @cached_property
    def _states(self) -> list[tuple[AssetRow, AssetState]]:
        return [(row, row.load_state()) for row in self._rows]

    @property
    def born(self) -> float:
        register = self._tx.register
        dates = (state.born(register[row.key].commissioned) for row, state in self._states)
        return max((date for date in dates if date is not None), default=-math.inf)

    def retested(self, rule: str) -> float:
        return max((state.retested.get(rule, -math.inf) for _, state in self._states), default=-math.inf)

    def behind(self, alarm: Alarm) -> list[StoredReading]:
        """The readings that gave it its severity and last changed it, and the latest of the measures that it names.

        For an alarm that names none, such as a cell's, those are all the measures that are past a limit.
        """
        found: list[StoredReading] = []
        for row, state in self._states:
            names = alarm.words.measures or tuple(state.limit_states)
            times = {alarm.severity_since, alarm.changed, *map(state.seen.get, names)}
            times |= {state.limit_states[name].lab_time for name in names if name in state.limit_states}
            times |= set() if alarm.words.measures else {state.last_reading}
            for time in times:
                found += self._tx.store.arrivals.of_asset(row.id, time, time) if time is not None else ()
        return [kept for kept in found if not kept.voided]

    def _measures(self, alarm: Alarm) -> Iterator[tuple[str, float, float]]:
        """Each measure in this alarm, with its size by the confirmed value, and the factor that is half a grade there.

        A rule with no limits has the measures that it names.
        """
        rule = RULES[alarm.rule]
        for row, state in self._states:
            indicators = self._tx.register[row.key].policy.indicators
            for name, limit_state in state.limit_states.items():
                if (indicator := indicators[name]).rule == rule.name and limit_state.confirmed > 1:
                    value = rule.confirmed_value(state, name)
                    yield name, indicator.size(value), indicator.half_a_grade(value)
            named = () if rule.limits or not alarm.active else alarm.words.measures
            yield from ((name, state.values[name], math.inf) for name in named if name in state.values)

    def sizes(self, alarm: Alarm) -> dict[str, float]:
        return {name: size for name, size, _ in self._measures(alarm)}

    def ceilings(self, alarm: Alarm) -> dict[str, float]:
        room = 1 + self._tx.register[alarm.key].policy.profile.alarms.accepted_margin
        return {name: size * min(room, half_a_grade) for name, size, half_a_grade in self._measures(alarm)}

    def coverage(self, alarm: Alarm) -> Coverage:
        return Coverage(
            unit_since=max(self.born, alarm.raised) if alarm.active else alarm.raised,
            tested_since=max(self.retested(alarm.rule), alarm.raised),
            occurrence=alarm.id,
            severity=alarm.severity,
            causes=alarm.causes,
            sizes=alarm.sizes,
            revision=alarm.revision,
            lapses=alarm.lapses,
            readings=frozenset(kept.id for kept in self.behind(alarm)),
        )

    def facts(self, suppression: Suppression, alarm: Alarm | None) -> Facts:
        covered = (self._tx.store.arrivals.get(each) for each in suppression.covered.readings)
        behind = self.behind(alarm) if alarm and suppression.kind is SuppressionKind.QUIET_ALARM else ()
        return Facts(
            self._tx.now,
            self.born,
            self.retested(suppression.rule),
            [kept.id for kept in covered if kept and kept.voided],
            frozenset(kept.id for kept in behind),
            self.limits,
            self.being_corrected,
            self.sizes(alarm) if alarm and suppression.covered.ceilings else {},
        )


def suppress_alarm(
    tracker: AlarmTracker, alarm: Alarm, kind: SuppressionKind, by: str, note: str, until: float | None = None
) -> None:
    covered = (records := _Records(tracker.tx, tracker.key)).coverage(alarm)
    if kind is SuppressionKind.ACCEPTED:
        covered = replace(covered, ceilings=records.ceilings(alarm))
    tracker.suppress(Suppression(0, kind, alarm.rule, by, note, tracker.tx.now, until, covered))


def begin_outage(tracker: AlarmTracker, by: str, note: str) -> None:
    now = tracker.tx.now
    covered = Coverage(max(_Records(tracker.tx, tracker.key).born, now), now)
    tracker.suppress(Suppression(0, SuppressionKind.OUTAGE, "", by, note, now, None, covered))


def keep_import_quiet(tx: Transaction, key: Key, import_id: int) -> None:
    """Record that alarms which come of this import's readings alone are not to be announced."""
    if all(each.covered.import_id != import_id for each in tx.store.suppressions.of(key)):
        covered = Coverage(math.inf, math.inf, import_id=import_id, limits=_Records(tx, key).limits)
        importer, until = tx.store.imports.get(import_id), tx.now + _QUIET_IMPORT_SECONDS
        by, note = importer.by if importer else "", f"import {import_id}"
        tx.store.suppressions.add(
            key, Suppression(0, SuppressionKind.QUIET_IMPORT, "", by, note, tx.now, until, covered)
        )


def check_suppressions(tracker: AlarmTracker) -> None:
    """End those that are no longer valid, and let quiet imports cover the alarms that they have brought."""
    if not tracker.suppressions:
        return
    records = _Records(tracker.tx, tracker.key)
    for suppression in list(tracker.suppressions):
        alarm = tracker.alarms.get(suppression.rule)
        if suppression in tracker.suppressions and (
            why := why_lapsed(suppression, alarm, records.facts(suppression, alarm))
        ):
            tracker.lapse(suppression, why)
    imports = {each.covered.import_id: each for each in tracker.suppressions if each.covered.import_id}
    for alarm in tracker.alarms.values() if imports else ():
        if alarm.active and not alarm.covering(SuppressionKind.QUIET_ALARM) and not tracker.is_known(alarm):
            origins = {kept.origin.import_id if kept.origin else 0 for kept in records.behind(alarm)}
            if origins and origins <= imports.keys() and (latest := imports[max(origins)]).id > alarm.merged_after:
                until = latest.until if alarm.is_dead_monitor else None
                suppress_alarm(tracker, alarm, SuppressionKind.QUIET_ALARM, latest.by, latest.note, until)
