"""Turn sections into one HTML file, with every figure and download inside it."""

import base64
import gzip
import itertools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from .blocks import Table
from .latex import to_latex
from .spreadsheet import to_csv
from .text import MINUS, MISSING, is_missing, is_number, show, slug

ASSETS = Path(__file__).parent / "assets"
# Figures show without the script until they add up to this; later ones are gzipped.
PLAIN_SVG_BYTES = 1_500_000
_NUMERIC = re.compile(rf"{MISSING}$|[{MINUS}-]?\d")  # intervals, too, line up with the numbers
_PROSE = 32  # characters, beyond which a column wraps


@dataclass(frozen=True)
class Grid:
    """A table's cells as (text, exact number or ""), and each column's kind.

    A kind is "" for numbers, "words" or "prose", and serves as the CSS class.
    """

    headings: list[str]
    kinds: list[str]
    rows: list[list[tuple[str, str]]]
    latex: str


def grid(table: Table) -> Grid:
    headings = [str(heading) for heading in table.frame.columns]
    writers = [table.formats.get(heading, show) for heading in headings]
    rows = [
        [
            (MISSING, "") if is_missing(v) else (write(v), f"{v:.7g}" if is_number(v) else "")
            for v, write in zip(row, writers, strict=True)
        ]
        for row in table.frame.itertuples(index=False, name=None)
    ]
    texts = [[text for text, _ in row] for row in rows]
    kinds = [_kind([row[i] for row in texts]) for i in range(len(headings))]
    return Grid(headings, kinds, rows, to_latex(table, headings, kinds, texts))


def _kind(column: list[str]) -> str:
    if max(map(len, column), default=0) > _PROSE:
        return "prose"
    return "" if all(map(_NUMERIC.match, column)) else "words"


def _bytes(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content


def encode(content: str | bytes) -> str:
    return base64.b64encode(_bytes(content)).decode()


def pack(content: str | bytes) -> str:
    """A download, gzipped; the page's script unpacks it on a click."""
    return encode(gzip.compress(_bytes(content), mtime=0))


def environment() -> Environment:
    """The templates. Jinja escapes every value but our own style sheet and script."""
    templates = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(grid=grid, encode=encode, pack=pack, csv=to_csv, slug=slug)
    templates.filters["attribute"] = lambda kind: kind and f" class={kind}"
    templates.filters["side"] = lambda kind: "left" if kind else "right"
    return templates


def render(**context: Any) -> str:
    """Fill in the report's template."""
    room = PLAIN_SVG_BYTES

    def fits(svg: str) -> bool:
        nonlocal room
        room -= len(svg)
        return room >= 0

    templates = environment()
    templates.tests["fitting"] = fits
    return templates.get_template("report.html").render(
        figure_numbers=itertools.count(1).__next__,
        table_numbers=itertools.count(1).__next__,
        style=(ASSETS / "report.css").read_text(encoding="utf-8"),
        script=(ASSETS / "report.js").read_text(encoding="utf-8"),
        **context,
    )
