"""A reading that a person types in, field by field. Unlike a payload, it is taken whole or not at all."""

from collections.abc import Mapping
from contextlib import suppress

from monitor.assessment.catalogue import KINDS, PUBLIC_KINDS
from monitor.assessment.maintenance import MAINTENANCE, TEXT_FIELDS
from monitor.errors import InputError, quoted, suggestion
from monitor.grading.readings import REPLACEMENT, WHOLE_UNIT, Reading
from monitor.parsing.values.names import READING_NAMES, Name, claimed
from monitor.parsing.values.numbers import AmbiguousNumberError
from monitor.parsing.values.sample import Sample
from monitor.parsing.values.words import clean_note, clean_part
from monitor.parsing.values.work import action_named


def kind_named(name: str) -> str:
    if name not in PUBLIC_KINDS:
        hint = suggestion(name.lower(), PUBLIC_KINDS) or f"; expected one of {', '.join(PUBLIC_KINDS)}"
        raise InputError(f"unknown kind {quoted(name)}{hint}")
    return name


def with_fields(base: Reading, fields: Mapping[str, object], asset_type: str | None) -> Reading:
    """A copy of `base` with these fields laid over it. An empty value takes a field out."""
    own = TEXT_FIELDS if base.kind == MAINTENANCE else tuple(KINDS[base.kind].fields)
    own += ("part",) if KINDS[base.kind].has_parts else ()
    sample = Sample()
    sample.part = base.part or (WHOLE_UNIT if base.action == REPLACEMENT else "")
    sample.values, sample.action, sample.note = dict(base.values), base.action, base.note
    for key, cell in fields.items():
        name = READING_NAMES.recognise(key)
        name = name and claimed(name, key, (), base.kind)
        if name is None or name.field not in own:
            hint = suggestion(key.lower(), own) or f"; expected one of {', '.join(own)}"
            raise InputError(f"{quoted(key)} is not a field of {base.kind}{hint}")
        if name.field == "action":
            sample.action = action_named(cell)
        elif name.field == "part":
            sample.part = clean_part(cell)
        elif name.field == "note":
            sample.note = clean_note(cell or "")
        else:
            sample.values.pop(name.field, None)
            _add_typed(sample, name, cell)
    sample.worked_on = sample.part
    readings = sample.readings(base.site, base.asset, base.time, base.source, base.kind, asset_type=asset_type)
    if sample.problems or not readings:
        raise InputError(sample.problems[0] if sample.problems else f"it needs a value, such as {own[0]}=...")
    return readings[0]


def _add_typed(sample: Sample, name: Name, cell: object) -> None:
    """A number such as 2.500 is asked about, unless only one way of reading it gives a possible value."""
    try:
        sample.add(name.field, cell, name.unit)
    except AmbiguousNumberError as error:
        possible = []
        for mark in ".,":
            with suppress(InputError):
                Sample().add(name.field, cell, name.unit, mark)
                possible.append(mark)
        if len(possible) > 1:
            raise InputError(f"{error}. Type it with no separator, or with a fourth decimal place") from None
        sample.add(name.field, cell, name.unit, possible[0] if possible else ".")
