"""People open cases, add to them, and close them with a finding."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from monitor.alarms.cases import FAULT_FAMILIES, Case, CaseFinding, CaseNote
from monitor.alarms.states import Alarm
from monitor.assessment.catalogue import RULES, rule_named
from monitor.assessment.rules import case_overdue, inspection_due, stale
from monitor.assets.asset import Key, named
from monitor.errors import InputError, quoted, suggestion
from monitor.grading.findings import CRITICAL
from monitor.measurements.events.rule import RULE as PROTECTION
from monitor.measurements.gas.gas_rate import RULE as GAS_RATE
from monitor.models.gases import FAULT_WORDS
from monitor.parsing.values.dates import parse_lone_moment
from monitor.parsing.values.words import as_words, clean_note
from monitor.services.alarms.case_keeping import add_alarms, case_record, follow_due_dates, is_akin, save_case
from monitor.services.alarms.operators import Operator
from monitor.services.alarms.tracker import AlarmTracker
from monitor.services.corrections import Change
from monitor.services.workspace import Transaction
from monitor.times import YEAR
from monitor.wording import listed

_USUAL_REVIEW_DAYS, _LONGEST_REVIEW_YEARS = 365, 5
# These say that a result is missing, and not that something is wrong with the asset.
_REMINDERS = (stale.RULE.name, inspection_due.RULE.name)
_FAULTS = {
    as_words(spelling): fault
    for spelling, fault in (
        *((name, name) for name in (*FAULT_FAMILIES, *FAULT_WORDS)),
        *((text, code) for code, text in FAULT_WORDS.items()),
        *(("thermal", "overheating"), ("thermal fault", "overheating"), ("discharge", "arcing")),
    )
}


class Details(NamedTuple):
    """What a person gives of a case, as typed. None leaves it as it is."""

    owner: str | None = None
    due: str | None = None
    reference: str | None = None


def open_case(operator: Operator, key: Key, details: Details, rules: Sequence[str] = ()) -> Change:
    """It takes the alarms of these rules and those akin to them or, with none given, all that are in no case yet."""
    with operator.workspace.transaction(operator.now) as tx:
        tracker, by = AlarmTracker(tx, key), clean_note(operator.name)
        case = Case(*key, operator.now, by, by, _end_of_day(operator, None, tx.settings.cases.due_days, "due"))
        case.serial = tx.register[key].serial
        add_alarms(tx, case, _alarms_for(tracker, rules))
        _apply(operator, case, details)
        return _record(operator, tracker, case, "opened", f"is open for {named(key)}, {_assignment(operator, case)}")


def _alarms_for(tracker: AlarmTracker, rules: Sequence[str]) -> list[Alarm]:
    listed_alarms = [each for each in tracker.alarms.values() if each.state != "normal"]
    found = [each for each in listed_alarms if not RULES[each.rule].of_cell and each.rule != case_overdue.RULE.name]
    for rule in rules:
        if rule_named(rule).name not in (each.rule for each in found):
            raise InputError(f"{named(tracker.key)} has no {rule} alarm that a case could take")
    found = [each for each in found if any(is_akin(each.rule, rule) for rule in rules or [each.rule])]
    found = [each for each in found if each.rule not in _REMINDERS or rules] or found
    taken = {
        rule: each.id for each in tracker.tx.store.cases.of(tracker.key) if not each.finding for rule in each.rules
    }
    free = [each for each in found if not any(is_akin(each.rule, rule) for rule in taken)]
    if found and not free:
        number = next(case for rule, case in taken.items() if is_akin(found[0].rule, rule))
        raise InputError(f"case {number} is open for {found[0].rule} on {named(tracker.key)} already; add a note to it")
    return free


def note_case(operator: Operator, case_id: int, details: Details) -> Change:
    """Add the operator's note, and change any of the details."""
    with operator.workspace.transaction(operator.now) as tx:
        case = _require(tx, case_id)
        before = case.owner, case.due, case.reference, len(case.notes)
        _apply(operator, case, details)
        if before == (case.owner, case.due, case.reference, len(case.notes)):
            raise InputError("give a note, or a new owner, due date or reference")
        words = (
            "has the note"
            if before[:3] == (case.owner, case.due, case.reference)
            else f"is {_assignment(operator, case)}"
        )
        return _record(operator, AlarmTracker(tx, case.key), case, "changed", words)


