"""One-layer rate splitting: private beams, a common beam, and each user's share of its rate."""

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array, Point
from ....spec.atoms import Extremum, Log
from ....spec.channels import Channels
from ....spec.constraints import Constraint
from ....spec.expression import Constant, Expression
from ....spec.graph import ordered, rewrite
from ....spec.problem import Problem
from ....spec.variables import Variable
from ....structure.tables.algebra import Ratio, SumRate, Table
from ....structure.tables.queries import users_of
from ....structure.tables.users import Link
from ..splitting import SplitRate
from .match import (
    UNKNOWN,
    Match,
    coefficients,
    dense,
    follows_from,
    named,
    require_at_most,
    same,
    tables_as_written,
    total_power,
)


def splitting(core: Problem) -> Match:
    share, *others = [variable for variable in core.variables if variable.is_real]
    if others or len(core.variables) != 3 or core.sense != "max" or share.bounds is None:
        raise Unsupported(UNKNOWN)
    if share.bounds[0].any() or np.isfinite(share.bounds[1]).any():
        raise Unsupported(f"needs the shares {share.name} to have the bounds (0, None)")
    users = share.size
    require_at_most(users, "users")
    shared = {name: c for name, c in core.constraints.items() if share in c.variables}
    decodable = [name for name, c in shared.items() if len(set(c.variables)) == 3]
    if len(decodable) != 1 or shared[decodable[0]].sense == "==":
        raise Unsupported(UNKNOWN)

    fair = isinstance(core.objective, Extremum) and core.objective.side < 0
    private, rates = _linear(core.objective.args[0] if fair else core.objective, share)
    weights = rates[users:].sum(axis=1)
    rows = np.diag(weights) if fair else weights[:, None]
    common, excess = _linear(shared.pop(decodable[0]).excess, share)
    total = np.vstack([-np.eye(users) / np.log(2), np.ones((users, users))])
    if not (
        _equal(rates, np.vstack([rows / np.log(2), rows]))
        and (weights > 0 if fair else weights >= 0).all()
        and _equal(excess, total * np.abs(excess[-1]))
        and excess[-1].all()
    ):
        raise Unsupported(UNKNOWN)

    # The common stream's SINRs are read as one more constraint, so that they share the channels.
    limits = {name: c for name, c in core.constraints.items() if share not in c.variables}
    heard = Constraint(common.args[0], "<=", Constant(np.ones(())))
    form = tables_as_written(private.sum(), "max", {**limits, decodable[0]: heard})
    link = users_of(form).link if isinstance(form.objective, SumRate) else None
    if link is None or not (link.unicast and len(link.noise) == users):
        raise Unsupported(UNKNOWN)
    W, channels = link.beams, link.receivers
    (wc,) = (variable for variable in form.variables if variable is not W)
    if not (isinstance(channels, Channels) and channels.instantaneous):
        raise Unsupported("needs fixed channel vectors for rate splitting")
    read = dict(form.constraints)
    _require_common(read.pop(decodable[0]).expression, link, wc)

    per_watt = ((total_power(c.rows, W, wc), c.rows.constant[0]) for c in read.values())
    budget = min((-constant / c for c, constant in per_watt if c), default=0.0)
    if not budget > 0:
        raise Unsupported(f"needs a budget, such as power({W.name}, {wc.name}) <= 1")
    structure = SplitRate(channels.factors * np.sqrt(budget / link.noise), weights, fair)

    def point(found: Point) -> Point:
        beams = np.sqrt(budget) * found["W"]
        return {W.name: beams[:, :-1], wc.name: beams[:, -1], share.name: found["shares"]}

    dropped = [name for name, c in read.items() if not follows_from(c, budget, W, wc)]
    return Match(structure, point, named([*shared, *dropped]))


def _linear(x: Expression, share: Variable) -> tuple[Expression, Array]:
    """The one ln(1 + ...) in x, and x's coefficients (2 users, rows) on it and on the shares."""
    logs = [node for node in ordered(x) if isinstance(node, Log)]
    if len(logs) != 1 or not logs[0].shift or logs[0].size != share.size:
        raise Unsupported(UNKNOWN)
    nats = Variable(f"{share.name}_nats", logs[0].shape, real=True)
    (linear,) = rewrite([x], {logs[0]: nats})
    return logs[0], coefficients(linear, nats, share).reshape(2 * share.size, -1)


def _equal(actual: Array, expected: Array) -> bool:
    return actual.shape == expected.shape and same(actual, expected)


def _require_common(ratio: object, link: Link, wc: Variable) -> None:
    """Row i must be what user i hears of wc, over its noise and all that it hears of W."""
    if not isinstance(ratio, Ratio) or wc.columns > 1 or ratio.numerator.constant.any():
        raise Unsupported(UNKNOWN)
    (signal,) = dense(ratio.numerator, Table(link.receivers, wc))
    (rest,) = dense(ratio.denominator, Table(link.receivers, link.beams))
    expected = np.diag(ratio.denominator.constant / link.noise)[..., None]
    if not (same(signal, expected) and same(rest, expected)):
        raise Unsupported(UNKNOWN)
