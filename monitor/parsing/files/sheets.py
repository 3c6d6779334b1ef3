"""A file as sheets of rows, whatever its format, encoding or separator. Rows are streamed, and can be read twice."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from monitor.errors import InputError, OptionNeededError
from monitor.parsing import limits
from monitor.parsing.files.workbooks import Worksheet, open_workbook
from monitor.parsing.payloads import documents
from monitor.parsing.payloads.gateways import STANDARD
from monitor.parsing.values.names import READING_NAMES

Cells = list[Any]
# A row that cannot even be split into cells is an InputError in their place.
Rows = Iterator[tuple[int, Cells | InputError]]
HEADER_SEARCH_ROWS = 60
_SEPARATORS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WESTERN_TEXT = set("áàâãäçéèêëíîïñóôõöúùûüßœÁÀÂÃÄÇÉÈÊËÍÎÏÑÓÔÕÖÚÙÛÜŒ°ºªµ±²³€–—‘’“”«»…·×¿¡‰\xa0åøæÅØÆìò")


@dataclass
class Sheet:
    """`name` is a workbook sheet's. `percent_columns` finds the columns whose numbers are formatted as percentages.

    A sheet that has been `reshaped` from another layout has its header in line 0. Its lines may be the file's columns.
    """

    place: str
    rows: Callable[[], Rows]
    name: str = ""
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    percent_columns: Callable[[int], set[int]] = lambda first_line: set()
    reshaped: bool = False
    line_word: str = "line"
    label: str = ""  # tells its rows from those of other sheets, where nothing names them
    zone: tzinfo | None = None  # that a title gives

    def at(self, line: int) -> str:
        return f"{self.place}, {self.line_word} {line}"


def open_sheets(path: Path, encoding: str | None, recognises: Callable[[str], object]) -> list[Sheet]:
    """The separator is the one that gives a row with the most names that `recognises` accepts."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: " + ("it is not an ordinary file" if path.exists() else "there is no such file"))
        if (size := path.stat().st_size) > limits.FILE_BYTES:
            raise InputError(f"{path} is {size:,} bytes; the limit is {limits.FILE_BYTES:,}. Split it")
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(_WORKBOOK_MARKS):
            return [_of_workbook(path, each) for each in open_workbook(path)]
        if path.suffix.lower() in (".xlsx", ".ods") and not encoding and _is_binary(start):
            raise InputError(f"{path} is damaged, or is not the workbook that its name says")
        encoding, notes = _encoding(path, start, encoding)
        with path.open(encoding=encoding) as text:
            head = [line.lstrip("\ufeff") for line in islice(iter(partial(text.readline, 1 << 16), ""), 200)]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    first = next((line.strip() for line in head if line.strip()), "")
    if not first:
        raise InputError(f"{path} is empty")
    first = next((line.strip() for line in head if line.strip() and not _is_comment(line)), first)
    if first.startswith("{") or re.match(r"\[\s*(\{|$)", first):
        return [Sheet(path.name, _json_rows(path, encoding), separator="json", notes=notes)]
    separator = max(_SEPARATORS, key=lambda each: _header_score(head, each, recognises))
    return [Sheet(path.name, partial(_text_rows, path, encoding, separator), separator=separator, notes=notes)]


def _is_binary(start: bytes) -> bool:
    """Text has few control characters, apart from the zeros of UTF-16."""
    return sum(0 < byte < 9 or 13 < byte < 27 for byte in start) > len(start) / 25


def _is_comment(line: str) -> bool:
    return line.lstrip("\ufeff \t").startswith(("//", "#"))


def _encoding(path: Path, start: bytes, given: str | None) -> tuple[str, list[str]]:
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if not marked and start.count(0) > len(start) // 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    stated = given or marked
    try:
        with path.open(encoding=stated or "utf-8") as text:
            while chunk := text.read(1 << 20):
                if "\0" in chunk.rstrip("\0"):
                    raise InputError(f"{path} is not text or a workbook; expected CSV, TSV, XLSX or JSON Lines")
        return stated or "utf-8", []
    except LookupError:
        raise InputError(f"there is no encoding '{given}'; try cp1252 or utf-8") from None
    except UnicodeError:
        if stated:
            raise OptionNeededError(f"{path} is not valid {stated}; name its encoding with --encoding") from None
    guess = _code_page(path)
    return _encoding(path, start, guess)[0], [f"it is not UTF-8, and was read as {guess}; --encoding changes that"]


