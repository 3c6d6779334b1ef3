"""What only the store can ask of a file: whether a name is a new transformer, and whether a result replaces another."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Literal

from msgspec.structs import replace

from monitor.assessment.catalogue import KINDS
from monitor.assessment.positions import position_of, reading_at
from monitor.assets.asset import NO_SITE, Key, named, normalize_name
from monitor.errors import OptionNeededError
from monitor.grading.readings import LAB, ONLINE, Reading, Reject
from monitor.measurements import FIELDS
from monitor.measurements.gas import readings as gas
from monitor.measurements.loading import readings as loading
from monitor.measurements.oil import readings as oil
from monitor.parsing.files.readings import ReadingFile
from monitor.parsing.files.rows import Row
from monitor.parsing.values.words import words
from monitor.services.workspace import Workspace
from monitor.store.arrivals import StoredReading
from monitor.store.readings import LIVE, UNDONE
from monitor.times import iso
from monitor.wording import listed

Unregistered = Literal["keep", "skip"]
Differing = Literal["replace", "keep"]
_OF_TRANSFORMERS = (gas.DGA, gas.DROPOUT, oil.KIND.name, loading.KIND.name)
_HELD_ROWS = 250_000
# A file's laboratory results with their rows, by unit, time, kind and part.
_Results = dict[tuple[Key, float, str, str], list[tuple[Reading, Row]]]


@dataclass
class Answers:
    """The files' rows as they are to be stored, and the results that they supersede, each with what is left of it."""

    rows: list[Iterator[Row]] = field(default_factory=list)
    superseded: dict[StoredReading, Reading] = field(default_factory=dict)


def settle(
    workspace: Workspace, files: Sequence[ReadingFile], unregistered: Unregistered | None, differing: Differing | None
) -> Answers:
    """Raises OptionNeededError for a question that has no answer yet. Nothing is stored."""
    answers, unit_named, earlier = Answers(), cache(workspace.resolve_key), _Results()
    for file in files:
        has_samples = any(each.mapping.source != ONLINE or each.table.columns("source") for each in file.sheets)
        held = list(file.rows()) if has_samples or file.row_count <= _HELD_ROWS else None
        if unregistered is None and workspace.register.assets:
            _ask_of_names(workspace, file, file.rows() if held is None else iter(held))
        if has_samples and differing != "keep":
            results = _results(held or [], unit_named)
            _ask_of_files(results, earlier)
            _supersede(workspace, results, differing, answers.superseded)
            earlier |= results
        rows = file.rows() if held is None else iter(held)
        answers.rows.append(
            (_if_registered(workspace, row, unit_named) for row in rows) if unregistered == "skip" else rows
        )
    return answers


def _ask_of_names(workspace: Workspace, file: ReadingFile, rows: Iterator[Row]) -> None:
    """Gas, oil and load show a transformer. Other readings do not, and a name that is nearly a known one is a slip."""
    kinds: dict[Key, set[str]] = {}
    for reading in (each for row in rows for each in row.readings):
        kinds.setdefault((reading.site, reading.asset), set()).add(reading.kind)
    new = [key for key in kinds if not _is_known(workspace, workspace.resolve_key(key))]
    alike = defaultdict[str, list[Key]](list)
    for key in workspace.register.assets if new else ():
        alike[_skeleton(key[1])].append(key)
    doubted = []
    for site, name in new:
        is_new_site = site != NO_SITE and not workspace.site_named(site)
        near = [key for key in alike[_skeleton(name)] if site == NO_SITE or _is_like_site(site, key[0], is_new_site)]
        if near:
            doubted.append(f"{named((site, name)) if is_new_site else name} (is it {named(near[0])}?)")
        elif kinds[site, name].isdisjoint(_OF_TRANSFORMERS):
            doubted.append(named((site, name)) if is_new_site else name)
    if doubted:
        raise OptionNeededError(
            f"{file.path.name}: these are not in the register, and would be graded as new transformers:"
            f" {listed(doubted)}. Register them with their types, or mend their names, and try again. Otherwise use"
            " --unregistered keep or --unregistered skip"
        )


