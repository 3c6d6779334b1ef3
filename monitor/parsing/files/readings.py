"""A spreadsheet of readings. Its mapping is settled first, so a file with an open question yields nothing at all."""

from collections.abc import Iterator
from pathlib import Path

from monitor.errors import quoted
from monitor.parsing.files.propose import propose
from monitor.parsing.files.reissues import is_date_of_issue
from monitor.parsing.files.rows import ReadingOptions, Row, SheetOfReadings
from monitor.parsing.values.words import as_words
from monitor.wording import listed

_OWN_COLUMNS = ("id", "origin", "arrived", "before_commissioning")


class ReadingFile:
    """One file's sheets of readings."""

    def __init__(self, path: Path, options: ReadingOptions, *, alone: bool = True) -> None:
        proposal = propose(path, options, alone=alone)
        if proposal.question:
            raise proposal.question
        self.path, self.mapping, self.sheets, self._skipped = path, proposal.mapping, proposal.sheets, proposal.skipped
        self.columns = [each for sheet in self.sheets for each in sheet.table.described(sheet.used_columns)]
        self.row_count = sum(table.row_count for table in proposal.tables)
        self.unknown_columns = [each for table in proposal.tables for each in table.unknown_columns()]
        self.unknown_columns = [each for each in self.unknown_columns if not is_date_of_issue(each.column)]
        if any(table.columns("voided") for table in proposal.tables):  # it is a download of our own
            self.unknown_columns = [each for each in self.unknown_columns if each.column not in _OWN_COLUMNS]
        for sheet in self.sheets:
            sheet.notes += [*_encoding_note(sheet), *_lacking(sheet)]
        headings = {as_words(text.rpartition(" (")[0]) for table in proposal.tables for text in table.header.headings}
        idle = [each for each in self.mapping.names if as_words(each) not in headings]
        if idle and not any(table.sheet.reshaped for table in proposal.tables):
            self.sheets[0].notes.append(f"no column is headed {listed([quoted(each) for each in idle])}")

    @property
    def notes(self) -> list[str]:
        """How the file was read. They are complete once its rows have been."""
        skipped = [f"{place}: skipped, as it has no table of dated readings" for place in self._skipped]
        return skipped + [f"{sheet.table.place}: {note}" for sheet in self.sheets for note in sheet.notes]

    def rows(self) -> Iterator[Row]:
        for sheet in self.sheets:
            yield from sheet.rows()


def _encoding_note(sheet: SheetOfReadings) -> list[str]:
    """A wrong code page shows only in the names, so some are shown."""
    table = sheet.table
    if not (encoding := table.sheet.encoding) or encoding.startswith("utf"):
        return []
    cells = table.distinct([each.index for each in table.columns("asset", "site", "part")]).values()
    texts = [*(str(cell) for column in cells for cell in column), *table.header.headings]
    names = listed([quoted(text, 30) for text in texts if not text.isascii()][:3])
    return [f"it was read as {encoding}{names and ', which gives ' + names}; --encoding changes that"]


def _lacking(sheet: SheetOfReadings) -> list[str]:
    present = {each.heading.casefold() for each in sheet.mapping.columns}
    given = [each for each in sheet.table.given.columns if each.read_as and not sheet.table.sheet.reshaped]
    lacking = [quoted(each.heading) for each in given if each.heading.casefold() not in present]
    return [f"the mapping has columns that it lacks: {listed(lacking)}"] if lacking else []
