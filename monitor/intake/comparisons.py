"""A matrix of pairwise comparisons, for Saaty's weights."""

from pathlib import Path

from monitor.errors import InputError, quoted
from monitor.intake.numbers import plain_number
from monitor.intake.sheets import open_sheets


def read_comparisons(path: Path) -> tuple[list[str], list[list[float]]]:
    """A square matrix in which 1/3 is a fraction, with or without labels. A blank is the reciprocal of its mirror."""
    sheet = open_sheets(path, None, lambda cell: cell[:1].isalpha() and not set(cell) & set(",;\t|"))[0]
    rows = [(line, cells) for line, cells in sheet.rows() if isinstance(cells, list) and any(c != "" for c in cells)]
    labels = next((cells for _, cells in reversed(rows) if all(_is_label(cell) or cell == "" for cell in cells)), [])
    rows = [(line, cells) for line, cells in rows if not all(_is_label(cell) or cell == "" for cell in cells)]
    order, left = (
        len(rows),
        min((i for _, cells in rows for i, c in enumerate(cells) if c != "" and not _is_label(c)), default=0),
    )
    matrix: list[list[float | None]] = []
    for line, cells in rows:
        try:
            if any(cell != "" for cell in cells[left + order :]):
                raise InputError(f"it has more than {order} numbers, but the matrix has {order} rows")
            matrix.append([_fraction(cell) for cell in (cells + [""] * (left + order))[left : left + order]])
        except InputError as error:
            raise InputError(f"{sheet.place}, line {line}: {error}") from None
    names = [str(cells[left - 1]) for _, cells in rows] if left else [str(label) for label in labels if label != ""]
    filled = [
        [
            value if value is not None else 1 / mirror if (mirror := matrix[j][i]) else float(i == j)
            for j, value in enumerate(row)
        ]
        for i, row in enumerate(matrix)
    ]
    return names if len(set(names) - {""}) == order else [f"item {i + 1}" for i in range(order)], filled


def _is_label(cell: object) -> bool:
    return isinstance(cell, str) and any(letter.isalpha() for letter in cell)


def _fraction(cell: object) -> float | None:
    if cell == "":
        return None
    parts = [
        plain_number("a comparison", part, "," if "," in str(cell) else ".")
        for part in (cell.split("/", 1) if isinstance(cell, str) else [cell])
    ]
    if not all(parts):
        raise InputError(f"a comparison is {quoted(cell)}; expected a positive number")
    return parts[0] / parts[1] if len(parts) > 1 else parts[0]
