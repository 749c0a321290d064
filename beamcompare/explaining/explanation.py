"""What `explain` returns, and how it prints."""

import html
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..text import printable

WIDTH = 100
_LABEL = 16  # columns before the text of a labelled line
_PROBLEM_LABEL = 12  # the same in a printed problem


@dataclass(frozen=True, repr=False)
class Explanation:
    """What is known of a problem before anything is solved. It prints as text.

    `problem` is the declaration as printed. `changes` are the changes of variables that were made
    first, and `structure` has a sentence for each thing that was read after them.

    `solvers` and `bounds` give for each name the reason why it declines, or None if it applies.
    `needs` has what some of them require besides. `auto` is the solver that "auto" tries first.

    If no bound applies at the standard effort, `relaxed_bounds` are those that do after the honest
    `relaxations`. Both are empty if there is no need, or if no relaxation helps.
    """

    problem: str
    changes: list[str]
    structure: dict[str, str]
    solvers: dict[str, str | None]
    auto: str | None
    bounds: dict[str, str | None]
    needs: dict[str, str]
    relaxations: list[str]
    relaxed_bounds: list[str]

    def __repr__(self) -> str:
        sections = (self._declared(), self._recognised(), self._solvers(), self._bounds())
        return "\n\n".join("\n".join(lines) for lines in sections)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _declared(self) -> Iterator[str]:
        for line in self.problem.splitlines():
            yield _wrapped(line, "", _PROBLEM_LABEL + 4)

    def _recognised(self) -> Iterator[str]:
        yield "Recognised"
        for k, change in enumerate(self.changes):
            yield _labelled("" if k else "changes", change)
        for label, text in self.structure.items():
            yield _labelled(label, text)

    def _solvers(self) -> Iterator[str]:
        yield "Solvers"
        yield _labelled("apply", self._applying(self.solvers))
        if self.auto:
            yield _labelled("auto", f"tries {self.auto} first")
        yield from self._provisos(self.solvers)
        yield from _declining(self.solvers, ", ")

    def _bounds(self) -> Iterator[str]:
        yield "Bounds"
        yield _labelled("apply", self._applying(self.bounds, "; "))
        yield from self._provisos(self.bounds, "; ")
        if self.relaxed_bounds:
            steps, found = ", ".join(self.relaxations), "; ".join(self.relaxed_bounds)
            yield _labelled("once relaxed", f"{steps}: {found}")
        yield from _declining(self.bounds, "; ")

    def _applying(self, reasons: Mapping[str, str | None], comma: str = ", ") -> str:
        names = [n for n, reason in reasons.items() if reason is None and n not in self.needs]
        return comma.join(names) or "none as the problem stands"

    def _provisos(self, reasons: Mapping[str, str | None], comma: str = ", ") -> Iterator[str]:
        needs = {n: self.needs.get(n) for n, reason in reasons.items() if reason is None}
        for k, (need, names) in enumerate(_grouped(needs).items()):
            yield _labelled("" if k else "also", f"{comma.join(names)}, with {need}")


def _declining(reasons: Mapping[str, str | None], comma: str) -> Iterator[str]:
    for k, (reason, names) in enumerate(_grouped(reasons).items()):
        yield _labelled("" if k else "decline", f"{comma.join(names)}: {reason}")


def _grouped(texts: Mapping[str, str | None]) -> dict[str, list[str]]:
    """The names that share each text."""
    groups: dict[str, list[str]] = {}
    for name, text in texts.items():
        if text is not None:
            groups.setdefault(text, []).append(name)
    return groups


def _labelled(label: str, text: str) -> str:
    return _wrapped(text, f"  {label}".ljust(_LABEL), _LABEL + 2)


def _wrapped(text: str, lead: str, indent: int) -> str:
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * indent,
        break_on_hyphens=False,
    )
