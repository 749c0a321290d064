"""Uplink-downlink duality."""

from dataclasses import dataclass

import numpy as np

from beamcompare import Problem, Solution, Unsupported, solver
from beamcompare.bounds.uplink import solve_factors, solve_vectors
from beamcompare.options import Array
from beamcompare.spec.channels import Channels
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.downlink import downlink_of
from beamcompare.structure.tables.form import NormalForm
from beamcompare.structure.tables.queries import (
    minimises_power,
    require_fixed_channels,
    require_only,
    users_of,
)
from beamcompare.structure.tables.recognition import normal_form
from beamcompare.structure.tables.shared_limits import SharedLimits, shared_limits
from beamcompare.structure.tables.users import Link
from beamcompare.verifier.checks import certify
from beamcompare.verifier.lagrangian import Infeasibility, Multipliers

from ._precoding.limit_duality import least_power
from ._restating import on_restated, takes_restated


@dataclass(frozen=True, eq=False)
class _Targets:
    """Least power for the users of `link`, whose `targets` are the constraint `name` of `form`."""

    form: NormalForm
    link: Link
    name: str
    targets: Array


def _targets(declared: Problem) -> _Targets:
    if core_of(declared).problem.sense != "min" or not downlink_of(declared).floors:
        raise Unsupported("needs a transmit power to be minimised under SINR targets")
    require_fixed_channels(problem := normal_form(declared))
    users = users_of(problem)
    link = users.link
    if users.targets is None or not minimises_power(problem, link.beams):
        raise Unsupported("needs the beams' transmit power as the objective, under SINR targets")
    if not link.unicast:
        raise Unsupported("needs one beam for each SINR target")
    if link.jamming:
        raise Unsupported("cannot handle a jamming covariance")
    return _Targets(problem, link, str(users.name), users.targets)


def power_under_targets(declared: Problem) -> tuple[Link, Channels, Array]:
    """The link, channels and targets of a problem that is power under SINR targets alone."""
    users = _targets(declared)
    require_only(users.form, users.name)
    assert isinstance(users.link.receivers, Channels)
    return users.link, users.link.receivers, users.targets


def _with_limits(declared: Problem) -> tuple[_Targets, SharedLimits | None]:
    users = _targets(declared)
    others = {name: c for name, c in users.form.constraints.items() if name != users.name}
    if others and not users.link.at_unit_noise().instantaneous:
        raise Unsupported(f"cannot handle the constraint {min(others)!r} on covariances")
    return users, shared_limits(others, users.link.beams) if others else None


@solver("duality", accepts=takes_restated(_with_limits))
@on_restated
def duality(problem: Problem) -> Solution:
    """Uplink-downlink duality: the least power under SINR targets, and under limits on powers.

    The limits may be on antennas, stations or interference, if the users' channels are vectors.
    """
    users, limits = _with_limits(problem)
    whitened = users.link.at_unit_noise()
    if limits is not None:
        return _limited(problem, users, whitened.factors, limits)
    if whitened.instantaneous:
        uplink = solve_vectors(whitened.factors, users.targets)
    else:
        uplink = solve_factors([whitened.factor(i) for i in range(whitened.count)], users.targets)
    if uplink.W is None:
        return Solution(certificate=Infeasibility(uplink.q), message="the uplink powers diverge")
    return Solution(
        {users.link.beams.name: uplink.W},
        claimed=float(core_of(problem).outer(uplink.history[-1])),
        certificate=Multipliers(uplink.q),
        iterations=len(uplink.history),
    )


def _limited(problem: Problem, users: _Targets, H: Array, limits: SharedLimits) -> Solution:
    found = least_power(H, users.targets, limits)
    constraints = users.form.constraints
    before = list(constraints.values())[: list(constraints).index(users.name)]
    place = sum(len(constraint.rows) for constraint in before)
    rows = np.insert(found.limit_multipliers, place, found.sinr_multipliers)
    if found.W is None:
        if found.status != "infeasible" or certify(problem, Infeasibility(rows)) is None:
            raise Unsupported("the multipliers of the limits did not converge; use sdr")
        return Solution(certificate=Infeasibility(rows), message="the multipliers diverge")
    return Solution(
        {users.link.beams.name: found.W},
        claimed=float(core_of(problem).outer(np.linalg.norm(found.W) ** 2)),
        certificate=Multipliers(rows),
        iterations=found.evaluations,
    )
