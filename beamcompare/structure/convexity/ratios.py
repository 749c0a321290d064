"""The relaxation of one ratio, or of the worst of several: a convex problem for each level.

A ratio N / D with D > 0 reaches the level t just where N - t D >= 0. With N concave and D convex,
in the variables or in their lifted matrices, that is a convex condition for each t >= 0. Where the
ratio is minimised, N is convex and D concave. This is Dinkelbach's form of the problem. Its dual at
the best level is that of the Charnes-Cooper transformation, and it serves several ratios too.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array, Point
from ...spec.atoms import Extremum, WorstPower, WorstRatio
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.functions import trace
from ...spec.graph import Tape
from ...spec.operators import shaped
from ...spec.problem import Objective, Problem
from ...spec.variables import Covariance, Variable
from ..canonical.core import core_of
from ..once import objection, read_once, require_algebraic
from .quotients import Rising, fraction, worst_of
from .relaxation import ConvexRelaxation, relaxed

# The shortfall is zero at the best level. Models are sized by their values, so this is added to it.
OFFSET = 2.0


@dataclass(frozen=True, eq=False)
class Quotients:
    """K ratios numerator / denominator, each part of shape (K,)."""

    numerator: Expression
    denominator: Expression

    @property
    def ratios(self) -> Expression:
        return self.numerator / self.denominator

    def sides(self, level: float) -> tuple[Expression, Expression]:
        """Two sides whose difference is N - level D."""
        return self.numerator, level * self.denominator


@dataclass(frozen=True, eq=False)
class WorstQuotients:
    """K ratios x^H A x / (x^H B x + noise), each at its worst channel x in a ball.

    `signal` and `interference` are the worst x^H A x and x^H B x, each at a channel of its own.
    """

    signal: WorstPower
    interference: WorstPower
    noise: Expression

    @property
    def denominator(self) -> Expression:
        return self.interference + self.noise

    @property
    def ratios(self) -> Expression:
        (h, A), B = self.signal.args, self.interference.args[1]
        return WorstRatio(self.signal.radius, self.signal.side, h, A, B, self.noise)

    def sides(self, level: float) -> tuple[Expression, Expression]:
        """Two sides whose difference is the worst N - level D, with one channel for both."""
        (h, A), B = self.signal.args, self.interference.args[1]
        margin = WorstPower(self.signal.radius, self.signal.side, h, A - level * B)
        return margin, level * self.noise


@dataclass(frozen=True, eq=False)
class RatioRelaxation:
    """The worst of `quotients`, under the constraints of `lifted`, inside the function `outer`.

    `sign` is 1 if it is minimised, and -1 if maximised. No denominator is below `floor`, by the
    atoms' rules alone. If the ratios are `scale_free`, only the direction of a point matters, and
    `lifted` has only those constraints that limit it.
    """

    lifted: ConvexRelaxation
    quotients: Quotients | WorstQuotients
    sign: float
    outer: Rising
    floor: float
    scale_free: bool

    def objective(self, ratio: float) -> float:
        """The core's objective, where the worst ratio is `ratio`."""
        with np.errstate(all="ignore"):
            return self.outer(ratio)

    @property
    def least_level(self) -> float:
        """0, unless the denominator is lifted exactly, as a negative level turns it over."""
        return -np.inf if _is_exact(self.quotients.denominator, self.lifted) else 0.0

    def worst_at(self, point: Point) -> float:
        """The worst ratio at a point of `lifted`; infinitely bad unless every D is positive."""
        ratios, denominators = self.quotients.ratios, self.quotients.denominator
        values = Tape(ratios, denominators).at(point)
        costs = np.where(values[denominators] > 0, self.sign * values[ratios], np.inf)
        return self.sign * float(costs.max())

    def at_level(self, level: float, weights: Array, total: float) -> Problem:
        """Minimise the largest shortfall: OFFSET + max_k sign (N_k - level D_k) / weights_k.

        Scale-free ratios are held away from 0 / 0 by `total_power` = `total`.
        """
        gain, cost = self.quotients.sides(level)
        scale = self.sign / weights
        shortfalls = (gain * scale + OFFSET) - cost * scale
        worst = Extremum(shortfalls, 1) if shortfalls.size > 1 else shaped(shortfalls, ())
        constraints = dict(self.lifted.problem.constraints)
        if self.scale_free:
            constraints["_total"] = Constraint(self.total_power, "==", Constant(np.asarray(total)))
        return Problem.of(Objective(worst, "min"), constraints, self.lifted.problem.variables)

    def least_denominator(self, k: int) -> Problem:
        """Minimise denominator k, for where `floor` leaves its sign in doubt."""
        problem = self.lifted.problem
        objective = Objective(self.quotients.denominator[k], "min")
        return Problem.of(objective, dict(problem.constraints), problem.variables)

    @property
    def total_power(self) -> Expression:
        """The sum of the matrices' traces and of the real variables."""
        variables = self.lifted.problem.variables
        parts = [trace(v).real if isinstance(v, Covariance) else v.sum() for v in variables]
        return sum(parts[1:], parts[0])

    @property
    def largest_total(self) -> float:
        """The `total_power` up to which no variable meets an upper bound, other than one of 0."""
        tops = [v.bounds[1] for v in self.lifted.problem.variables if v.bounds is not None]
        return min((float(top[top > 0].min(initial=np.inf)) for top in tops), default=np.inf)


