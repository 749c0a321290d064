"""A problem: one objective and named constraints."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Never

from numpy.typing import ArrayLike

from ..errors import InputError, unknown
from .arrays import finite
from .atoms import Function
from .blocks import blocks_of
from .channels import Cascade
from .constraints import Constraint
from .expression import Constant, Expression, as_expression, holds_expressions
from .graph import Tape, ordered, rewrite
from .growth import always_gains_from_growth
from .identities import as_real
from .naming import name_of, unit_of
from .polarity import at_worst, polarities
from .printing import formula
from .radio import looks_like_a_covariance
from .variables import Covariance, Variable

SIGNS = {"<=": 1, ">=": -1, "==": 0}  # the polarity of a constraint's left side


@dataclass(frozen=True, eq=False)
class Objective:
    """An expression and the `sense`, "min" or "max", in which it is optimised."""

    expression: Expression
    sense: str
    name: str | None = None


def minimize(expression: Expression, *, name: str | None = None) -> Objective:
    """The objective of making a real number small. `name` labels it in figures."""
    return _objective(expression, "min", name)


def maximize(expression: Expression, *, name: str | None = None) -> Objective:
    """The objective of making a real number large. `name` labels it in figures."""
    return _objective(expression, "max", name)


def _objective(expression: object, sense: str, name: str | None) -> Objective:
    if not (holds_expressions(expression) and (x := as_expression(expression)).variables):
        raise InputError("the objective must be an expression, such as power(W) or function(f, W).")
    if not isinstance(x, Function) and x.size != 1:
        advice = "reduce them to one with .sum(), minimum(...), maximum(...) or sum_rate(...)"
        if x.spelling and looks_like_a_covariance(x.spelling.operands[0]):
            advice = "its matrix was read as channels. For w^H A w, pass covariances(A)"
        raise InputError(f"the objective has {x.size} rows; {advice}.")
    x = at_worst(as_real(x, "the objective"), 1 if sense == "min" else -1, "the objective")
    return Objective(x, sense, None if name is None else str(name))


class _Data(dict[str, Any]):
    """The data of a problem that was declared directly."""

    def __missing__(self, key: str) -> Never:
        raise _NoData(
            f"problem.data has no {key!r}: only a registered problem fills it. Set it yourself, as "
            f"in problem.data[{key!r}] = {key}, or register the declaration with @problem."
        )


class _NoData(InputError, KeyError):
    __str__ = InputError.__str__


class Problem:
    """An objective and constraints, each named by its keyword. A constraint of None is left out.

    For a registered problem, `name` is its name and `data` the arguments of its declaration.
    """

    def __init__(
        self, objective: Objective, /, *unnamed: Never, **constraints: Constraint | None
    ) -> None:
        if unnamed:
            raise InputError(
                "name each constraint, as in Problem(objective, budget=power(W) <= 1)."
            )
        if not isinstance(objective, Objective):
            raise InputError("a Problem starts with minimize(...) or maximize(...).")
        given = {name: _checked(name, c) for name, c in constraints.items() if c is not None}
        sides = [side for c in given.values() for side in (c.left, c.right)]
        found = (v for x in (objective.expression, *sides) for v in _beams_first(x))
        self._fill(objective, given, dict.fromkeys(found))
        names = [variable.name for variable in self.variables]
        if len(set(names)) < len(names):
            raise InputError(f"two variables share a name ({', '.join(names)}); rename one.")
        free = set(self.objective.variables).difference(*(side.variables for side in sides))
        if self.sense == "max" and always_gains_from_growth(self.objective, free):
            name = next(variable.name for variable in self.variables if variable in free)
            raise InputError(
                f"nothing limits {name}, so the objective improves without end as it grows. "
                f"Add a constraint such as budget=power({name}) <= 1."
            )

    def _fill(
        self,
        objective: Objective,
        constraints: dict[str, Constraint],
        variables: Iterable[Variable],
    ) -> None:
        self.objective, self.sense = objective.expression, objective.sense
        self.constraints, self.variables = constraints, tuple(variables)
        self.name, self._objective_name = "problem", objective.name
        self.data: dict[str, Any] = _Data()
        self.readings: dict[str, Any] = {}  # kept for `structure`

    @classmethod
    def of(
        cls, objective: Objective, constraints: dict[str, Constraint], variables: Iterable[Variable]
    ) -> Problem:
        """A problem derived from another, whose parts need no checking."""
        problem = object.__new__(cls)
        problem._fill(objective, constraints, variables)
        return problem

    def substituted(self, swaps: Mapping[Expression, Expression]) -> Problem:
        """The problem with other nodes in place of some. A constraint with no variable goes."""
        objective, *sides = rewrite(self.outputs, swaps)
        constraints = {}
        for (name, old), left, right in zip(
            self.constraints.items(), sides[::2], sides[1::2], strict=True
        ):
            if left.variables or right.variables:
                subject = old.subject and rewrite([old.subject], swaps)[0]
                constraints[name] = replace(old, left=left, right=right, subject=subject)
        kept = (swaps.get(variable, variable) for variable in self.variables)
        variables = dict.fromkeys(v for x in (*kept, objective, *sides) for v in x.variables)
        return Problem.of(Objective(objective, self.sense), constraints, variables)

    def with_constraints(self, constraints: dict[str, Constraint]) -> Problem:
        """The same objective and variables, under these constraints."""
        return Problem.of(Objective(self.objective, self.sense), constraints, self.variables)

    def fixed(self, **values: ArrayLike) -> Problem:
        """The problem that remains when the named variables have these values.

        Constraints on those variables alone are dropped, not checked.
        """
        named = {variable.name: variable for variable in self.variables}
        swaps: dict[Expression, Expression] = {}
        for name, value in values.items():
            if name not in named:
                raise unknown("variable", name, named)
            if (array := finite(value, name)).size != named[name].size:
                raise InputError(f"{name} has shape {named[name].shape}, not {array.shape}.")
            swaps[named[name]] = Constant(array.reshape(named[name].shape))
        if len(swaps) == len(named):
            raise InputError(
                "at least one variable must stay free; to score a point, use verify()."
            )
        return self.substituted(swaps)

    @cached_property
    def blocks(self) -> list[tuple[str, ...]]:
        """The variables' names, in groups within which none multiplies another."""
        signs = {c: SIGNS[c.sense] for c in self.constraints.values()}
        return blocks_of(self.variables, self.objective, signs)

    def __repr__(self) -> str:
        lines = [(f"{self.sense}imize", formula(self.objective, self.data))]
        for k, (name, constraint) in enumerate(self.constraints.items()):
            lines.append(("" if k else "subject to", f"{name}: {constraint.text(self.data)}"))
        lines.append(("over", ", ".join(map(_described, self.variables))))
        return "\n".join(f"{lead:<12}{text}" for lead, text in lines)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    @cached_property
    def unit(self) -> str:
        """The objective's unit: "W", "ratio", "bit/s/Hz", "bit/J/Hz", or "" for any other."""
        return unit_of(self.objective)

    @property
    def objective_name(self) -> str:
        """What the objective measures, such as "Smallest SINR"."""
        return self._objective_name or name_of(self.objective)

    @property
    def sign(self) -> float:
        """The factor that turns the objective into something to minimise."""
        return 1.0 if self.sense == "min" else -1.0

    @property
    def outputs(self) -> list[Expression]:
        """The objective, then the two sides of each constraint."""
        return [self.objective, *(x for c in self.constraints.values() for x in (c.left, c.right))]

    @cached_property
    def tape(self) -> Tape:
        return Tape(*self.outputs, *self.variables)

    @cached_property
    def polarities(self) -> dict[Expression, int]:
        """Per node: 1 if less of it is never worse, -1 if more is never worse, else 0."""
        sides = [way * SIGNS[c.sense] for c in self.constraints.values() for way in (1, -1)]
        return polarities(*zip(self.outputs, [int(self.sign), *sides], strict=True))

    @cached_property
    def has_callables(self) -> bool:
        return any(isinstance(atom, Function) for atom in self.tape.atoms)


