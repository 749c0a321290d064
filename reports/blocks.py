"""What a page is made of. Every string here is plain text; the writers do the escaping."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Table:
    """A sortable table with CSV and LaTeX downloads, whose file names start with `name`.

    `frame` holds raw values under reader-facing headings. `formats` maps a heading to a function
    from value to text; other numbers get four significant digits. `links` maps a text of the
    first column to the anchor of the section it leads to. `title` replaces `caption` in LaTeX,
    where the table has no page around it to say what it is about. `data` replaces `frame` in
    the CSV, where some cell of `frame` joins numbers into a text.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    note: str = ""
    folded: bool = False
    links: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    data: pd.DataFrame | None = None


@dataclass(frozen=True)
class Figure:
    """A finished figure and the numbers it shows. `sheet.Drawing.rendered` makes one."""

    name: str
    caption: str
    svg: str
    pdf: bytes
    data: pd.DataFrame


@dataclass(frozen=True)
class Section:
    """A titled part of the page: paragraphs, then figures, then tables, then subsections."""

    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
    subsections: Sequence[Section] = ()
    anchor: str = ""  # made from the title unless given
