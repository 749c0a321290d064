"""Figures at IEEE column width, laid out by arithmetic once their contents are known.

Matplotlib's layout engines draw a figure once more to measure it, and neither wrap a label nor
thin out ticks, so none is used.
"""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .blocks import Figure
from .canvas import Style, label
from .lettering import NORMAL, SMALL, SPACING, for_browsers, formula_height, height, width, wrap
from .ticks import SPACE, Short, overhang, thin, visible

WIDTH = 3.5  # inches, like every length here
_EDGE, _TICK, _LEAST_HEIGHT = 0.04, 0.07, 0.45
_HANDLE, _HANDLE_PAD, _COLUMN_GAP = 2.2, 0.4, 1.0  # of a legend, in units of its font size
_STEPS = [1, 2, 5, 10]
_NO_SVG_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])


class PaperFigure(matplotlib.figure.Figure):
    """A figure that is saved with TrueType fonts, as IEEE asks, and shows without pyplot."""

    def savefig(self, *arguments: Any, **keys: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **keys)

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=160)
        return stream.getvalue()


class Sheet:
    """A grid of panels, with one title per direction and a legend underneath.

    `height` is that of one panel, and `titles` gives one panel each. `legend` maps a text to a
    `Style` or to any matplotlib artist. Several `xlabel`s label a column each. `xwords` and
    `ywords` name the positions 0, 1, ... of an axis; the second count from the top.
    """

    def __init__(
        self,
        xlabel: str | Sequence[str],
        ylabel: str,
        *,
        titles: Sequence[str] = ("",),
        legend: Mapping[str, Any] | None = None,
        columns: int | None = None,
        height: float | None = None,
        share_x: bool = True,
        xwords: Sequence[str] = (),
        ywords: Sequence[str] = (),
    ) -> None:
        self._xlabels = [xlabel] if isinstance(xlabel, str) else list(xlabel)
        self._ylabel, self._titles, self._legend = ylabel, titles, legend or {}
        self._xwords, self._ywords = list(map(label, xwords)), list(map(label, ywords))
        self._columns = columns = columns or {1: 1, 2: 2, 4: 2}.get(len(titles), 3)
        self._rows = rows = math.ceil(len(titles) / columns)
        self._height = height or (1.75 if len(titles) == 1 else 1.5 if rows == 1 else 1.15)
        self._figure = PaperFigure()
        self.panels: list[Axes] = []
        for i in range(len(titles)):
            first = self.panels[0] if self.panels else None
            panel = self._figure.add_axes(
                (0, 0, 1, 1), sharey=first, sharex=first if share_x else None
            )
            panel.tick_params(labelleft=i % columns == 0)
            panel.xaxis.set_major_locator(MaxNLocator(7 - columns - (columns > 1), steps=_STEPS))
            panel.yaxis.set_major_locator(MaxNLocator(6 if rows > 1 else 8, steps=_STEPS))
            for axis in (panel.xaxis, panel.yaxis):
                axis.set_major_formatter(Short())
            self.panels.append(panel)

    def finish(self, name: str, caption: str, data: pd.DataFrame) -> Drawing:
        """`data` becomes the figure's CSV download."""
        for panel in self.panels:
            panel.set(xlabel="", ylabel="")  # seaborn names the axes after columns
        if self._xwords:
            self.panels[0].set_xlim(-0.5, len(self._xwords) - 0.5)
        if self._ywords:
            self.panels[0].set_ylim(len(self._ywords) - 0.4, -0.6)
            for panel in self.panels:
                panel.grid(False, axis="y")
        return Drawing(name, caption, data, self)

    def lay_out(self, settings: Mapping[str, Any]) -> matplotlib.figure.Figure:
        """Apply the settings of a [figure] table, and give everything the room it needs.

        A `size` too low for the panels and the legend grows.
        """
        across, asked = settings.get("size", (WIDTH, None))
        self._limit(settings)
        first, rows, columns = self.panels[0], self._rows, self._columns
        below = self._add_legend(across)
        least = self._name_rows(across)

        # Each direction's text takes room from the other, so the side is planned on an estimate.
        tall = rows * max(least, (asked - below) / rows - 0.55 if asked else self._height)
        ylabel = _Title.of(settings.get("ylabel"), self._ylabel, tall + 0.25)
        numbers = max([0, *(width(text) for *_, text in visible(first.yaxis))])
        left = _EDGE + ylabel.depth + numbers + _TICK
        wide, left, gutter = self._share_width(across, left)
        titles = [wrap(text, wide + gutter / 2) for text in self._titles]
        room = (across - 2 * _EDGE) if len(self._xlabels) == 1 else wide
        xlabels = [_Title.of(settings.get("xlabel"), text, room) for text in self._xlabels]
        above = max(map(height, titles)) + 0.07
        under = _TICK + max([height("0"), *(height(text) for *_, text in visible(first.xaxis))])
        below += _EDGE + max(title.depth for title in xlabels)
        high = max(least, (asked - below) / rows - above - under if asked else self._height)
        total = below + rows * (above + high + under)

        self._figure.set_size_inches(across, total)
        for i, (panel, text) in enumerate(zip(self.panels, titles, strict=True)):
            row, column = divmod(i, columns)
            x, y = left + column * (wide + gutter), total - row * (above + high + under) - above
            panel.set_position((x / across, (y - high) / total, wide / across, high / total))
            panel.set_title(text, linespacing=SPACING)
            # A fixed position spares matplotlib from measuring every tick label.
            panel.xaxis.set_label_coords(0.5, 0)
            panel.yaxis.set_label_coords(0, 0.5)
            if not self._xwords:
                thin(panel, "x", wide)
        if not self._ywords:
            thin(first, "y", high)
        span = columns * (wide + gutter) / len(xlabels)
        for i, title in enumerate(xlabels):
            x = title.centre(left + span * (i + 0.5) - gutter / 2, across)
            self._place(title, "x", x / across, below / total)
        middle = ylabel.centre((below + under + total - above) / 2, total)
        self._place(ylabel, "y", _EDGE / across, middle / total)
        return self._figure

    def _limit(self, settings: Mapping[str, Any]) -> None:
        for panel in self.panels:
            for which, axis in (("x", panel.xaxis), ("y", panel.yaxis)):
                if limits := settings.get(f"{which}lim"):
                    if min(limits) <= 0 and axis.get_scale() == "log":
                        panel.set(**{f"{which}scale": "linear"})
                        axis.set_major_locator(MaxNLocator(6, steps=_STEPS))
                        axis.set_major_formatter(Short())
                    panel.set(**{f"{which}lim": limits})

    def _name_rows(self, across: float) -> float:
        """Write `ywords` beside the panels, and return the least height of one."""
        if not (words := [wrap(word, 0.4 * across) for word in self._ywords]):
            return _LEAST_HEIGHT
        self.panels[0].set_yticks(range(len(words)), words, linespacing=SPACING)
        # Half of each label lies to either side of its row.
        halves = np.array([0, *map(height, words), 0]) / 2
        return max(_LEAST_HEIGHT, (len(words) + 0.2) * (max(halves[1:] + halves[:-1]) + 0.02))

    def _share_width(self, across: float, left: float) -> tuple[float, float, float]:
        """A panel's width, the left margin and the gutter, with room for the outermost ticks."""
        before, after = (0.0, 0.0)
        if not self._xwords:
            before, after = overhang(self.panels, 0.7 * (across - left) / self._columns)
        left, right = max(left, before + _EDGE), max(0.1, after + _EDGE)
        gutter = max(0.13, before + after + SPACE)
        wide = max(0.2, (across - left - right + gutter) / self._columns - gutter)
        if words := self._xwords:
            wrapped = [wrap(word, wide / len(words) - SPACE) for word in words]
            self.panels[0].set_xticks(range(len(words)), wrapped, linespacing=SPACING)
        return wide, left, gutter

    def _add_legend(self, across: float) -> float:
        """The legend in as few rows as fit, and its height."""
        if not self._legend:
            return 0.0
        entries = sorted(self._legend.items(), key=lambda e: getattr(e[1], "place", math.inf))
        names, room = [label(text) for text, _ in entries], across - 4 * _EDGE
        # One long name would force a single column, unless it is wrapped.
        layouts = (_legend_layout(names, room, room / parts) for parts in (1, 2))
        _, texts, columns = min(layouts, key=lambda layout: layout[0])
        legend = self._figure.legend(
            [Line2D([], [], **v.line()) if isinstance(v, Style) else v for _, v in entries],
            ["-"] * len(texts),  # matplotlib would drop a label that starts with an underscore
            loc="lower center",
            ncols=columns,
            frameon=False,
            borderaxespad=0,
            borderpad=0.3,
            labelspacing=0.3,
            columnspacing=_COLUMN_GAP,
            handlelength=_HANDLE,
            handletextpad=_HANDLE_PAD,
        )
        for item, text in zip(legend.get_texts(), texts, strict=True):
            item.set(text=text, linespacing=SPACING)
        return float(legend.get_window_extent().height / self._figure.dpi)

    def _place(self, title: _Title, which: str, x: float, y: float) -> None:
        """A lone panel owns its titles, so that `set_xlabel` replaces them."""
        figure, panel = self._figure, self.panels[0]
        if len(self.panels) == 1:
            axis = panel.xaxis if which == "x" else panel.yaxis
            axis.set_label_coords(x, y, figure.transFigure)
            text = axis.label
        elif which == "y":
            text = figure.supylabel("", x=x, y=y)
        else:
            text = figure.text(x, y, "") if self._xlabels[1:] else figure.supxlabel("", x=x, y=y)
        text.set(text=title.text, parse_math=title.math, size=NORMAL, rotation_mode="anchor")
        text.set(ha="center", va="top")
        if not title.math:  # a fixed spacing would let a tall formula out of its box
            text.set_linespacing(SPACING)


