"""A CSV table as one array: index columns, row names, real and imaginary columns."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from .csv_table import AXES, LOOKS_NUMERIC, PART, Table, find_table, index_axis, part
from .csv_text import Row, number, read_rows
from .entries import Array, Entry, in_memory

_ROW_LABELS = ("", "index", "id", "row", "no", "#", "unnamed: 0")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_csv(path: Path) -> dict[str, Entry]:
    """The file's one array, named after the file."""
    rows, delimiter = read_rows(path)
    try:
        return {path.stem: table_entry(rows, delimiter)}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def table_entry(rows: list[Row], delimiter: str) -> Entry:
    table = find_table(rows, delimiter)
    _check_decimal_marks(table, delimiter)
    note = f"ignored {', '.join(table.ignored)}" if table.ignored else ""
    return replace(_entry(table), note=note)


def _check_decimal_marks(table: Table, delimiter: str) -> None:
    def numbers_with(mark: str) -> Iterator[tuple[int, str]]:
        cells = ((row.line, row.cells[n]) for row in table.body for n in table.columns)
        found = ((line, cell) for line, cell in cells if mark in cell)
        return ((line, cell) for line, cell in found if number(cell) is not None)

    commas, point = list(numbers_with(",")), next(numbers_with("."), None)
    if commas and point:
        raise InputError(
            f"line {commas[0][0]} has {commas[0][1]!r} but line {point[0]} has {point[1]!r}. "
            "Use one decimal mark throughout, and no thousands separators."
        )
    if commas and delimiter != ";" and all(_GROUPED.fullmatch(cell) for _, cell in commas):
        raise InputError(
            f"the comma of {commas[0][1]!r} on line {commas[0][0]} could be a decimal mark or a "
            "thousands separator. Save the file with decimal points and no separators."
        )
    if delimiter == "," and not (table.headed or point):
        for row in table.body:
            if re.search(r"\d,(0\d|\d{3})", ",".join(row.cells[n] for n in table.columns)):
                raise InputError(
                    f"the commas on line {row.line} could be decimal marks or delimiters. "
                    "Save the file with decimal points, or with semicolons between the values."
                )


def _entry(table: Table) -> Entry:
    body, columns = table.body, table.columns
    names = [name.lower() for name in table.header or [""] * len(body[0].cells)]
    indices = _index_columns(table, names)
    if len(columns) > 1 and columns[0] not in indices and _labels_rows(table):
        columns = columns[1:]
    columns = [n for n in columns if n not in indices]
    if not columns:
        raise InputError(
            "every column is an index or a note. Add columns of values, such as re and im."
        )
    values = np.array([[_value(row, n) for n in columns] for row in body])
    names = [names[n] for n in columns]
    if any(map(part, names)):
        values, names = _paired(values, names)
    elif not any(row.cells[n].rstrip(")")[-1] in "ijIJm" for row in body for n in columns):
        values = values.real

    values = values[:, _numbered_order(names)]
    column_axis = _common_axis(names)
    if indices:
        values = _gridded(values, body, indices)
        axes = (*indices.values(), column_axis)
        if len(names) == 1:
            values, axes = values[..., 0], axes[:-1]
        return replace(in_memory(values), axes=axes)
    if column_axis:
        return replace(in_memory(values), axes=("", column_axis))
    return replace(in_memory(values), maybe_pairs=values.dtype.kind == "f" and len(names) % 2 == 0)


def _index_columns(table: Table, names: list[str]) -> dict[int, str]:
    """The axis of each column that is an index. Two may share one, as in a covariance."""
    columns = table.columns if len(table.columns) > 1 else []
    indices = {n: axis for n in columns if (axis := index_axis(names[n]))}
    if columns and indices.get(columns[0]) == "row":
        labels = {row.cells[columns[0]] for row in table.body}
        if len(labels) == len(table.body):  # it only numbers the lines of the file
            del indices[columns[0]]
    return indices