def general_relaxation(problem: Problem) -> ConvexRelaxation | RatioRelaxation:
    """The relaxation that the general route solves. Declines, with the reason, if there is none."""
    require_algebraic(problem)
    if objection(relaxed, problem) and not objection(_quotients, core_of(problem).problem):
        return relaxed_ratios(problem)
    return relaxed(problem)


@read_once
def relaxed_ratios(problem: Problem) -> RatioRelaxation:
    """The relaxation of a core whose objective is a ratio, or the worst of several."""
    core = core_of(problem).problem
    if core is not problem:
        return relaxed_ratios(core)
    quotients, outer = _quotients(core)
    # N is to be large where the ratio is maximised, and D small.
    top, bottom = ("<=", ">=") if core.sense == "min" else (">=", "<=")
    if isinstance(quotients, Quotients):
        floor = quotients.denominator.low
        lifted, parts = _lift(core, [(quotients.numerator, top), (quotients.denominator, bottom)])
        quotients = Quotients(*(_constant_in_corner(part, lifted) for part in parts))
        if floor < 0 and not _is_exact(quotients.denominator, lifted):
            raise Unsupported("the objective's denominator is not proved positive; use sca")
    else:
        floor = quotients.noise.low
        given = [(quotients.signal, top), (quotients.interference, bottom)]
        lifted, (signal, interference, noise) = _lift(core, [*given, (quotients.noise, bottom)])
        if floor < 0 or not (
            isinstance(signal, WorstPower) and isinstance(interference, WorstPower)
        ):
            raise Unsupported("the objective's denominator is not proved positive; use sca")
        quotients = WorstQuotients(signal, interference, noise)
    cone = _directions(lifted, quotients) if floor == 0 else None
    return RatioRelaxation(cone or lifted, quotients, core.sign, outer, floor, cone is not None)


@read_once
def _quotients(core: Problem) -> tuple[Quotients | WorstQuotients, Rising]:
    entries, outer = worst_of(core)
    if isinstance(entries, WorstRatio) and entries.side == core.sign and entries.ndim == 1:
        h, A, B, noise = entries.args
        signal = WorstPower(entries.radius, entries.side, h, A)
        interference = WorstPower(entries.radius, -entries.side, h, B)
        return WorstQuotients(signal, interference, noise), outer
    if (parts := fraction(entries)) is None:
        raise Unsupported("the objective is no ratio")
    return Quotients(*(shaped(part, (entries.size,)) for part in parts)), outer


