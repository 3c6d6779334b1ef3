"""Validation of a reading's fields, shared by payloads and files."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from monitor.assessment.catalogue import KINDS
from monitor.assessment.maintenance import MAINTENANCE
from monitor.assets.components import TAP_CHANGER, role_of
from monitor.errors import InputError, quoted
from monitor.grading.kinds import Kind
from monitor.grading.readings import Reading
from monitor.measurements import FIELDS, OWNERS
from monitor.measurements.gas.readings import DGA, DROPOUT, is_dropout
from monitor.measurements.oil import readings
from monitor.models.gases import KEY_GASES
from monitor.parsing.values.compartments import OTHER_OIL_REASON, is_other_oil
from monitor.parsing.values.numbers import parse_number
from monitor.parsing.values.units import BY_VOLUME, SAME, Unit, unit_of
from monitor.parsing.values.words import as_words, choice, is_choice, words
from monitor.parsing.values.work import part_worked_on
from monitor.times import DAY, duration, iso
from monitor.wording import listed

DROPOUT_REASON = "every gas is exactly zero, which is a sensor drop-out and not a measurement"
# What a register of 16 or 32 bits holds when a sensor has no value.
SENTINELS = (32767.0, 65535.0, 4294967295.0)
REGISTER_LIMITS = frozenset(
    sign * (2**bits - short) / scale
    for bits in (15, 16, 31, 32)
    for short in range(4)
    for scale in (1, 10)
    for sign in (1, -1)
)
# Of these, the highest phase counts.
BY_PHASE = tuple(name for name, field in FIELDS.items() if field.by_phase)
_OF_OIL, OPERATIONS = (DGA, readings.KIND.name), "operations"
_DEVICE_WORDS = re.compile(r"\b([0-9]+[a-z]{0,3}|relay|protection|operated|operation|transformer|main tank)\b")
_BY_ROLE = {kind.role: kind for kind in KINDS.values() if kind.role}


class UnknownUnitError(InputError):
    """A value that cannot be read without being told its unit."""


class UnsetClockError(InputError):
    def __init__(self, time: float) -> None:
        super().__init__(f"time {iso(time)} is that of a clock that was never set")
        self.time = time


class Value(NamedTuple):
    """One named value, as a row, a message, a Sparkplug metric or a Modbus register gives it.

    `cell` is an InputError where its quality condemns it. `unit` is the one that its name gives.
    `group` names it in a message.
    """

    field: str
    cell: object
    unit: Unit | None
    decimal: str | None = "."
    sentinels: Collection[float] = ()
    group: str = ""


class Sample:
    """The fields of one object or row, as they are read. A bad field is noted and costs nothing else."""

    __slots__ = (
        "action",
        "below_detection",
        "note",
        "part",
        "problems",
        "sentinels",
        "unstated",
        "values",
        "worked_on",
    )

    def __init__(self) -> None:
        self.values: dict[str, float] = {}
        self.problems: list[str] = []
        self.sentinels: dict[str, float] = {}  # of gases
        self.action = self.note = self.part = ""
        self.worked_on = ""  # the part that `action` was of, which in a wide table is not that of the values
        self.below_detection = self.unstated = False

    def take(self, values: Sequence[Value], stated: str = "") -> None:
        """Add each value. `stated` is the unit of the whole row or message, and is for the values that it suits.

        A value is held back if that unit is not understood, or contradicts the one in its name.
        """
        suited = {each.field: unit_beside(each.field, stated) for each in values} if words(stated) else {}
        is_unknown = bool(suited) and not any(suited.values())
        is_either = words(stated) == ["percent"] and any(unit and n not in KEY_GASES for n, unit in suited.items())
        for field, cell, own, decimal, sentinels, group in values:
            try:
                if isinstance(cell, InputError):
                    raise cell
                unit = suited.get(field)
                if is_unknown and not own and FIELDS[field].unit:
                    raise InputError(f"its unit is {quoted(stated)}, which suits none of its values")
                if is_either and not own and field in KEY_GASES:
                    raise InputError(f"{quoted(stated)} may be the unit of {field} too, or of the other values alone")
                if own and unit and own != unit:
                    raise InputError(f"the name of {field} gives one unit, and {quoted(stated)} is another")
                self.add(field, cell, own or unit, decimal, sentinels)
            except InputError as error:
                if (problem := f"{group} {error}".strip()) not in self.problems:
                    self.problems.append(problem)

    def add(
        self, field: str, cell: object, unit: Unit | None, decimal: str | None = None, sentinels: Collection[float] = ()
    ) -> None:
        """Raises InputError for a bad value, and skips a missing one. `sentinels` are a monitor's codes for none."""
        spec = FIELDS[field]
        if spec.is_flag and cell not in (None, "", "-", "n/a"):
            self.values[field] = float(choice(spec.words or "truth", cell, field) == "yes")
            return
        if spec.words and cell not in (None, "", "-", "n/a"):
            self.values[choice(spec.words, _without_devices(spec.words, cell), field)] = 1.0
            return
        try:
            special = spec.from_text(cell) if spec.from_text and isinstance(cell, str) else None
            number = parse_number(cell if special is None else special, decimal)
        except InputError as error:
            raise type(error)(f"{field} {error}") from None
        if number is None:
            return
        if sentinels and _is_code(field, number.value, sentinels):
            if field in KEY_GASES:
                self.sentinels[field] = number.value
            raise InputError(f"{field} is {number.value:.10g}, which is a sensor's code for no value")
        repeats_heading = number.unit == ("percent",) and unit == BY_VOLUME
        if number.unit and not repeats_heading and (unit := unit_of(field, number.unit)) is None:
            raise InputError(f"{field} is {quoted(cell)}; expected a number{spec.unit and ' in ' + spec.unit}")
        if number.bound == "<" and spec.highest_detection_limit:
            if (unit or SAME).convert(number.value) > spec.highest_detection_limit:
                raise InputError(f"{field} is {quoted(cell)}, which is too high for a detection limit; give the value")
            # Half the detection limit is the usual stand-in, but '<5' of acetylene would then raise an alarm.
            self.values[field], self.below_detection = 0.0, True
            return
        if number.bound == "<" and not number.value:
            return
        if unit is None and spec.without_unit:
            raise UnknownUnitError(f"{spec.label} has no unit, and {spec.without_unit}")
        if unit is None and spec.scale_of:
            if (scale := spec.scale_of([number.value])) is None:
                raise UnknownUnitError(
                    f"{spec.label} is {quoted(cell)} with no unit; if that is {spec.unit}, name it {field}"
                )
            unit = Unit(scale)
        value = (unit or SAME).convert(number.value) + 0.0
        value = abs(value) if spec.unsigned else value
        if not spec.low <= value <= spec.high:
            converted = "" if value == number.value else f", which makes {value:g}"
            raise InputError(
                f"{field} is {quoted(cell)}{converted}; expected {spec.low:g} to {spec.high:,.0f} {spec.unit}".strip()
            )
        self.values[field] = max(value, self.values.get(field, value)) if field in BY_PHASE else value

    def readings(
        self, site: str, asset: str, time: float, source: str, only: str | None = None, asset_type: str | None = None
    ) -> list[Reading]:
        """One reading for each kind that has a field here, or `only` for one."""
        found = []
        if self.action:
            try:
                part = part_worked_on(asset, asset_type, self.action, self.worked_on)
                found.append(
                    Reading(site, asset, MAINTENANCE, time, source, {}, self.action, self.note, part, self.unstated)
                )
            except InputError as error:
                self.problems.append(str(error))
        for kind, names in ({only: tuple(self.values)} if only else _by_kind(tuple(self.values))).items():
            values = {name: self.values[name] for name in names}
            if self.part and _is_of_compartment(kind, self.part):
                self._add_of_part(found, Reading(site, asset, kind, time, source, values))
            elif kind == DGA and not self.below_detection and is_dropout(values):
                self.problems.append(DROPOUT_REASON)
                found.append(Reading(site, asset, DROPOUT, time, source, {}))
            elif values:
                part = self.part if KINDS[kind].has_parts else ""
                found.append(Reading(site, asset, kind, time, source, values, part=part))
        if self.sentinels and not _is_of_compartment(DGA, self.part):
            found.append(Reading(site, asset, DROPOUT, time, source, self.sentinels))
        return found

    def _add_of_part(self, found: list[Reading], reading: Reading) -> None:
        """Give what would be the main tank's to the kind that has the part's role, and refuse what that has not."""
        kind = _BY_ROLE.get(role_of(self.part))
        taken = {name: value for name, value in reading.values.items() if kind and name in kind.fields}
        if rest := [FIELDS[name].label for name in reading.values if name not in taken and not FIELDS[name].companion]:
            self.problems.append(OTHER_OIL_REASON.format(quoted(self.part), listed(rest, 3)))
        if kind and taken and not (is_dropout(taken) and not self.below_detection):
            before = next((each for each in found if each.kind == kind.name), None)
            found[:] = [each for each in found if each is not before]
            values = (before.values if before else {}) | taken
            found.append(
                Reading(reading.site, reading.asset, kind.name, reading.time, reading.source, values, part=self.part)
            )
        elif taken:
            self.problems.append(DROPOUT_REASON)


