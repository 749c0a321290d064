"""The report's downloads as CSV that Excel opens as they were meant."""

import csv
import io
import math
import re
from typing import Any

import pandas as pd

from .text import is_missing, is_number

_BYTE_ORDER_MARK = "\ufeff"  # without it, Excel reads UTF-8 in the machine's code page
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?"
)
# Text that Excel would turn into a number, a date, a time or a truth value: 007, 1e5, 3-4, may2.
_VALUE = re.compile(rf"(?=.*\d)([\d\s.,:/%$()+\-e]|[ap]m|{_MONTH})+|true|false", re.IGNORECASE)


def to_csv(frame: pd.DataFrame) -> str:
    """Numbers are plain, and text that would not stay text starts with an apostrophe."""
    stream = io.StringIO()
    rows = [frame.columns, *frame.itertuples(index=False, name=None)]
    csv.writer(stream).writerows(map(_cell, row) for row in rows)
    return _BYTE_ORDER_MARK + stream.getvalue()


def _cell(value: Any) -> str:
    if is_missing(value):
        return ""
    if is_number(value) and math.isfinite(value):
        return f"{value:.10g}"
    text = str(value)
    converted = isinstance(value, str) and _VALUE.fullmatch(text)
    return f"'{text}" if converted or _FORMULA.match(text) else text
