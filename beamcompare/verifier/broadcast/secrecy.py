"""How far a user's rate can exceed an eavesdropper's: the secrecy capacity of the pair."""

from collections.abc import Iterator

import numpy as np

from ...spec.arrays import Array
from ...spec.expression import Constant
from ...spec.variables import Covariance
from ...structure.budgets import limits_of
from ...structure.downlink import Downlink
from ...structure.rate_program import CONSTANT, Row


def secrecy_limits(link: Downlink) -> Iterator[Row]:
    """Rows (user's rate - eavesdropper's - cap), wherever the user suffers all that the other does.

    Other streams and jamming then act as a channel before the antennas, which the secrecy capacity
    allows for, as long as their power is counted.

    Premises: both have one antenna and a fixed channel, and decode the same single stream. The
    eavesdropper's SINR is read exactly, and one budget covers the streams and its jammers.
    """
    for leak in sorted(link.leaks):
        spy = link.receptions[leak]
        if not (spy.exact and isinstance(spy.rows, Constant) and len(spy.rows) == 1):
            continue
        budget = _budget(link, spy.jammers)
        if not np.isfinite(budget) or len(spy.wanted) > 1 or spy.wanted[0] in spy.hears:
            continue
        g = spy.rows.array[0] * np.sqrt(budget / spy.noise.real.item())
        for k, user in enumerate(link.receptions):
            same = user.wanted == spy.wanted and k not in link.leaks
            covered = user.hears >= spy.hears and user.jammers >= spy.jammers
            if same and covered and isinstance(user.rows, Constant) and len(user.rows) == 1:
                h = user.rows.array[0] * np.sqrt(budget / user.noise.real.item())
                yield {k: 1.0, leak: -1.0, CONSTANT: -_secrecy_capacity(h, g)}


def _budget(link: Downlink, jammers: frozenset[Covariance]) -> float:
    """The least limit on the power of the streams and the jammers together."""
    diagonals = [x for Z in jammers for x in link.entries.of(Z).diagonal().tolist()]
    best = np.inf
    for row in (row for rows in limits_of(link.core).values() for row in rows if row):
        weights = [row.diagonals.get(x, 0.0) for x in diagonals]
        if (least := min([row.on(link.beams).min(), *weights])) > 0:
            best = min(best, -row.constant / least)
    return float(best)


def _secrecy_capacity(h: Array, g: Array) -> float:
    """ln of the largest eigenvalue of the pencil (I + h h^H, I + g g^H), if that is positive.

    Less 1, it is the larger root of (1 + b) x^2 - (a + c - b) x - c, which rises with a = |h|^2
    and with c = |h|^2 |g|^2 - |h^H g|^2, and falls with b = |g|^2. Each is rounded that way.
    """
    a, b = np.vdot(h, h).real * (1 + 1e-12), np.vdot(g, g).real * (1 - 1e-12)
    across = np.linalg.norm(g - h * np.vdot(h, g) / (np.vdot(h, h).real or 1.0))
    c = a * (across + 1e-14 * np.sqrt(b)) ** 2
    middle = a + c - b
    root = np.hypot(middle, 2 * np.sqrt((1 + b) * c))
    return float(
        np.log1p((middle + root) / (2 + 2 * b) if middle >= 0 else 2 * c / (root - middle))
    )
