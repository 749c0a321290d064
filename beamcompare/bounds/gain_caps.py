"""The search for the evidence that `verifier.gain_caps` checks."""

from ..errors import Unsupported
from ..spec.expression import Expression
from ..spec.problem import Problem
from ..structure.canonical.core import core_of
from ..structure.once import objection
from ..verifier.broadcast.surfaces import gain_cap, limited_paths
from ..verifier.gain_caps import GainCaps, capped, capped_rows
from ..verifier.gains import GainCap
from . import relaxations, surfaces, water_filling
from .gains import cap_for


def accepts(problem: Problem) -> None:
    core = core_of(problem).problem
    tighter = (water_filling.accepts_surface, surfaces.accepts_targets, surfaces.accepts_power)
    if not all(objection(accepts, problem) for accepts in tighter):
        raise Unsupported("a bound for surfaces applies, which has the same caps and more")
    if not (objection(relaxations.accepts_tables, problem) or relaxations.takes_minutes(problem)):
        raise Unsupported("the Lagrangian dual is at least as tight")
    for rows in capped_rows(core):
        limited_paths(core, rows) if rows.affine else gain_cap(core, rows, None)


def find(problem: Problem, effort: str) -> GainCaps:
    core = core_of(problem).problem
    caps = tuple(_of_rows(core, rows) for rows in capped_rows(core))
    powers = capped(core, caps)
    if not powers.objective.variables:
        return GainCaps(caps, None)
    if objection(relaxations.accepts_tables, powers):
        relaxations.accepts_graph(powers)
        return GainCaps(caps, relaxations.from_graph(powers, effort))
    return GainCaps(caps, relaxations.from_tables(powers, effort))


def _of_rows(core: Problem, rows: Expression) -> GainCap | None:
    return cap_for(limited_paths(core, rows), "standard") if rows.affine else None
