"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence


def spreadsheet(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """With a byte-order mark, which is how Excel knows UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([headings, *([_inert(value) for value in row] for row in rows)])
    return text.getvalue().encode("utf-8-sig")


def _inert(value: object) -> object:
    """Text that a spreadsheet would run gets an apostrophe."""
    value = "; ".join(value) if isinstance(value, list) else value
    # Where the separator is a semicolon, one inside the text starts a cell too.
    return re.sub(r"(^|;)(?=[\s\"]*[-=+@])", r"\1'", value) if isinstance(value, str) else value
