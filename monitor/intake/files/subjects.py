"""Which asset each row of a sheet of readings is about."""

import re
from bisect import bisect
from collections.abc import Collection
from contextlib import suppress

from monitor.errors import InputError, quoted
from monitor.intake.files.columns import Column, phase_named
from monitor.intake.files.sheets import Cells
from monitor.intake.files.tables import Table
from monitor.intake.values.names import READING_NAMES
from monitor.intake.values.words import clean_name, words

_UNNAMED_SHEET = re.compile(r"(sheet|hoja|planilha|folha|feuil|feuille|tabelle|data|dga)? ?[0-9]*")
_OTHER_OIL = re.compile(
    r"\b(o?ltc|tap\w*|selector|diverter|buchholz|bushing|cable|conmutador|cambiador|comutador|regleur|changeur"
    r"|stufenschalter|lastumschalter)\b"
)
_MAIN_OIL = re.compile(r"\b(main|tank|bottom|top|cuba|tanque|cuve|kessel)\b")


def is_main_oil(cell: object) -> bool:
    """Whether a cell says that a sample is from the main tank. Raises if it is from oil that has other limits."""
    text = " ".join(words(str(cell)))
    if _OTHER_OIL.search(text):
        raise InputError(f"the sample is from {quoted(cell)}, and the limits here hold for the main tank only")
    return bool(_MAIN_OIL.search(text))


class Subjects:
    """`given` is --asset. `groups` are the prefixes of the sheet's measurements, with '' for none."""

    def __init__(self, table: Table, given: str | None, groups: Collection[str]) -> None:
        self.notes: list[str] = []
        self._table, self._phase = table, next(iter(table.columns("phase")), None)
        self._column = self._asset_column(given)
        self._fixed = "" if self._column else given or self._implied(groups)
        self._carried: list[tuple[int, str]] = []
        self._phased: set[str] = set()
        if self._column or self._phase:
            self._survey()
        elif table.header_repeats:
            self._refuse_blocks()

    def of(self, line: int, cells: Cells) -> str:
        """Empty only where the columns' prefixes are the assets."""
        name = self._name(line, cells)
        return (
            f"{name}-{phase}"
            if self._phase and name in self._phased and (phase := phase_named(cells[self._phase.index]))
            else name
        )

    def _name(self, line: int, cells: Cells) -> str:
        if not self._column:
            return self._fixed
        if (cell := cells[self._column.index]) == "" and (above := bisect(self._carried, (line, ""))):
            return self._carried[above - 1][1]
        return clean_name("asset", cell)

    def _asset_column(self, given: str | None) -> Column | None:
        table = self._table
        first = next((cells for _, cells in table.rows() if isinstance(cells, list)), None)
        # A column called Unit may hold 'ppm'.
        units = [c for c in table.columns("unit") if first and not READING_NAMES.recognise(f"h2 {first[c.index]}")]
        found = table.columns("asset") or ([] if given else units or table.columns("serial"))
        if found and (given or len(found) > 1 or found[0].field != "asset"):
            self.notes.append(f"assets are named by the column {quoted(found[0].heading)}")
        return found[0] if found else None

    def _implied(self, groups: Collection[str]) -> str:
        sheet = self._table.sheet
        if sheet.name and not _UNNAMED_SHEET.fullmatch(" ".join(words(sheet.name))):
            self.notes.append("it has no asset column, so the sheet's name is the asset's; --asset changes that")
            return clean_name("asset", sheet.name)
        if all(len(group) > 1 for group in groups):
            return ""
        others = ", ".join(quoted(text, 30) for _, text in self._table.header.unknown[:8])
        raise InputError(
            f"{sheet.place} has no asset column{others and ' among ' + others}. Name one with --map 'HEADING=asset' or,"
            " if all its rows are of one asset, use --asset"
        )

    def _survey(self) -> None:
        """Names written once above their rows, as merged cells leave them; and assets with a row for each phase."""
        firsts: dict[str, int] = {}
        phases: dict[str, set[str]] = {}
        name, blanks, repeats = self._fixed, False, False
        for line, cells in self._table.rows():
            if isinstance(cells, InputError):
                continue
            if self._column and cells[self._column.index] == "":
                blanks = True
            elif self._column:
                with suppress(InputError):
                    name = clean_name("asset", cells[self._column.index])
                repeats |= firsts.setdefault(name, line) != line
            if self._phase and (phase := phase_named(cells[self._phase.index])):
                phases.setdefault(name, set()).add(phase)
        if blanks and firsts and not repeats:
            self._carried = [(line, each) for each, line in firsts.items()]
            self.notes.append("each asset is named once, so the rows below it with no name were taken as its own")
        self._phased = {each for each, found in phases.items() if len(found) > 1}
        if self._phased:
            self.notes.append("rows for different phases are read as separate assets")

    def _refuse_blocks(self) -> None:
        """A header that comes again under a title starts some other asset's table."""
        repeats, title = sorted(self._table.header_repeats), 0
        for line, cells in self._table.rows():
            if repeats and line > repeats[0] and repeats.pop(0) and title:
                raise InputError(
                    f"{self._table.place}, line {title}: another table starts here, perhaps of another asset."
                    " Give each a sheet of its own, or add an asset column"
                )
            dates = [str(cells[c.index]) for c in self._table.columns("time", "sampled") if isinstance(cells, list)]
            title = 0 if any(re.search("[0-9].*[0-9].*[0-9]", each) for each in dates) else line
