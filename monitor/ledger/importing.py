"""Files into the ledger, for both `import` and `assess`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

from monitor.engine.assets import Key
from monitor.engine.readings import Reject
from monitor.intake.files.readings import ReadingFile
from monitor.intake.files.tables import UnknownColumn
from monitor.intake.values.words import likeness
from monitor.ledger.core import Ledger
from monitor.ledger.ingest import take_rows

_ROWS_A_TRANSACTION = 5000
_LISTED_REFUSALS = 1000


@dataclass
class Summary:
    """`accepted` and `duplicate` count readings, of which a row can hold several. The others count rows."""

    rows: int = 0
    accepted: int = 0
    duplicate: int = 0
    refused: int = 0
    partly_refused: int = 0
    empty: int = 0
    refusals: list[Reject] = field(default_factory=list)
    unknown_columns: list[UnknownColumn] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, object]:
        return vars(self) | {
            "refusals": [{"origin": each.origin, "reason": each.reason} for each in self.refusals],
            "unknown_columns": [each._asdict() for each in self.unknown_columns],
        }


def locator(ledger: Ledger) -> Callable[[str | None, str], Key]:
    """Finds the asset that a row means. People type 't1' and 'NORTH' for the known T1 and north."""
    known = [*ledger.register.assets, *ledger.store.assets.ranked("", "")]
    exact, spellings = set(known), dict[tuple[str, ...], str]()
    for site, name in known:
        spellings.setdefault(("", likeness(site)), site)
        spellings.setdefault((site, likeness(name)), name)
        spellings.setdefault((likeness(name),), name)

    @cache
    def locate(site: str | None, name: str) -> Key:
        if site is None:
            site = ledger.site_of(name if ledger.sites_of(name) else spellings.get((likeness(name),), name))
        if (site, name) in exact:
            return site, name
        site = spellings.setdefault(("", likeness(site)), site)
        return site, spellings.setdefault((site, likeness(name)), name)

    return locate


def store_files(
    ledger: Ledger,
    files: Sequence[ReadingFile],
    clock: Callable[[], float],
    progress: Callable[[int], None],
    *,
    quiet: bool,
) -> tuple[Summary, set[Key]]:
    """Store the files' readings, and return the assets that gained any. Those then need settling."""
    summary, assets = Summary(), set[Key]()
    for file in files:
        summary.unknown_columns += file.unknown_columns
        rows = file.rows()
        while chunk := list(islice(rows, _ROWS_A_TRANSACTION)):
            readings = [reading for row in chunk for reading in row.readings]
            rejects = [row.reject for row in chunk if row.reject]
            receipt = take_rows(ledger, readings, rejects, clock(), quiet=quiet)
            partly = sum(any(each.values or each.action for each in row.readings) for row in chunk if row.reject)
            summary.rows += len(chunk)
            summary.accepted += receipt.accepted
            summary.duplicate += receipt.duplicates
            summary.refused += len(receipt.rejects) - partly
            summary.partly_refused += partly
            summary.empty += sum(not (row.readings or row.reject) for row in chunk)
            room = _LISTED_REFUSALS - len(summary.refusals)
            summary.refusals += receipt.rejects[:room]
            assets |= receipt.assets
            progress(len(chunk))
        summary.notes += file.notes
    return summary, assets
