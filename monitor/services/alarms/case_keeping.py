"""What happens to cases by itself: alarms that return join them, they follow their assets, and they fall overdue."""

import json
from collections.abc import Iterable

from monitor.alarms.cases import Case, CaseNote
from monitor.alarms.occurrences import Ending
from monitor.alarms.states import Alarm
from monitor.alarms.suppressions import SuppressionKind
from monitor.assessment.health import snapshot
from monitor.assessment.rules import case_overdue
from monitor.assets.asset import Asset, Key
from monitor.measurements.gas import gas_level, gas_rate
from monitor.parsing.values.nameplates import identity
from monitor.services.alarms.tracker import AlarmTracker
from monitor.services.workspace import CASES, Transaction
from monitor.times import iso

GAS_RULES = (gas_level.RULE.name, gas_rate.RULE.name)


def case_record(case: Case, asset: Asset, now: float) -> dict[str, object]:
    return case.as_json(now) | identity(asset) | ({"serial": case.serial} if case.serial else {})


def save_case(tx: Transaction, case: Case, event: str) -> None:
    """Store a change, and queue it for the maintenance system in the same transaction."""
    case.revision += 1
    tx.store.cases.save(case)
    if tx.settings.cases.webhook:
        told = {"event": event, "time": iso(tx.now), "case": case_record(case, tx.register[case.key], tx.now)}
        tx.store.outbox.add(CASES, json.dumps(told).encode())


def add_alarms(tx: Transaction, case: Case, alarms: Iterable[Alarm]) -> None:
    """The first diagnosis is the one that is held against the finding, since that is what people acted on."""
    case.alarms |= {each.id: each.rule for each in alarms}
    if not case.named_fault and set(GAS_RULES) & set(case.rules) and (row := tx.store.assets.get(case.key)):
        case.named_fault = snapshot(tx.register[case.key], row.load_state(), tx.now).fault


def is_akin(rule: str, other: str) -> bool:
    """Whether two rules speak of one trouble."""
    return rule == other or {rule, other} <= set(GAS_RULES)


def follow_alarm(tx: Transaction, alarm: Alarm) -> None:
    """An alarm joins the open case that is about the same trouble. A case that accepted it notes when that ends."""
    cases = tx.store.cases.of(alarm.key)
    for case in (each for each in cases if alarm.id in each.accepted):
        if not alarm.covering(SuppressionKind.ACCEPTED):
            why = alarm.why_lapsed.partition(": ")[2] if alarm.active else alarm.why_ended
            case.accepted.remove(alarm.id)
            case.review = case.review if case.accepted else None
            case.notes.append(CaseNote(tx.now, "the daemon", f"{alarm.rule} is no longer accepted: {why}"))
            save_case(tx, case, "changed")
    cases = [each for each in cases if each.closed is None] if alarm.active else []
    if all(alarm.id not in each.alarms for each in cases):
        for case in [each for each in cases if any(is_akin(alarm.rule, rule) for rule in each.rules)][:1]:
            add_alarms(tx, case, [alarm])
            save_case(tx, case, "changed")


def move_cases(tx: Transaction, old: Key, new: Key) -> None:
    for case in tx.store.cases.of(old):
        case.site, case.asset = new
        save_case(tx, case, "moved")


def follow_due_dates(tracker: AlarmTracker, open_cases: Iterable[Case]) -> None:
    """Raise or end the asset's case_overdue alarm. Whoever ends it has seen it, so that needs no acknowledgement."""
    tx, rule = tracker.tx, case_overdue.RULE
    overdue = [each.as_overdue() for each in open_cases if each.state_at(tx.now) == "overdue"]
    if overdue and rule.name not in tx.register[tracker.key].policy.profile.disabled_rules:
        tracker.follow([case_overdue.finding(tracker.key[1], overdue, tx.now, tx.settings.zone)], by_clock=True)
    elif (alarm := tracker.alarms.get(rule.name)) and alarm.active:
        tracker.end(alarm, Ending.CLEARED, (words := rule.cleared(tracker.key[1])).statement)
        tracker.log(alarm.event("cleared", tx.now)._replace(words=words))