def _numbered_order(names: list[str]) -> list[int]:
    """Columns h2, h1 are users 2 and 1. Other names leave the columns where they are."""
    found = [re.fullmatch(r"(\D+)(\d{1,9})\W*", name) for name in names]
    keys = [(match[1], int(match[2])) for match in found if match]
    if len(keys) < len(names) or len({stem for stem, _ in keys}) > 1:
        return list(range(len(names)))
    return sorted(range(len(names)), key=keys.__getitem__)


def _common_axis(names: list[str]) -> str:
    """The axis that headers such as "user 1", "user 2" or "ant0", "ant1" run along, or ""."""
    stems = {re.sub(r"[\W\d_]", "", name) for name in names}
    stem = stems.pop() if len(stems) == 1 else ""
    return next((axis for axis in AXES if len(stem) > 2 and axis.startswith(stem)), "")


def _labels_rows(table: Table) -> bool:
    """Whether the first column names or numbers the rows."""
    header = table.header and [table.header[n] for n in table.columns]
    first = [row.cells[table.columns[0]] for row in table.body]
    if all(number(cell) is None and not LOOKS_NUMERIC.match(cell) for cell in first):
        return True
    if header is not None and header[0].lower() in _ROW_LABELS:
        return True
    counts = any(first == [str(n + base) for n in range(len(first))] for base in (0, 1))
    if counts and len(first) > 2 and not (header and (part(header[0]) or _common_axis(header))):
        raise InputError(
            f"the first column counts {', '.join(first[:3])}, ..., so it could be row numbers or "
            "values. Head it `index` if it numbers the rows, or write the values as 1.0, 2.0."
        )
    return False


def _value(row: Row, column: int) -> complex:
    value = number(row.cells[column])
    if value is None:
        found = f"{row.cells[column][:40]!r} is not a number" if row.cells[column] else "no value"
        raise InputError(
            f"line {row.line}, column {column + 1}: {found}. Write values such as 1.5e-6 or 1+2i."
        )
    return value


def _paired(values: Array, names: list[str]) -> tuple[Array, list[str]]:
    """Join each real column with the imaginary one that has the same name otherwise."""
    found: dict[str, dict[str, list[int]]] = {}
    for n, name in enumerate(names):
        stem = re.sub(r"[\W_]", "", PART.sub("", name))
        found.setdefault(stem, {"re": [], "im": [], "": []})[part(name)].append(n)
    pairs = []
    for stem, parts in found.items():
        if parts[""] or len(parts["re"]) != len(parts["im"]):
            lonely = names[(parts[""] or max(parts.values(), key=len))[-1]]
            raise InputError(
                f"column {lonely!r} is not half of a real and imaginary pair. Name pairs like "
                f"h1_re and h1_im, and index columns {', '.join(AXES)}; remove other columns."
            )
        pairs += [(re_, im, stem) for re_, im in zip(parts["re"], parts["im"], strict=True)]
    if values.imag.any():
        raise InputError("the header names real and imaginary columns, but values are complex.")
    real, imaginary, stems = zip(*sorted(pairs), strict=True)
    return values[:, real] + 1j * values[:, imaginary], list(stems)


def _gridded(values: Array, body: list[Row], indices: dict[int, str]) -> Array:
    """Place each row by its index columns: numbers in rising order, words as they first appear."""
    places, shape = [], []
    for column, axis in indices.items():
        if blank := next((row for row in body if not row.cells[column]), None):
            raise InputError(f"line {blank.line} has no {axis}. Give it on every row.")
        labels = list(dict.fromkeys(row.cells[column] for row in body))
        if all(number(label) is not None for label in labels):
            labels.sort(key=lambda label: (number(label) or 0).real)
        place = {label: n for n, label in enumerate(labels)}
        places.append([place[row.cells[column]] for row in body])
        shape.append(len(labels))
    distinct = len(set(zip(*places, strict=True)))
    if not distinct == len(body) == math.prod(shape):
        raise InputError(
            f"each combination of {', '.join(indices.values())} needs exactly one row, but of "
            f"{math.prod(shape)} combinations {math.prod(shape) - distinct} are missing, and "
            f"{len(body) - distinct} rows repeat one."
        )
    grid = np.empty((*shape, values.shape[1]), values.dtype)
    grid[tuple(places)] = values
    return grid