def _is_like_site(given: str, registered: str, is_new: bool) -> bool:
    """'North SS' is like 'north', unless it is a site in its own right."""
    one, other = (set(words(each)) for each in (given, registered))
    return one == other or (is_new and (one <= other or other <= one))


def _is_known(workspace: Workspace, key: Key) -> bool:
    row = workspace.store.assets.get(key)
    return key in workspace.register.assets or bool(row and workspace.store.readings.first_time(row.id) is not None)


def _skeleton(name: str) -> str:
    """'T-01' and 'T1' have the same."""
    return "/".join(each.lstrip("0") for each in re.findall(r"[0-9]+|[^\W\d_]+", normalize_name(name)))


def _if_registered(workspace: Workspace, row: Row, unit_named: Callable[[Key], Key]) -> Row:
    register, units = workspace.register, [unit_named((each.site, each.asset)) for each in row.readings]
    kept = [
        each for each, key in zip(row.readings, units, strict=True) if key in register.assets or key in register.former
    ]
    if len(kept) == len(row.readings):
        return row
    reason = f"{next(each.asset for each in row.readings if each not in kept)} is not in the register"
    return row._replace(readings=kept, reject=Reject(f"{row.place}, line {row.line}", reason, b"", line=row.line))


def _results(rows: list[Row], unit_named: Callable[[Key], Key]) -> _Results:
    found = _Results()
    for row in rows:
        for each in row.readings:
            if each.source == LAB and each.values and KINDS[each.kind].public:
                test = unit_named((each.site, each.asset)), each.time, each.kind, each.part
                found.setdefault(test, []).append((each, row))
    return found


def _difference(old: Reading, new: Reading, row: Row) -> str | None:
    for name, value in old.values.items():
        if new.values.get(name, value) != value:
            return (
                f"{row.place}, line {row.line}: {new.asset} has a result of {iso(new.time)} already, with"
                f" {FIELDS[name].label} {value:g} where this has {new.values[name]:g}"
            )
    return None


def _ask_of_files(results: _Results, earlier: _Results) -> None:
    """The order of a command's files does not say which of them was issued later."""
    for test in (each for each in results if each in earlier):
        for (old, first), (new, row) in product(earlier[test], results[test]):
            if all(old.values != each.values for each, _ in results[test]) and (how := _difference(old, new, row)):
                raise OptionNeededError(
                    f"{how}. That one is in {first.place}. If one file corrects the other, import it afterwards and by"
                    " itself; if they are other samples, use --differing keep"
                )


def _supersede(
    workspace: Workspace, results: _Results, answer: Differing | None, superseded: dict[StoredReading, Reading]
) -> None:
    """Find the stored results that these contradict. Those that the file has itself stay."""
    store = workspace.store
    for (key, time, kind, part), given in results.items():
        holder = workspace.directory.former_holder((given[0][0].site, given[0][0].asset), time) or key
        if not (asset := store.assets.get(holder)) or not (
            stored := list(store.arrivals.of_asset(asset.id, time, time))
        ):
            continue
        states, own = {each.position: each.voided for each in stored}, [position_of(each) for each, _ in given]
        # One that is stored already has been asked about, and one that is void corrects nothing.
        news = [
            each
            for each, position in zip(given, own, strict=True)
            if states.get(position, UNDONE) in ((UNDONE, LIVE) if answer else (UNDONE,))
        ]
        for kept, (new, row) in product(stored, news):
            old = superseded.get(kept) or reading_at(*holder, kept.position)
            is_rival = (
                not kept.voided and kept.position not in own and (old.kind, old.source, old.part) == (kind, LAB, part)
            )
            if not is_rival or not (how := _difference(old, new, row)):
                continue
            if answer is None:
                raise OptionNeededError(
                    f"{how}. If this file corrects such results, use --differing replace; if they are other samples,"
                    " --differing keep"
                )
            left = {
                n: new.values.get(n, v) for n, v in old.values.items() if n not in new.values or FIELDS[n].companion
            }
            superseded[kept] = replace(old, values=left)