def _is_code(field: str, value: float, sentinels: Collection[float]) -> bool:
    """Unless a gateway lists its own codes, those of any register count, signed or scaled, where no oil has so much."""
    if sentinels != SENTINELS:
        return value in sentinels
    is_plentiful = field in ("co2", "o2", "n2") or FIELDS[field].unit not in ("ppm", "°C", "%")
    return value in (SENTINELS if is_plentiful else REGISTER_LIMITS) and not FIELDS[field].is_counter


def unit_beside(field: str, stated: str) -> Unit | None:
    """The unit that a row or a message states, for one field. A bare per cent of a gas is by volume."""
    written = words(stated[:40])
    return unit_of(field, ["vol", "percent"] if written == ["percent"] and field in KEY_GASES else written)


def is_other_word(field: str, cell: object) -> bool:
    """Whether a field that takes words has one that it does not know. Its name then has some other meaning."""
    spec = FIELDS.get(field)
    return bool(
        spec and spec.words and not spec.is_flag and not is_choice(spec.words, _without_devices(spec.words, cell))
    )


def _without_devices(table: str, cell: object) -> object:
    """'87T differential relay operated' is 'differential'. Text that is no choice even so is left as it is."""
    plain = _DEVICE_WORDS.sub("", as_words(cell))
    return plain if is_choice(table, plain) and not is_choice(table, cell) else cell