def _lift(
    core: Problem, parts: list[tuple[Expression, str]]
) -> tuple[ConvexRelaxation, list[Expression]]:
    """The relaxed constraints of `core`, and each of `parts` in the same lifted variables.

    Each part is held, in its sense, against a free variable, so that it is lifted with the rest.
    The relaxation comes back without those, and with the first part's sum as its objective.
    """
    limits = [Variable(f"_part{k}", x.shape, real=True) for k, (x, _) in enumerate(parts)]
    held = {
        limit.name: Constraint(x, sense, limit)
        for limit, (x, sense) in zip(limits, parts, strict=True)
    }
    costs = [c.right.sum() * (1 if c.sense == "<=" else -1) for c in held.values()]
    objective = Objective(sum(costs[1:], costs[0]), "min")
    try:
        carrier = relaxed(
            Problem.of(objective, core.constraints | held, [*core.variables, *limits])
        )
    except Unsupported as reason:
        said = str(reason).replace("the constraint '_part0'", "the objective's numerator")
        for name in held:
            said = said.replace(f"the constraint {name!r}", "the objective's denominator")
        raise Unsupported(said) from None
    constraints, lifted = dict(carrier.problem.constraints), []
    for name, given in held.items():
        found = constraints.pop(name, None)
        if found is None or found.right is not given.right or found.sense != given.sense:
            raise Unsupported("the parts of the objective's ratio have no relaxation; use sca")
        lifted.append(found.left)
    variables = [v for v in carrier.problem.variables if v.name not in held]
    rest = Problem.of(Objective(lifted[0].sum(), core.sense), constraints, variables)
    return replace(carrier, problem=rest), lifted


def _is_exact(denominator: Expression, lifted: ConvexRelaxation) -> bool:
    """Whether it is affine, and no direction was left out for moving it the wrong way."""
    return denominator.affine and not lifted.spans


def _constant_in_corner(x: Expression, lifted: ConvexRelaxation) -> Expression:
    """x with its constant as a multiple of the 1 that ends a lifted vector, if there is one.

    N - t D is then one quadratic form, whose definiteness confines a beam that has no budget.
    """
    one = lifted.problem.constraints.get("_one")
    if one is None or not x.affine:
        return x
    return x + Constant(Tape(x).at(_origin(lifted.problem))[x][0]) * one.excess


def _origin(problem: Problem) -> Point:
    return {v.name: np.zeros(v.shape, float if v.is_real else complex) for v in problem.variables}


def _directions(
    lifted: ConvexRelaxation, quotients: Quotients | WorstQuotients
) -> ConvexRelaxation | None:
    """`lifted` without its limits on size, if the ratios ignore size, as a Rayleigh quotient does.

    Premises: each variable is a semidefinite matrix or a real number from 0 up, and N and D are
    linear in them. Each row is either linear, and so holds along a whole ray, or has room to spare
    at 0, and so holds once a point is small enough. Only rows of the first kind are kept.
    """
    problem = lifted.problem
    if not isinstance(quotients, Quotients) or not all(map(_starts_at_zero, problem.variables)):
        return None
    parts = [quotients.numerator, quotients.denominator]
    values = Tape(*parts, *(c.excess for c in problem.constraints.values())).at(_origin(problem))
    if not all(part.affine and not values[part].any() for part in parts):
        return None
    kept = {}
    for name, c in problem.constraints.items():
        excess = values[c.excess][0]
        spare = (excess.real < 0) & (c.sense != "==")
        if spare.all():
            continue
        if not c.excess.affine or excess[~spare].any():
            return None
        kept[name] = (
            Constraint(c.excess[~spare], "<=", Constant(np.zeros(()))) if spare.any() else c
        )
    objective = Objective(problem.objective, problem.sense)
    return replace(lifted, problem=Problem.of(objective, kept, problem.variables))


def _starts_at_zero(variable: Variable) -> bool:
    if isinstance(variable, Covariance):
        return True
    return variable.bounds is not None and not variable.bounds[0].any()
