"""What only the store can ask of a file: whether a name is a new transformer, and whether a result replaces another."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

from msgspec.structs import replace

from monitor.assessment.catalogue import KINDS
from monitor.assessment.positions import position_of, reading_at
from monitor.assets.asset import NO_SITE, Key, named, normalize_name
from monitor.errors import OptionNeededError
from monitor.grading.readings import LAB, Reading, Reject
from monitor.measurements import FIELDS
from monitor.measurements.gas import readings as gas
from monitor.measurements.loading import readings as loading
from monitor.measurements.oil import readings as oil
from monitor.parsing.files.readings import ReadingFile
from monitor.parsing.files.rows import Row
from monitor.services.workspace import Workspace
from monitor.store.arrivals import StoredReading
from monitor.times import iso
from monitor.wording import listed

Unregistered = Literal["keep", "skip"]
Differing = Literal["replace", "keep"]
_OF_TRANSFORMERS = (gas.DGA, gas.DROPOUT, oil.KIND.name, loading.KIND.name)
_HELD_ROWS = 250_000


@dataclass
class Answers:
    """The files' rows as they are to be stored, and the results that they supersede."""

    rows: list[Iterator[Row]] = field(default_factory=list)
    superseded: list[StoredReading] = field(default_factory=list)


def settle(
    workspace: Workspace, files: Sequence[ReadingFile], unregistered: Unregistered | None, differing: Differing | None
) -> Answers:
    """Raises OptionNeededError for a question that has no answer yet. Nothing is stored."""
    answers, unit_named = Answers(), cache(workspace.resolve_key)
    for file in files:
        held = list(file.rows()) if file.row_count <= _HELD_ROWS else None
        if unregistered is None and workspace.register.assets:
            _ask_of_names(workspace, file, iter(held) if held is not None else file.rows())
        rows = iter(held) if held is not None else file.rows()
        if unregistered == "skip":
            rows = (
                _if_registered(workspace, row, [unit_named((r.site, r.asset)) for r in row.readings]) for row in rows
            )
        if differing != "keep" and any(s.mapping.source != "online" or s.table.columns("source") for s in file.sheets):
            rows = iter([_superseding(workspace, row, differing, answers.superseded) for row in rows])
        answers.rows.append(rows)
    return answers


def _ask_of_names(workspace: Workspace, file: ReadingFile, rows: Iterator[Row]) -> None:
    """Gas, oil and load show a transformer. Other readings do not, and a name that is nearly a known one is a slip."""
    kinds: dict[Key, set[str]] = {}
    for reading in (each for row in rows for each in row.readings):
        kinds.setdefault((reading.site, reading.asset), set()).add(reading.kind)
    new = [key for key in kinds if not _is_known(workspace, workspace.resolve_key(key))]
    alike = {(normalize_name(site), _skeleton(name)): (site, name) for site, name in workspace.register.assets if new}
    alike |= {("", name): key for (_, name), key in alike.items()}
    doubted = []
    for site, name in new:
        at = normalize_name(site) if workspace.site_named(site) else ""
        if near := alike.get((at, _skeleton(name))) if site == NO_SITE or at else None:
            doubted.append(f"{name} (is it {named(near)}?)")
        elif kinds[site, name].isdisjoint(_OF_TRANSFORMERS):
            doubted.append(name)
    if doubted:
        raise OptionNeededError(
            f"{file.path.name}: these are not in the register, and would be graded as new transformers:"
            f" {listed(doubted)}. Register them with their types, or mend their names, and try again. Otherwise use"
            " --unregistered keep or --unregistered skip"
        )


def _is_known(workspace: Workspace, key: Key) -> bool:
    row = workspace.store.assets.get(key)
    return key in workspace.register.assets or bool(row and workspace.store.readings.first_time(row.id) is not None)


def _skeleton(name: str) -> str:
    """'T-01' and 'T1' have the same."""
    return "/".join(each.lstrip("0") for each in re.findall(r"[0-9]+|[^\W\d_]+", normalize_name(name)))


def _if_registered(workspace: Workspace, row: Row, units: list[Key]) -> Row:
    register = workspace.register
    kept = [
        each for each, key in zip(row.readings, units, strict=True) if key in register.assets or key in register.former
    ]
    if len(kept) == len(row.readings):
        return row
    reason = f"{next(each.asset for each in row.readings if each not in kept)} is not in the register"
    return row._replace(readings=kept, reject=Reject(f"{row.place}, line {row.line}", reason, b"", line=row.line))


def _superseding(workspace: Workspace, row: Row, answer: Differing | None, superseded: list[StoredReading]) -> Row:
    """A row, with what it leaves standing of each stored result that it replaces."""
    remainders = []
    for new in (each for each in row.readings if each.source == LAB and each.values and KINDS[each.kind].public):
        for stored, old, name in _differing(workspace, new):
            if answer is None:
                raise OptionNeededError(
                    f"{row.place}, line {row.line}: {new.asset} has a result of {iso(new.time)} already, with"
                    f" {FIELDS[name].label} {old.values[name]:g} where this has {new.values[name]:g}. If this file"
                    " corrects such results, use --differing replace; if they are other samples, --differing keep"
                )
            superseded.append(stored)
            rest = {name: value for name, value in old.values.items() if name not in new.values}
            if not all(FIELDS[name].companion for name in rest):
                companions = {name: value for name, value in new.values.items() if FIELDS[name].companion}
                remainders.append(replace(new, values=rest | companions))
    return row._replace(readings=[*row.readings, *remainders]) if remainders else row


def _differing(workspace: Workspace, new: Reading) -> Iterator[tuple[StoredReading, Reading, str]]:
    """The stored results of the same test that a new one contradicts, each with a field that differs."""
    position = new.site, new.asset
    key = workspace.directory.former_holder(position, new.time) or workspace.resolve_key(position)
    if not (row := workspace.store.assets.get(key)) or workspace.store.readings.has(row.id, position_of(new)):
        return
    for stored in workspace.store.arrivals.of_asset(row.id, new.time, new.time):
        old = reading_at(*key, stored.position)
        if not stored.voided and (old.kind, old.source, old.part) == (new.kind, LAB, new.part):
            differ = [name for name, value in old.values.items() if new.values.get(name, value) != value]
            yield from ((stored, old, name) for name in differ[:1])