def _checked(name: str, constraint: object) -> Constraint:
    if isinstance(constraint, list | tuple):
        raise InputError(
            f"{name} is a list; compare stack([...]) at once, or name each constraint."
        )
    if not isinstance(constraint, Constraint):
        raise InputError(f"{name} is not a constraint; compare it with <=, >= or ==.")
    if isinstance(constraint.right, Variable):
        _ = constraint.excess  # the shapes of two variables are not checked sooner
    sign = SIGNS[constraint.sense]
    left, right = at_worst(constraint.left, sign, name), at_worst(constraint.right, -sign, name)
    if left is constraint.left and right is constraint.right:
        return constraint
    return replace(constraint, left=left, right=right)


def _beams_first(x: Expression) -> list[Variable]:
    """The variables of `x`, with the surface of a cascade after the beams that it carries."""
    found = list(x.variables)
    if len(found) > 1 and any(isinstance(n, Cascade) and n.args[0] is found[0] for n in ordered(x)):
        found[:2] = found[1::-1]
    return found


def _described(variable: Variable) -> str:
    kinds = {
        "positive semidefinite": isinstance(variable, Covariance),
        "binary": variable.binary,
        f"real in [{variable.low:g}, {variable.high:g}]": variable.bounds is not None,
        "real": variable.is_real,
    }
    kind = next((kind for kind, holds in kinds.items() if holds), "complex")
    words = ["x".join(map(str, variable.shape)), kind, "" if variable.mask is None else "masked"]
    return f"{variable.name} ({' '.join(filter(None, words))})"
