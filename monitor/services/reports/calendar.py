"""The calendar of samples and tests, in the configured time zone."""

from collections import Counter
from datetime import datetime, tzinfo
from typing import NamedTuple

from monitor.assessment.planning.calendar import Task
from monitor.assets.asset import natural_order
from monitor.parsing.values.nameplates import identity
from monitor.services.reports.records import Record
from monitor.services.reports.reporting import Scope, tasks_for
from monitor.services.workspace import Workspace

COLUMNS = ("month", "site", "asset", "serial", "equipment_number", "kind", "due", "overdue", "reason")


class Calendar(NamedTuple):
    """This month and the eleven after it, as 2024-06. What is overdue is in the first."""

    months: list[str]
    entries: list[Record]

    def counts(self) -> dict[tuple[str, str], Counter[str]]:
        """For each site and kind, the number in each month."""
        found: dict[tuple[str, str], Counter[str]] = {}
        for each in self.entries:
            found.setdefault((each["site"], each["kind"]), Counter())[each["month"]] += 1
        return {key: found[key] for key in sorted(found, key=natural_order)}


def calendar_for(workspace: Workspace, site: str | None, now: float) -> Calendar:
    today = datetime.fromtimestamp(now, zone := workspace.settings.zone)
    starts = [
        datetime(today.year + n // 12, n % 12 + 1, 1, tzinfo=zone) for n in range(today.month - 1, today.month + 12)
    ]
    entries = [_entry(each, zone) for each in tasks_for(workspace, Scope(site), now, starts[-1].timestamp())]
    entries.sort(
        key=lambda each: (each["month"], natural_order((each["site"], each["asset"])), each["due"], each["kind"])
    )
    return Calendar([f"{each:%Y-%m}" for each in starts[:-1]], entries)


def _entry(task: Task, zone: tzinfo) -> Record:
    asset = task.health.asset
    done, due = (datetime.fromtimestamp(each, zone).date() for each in (task.time, task.due))
    where = {"month": f"{done:%Y-%m}", "site": asset.site, "asset": asset.name, **identity(asset)}
    return where | {"kind": task.kind, "due": due.isoformat(), "overdue": due < done, "reason": task.why}
