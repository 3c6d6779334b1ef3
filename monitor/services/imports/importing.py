"""Stores the readings of files, for both `import` and `assess`."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import islice

from monitor.assessment.catalogue import KINDS
from monitor.assessment.positions import position_of
from monitor.assets.asset import Key, named
from monitor.errors import RetryableError
from monitor.grading.readings import Reading, Reject
from monitor.measurements import FIELDS
from monitor.parsing.files.mapping import joined
from monitor.parsing.files.readings import ReadingFile
from monitor.parsing.files.rows import Row
from monitor.parsing.files.tables import ColumnRead, UnknownColumn
from monitor.parsing.values.words import clean_note
from monitor.services.alarms.operators import Operator
from monitor.services.corrections import mark_void
from monitor.services.imports.duplicates import likely_duplicates
from monitor.services.imports.questions import Answers
from monitor.services.imports.recovery import take_back_interrupted_imports
from monitor.services.ingest.pipeline import take_rows
from monitor.services.ingest.storing import Receipt, store_readings
from monitor.services.register.editing import Unit
from monitor.services.workspace import Workspace
from monitor.store.arrivals import FILE, PERSON, Origin, StoredReading
from monitor.store.lock import change_lock

_ROWS_A_TRANSACTION, _ROWS_GENTLY = 5000, 250
_LISTED_REFUSALS = 1000
_COMPARED_ROWS = 30
_place = lru_cache(maxsize=64)(clean_note)


@dataclass
class Summary:
    """What an import did.

    `accepted` and `duplicate` count readings, of which a row can hold several. The others count rows.
    """

    rows: int = 0
    accepted: int = 0
    duplicate: int = 0
    refused: int = 0
    partly_refused: int = 0
    empty: int = 0
    refusals: list[Reject] = field(default_factory=list)
    unknown_columns: list[UnknownColumn] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # that rows look like others already stored
    columns: list[ColumnRead] = field(default_factory=list)
    registrable: list[Unit] = field(default_factory=list)  # assets that the files describe, and the register lacked
    mapping: str = ""  # as TOML
    id: int | None = None  # of the import, if it is kept

    def count(self, rows: Sequence[Row], receipt: Receipt) -> None:
        partly = sum(any(KINDS[each.kind].public for each in row.readings) for row in rows if row.reject)
        self.rows += len(rows)
        self.accepted += receipt.accepted
        self.duplicate += receipt.duplicates
        self.refused += len(receipt.rejects) - partly
        self.partly_refused += partly
        self.empty += sum(not (row.readings or row.reject) for row in rows)
        self.refusals += receipt.rejects[: _LISTED_REFUSALS - len(self.refusals)]

    def as_json(self) -> dict[str, object]:
        return vars(self) | {
            "refusals": [{"origin": each.origin, "reason": each.reason} for each in self.refusals],
            "unknown_columns": [each._asdict() for each in self.unknown_columns],
            "registrable": [each.as_json() for each in self.registrable],
            "columns": [each._asdict() for each in self.columns],
        }


def locator(workspace: Workspace) -> Callable[[str | None, str], Key]:
    """Gives a row's site and name, with the site found if the row has none. A known site keeps its spelling."""
    sites = cache(workspace.site_named)

    @cache
    def locate(site: str | None, name: str) -> Key:
        return workspace.site_of(name) if site is None else sites(site) or site, name

    return locate


def store_files(
    workspace: Workspace,
    files: Sequence[ReadingFile],
    answers: Answers,
    by: Callable[[], Operator],
    progress: Callable[[int], None],
    *,
    quiet: bool,
    gently: bool = False,
) -> tuple[Summary, set[Key]]:
    """Store all the files' readings or none, and return the assets that gained any. Those then need a rebuild.

    `by` gives the person who imports, at the present time. `gently`, the store is held only for moments.
    """
    with change_lock(workspace.store.path, wait=True):
        take_back_interrupted_imports(workspace, by().now)
        try:
            return _store_files(workspace, files, answers, by, progress, quiet=quiet, gently=gently)
        except BaseException:
            with suppress(RetryableError):  # on a full disk, the next command or the daemon does it
                take_back_interrupted_imports(workspace, by().now)
            raise