def _code_page(path: Path) -> str:
    """Detection is unreliable on a few words, and a wrong guess renames assets. So it is trusted only when sure."""
    from charset_normalizer import from_bytes

    with path.open("rb") as file:
        lines = list(islice(((n, line[:2000]) for n, line in enumerate(file, 1) if not line.isascii()), 500))
    sample = b"".join(line for _, line in lines)
    western = sample.decode("cp1252", errors="replace")
    as_utf8 = sample.decode(errors="replace")
    mixed = re.search("[\xa0-\u017f]", as_utf8)
    if not mixed and all(c.isascii() or c in _WESTERN_TEXT for c in western) and not re.search("[À-ÿ]{4}", western):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=[f"cp{page}" for page in (*range(1250, 1259), 850, 932, 936, 949)]).best()
    if best and best.coherence > 0.5 and len(sample) - len(sample.decode("ascii", errors="ignore")) > 50 and not mixed:
        return best.encoding
    line = next((n for n, each in lines if "\ufffd" in each.decode(errors="replace")), lines[0][0] if lines else 1)
    raise OptionNeededError(
        f"{path}, line {line}: it is not UTF-8, and its encoding is not clear. Mend that line, or name the encoding"
        " with --encoding, such as cp1250 (Central European), cp1251 (Cyrillic) or cp1252 (Western)"
    )


def _header_score(head: list[str], separator: str, recognises: Callable[[str], object]) -> tuple[int, int]:
    try:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in head]
    except csv.Error:
        return 0, 0
    rows = [row[: limits.COLUMNS] for row in rows if any(row)][:HEADER_SEARCH_ROWS]
    named = (
        sum(bool(recognises(cell.strip())) for cell in row if not cell[:1].isdigit()) for row in rows if len(row) > 1
    )
    return max(named, default=0), sum(map(len, rows))


def _lines(path: Path, text: TextIO) -> Iterator[str]:
    for number, line in enumerate(iter(partial(text.readline, limits.LINE_CHARACTERS + 1), ""), start=1):
        if len(line) > limits.LINE_CHARACTERS:
            raise InputError(
                f"{path.name}, line {number}: it is longer than {limits.LINE_CHARACTERS:,} characters, which is the"
                f" limit. A table has at most {limits.COLUMNS} columns"
            )
        yield line


def _text_rows(path: Path, encoding: str, separator: str) -> Rows:
    with path.open(encoding=encoding, newline="") as text:
        lines = (line.replace("\ufeff", "").rstrip("\0\x1a") for line in _lines(path, text))
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        while True:
            line = reader.line_num + 1
            try:
                cells = [cell.strip() for cell in next(reader)]
            except StopIteration:
                return
            except csv.Error as error:
                raise InputError(f"{path.name}, line {line}: {error}; is a quotation mark left open?") from None
            if reader.line_num > line and any(cell.count(separator) >= 2 * cell.count("\n") > 2 for cell in cells):
                raise InputError(f"{path.name}, line {line}: a quotation mark left open swallows the lines below it")
            yield line, cells


def _json_rows(path: Path, encoding: str) -> Callable[[], Rows]:
    """Objects become rows under a header of all their keys, which is line 0."""

    def objects() -> Iterator[tuple[int, dict[str, object] | InputError]]:
        with path.open(encoding=encoding) as text:
            whole = text.read(limits.PAYLOAD_BYTES + 1).lstrip("\ufeff \r\n\t")
            text.seek(0)
            for line, content in enumerate([whole] if whole.startswith("[") else text, start=1):
                try:
                    parsed = (
                        documents.parse_json(content.lstrip("\ufeff").rstrip().removesuffix(",").encode())
                        if content.strip() and not _is_comment(content)
                        else {}
                    )
                    envelope, records = documents.records(STANDARD, None, parsed)
                    for record in records:
                        yield line, _flat(envelope | record if isinstance(record, dict) else record)
                except InputError as error:
                    yield line, error

    keys = list(
        islice({key: None for _, each in objects() if isinstance(each, dict) for key in each}, limits.COLUMNS + 1)
    )

    def rows() -> Rows:
        yield 0, list(keys)
        for line, each in objects():
            yield line, [each.get(key, "") for key in keys] if isinstance(each, dict) else each

    return rows


def _flat(record: Any) -> dict[str, object]:
    if not isinstance(record, dict):
        raise InputError("expected a JSON object")
    about: dict[str, object] = {}
    flat = {key: "" if cell is None else cell for key, _, cell in documents.entries(STANDARD, None, record, about)}
    flat |= {
        k: InputError(f"{k} names a part of its own; give the part a key")
        for k, v in flat.items()
        if isinstance(v, documents.OfPart)
    }
    timed = any((name := READING_NAMES.recognise(key)) and name.field in ("time", "sampled") for key in flat)
    return flat if timed or "t" not in about else flat | {"time": about["t"]}


def _of_workbook(path: Path, sheet: Worksheet) -> Sheet:
    notes = ["it is hidden, and was read like the others"] if sheet.hidden else []
    place = f"{path.name}, sheet '{sheet.name}'"
    return Sheet(place, sheet.rows, sheet.name, notes=notes, percent_columns=sheet.percent_columns)
