"""Readings, imports, cases and the audit log, for a terminal or a spreadsheet."""

from collections import deque
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo

from monitor.alarms.cases import Case
from monitor.assets.asset import named
from monitor.cli.display import say, table
from monitor.exports import spreadsheet
from monitor.services.reports.listings import Listed, values_text
from monitor.store.audit import AuditEntry
from monitor.store.imports import Import
from monitor.times import iso

_SHOWN_ROWS = 1000


def readings(found: Iterable[Listed]) -> None:
    if not (latest := deque(enumerate(found, start=1), _SHOWN_ROWS)):
        say("No readings.")
        return
    rows = []
    for _, each in latest:
        counts = "void" if each.kept.voided else "yes" if each.graded else "before commissioning"
        counts, reading = "proposed" if each.kept.is_proposed else counts, each.reading
        rows.append(
            (
                each.kept.id,
                iso(reading.time),
                reading.kind,
                reading.source,
                counts,
                values_text(each.values),
                each.origin,
            )
        )
    table((">Id", "Time", "Kind", "Source", "Counts", "Values", "Origin"), rows)
    if (count := latest[-1][0]) > _SHOWN_ROWS:
        say(f"These are the latest {_SHOWN_ROWS:,} of {count:,}. Choose with --since and --until, or use --csv.")


def imports(found: Sequence[Import]) -> None:
    if not found:
        say("Nothing has been imported.")
        return
    rows = ((e.id, iso(e.time)[:19], e.by, f"{e.readings:,}", _state(e), ", ".join(e.files)) for e in found)
    table((">Id", "Time, UTC", "By", ">Readings", "State", "Files"), rows)


def _state(found: Import) -> str:
    if found.unfinished:
        return "interrupted, and taken back" if found.undone else "being read"
    return "undone" if found.undone else ""


def audit(found: Sequence[AuditEntry]) -> None:
    if not found:
        say("Nothing is in the log.")
        return
    rows = ((iso(e.time)[:19], e.by, e.action, e.asset, e.detail, e.note) for e in found)
    table(("Time, UTC", "Who", "What", "Asset", "Detail", "Why"), rows)


def audit_csv(found: Sequence[AuditEntry]) -> bytes:
    return spreadsheet(AuditEntry._fields, (list(each.as_json().values()) for each in found))


def cases(found: Sequence[Case], now: float, zone: tzinfo) -> None:
    def day(time: float) -> str:
        return f"{datetime.fromtimestamp(time, zone):%Y-%m-%d}"

    for each in found:
        outcome = f"{each.state_at(now)}, due {day(each.due)}"
        if each.finding and each.closed is not None:
            outcome = f"closed {day(each.closed)} as {each.finding}{each.fault and ': ' + each.fault_words}"
            outcome += "" if each.review is None else f", review by {day(each.review)}"
        about = (f"Case {each.id}", named(each.key), ", ".join(each.rules), outcome, each.owner, each.reference)
        say("  ".join(filter(None, about)))
        for note in each.notes:
            say(f"    {day(note.time)} {note.by}: {note.text}")
    if not found:
        say("No cases.")
