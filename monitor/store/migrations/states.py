"""Converts assets' states. Formats 1 and 2 stored one array for all measurements, and format 3 stores fields by name.

This works on plain data, so that it does not change when the classes that read the result do.
"""

import re
import sqlite3
import struct
from datetime import UTC, datetime
from typing import Any

import msgspec

Record = dict[str, Any]

# The fields of each old array, in order. Format 1 had only the first few of each.
_TRACK = """position readings last_reading renewed inspected latched observed entered values seen limit_states series
    intervals alarms latch_reason first_capacitance_pf corrections treated_at rebound dropouts unchanged
    unchanged_since gas_source visits withheld latches suspect carried before_fall steady_since untreated ungraded parts
    links forecast"""
_LIMIT_STATE = """grade confirmed streak streak_grade streak_since held_since cleared_at repeating lab_grade lab_value
    lab_time before criticals lone critical_at"""
_SERIES = """slot pending today days months dense noise typical baselines rising falls growth_status growth_reason
    fallen_since fallen_to time recent sampled onsets rise peak highs diagnosed fault resumed step"""
_KEPT_OF_SERIES = "falls growth_status growth_reason fallen_since fallen_to diagnosed fault"
_GASES = ("h2", "ch4", "c2h2", "c2h4", "c2h6", "co", "co2")
_LATCH = "name grade time value confirmed contradictions contradicted_at"
_GAS = "gas_source treated_at untreated dropouts unchanged unchanged_since steady_since"
_LABELS = {
    "insulation resistance": "resistance_mohm",
    "tan delta": "tan_delta_percent",
    "capacitance change": "capacitance_change_percent",
    "time constant": "time_constant_s",
}


def convert(connection: sqlite3.Connection) -> None:
    """Convert every stored state.

    Every asset is rebuilt after an upgrade, so only the checkpoints that retention has left are kept.
    """
    connection.execute("DELETE FROM checkpoints WHERE time IS NOT (SELECT floor FROM assets WHERE id = asset)")
    for table in ("assets", "checkpoints"):
        for (row,) in connection.execute(f"SELECT rowid FROM {table} WHERE state NOT NULL").fetchall():
            [(old,)] = connection.execute(f"SELECT state FROM {table} WHERE rowid = ?", (row,))
            new = msgspec.msgpack.encode(_state(_named(msgspec.msgpack.decode(old), _TRACK)))
            connection.execute(f"UPDATE {table} SET state = ? WHERE rowid = ?", (new, row))


def _named(array: list[Any], fields: str) -> Record:
    return dict(zip(fields.split(), array, strict=False))


def _each_named(arrays: Record, fields: str) -> Record:
    return {key: _named(array, fields) for key, array in arrays.items()}


def _state(old: Record) -> Record:
    """The fields that moved into a measurement's own state stay beside it, and are not read."""
    parts, fault = old.get("parts", {}), old["alarms"].get("sensor_fault")
    first_capacitances = {"": old["first_capacitance_pf"]} | {f"@{name}": pf for name, pf in parts.values()}
    measurements = {"gas/1": _gas(old), "paper/1": _paper(old["values"], old["seen"])}
    if history := _thermal_history(old["values"], old["seen"]):
        measurements["loading/1"] = history
    return old | {
        "limit_states": _each_named(old["limit_states"], _LIMIT_STATE),
        "intervals": _each_named(old["intervals"], "last mark gaps regular"),
        "alarms": {rule: _alarm(array) for rule, array in old["alarms"].items()},
        "visits": {kind: _visit(array) for kind, array in old.get("visits", {}).items()},
        "latches": _latches(old),
        "suspect": old.get("suspect") and _named(old["suspect"], _LATCH),
        "parts": {key: part[0] for key, part in parts.items()},
        "baselines": {f"capacitance_pf{part}": pf for part, pf in first_capacitances.items() if pf},
        "faulty_sensors": {"gas": (fault[0], fault[3], "")} if fault else {},
        "forecast": None,
        "measurements": measurements,
    }


def _alarm(array: list[Any]) -> Record:
    alarm = _named(array, "severity since changed statement causes sizes advice")
    return alarm | {"severity_since": alarm["since"]}


def _visit(array: list[Any]) -> Record:
    visit = _named(array, "source time fields replaced")
    replaced = {name: (*was[:2], was[2] and _named(was[2], _LIMIT_STATE)) for name, was in visit["replaced"].items()}
    return visit | {"replaced": replaced}


