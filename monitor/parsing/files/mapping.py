"""How a file is read, as a value that prints as TOML, is stored with its import, and can be changed and saved.

`propose` works one out, and does all the guessing. `rows.SheetOfReadings` applies it, and guesses nothing.
"""

import tomllib
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest
from typing import Literal, Self

import tomli_w
from pydantic import ValidationError, model_validator

from monitor.assets.profile import Section
from monitor.errors import InputError, quoted, suggestion
from monitor.measurements import FIELDS
from monitor.parsing.files.sheets import HEADER_SEARCH_ROWS, Cells, Layout, Sheet
from monitor.parsing.values.dates import Order, is_date
from monitor.parsing.values.names import READING_NAMES, Name
from monitor.parsing.values.numbers import is_number
from monitor.parsing.values.tags import with_prefix
from monitor.parsing.values.units import SAME, UNITS, Unit, unit_of
from monitor.parsing.values.words import words
from monitor.parsing.values.zones import zone_named
from monitor.validation import explain

IGNORE, QUALITY, VALUE, PARAMETER, UNITS_COLUMN = "ignore", "quality", "value", "parameter", "units"
CLOCK, TIMEZONE, RECOMMENDATION = "clock", "timezone", "recommendation"
# What a column may be, beside the names that the vocabulary has.
ROLES = (IGNORE, QUALITY, VALUE, PARAMETER, UNITS_COLUMN, CLOCK, TIMEZONE, RECOMMENDATION)
Decimal = Literal["point", "comma"]
NotDetected = Literal["below-detection", "missing"]
_NEARLY = 0.6
DECIMAL_MARKS = {"point": ".", "comma": ","}


class ColumnMapping(Section):
    """`read_as` is empty for a column that is not understood. `part` is the part, phase or asset that it is of.

    With no `unit`, a value is in the unit that its cell or its row gives, or else in its field's own.
    """

    heading: str
    number: int = 0  # from 1. It is found by its heading, so this may be left out of a file
    read_as: str = ""
    unit: str = ""
    part: str = ""
    decimal: Decimal | None = None  # where it differs from its table's
    unit_guessed: bool = False  # from its values, which are therefore looked at again in each file

    @model_validator(mode="after")
    def _known(self) -> Self:
        known = (*ROLES, *READING_NAMES.fields)
        if self.read_as and self.read_as not in known:
            raise InputError(f"{quoted(self.read_as)} is not a known name{suggestion(self.read_as, known)}")
        if self.unit and not self.name.unit:
            raise InputError(f"{quoted(self.unit)} is no unit of {self.read_as or 'a column that is not read'}")
        return self

    @property
    def name(self) -> Name:
        if not self.unit or self.read_as not in FIELDS:
            return Name(self.read_as, None)
        is_own = self.unit == unit_text(self.read_as, SAME)
        return Name(self.read_as, SAME if is_own else unit_of(self.read_as, words(self.unit)))


class TableMapping(Section):
    """`headings` are those of the sheet as it stands in the file, and are what a saved mapping is found by."""

    sheet: str = ""
    headings: list[str] = []  # noqa: RUF012
    layout: Layout | None = None
    source: Literal["lab", "online"] | None = None
    dates: Order | None = None
    decimal: Decimal | None = None
    nd: NotDetected | None = None
    columns: list[ColumnMapping] = []  # noqa: RUF012


class FileMapping(Section):
    """`names` are those that --map gave to tags or to rows, and which are needed before the columns are known."""

    encoding: str | None = None
    timezone: str | None = None
    good: list[str] = []  # noqa: RUF012
    names: dict[str, str] = {}  # noqa: RUF012
    tables: list[TableMapping] = []  # noqa: RUF012

    @model_validator(mode="before")
    @classmethod
    def _in_place(cls, given: object) -> object:
        for key in TableMapping.model_fields.keys() & given if isinstance(given, dict) else ():
            raise InputError(f"{key} belongs under [[tables]]")
        return given

    @model_validator(mode="after")
    def _real_zone(self) -> Self:
        zone_named(self.timezone or "UTC")
        return self

    @classmethod
    def from_toml(cls, text: str, place: str) -> Self:
        try:
            return cls.model_validate(tomllib.loads(text))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"{place}: {error}") from None
        except ValidationError as error:
            raise explain(error, cls, place) from None

    def as_toml(self) -> str:
        """A column shows its `read_as` even where that is empty, so that a person can fill it in."""
        document = self.model_dump(exclude_defaults=True)
        for table in document.get("tables", ()):
            table["columns"] = [each | {"read_as": each.get("read_as", "")} for each in table.get("columns", ())]
        return tomli_w.dumps(document)

    def found_in(self, sheet: Sheet, *, nearly: bool = False) -> TableMapping | None:
        """The table that has this sheet's headings, in any order and any case.

        With `nearly`, most of them will do, if one is a heading that only this mapping explains.
        """
        offered = {_fingerprint(each) for each in (*_text_rows(sheet), *_text_columns(sheet))}
        alike = [each for each in self.tables if each.headings and _fingerprint(each.headings) in offered]
        for table in self.tables if nearly and not alike else ():
            named = [*self.names, *(each.heading for each in table.columns if each.read_as in FIELDS)]
            own, saved = (
                _fingerprint(n for n in named if not with_prefix(READING_NAMES, n)),
                _fingerprint(table.headings),
            )
            alike += [table for each in offered if own & each and len(saved & each) >= _NEARLY * len(saved | each)]
        return next((each for each in alike if each.sheet == sheet.name), next(iter(alike), None))

    def table_for(self, sheet: Sheet) -> TableMapping | None:
        """The table with this sheet's headings, or else its name, or else the only one."""
        named = [each for each in self.tables if each.sheet == sheet.name or (len(self.tables) == 1 and not each.sheet)]
        return self.found_in(sheet, nearly=True) or next(iter(named), None)


def joined(mappings: Sequence[FileMapping]) -> FileMapping:
    """One mapping for several files, with each set of headings once."""
    tables = {(_fingerprint(each.headings), each.sheet): each for mapping in mappings for each in mapping.tables}
    return mappings[0].model_copy(update={"tables": list(tables.values())})


def unit_text(field: str, unit: Unit | None) -> str:
    """A unit as a mapping writes it."""
    if unit is None or field not in FIELDS:
        return ""
    spellings = (" ".join(phrase) for phrase, each in UNITS[field].items() if each == unit)
    return (FIELDS[field].unit or "1") if unit == SAME else next(spellings)


def headings_of(sheet: Sheet, layout: Layout) -> list[str]:
    """The texts that stay the same from one export of a sheet to the next."""
    return max(_text_columns(sheet) if layout == "transposed" else _text_rows(sheet), key=len, default=[])


def _fingerprint(headings: Iterable[str]) -> frozenset[str]:
    return frozenset(" ".join(each.casefold().split()) for each in headings)


def _early(sheet: Sheet) -> list[Cells]:
    return [cells for _, cells in islice(sheet.rows(), HEADER_SEARCH_ROWS) if isinstance(cells, list)]


def _texts(cells: Iterable[object]) -> list[str]:
    return [each for each in cells if isinstance(each, str) and each and not is_number(each) and not is_date(each)]


def _text_rows(sheet: Sheet) -> Iterator[list[str]]:
    return map(_texts, _early(sheet))


def _text_columns(sheet: Sheet) -> Iterator[list[str]]:
    return map(_texts, zip_longest(*(cells for cells in _early(sheet) if any(map(is_number, cells)))))