def _store_files(
    workspace: Workspace,
    files: Sequence[ReadingFile],
    answers: Answers,
    by: Callable[[], Operator],
    progress: Callable[[int], None],
    *,
    quiet: bool,
    gently: bool,
) -> tuple[Summary, set[Key]]:
    summary, assets, names = Summary(), set[Key](), [clean_note(file.path) for file in files]
    void, former_holders = 0, Counter[tuple[Key, Key]]()
    with workspace.transaction(by().now) as tx:
        summary.id = import_id = tx.store.imports.begin(names, clean_note(by().name), tx.now)
        for file in files:
            tx.store.mappings.record(import_id, clean_note(file.path), file.mapping.as_toml())
    summary.mapping = joined([file.mapping for file in files]).as_toml()
    for file, rows in zip(files, answers.rows, strict=True):
        summary.unknown_columns += file.unknown_columns
        summary.columns += file.columns
        stride, tried = max(file.row_count // _COMPARED_ROWS, 1), list[Reading]()
        while chunk := list(islice(rows, _ROWS_GENTLY if gently else _ROWS_A_TRANSACTION)):
            readings = [(each, Origin(FILE, _place(r.place), r.line, import_id)) for r in chunk for each in r.readings]
            rejects = [row.reject for row in chunk if row.reject]
            receipt = take_rows(workspace, readings, rejects, by().now, quiet=quiet)
            summary.count(chunk, receipt)
            assets |= receipt.assets
            void, former_holders = void + receipt.void, former_holders + receipt.former_holders
            tried += [each for row in chunk[::stride] for each in row.readings] if receipt.accepted else []
            progress(len(chunk))
        summary.notes += file.notes
        summary.warnings += likely_duplicates(workspace, tried, import_id, clean_note(file.path))
    assets |= _supersede(by(), import_id, answers.superseded, summary)
    summary.notes += [f"readings that were stored before and voided stay void: {void:,}"] if void else []
    summary.notes += [
        f"readings of {named(position)} that went to {named(unit)}, which had that name at their time: {count:,}"
        for (position, unit), count in former_holders.most_common(5)
    ]
    _close(by(), summary, assets, names, quiet=quiet)
    return summary, assets


def _supersede(operator: Operator, import_id: int, results: dict[StoredReading, Reading], summary: Summary) -> set[Key]:
    """Void these results. What is left of each is stored as having come the way that it did."""
    if not results:
        return set()
    with operator.workspace.transaction(operator.now) as tx:
        for old, rest in results.items():
            tx.store.imports.supersede(import_id, old.id)
            if not all(FIELDS[name].companion for name in rest.values):
                origin = old.origin or Origin(PERSON, clean_note(operator.name))
                if store_readings(operator.workspace, tx, [(rest, origin)], Receipt()):
                    rest_id, _ = tx.store.readings.find(old.asset_id, position_of(rest))
                    tx.store.imports.supersede(import_id, rest_id, is_rest=True)
        change = mark_void(operator, tx, list(results), void=True)
    summary.notes.append(f"earlier results that these replace, and which are now void: {len(results):,}")
    return set(change.assets)


def schedule_rebuild_now(workspace: Workspace, keys: Iterable[Key], now: float) -> None:
    """Have a daemon fold these assets' new readings at once."""
    with workspace.transaction(now):
        for row in map(workspace.store.assets.get, keys):
            if row and row.dirty_from is not None:
                workspace.store.assets.mark_dirty(row.id, row.dirty_from, now, now)


def _close(operator: Operator, summary: Summary, assets: set[Key], names: list[str], *, quiet: bool) -> None:
    """The same files again are no new import, or undoing the first would change nothing."""
    assert summary.id
    with operator.workspace.transaction(operator.now) as tx:
        tx.store.imports.finish(summary.id)
        earlier = [each for each in tx.store.imports.all() if each.id != summary.id and not each.undone]
        again = any(each.files == names and each.readings == summary.duplicate for each in earlier)
        if assets or (tx.store.imports.repeats_another(summary.id) and not again):
            detail = f"import {summary.id}: {summary.accepted:,} readings from {', '.join(names)}"
            operator.audit(tx, "imported", assets, detail + ("; its alarms are not announced" if quiet else ""))
        else:
            tx.store.imports.forget(summary.id)
            summary.id = None
