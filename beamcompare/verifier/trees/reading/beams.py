"""One array of beams, on channel vectors that are fixed, selected or behind discrete phases."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array, Point
from ....spec.atoms import Log, Multiply, Power, Reshape
from ....spec.channels import Cascade, Receivers
from ....spec.constraints import Constraint
from ....spec.expression import Constant
from ....spec.graph import ordered
from ....spec.problem import Problem
from ....spec.variables import Variable
from ....structure.budgets import power_cap
from ....structure.tables import algebra
from ....structure.tables.algebra import Minimum, Quadratic, Ratio
from ....structure.tables.form import Limit, NormalForm
from ....structure.tables.queries import minimises_power, surface, users_of
from ....structure.tables.users import Link
from ..choices import Choices, Selection, Surface
from ..common_beam import CommonBeam
from ..powers import LeastPower, ReceivedPower
from ..rates import SumRate
from .match import (
    SAME,
    UNKNOWN,
    Match,
    dense,
    follows_from,
    masks,
    named,
    require_at_most,
    require_room,
    same,
    tables_as_written,
    total_power,
    unmasked,
)

DRAWN = "power drawn"  # the name of an efficiency's divisor, which is read as one more constraint


@dataclass(frozen=True, eq=False)
class Switches:
    """At most `count` antennas send, where `variable` is 1. `caps` name their limits when on."""

    variable: Variable
    count: int
    caps: tuple[str, ...]


def beams(core: Problem) -> Match:
    found = structure_of(with_divisor(unmasked(core)))
    return replace(found, dropped=(*masks(core), *found.dropped))


def with_divisor(problem: Problem) -> NormalForm:
    """The normal form. If the objective is a rate over a power, that power is the row `DRAWN`."""
    x = problem.objective.args[0] if isinstance(problem.objective, Reshape) else problem.objective
    for top, inverse in (x.args, x.args[::-1]) if isinstance(x, Multiply) else ():
        is_rate = any(isinstance(node, Log) for node in ordered(top))
        if is_rate and isinstance(inverse, Power) and inverse.exponent == -1:
            drawn = Constraint(inverse.args[0], "<=", Constant(np.zeros(())))
            if DRAWN not in problem.constraints:
                return tables_as_written(top, problem.sense, {**problem.constraints, DRAWN: drawn})
    if DRAWN in problem.constraints:
        raise Unsupported(f"cannot handle a constraint that is called {DRAWN!r}")
    return tables_as_written(problem.objective, problem.sense, problem.constraints)


def structure_of(form: NormalForm, switches: Switches | None = None) -> Match:
    constraints = dict(form.constraints)
    drawn = constraints.pop(DRAWN, None)
    reading = _Reading(replace(form, constraints=constraints), switches)
    if isinstance(form.objective, algebra.SumRate):
        return reading.sum_rate(form.objective, drawn)
    if drawn:
        raise Unsupported(UNKNOWN)
    if isinstance(form.objective, Minimum):
        return reading.smallest_snr(_maximised(form))
    assert isinstance(form.objective, Quadratic)
    return reading.least_power() if form.sense == "min" else reading.received(form.objective)


class _Reading:
    """`left` holds the constraints that the structure has not yet accounted for."""

    def __init__(self, form: NormalForm, switches: Switches | None) -> None:
        self.form, self.switches, self.left = form, switches, dict(form.constraints)
        self.theta: Variable | None = None

    def sum_rate(self, objective: algebra.SumRate, drawn: Limit | None) -> Match:
        link = _plain(_maximised(self.form))
        if not link.unicast:
            raise Unsupported("needs one beam for each user")
        require_at_most(len(link.noise), "users")
        budget, circuit, drain = self.budget(link.beams, spent=not drawn), 1.0, 0.0
        if drawn:
            circuit, per_watt = -float(drawn.limit[0]), total_power(drawn.rows, link.beams)
            if not (circuit > 0 and per_watt):
                raise Unsupported("needs a consumption of a constant plus a multiple of the power")
            drain = per_watt * budget
        channels = self.channels(link.receivers, budget / link.noise)
        structure = SumRate(channels, objective.weights, drain, self.floors(objective.ratio))
        return Match(structure, self.point(link.beams, budget), self.dropped(), 1 / circuit)

    def smallest_snr(self, found: Link | None) -> Match:
        link = _plain(found)
        if link.beams.columns > 1:
            raise Unsupported("needs one common beam for the smallest SINR; use sdr")
        budget = self.budget(link.beams, spent=True)
        structure = _common_beam(self.channels(link.receivers, budget / link.noise))
        return Match(structure, self.point(link.beams, budget), self.dropped())

    def least_power(self) -> Match:
        users = users_of(self.form)
        link, targets = _plain(users.link), users.targets
        if targets is None or not minimises_power(self.form, link.beams):
            raise Unsupported(UNKNOWN)
        # Power that is least meets a budget if any does. Caps are usually too large to matter.
        caps = self.switches.caps if self.switches else ()
        for name, limit in self.form.constraints.items():
            is_budget = limit.sense != "==" and total_power(limit.rows, link.beams)
            if is_budget or name in (users.name, *caps):
                del self.left[name]
        channels, point = self.channels(link.receivers, 1 / link.noise), self.point(link.beams, 1)
        if link.unicast and not isinstance(channels, np.ndarray):
            require_at_most(len(targets), "users")
            return Match(LeastPower(channels, targets), point, self.dropped())
        if link.beams.columns > 1:
            raise Unsupported("needs one common beam or a discrete choice; use duality or sdr")
        H = _common_beam(channels).channels / np.sqrt(targets)

        def lengthened(found: Point) -> Point:
            return point({"W": found["W"] / np.abs(H.conj().T @ found["W"]).min()})

        return Match(CommonBeam(H), lengthened, self.dropped(), reciprocal=True)

    def received(self, objective: Quadratic) -> Match:
        table = objective.terms[0].table
        if not isinstance(table.receivers, Cascade) or objective.constant.any():
            raise Unsupported(UNKNOWN)
        (weights,) = dense(objective, table)[0]
        if weights.min() < 0 or not same(weights, weights[:, :1]):
            raise Unsupported(UNKNOWN)
        budget = self.budget(table.variable, spent=True)
        channels = self.channels(table.receivers, np.full(len(weights), budget))
        assert isinstance(channels, Surface)
        point, first = self.point(table.variable, budget), np.eye(1, table.variable.columns)
        return Match(
            ReceivedPower(channels, weights[:, 0]),
            lambda found: point(found | {"W": found["W"] * first}),
            self.dropped(),
        )

    def budget(self, W: Variable, spent: bool) -> float:
        """The most power that can be sent. If all of it is `spent`, it may be an equality."""
        budget = power_cap(self.form.problem, W)
        if not 0 < budget < np.inf:
            raise Unsupported(f"needs a budget, such as power({W.name}) <= 1")
        for name, limit in self.form.constraints.items():
            per_watt = total_power(limit.rows, W) if spent else None
            exact = per_watt and abs(per_watt * budget + limit.rows.constant[0]) <= SAME
            if exact or follows_from(limit, budget, W):
                del self.left[name]
        return budget

    def channels(self, receivers: Receivers, gains: Array) -> Array | Choices:
        """The channel vectors, with each user's power multiplied by its entry of `gains`."""
        roots = np.sqrt(gains)
        if not isinstance(receivers, Cascade):
            if not receivers.instantaneous:
                raise Unsupported("needs channel vectors, not covariances")
            H = receivers.factors * roots
            if not self.switches:
                return H
            require_room(self.switches.count * (len(H) - self.switches.count) * H.size)
            return Selection(H, self.switches.count)
        found = surface(self.form)
        if self.switches or not (found.constraint.bits and (found.radius == 1).all()):
            raise Unsupported("needs discrete phases on a surface; set bits, or use ao")
        self.theta = found.theta
        del self.left[found.name]
        direct, outgoing = receivers.Hd * roots, receivers.g * roots
        choices = Surface(direct, receivers.incoming, outgoing, found.constraint.bits)
        require_at_most(choices.size * choices.levels, "phases in all")
        require_room(max(8, choices.size) * choices.width * direct.size)  # a round of local search
        return choices

    def floors(self, ratio: Ratio) -> Array | None:
        """The least SINR of each user, from the constraints whose rows are rows of `ratio`."""
        used = dict.fromkeys(t.table for q in (ratio.numerator, ratio.denominator) for t in q.terms)

        def signature(each: Ratio) -> Array:
            parts = [*dense(each.numerator, *used), *dense(each.denominator, *used)]
            flat = [each.numerator.constant[:, None], *(p.reshape(len(each), -1) for p in parts)]
            return np.asarray(np.hstack(flat) / each.denominator.constant[:, None])

        floors = np.zeros(len(ratio))
        for name, limit in list(self.left.items()):
            if isinstance(held := limit.expression, Ratio) and limit.sense == ">=":
                if any(term.table not in used for term in limit.rows.terms):
                    continue
                close = np.isclose(signature(held)[:, None], signature(ratio), SAME, 0)
                equal = np.asarray(close.all(axis=2))
                floors = np.maximum(floors, (equal * limit.limit[:, None]).max(axis=0))
                if equal.any(axis=1).all():
                    del self.left[name]
        return floors if floors.any() else None

    def dropped(self) -> tuple[str, ...]:
        return named(list(self.left))

    def point(self, W: Variable, budget: float) -> Callable[[Point], Point]:
        names = {} if self.theta is None else {"theta": self.theta.name}
        names |= {"antennas": self.switches.variable.name} if self.switches else {}

        def point(found: Point) -> Point:
            chosen = {name: 1.0 * found[key] for key, name in names.items()}
            return {W.name: np.sqrt(budget) * found["W"].reshape(W.shape), **chosen}

        return point


def _maximised(form: NormalForm) -> Link | None:
    users = users_of(form)
    return None if users.name else users.link


def _plain(link: Link | None) -> Link:
    if link is None or link.jamming:
        raise Unsupported(UNKNOWN)
    return link


def _common_beam(channels: Array | Choices) -> CommonBeam:
    if not isinstance(channels, np.ndarray):
        raise Unsupported("takes a common beam on fixed channels only")
    require_at_most(channels.shape[1], "receivers")
    return CommonBeam(channels)
