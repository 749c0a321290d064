"""Print the paper's claims and the explanations tested, as Markdown, from a results folder."""

import argparse
import re
import sys
from collections.abc import Iterable, Iterator, Sequence

from beamcompare.errors import InputError
from beamcompare.harness.store.results import load_results
from beamcompare.text import printable

from ..blocks import Section, Table
from ..canvas import house_style
from ..text import for_the_terminal, is_missing, show
from . import sections


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m beamcompare.reports.paper", description=__doc__)
    parser.add_argument("folder", metavar="DIR", help="the output of `beamcompare bench paper`")
    folder = parser.parse_args(argv).folder
    try:
        with house_style():
            found = sections(load_results(folder))
        if not found:
            raise InputError(
                f"{folder} holds none of the paper's studies. Run `beamcompare bench paper` first."
            )
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    blocks = (block for section in found for block in _blocks(section, 2))
    print(for_the_terminal("\n\n".join(blocks)))
    return 0


def _blocks(section: Section, depth: int) -> Iterator[str]:
    yield f"{'#' * depth} {_escaped(section.title)}"
    yield from map(_escaped, section.paragraphs)
    for table in section.tables:
        yield _table(table)
        if table.note:
            yield _escaped(table.note)
    for part in section.subsections:
        yield from _blocks(part, depth + 1)


def _table(table: Table) -> str:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(map(_escaped, cells))} |"

    rows = [
        line(
            show(value) if is_missing(value) else table.formats.get(str(name), show)(value)
            for name, value in row.items()
        )
        for row in table.frame.to_dict("records")
    ]
    return "\n".join([line(table.frame.columns), "|---" * table.frame.shape[1] + "|", *rows])


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*|<\[&$~]|\b_|_\b)", r"\\\1", printable(text))


if __name__ == "__main__":
    sys.exit(main())
