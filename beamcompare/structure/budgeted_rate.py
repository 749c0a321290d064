"""A weighted sum rate on fixed channels, with no constraints but power budgets."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array, Point
from ..spec.expression import Constant, Expression
from ..spec.graph import Tape
from ..spec.problem import Problem
from .downlink import Downlink, downlink_of
from .once import read_once
from .receptions import Reception
from .slots import Slots
from .utility import sum_rate_of


class User(NamedTuple):
    """A receiver that decodes `streams` through `rows` (R, M) at unit noise, and hears the rest.

    If it is `statistical`, the rows are factors of its channel's covariance, and their powers add.
    """

    rows: Array
    streams: tuple[int, ...]
    statistical: bool = False

    @property
    def has_one_sinr(self) -> bool:
        """Whether its rate is log(1 + signal / (1 + interference)), and no determinant."""
        return self.statistical or len(self.rows) == 1


@dataclass(frozen=True, eq=False)
class BudgetedRate:
    """Maximise sum_u `weights`[u] rate_u in nats, with `budgets` (L, M) @ antenna powers <= 1.

    The beams are zero outside the `mask` (M, K), and `total` is the most power that can be sent.
    """

    users: list[User]
    weights: Array
    mask: Array
    budgets: Array
    total: float


@read_once
def budgeted_rate_of(problem: Problem) -> BudgetedRate:
    """The problem's core, but for the `offset` of its sum rate."""
    link, utility = downlink_of(problem), sum_rate_of(problem)
    if utility.consumed:
        raise Unsupported("needs a sum rate as the objective, not one divided by a power")
    if link.has_surface:
        raise Unsupported("the channels depend on a variable, such as a surface; use ao or local")
    holders = slots_of(problem).starts
    for variable in link.core.variables:
        if variable not in holders:
            raise Unsupported(f"has no rule for the variable {variable.name}, which is no beam")
    for reception in link.receptions:
        _require_a_plain_user(reception, link.mask)
    decoded = [stream for reception in link.receptions for stream in reception.wanted]
    if len(set(decoded)) < len(decoded):
        raise Unsupported("needs each beam to be decoded by one user, and some have several")
    for name in link.core.constraints:
        if name not in link.budgets.names:
            raise Unsupported(f"cannot handle the constraint {name!r}, which is no power budget")
    if not np.isfinite(link.budgets.total):
        raise Unsupported("needs a power budget on every antenna")
    users = [
        User(rows, reception.wanted, reception.statistical)
        for reception, rows in zip(link.receptions, rows_at_unit_noise(link, {}), strict=True)
    ]
    return BudgetedRate(users, utility.weights, link.mask, link.budgets.rows, link.budgets.total)


@read_once
def slots_of(problem: Problem) -> Slots:
    """The entries of the variables that are the downlink's beams."""
    link = downlink_of(problem)
    return Slots(link, link.beams)


def _require_a_plain_user(reception: Reception, mask: Array) -> None:
    if not reception.exact:
        raise Unsupported("needs SINRs with nothing but whole beams and a constant noise in them")
    if reception.hears != set(range(mask.shape[1])) - set(reception.wanted):
        raise Unsupported("needs users who hear all other beams, and cancel none")
    if (mask[:, reception.wanted[0]] != mask[:, reception.wanted].T).any():
        raise Unsupported("needs the same antennas for all the streams of a user")


def rows_at_unit_noise(link: Downlink, point: Point) -> list[Array]:
    """N^(-1/2) rows for each reception, with its channel and its noise N as at `point`."""

    def value(x: Expression) -> Array:
        return x.array if isinstance(x, Constant) else values[x][0]

    pairs = [
        (r.rows, link.noise_of(r) if r.further else Constant(r.noise)) for r in link.receptions
    ]
    varying = [x for pair in pairs for x in pair if not isinstance(x, Constant)]
    values = Tape(*varying).at(point) if varying else {}
    return [np.linalg.solve(np.linalg.cholesky(value(N)), value(rows)) for rows, N in pairs]
