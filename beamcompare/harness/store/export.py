"""Write a store's table as CSV, Parquet or an Excel workbook, without holding it in memory."""

import csv
import math
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ...output import replacing
from ...text import printable
from .connection import reading
from .schema import FORMAT_VERSION
from .table import Table

TABLE_NAME = "results.csv"
_ROW_GROUP = 10_000
_EXCEL_ROWS = 2**20


def export_table(folder: Path, path: Path) -> None:
    """Write the records in `folder` to `path`, in the format that its suffix names."""
    writers = {".csv": _write_csv, ".parquet": _write_parquet, ".xlsx": _write_workbook}
    write = writers.get(path.suffix.lower())
    if write is None:
        raise InputError(f"results go to a .csv, .parquet or .xlsx file, not {path.name!r}.")
    with reading(folder) as connection, replacing(path) as draft:
        write(Table(connection), draft)


def _inert(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell


def _write_csv(table: Table, path: Path) -> None:
    """For programs: a byte-order mark would become part of the first column's name in many."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_inert, table.columns))
        writer.writerows(map(_inert, row) for row in table.rows())


def _write_workbook(table: Table, path: Path) -> None:
    """For Excel: each cell has its type, so it reads the same in every language and code page."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if (count := table.count()) >= _EXCEL_ROWS:
        raise InputError(
            f"Excel holds {_EXCEL_ROWS - 1:,} records, and these are {count:,}. Export them to "
            ".csv or .parquet."
        )
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("records")
    sheet.freeze_panes = "A2"

    def cell(value: object) -> object:
        if value is None or (isinstance(value, int | float) and math.isfinite(value)):
            return value
        text = WriteOnlyCell(sheet, printable(str(value)))
        text.data_type = "s"  # and not a formula, whatever it starts with
        return text

    sheet.append([cell(name) for name in table.columns])
    for row in table.rows():
        sheet.append([cell(value) for value in row])
    workbook.save(path)


def _write_parquet(table: Table, path: Path) -> None:
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    types = {bool: pa.bool_(), int: pa.int64(), float: pa.float64()}
    schema = pa.schema(
        [(name, types.get(kind, pa.string())) for name, kind in table.columns.items()],
        metadata={"beamcompare_format": str(FORMAT_VERSION)},
    )
    casts = [kind if kind in types else str for kind in table.columns.values()]
    rows = table.rows()
    with ParquetWriter(path, schema) as writer:
        while chunk := list(islice(rows, _ROW_GROUP)):
            columns = [
                [None if cell is None else cast(cell) for cell in column]
                for cast, column in zip(casts, zip(*chunk, strict=True), strict=True)
            ]
            writer.write_table(pa.table(columns, schema=schema))