def _is_of_compartment(kind: str, part: str) -> bool:
    if kind == OPERATIONS:
        return role_of(part) == TAP_CHANGER
    return kind in _OF_OIL and bool(role_of(part) or is_other_oil(part))


def _is_measured(kind: Kind, names: Collection[str]) -> bool:
    return any(kind in OWNERS[name] and not kind.fields[name].companion for name in names)


def _owners(name: str, names: tuple[str, ...]) -> list[Kind]:
    """The kinds that a value goes to, among these others. None for a companion with nothing to qualify.

    A name that several kinds have goes where the others were measured. So a load beside an infrared reading only
    qualifies that, and water goes with the gases, or failing them with the oil tests.
    """
    kinds = [kind for kind in OWNERS[name] if kind.fields[name].goes_with in ("", *names)]
    own = [kind for kind in kinds if not kind.fields[name].companion]
    if len(kinds) == 1 and own:
        return own
    others = [each for each in names if each != name]
    if not own:
        return [k for k in kinds if any(_is_measured(k, [each]) and k in _owners(each, names) for each in others)]
    beside = [kind for kind in kinds if _is_measured(kind, others)]
    return [kind for kind in beside if kind in own] or beside or own[:1]


@lru_cache(maxsize=1024)
def _by_kind(names: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    """Sort field names by kind of reading. A companion that comes alone goes to the first kind that has it."""
    found = defaultdict[str, tuple[str, ...]](tuple)
    for name in names:
        for kind in _owners(name, names) or [next(each for each in OWNERS[name] if not each.fields[name].goes_with)]:
            found[kind.name] += (name,)
    return {kind: found[kind] for kind in KINDS if kind in found}


@lru_cache(maxsize=1024)
def without_idle_companions(names: tuple[str, ...]) -> frozenset[str]:
    """Drop companion fields that lack their measurement: a gas report's oil temperature is no insulation test."""
    return frozenset(name for name in names if _owners(name, names))


def check_time(time: float, now: float, future_seconds: float) -> float:
    if time > now + future_seconds:
        raise InputError(f"time {iso(time)} is {duration(time - now)} in the future; check the clock and the timezone")
    if -DAY < time < 30 * DAY:
        raise UnsetClockError(time)
    return time