def _legend_layout(names: list[str], room: float, column: float) -> tuple[float, list[str], int]:
    """The height, wrapped texts and most columns of a legend whose entries fit in `column`."""
    handle, gap = (_HANDLE + _HANDLE_PAD) * SMALL / 72, _COLUMN_GAP * SMALL / 72
    texts = [wrap(name, column - handle - gap / 2) for name in names]
    widths = np.array([handle + width(text) + gap for text in texts])
    heights = np.array([height(text) for text in texts])
    for rows in range(1, len(texts) + 1):
        # The entries of each column, as matplotlib splits them.
        columns = np.array_split(np.arange(len(texts)), math.ceil(len(texts) / rows))
        if sum(widths[entries].max() for entries in columns) - gap <= room:
            break
    return max(heights[entries].sum() for entries in columns), texts, len(columns)


@dataclass(frozen=True)
class _Title:
    """An axis title. Only one that the user wrote for the purpose may hold mathematics."""

    text: str
    math: bool

    @classmethod
    def of(cls, given: str | None, usual: str, room: float) -> _Title:
        if given is not None and given.count("$") > 1:
            return cls(given, True)
        lines = (usual if given is None else given).splitlines()
        return cls(wrap("\n".join(label(line, 200) for line in lines), room, NORMAL), False)

    @property
    def depth(self) -> float:
        return formula_height(self.text) + 0.05 if self.math else 1.05 * height(self.text)

    def centre(self, wanted: float, length: float) -> float:
        """The place nearest to `wanted` at which the title stays within `length`."""
        half = min(width(self.text, NORMAL, self.math) / 2 + _EDGE, length / 2)
        return min(max(wanted, half), length - half)


@dataclass(frozen=True)
class Drawing:
    """A figure whose contents are drawn, and the `settings` by which it will be laid out, once."""

    name: str
    caption: str
    data: pd.DataFrame
    sheet: Sheet
    settings: Mapping[str, Any] = field(default_factory=dict)

    def figure(self) -> matplotlib.figure.Figure:
        return self.sheet.lay_out(self.settings)

    def rendered(self) -> Figure:
        figure, svg, pdf = self.figure(), io.StringIO(), io.BytesIO()
        # Mathematics is placed glyph by glyph, which only its own font survives.
        outlined = any(self.settings.get(key, "").count("$") > 1 for key in ("xlabel", "ylabel"))
        with matplotlib.rc_context({"svg.fonttype": "path" if outlined else "none"}):
            figure.savefig(svg, format="svg", metadata=_NO_SVG_METADATA)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        return Figure(
            self.name, self.caption, for_browsers(svg.getvalue()), pdf.getvalue(), self.data
        )