def _latches(old: Record) -> list[Record]:
    """Format 1 kept one grade and a sentence, such as 'on 2020-01-31 C2H2 12 ppm was over 9'."""
    latches = [_named(array, _LATCH) for array in old.get("latches", ())]
    if old["latched"] > 1 and not latches:
        latches = [{"name": "", "grade": grade, "confirmed": True} for grade in range(2, old["latched"] + 1)]
    if said := re.match(r"on (\S+) (.+?) (-?[0-9.]+(?:e[-+][0-9]+)?)\b", old["latch_reason"]):
        name = _LABELS.get(said[2], said[2].lower().replace(" ", "_"))
        time = datetime.fromisoformat(said[1]).replace(tzinfo=UTC).timestamp()
        latches = [
            each if each["name"] else each | {"name": name, "time": time, "value": float(said[3])} for each in latches
        ]
    return [each for each in latches if each["name"]]


def _gas(old: Record) -> Record:
    return {name: old[name] for name in _GAS.split() if name in old} | {
        "type": "gas/1",
        "series": {source: _series(array) for source, array in old["series"].items()},
        "before_fall": {source: _series(array) for source, array in old.get("before_fall", {}).items()},
        "carried": old.get("carried") and _named(old["carried"], "hazard since fault recorded"),
    }


def _series(array: list[Any]) -> Record:
    """Its monthly and daily medians, or its samples, become points. The model judges them at the next reading."""
    old = _named(array, _SERIES)
    time, days, months = old.get("time") or (old["slot"] + 0.5) * 3 * 3600, _rows(old["days"]), _rows(old["months"])
    length = float(old["dense"])
    points = [(day, 30 * length, 0, *gases) for day, *gases in months if not days or day < days[0][0] - 15 * length]
    points += [(day, length, 0, *gases) for day, *gases in days]
    points += [] if old["dense"] or not old["pending"] else [(time / 86_400, 0, 0, *old["pending"])]
    levels = _known(old["pending"])
    series: Record = {name: old[name] for name in _KEPT_OF_SERIES.split() if name in old} | {
        "time": time,
        "quick": 3 * old["dense"],
        "points": b"".join(struct.pack("<10f", *point) for point in points),
        "levels": levels,
        "recent": old.get("recent") or {gas: [ppm] for gas, ppm in levels.items()},
        "recent_times": [time],
        "usual": _known(old["typical"]) if old["dense"] or old.get("fallen_to") else levels,
    }
    rising = {gas for gas, limit_state in old["rising"].items() if limit_state[1] > 1}
    series["paper"] = {"in_alarm": "co" in rising}
    series["faults"] = {"in_alarm": bool(rising - {"co", "co2"})}
    if old.get("rise"):
        gas, before, after, span, pace, _ = old["rise"]
        level = before or 0.0
        series["faults"]["episode"] = {
            "time": time,
            "probability": 0.3 if before is None else 1.0,
            "onset": time - 86_400 * (span or 365),
            "end": None,
            "first_seen": time if before is None else None,
            "rises": {gas: {"before": level, "after": after, "fitted": after - level, "at_quickening": level}},
            **dict.fromkeys(("pace", "pace_low", "pace_high"), pace),
        }
    return series


def _rows(packed: bytes) -> list[tuple[float, ...]]:
    return list(struct.iter_unpack("<8f", packed))


def _known(values: list[float]) -> dict[str, float]:
    return {gas: ppm for gas, ppm in zip(_GASES, values, strict=False) if ppm == ppm}


def _paper(values: dict[str, float], seen: dict[str, float]) -> Record:
    """Takes what format 2 kept among the measures out of them."""
    seen.pop("paper.measured", None)
    return {
        "type": "paper/1",
        "lowest_measured": values.pop("paper.measured", None),
        "furan_ppm": values.pop("paper.furan", None),
    }


def _thermal_history(values: dict[str, float], seen: dict[str, float]) -> Record | None:
    """Takes what format 2 kept among the measures out of them."""
    names = [name for name in values if name.startswith("thermal.") or name == "paper_aged_hours"]
    if not (own := {name.removeprefix("thermal."): (values.pop(name), seen.pop(name)) for name in names}):
        return None
    apart = {"top_oil_c": own.get("top_oil_apart"), "winding_hot_spot_c": own.get("hot_spot_apart")}
    history: Record = {"type": "loading/1", "apart": {name: each for name, each in apart.items() if each}}
    if "top_oil" in own:
        history["model"], history["modelled_at"] = [own[name][0] for name in ("top_oil", "h1", "h2")], own["h1"][1]
        history["ambient_assumed"] = bool(own["no_ambient"][0])
    if aged := own.get("paper_aged_hours"):
        history["ageing"] = _named(
            [own["since"][0], aged[1], aged[0], own["covered"][0]], "since until aged_hours covered_hours"
        )
    return history