def close_case(
    operator: Operator,
    case_id: int,
    finding: str,
    fault: str = "",
    review: str | None = None,
    seen: Mapping[str, int] | None = None,
) -> Change:
    """Closing it again corrects the finding. `seen` has the revision of each alarm as it was shown, by its id."""
    names = [each.value for each in CaseFinding]
    if (name := as_words(finding).replace(" ", "_")) not in names:
        raise InputError(f"the finding is {quoted(finding)}{suggestion(name, names) or '; expected ' + listed(names)}")
    outcome, fault = CaseFinding(name), _FAULTS.get(as_words(fault), clean_note(fault))
    if (outcome is CaseFinding.CONFIRMED) != bool(fault):
        raise InputError(
            "only a confirmed case has a fault"
            if fault
            else f"give the fault that was found: {', '.join(FAULT_FAMILIES)}, a code such as T3, or your own words"
        )
    if review and outcome is not CaseFinding.ACCEPTED:
        raise InputError("only an accepted level has a review date")
    with operator.workspace.transaction(operator.now) as tx:
        case = _require(tx, case_id)
        tracker = AlarmTracker(tx, case.key)
        own = [each for each in tracker.alarms.values() if each.rule in case.rules]
        words = f"is closed as {name.replace('_', ' ')}{fault and ': ' + FAULT_WORDS.get(fault, fault)}"
        if case.finding and case.closed is not None:
            was = f"{case.finding}{case.fault and ': ' + case.fault_words}, on {_day(operator, case.closed)}"
            case.notes.append(CaseNote(operator.now, clean_note(operator.name), f"the finding had been {was}"))
        for alarm in (each for each in own if each.id in case.accepted):
            operator.end_acceptance(tracker, alarm)
        case.review, case.accepted, standing = None, [], [each for each in own if each.active]
        if outcome is CaseFinding.ACCEPTED:
            if seen is not None and any(seen.get(each.id) != each.revision for each in standing):
                raise InputError("an alarm of this case has got worse since it was shown. Read it again first")
            words += _accept(operator, tracker, case, standing, review)
        elif standing:
            words += f". A finding clears no alarm, so these still stand: {listed([each.rule for each in standing])}"
        case.closed, case.closed_by, case.finding, case.fault = operator.now, clean_note(operator.name), outcome, fault
        _apply(operator, case, Details())
        return _record(operator, tracker, case, "closed", words)


def _accept(operator: Operator, tracker: AlarmTracker, case: Case, alarms: list[Alarm], review: str | None) -> str:
    if not any(map(str.isalnum, operator.note)):
        raise InputError("say in a note why this level is acceptable")
    if not alarms:
        raise InputError(f"none of the alarms of case {case.id} stands, so there is no level to accept")
    if any(each.rule == PROTECTION.name for each in alarms):
        raise InputError("a trip is no level to accept; close its protection alarm with a finding first")
    if any((each.rule, each.severity) == (GAS_RATE.name, CRITICAL) for each in alarms):
        raise InputError("its gas is rising at the pace that is seen before failures, which is no level to accept")
    case.review = _end_of_day(operator, review, _USUAL_REVIEW_DAYS, "review")
    if case.review > operator.now + _LONGEST_REVIEW_YEARS * YEAR:
        raise InputError(f"an accepted level must be reviewed within {_LONGEST_REVIEW_YEARS} years")
    add_alarms(tracker.tx, case, alarms)
    for alarm in alarms:
        operator.accept(tracker, alarm, case.review, f"case {case.id}")
    case.accepted = [each.id for each in alarms]
    levels = "; ".join(f"{each.rule} ({each.words.statement.partition(': ')[2].partition('. ')[0]})" for each in alarms)
    return f". Until {_day(operator, case.review)}, and unless it gets worse, nobody is told of {levels}"


def _require(tx: Transaction, case_id: int) -> Case:
    if case := tx.store.cases.get(case_id):
        return case
    raise InputError(f"there is no case {case_id}; `monitor cases list` has the ids")


def _apply(operator: Operator, case: Case, details: Details) -> None:
    case.owner = clean_note(details.owner or "") or case.owner
    case.reference = case.reference if details.reference is None else clean_note(details.reference)
    if details.due and details.due != _day(operator, case.due):
        case.due = _end_of_day(operator, details.due, 0, "due")
    if note := clean_note(operator.note):
        case.notes.append(CaseNote(operator.now, clean_note(operator.name), note))


def _end_of_day(operator: Operator, typed: str | None, days: int, what: str) -> float:
    """Of the day that is typed, or else so many days from now."""
    zone = operator.workspace.settings.zone
    today = datetime.fromtimestamp(operator.now, zone).date()
    day = parse_lone_moment(what, typed, operator.now + 20 * YEAR).date() if typed else today + timedelta(days)
    if day < today:
        raise InputError(f"the {what} date, {day}, has passed")
    return float(math.floor(datetime.combine(day, time.max, zone).timestamp()))


def _day(operator: Operator, moment: float) -> str:
    return f"{datetime.fromtimestamp(moment, operator.workspace.settings.zone):%Y-%m-%d}"


def _assignment(operator: Operator, case: Case) -> str:
    return f"with {case.owner} and due on {_day(operator, case.due)}{case.reference and ', as ' + case.reference}"


def _record(operator: Operator, tracker: AlarmTracker, case: Case, event: str, words: str) -> Change:
    tx = tracker.tx
    save_case(tx, case, event)
    follow_due_dates(tracker, (each for each in tx.store.cases.of(case.key) if each.closed is None))
    operator.audit(tx, f"case {event}", [case.key], words := f"case {case.id} {words}")
    if event == "opened" and case.rules:
        words += f". Its alarms are {listed(case.rules)}"
    return Change(words, [], case_record(case, tx.register[case.key], operator.now))
