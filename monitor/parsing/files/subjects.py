"""Which asset each row of a sheet of readings is about."""

import re
from bisect import bisect
from collections.abc import Collection
from contextlib import suppress

from monitor.errors import InputError, quoted
from monitor.parsing.files.columns import Column, phase_named
from monitor.parsing.files.sheets import Cells
from monitor.parsing.files.tables import Table
from monitor.parsing.values.compartments import is_other_oil, names_a_compartment
from monitor.parsing.values.words import clean_name, is_choice, words

_UNNAMED_SHEET = re.compile(
    r"(sheet|hoja|planilha|folha|feuil|feuille|tabelle|data|dga|results?|export|samples?)? ?[0-9]*"
)


def pass_over_kinds(table: Table) -> None:
    """A column such as 'Equipment' may say what kind of thing a row is about, while another names it."""
    columns = [column for column in table.columns("asset") if not table.is_mapped(column.heading)]
    if not columns or len(table.columns("asset", "unit", "serial")) < 2:
        return
    for index, values in table.distinct([column.index for column in columns]).items():
        kinds = [each for each in values if is_choice("type", each) or names_a_compartment(each)]
        plain = not any(re.search("[0-9]", str(each)) for each in values)
        if kinds and plain and 2 * len(kinds) >= len(values) and len(table.columns("asset", "unit", "serial")) > 1:
            table.notes.append(f"{quoted(table.header.headings[index])} holds kinds of equipment, and not their names")
            table.assign(index, "compartment" if any(map(is_other_oil, values)) else "kind")


class Subjects:
    """`given` is --asset. `groups` are the prefixes of the sheet's measurements, with '' for none.

    With `by_row`, each row is an asset if nothing names one. With `by_phase`, so is each phase.
    """

    def __init__(
        self, table: Table, given: str | None, groups: Collection[str], *, by_row: bool = False, by_phase: bool = True
    ) -> None:
        self.notes: list[str] = []
        self._table, self._phase = table, next(iter(table.columns("phase")), None) if by_phase else None
        self.column = self._asset_column(given)
        self.by_row = by_row and not (self.column or given or any(groups))
        self._fixed = "" if self.column or self.by_row else given or self._implied(groups)
        if self.by_row:
            self.notes.append("nothing names an asset, so each row was read as one; --map 'HEADING=asset' names them")
        self._carried: list[tuple[int, str]] = []
        self._phased: set[str] = set()
        if self.column or self._phase:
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
        if self.by_row:
            return " ".join(filter(None, (self._table.sheet.label, self._table.sheet.line_word, str(line))))
        if not self.column:
            return self._fixed
        if (cell := cells[self.column.index]) == "" and (above := bisect(self._carried, (line, ""))):
            return self._carried[above - 1][1]
        return clean_name("asset", cell)

    def _asset_column(self, given: str | None) -> Column | None:
        table = self._table
        found = table.columns("asset") or ([] if given else table.columns("unit") or table.columns("serial"))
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
            if self.column and cells[self.column.index] == "":
                blanks = True
            elif self.column:
                with suppress(InputError):
                    name = clean_name("asset", cells[self.column.index])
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
