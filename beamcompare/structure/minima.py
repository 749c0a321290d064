"""A sum that holds smallest entries, as the smallest of plain sums."""

from collections.abc import Mapping

from ..errors import Unsupported
from ..spec.atoms import Extremum
from ..spec.graph import places
from .entries import Entries

_MAX_SUMS = 4096


def smallest_of(entries: Entries, terms: Mapping[int, float]) -> list[dict[int, float]]:
    """Sums whose smallest equals that of `terms`: a + min(b, c) gives a + b and a + c.

    A smallest entry that is subtracted, or a largest that is added, stays a term.
    """
    found, pending = [], [dict(terms)]
    while pending:
        row = pending.pop()
        for number, weight in row.items():
            node, place = entries.at(number)
            if isinstance(node, Extremum) and node.side * weight < 0:
                rest = {other: c for other, c in row.items() if other != number}
                candidates = places(node.args[0]).reshape(node.size, -1)[place]
                sums = entries.sums(node.args[0])
                pending += [_plus(rest, weight, sums[k]) for k in candidates[::-1]]
                break
        else:
            found.append(row)
        if len(found) + len(pending) > _MAX_SUMS:
            raise Unsupported(f"takes the smallest of at most {_MAX_SUMS:,} sums")
    return found


def _plus(first: dict[int, float], weight: float, second: dict[int, float]) -> dict[int, float]:
    return first | {number: first.get(number, 0.0) + weight * c for number, c in second.items()}
