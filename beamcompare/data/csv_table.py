"""Find the table among the rows of a CSV file: below the titles, and beside any notes."""

import re
from dataclasses import dataclass, replace

from ..errors import InputError
from .csv_text import Row, is_note, number, reach

AXES = ("trial", "antenna", "user", "element", "receiver", "subcarrier", "time")
# These head index columns too. But "beam1, beam2" or "column1, column2" say nothing of an axis.
_VARIABLE_AXES = ("beam", "stream", "chain", "page", "row", "column")
PART = re.compile(r"(?<![a-z])(real|re|imaginary|imag|im)(?![a-z])")
LOOKS_NUMERIC = re.compile(r"[(+\-.]*\d[\d.,eE+\-]*\S?\)?$")
_NOTES = re.compile(r"(note|comment|remark|description|date)s?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """`columns` are the positions that count, and `ignored` describes the others.

    The rows of `body` and the `header` are padded to one length. `headed` says that a header
    confirms the number of columns.
    """

    header: list[str] | None
    body: list[Row]
    columns: list[int]
    ignored: list[str]
    headed: bool


def find_table(rows: list[Row], delimiter: str) -> Table:
    everything = [replace(row, cells=_trimmed(row.cells)) for row in rows]
    body = _body([row for row in everything if not row.comment])
    above = [row.cells for row in reversed(everything) if row.line < body[0].line]
    filled = max(len(row.cells) for row in body)
    header = _header(above, min(reach(row.cells) for row in body), filled, body[0].line)
    width = max(filled, len(header or ()))
    names = _padded(header or [], width)
    body = [
        row if len(row.cells) == width else Row(row.line, _padded(row.cells, width)) for row in body
    ]

    used = [n for n in range(width) if any(row.cells[n] for row in body)]
    columns, ignored = [], []
    for n, name in enumerate(names):
        label = f"column {name!r}" if name else f"column {n + 1}"
        if n not in used:
            if n > used[0] and (name or n < used[-1]):
                ignored.append(f"{label} (empty)")
        # Between spaces, a word is more likely a part of a value, such as its unit.
        elif _NOTES.fullmatch(name) or (
            n > used[0] and delimiter != " " and _holds_notes(name, body, n)
        ):
            ignored.append(f"{label} (notes)")
        else:
            columns.append(n)
    _check_lengths(body, columns)
    return Table(header and names, body, columns, ignored, bool(header) and width == filled)


def part(name: str) -> str:
    """Which part ("re", "im" or "") a column holds, by a name such as "h1_re" or "Imag(h1)"."""
    found = PART.search(name.lower())
    return found[1][:2] if found else ""


def index_axis(name: str) -> str | None:
    stem = re.sub(r"[ _]?(index|idx|id|number|no\.?)$", "", name.lower())
    stem = "column" if stem == "col" else stem
    return stem if stem in AXES + _VARIABLE_AXES else None


def _body(rows: list[Row]) -> list[Row]:
    numeric = (row for row in reversed(rows) if any(number(c) is not None for c in row.cells))
    last = next(numeric, None)
    if last is None:
        raise InputError("no numbers found. Expected a table of values such as 1.5 or 1+2i.")
    start = next(n for n, row in enumerate(rows) if _is_data(row.cells, last.cells))
    return rows[start + _counts_columns(rows[start].cells, rows[start + 1 :]) :]


def _header(above: list[list[str]], least: int, most: int, line: int) -> list[str] | None:
    """The nearest row that names every column of values; it may leave out notes, or name more."""
    # numpy.savetxt writes its header as a comment, and a row of units may follow a header.
    named = [cells for cells in above if sum(part(c) != "" for c in cells) > 1]
    fitting = [cells for cells in named or above if len(cells) >= least]
    if named and not fitting:
        raise InputError(
            f"the header does not name exactly the {least} columns of line {line}. "
            "Give each column one name, and quote numbers that contain the delimiter."
        )
    return min(fitting, key=lambda cells: len(cells) > most, default=None)


def _check_lengths(body: list[Row], columns: list[int]) -> None:
    def length(row: Row) -> int:
        return next((len(columns) - n for n, c in enumerate(reversed(columns)) if row.cells[c]), 0)

    width = length(body[0])
    for row in body:
        if length(row) != width:
            raise InputError(
                f"line {row.line} has {length(row)} values, but line {body[0].line} has "
                f"{width}. Every row needs the same number; remove notes and fill in gaps."
            )


def _holds_notes(name: str, body: list[Row], column: int) -> bool:
    return not (index_axis(name) or part(name)) and all(is_note(r.cells[column]) for r in body)


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _is_data(cells: list[str], last: list[str]) -> bool:
    """A first row with a typing error or a note must count as data, or vanish as a title."""
    numeric = [number(c) is not None or bool(LOOKS_NUMERIC.match(c)) for c in cells if c]
    as_wide = reach(last) <= len(cells) <= len(last) or reach(cells) == reach(last)
    return any(numeric) and (as_wide or 2 * sum(numeric) > len(numeric))


def _counts_columns(cells: list[str], below: list[Row]) -> bool:
    """Whether this is the header 0, 1, 2, ... that pandas writes for unnamed columns."""
    names = [cell for cell in cells[: reach(cells)] if cell]
    if not below or names != [str(n) for n in range(len(names))]:
        return False
    if not cells[0] and below[0].cells[0]:
        return True
    return not any(cell.lstrip("-").isdigit() for row in below for cell in row.cells)
