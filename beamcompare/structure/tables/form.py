"""A whole problem as tables of powers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...spec.arrays import Array
from ...spec.channels import Cascade
from ...spec.problem import Problem
from ...spec.variables import Variable
from .algebra import Modulus, Quadratic, Ratio, Table, Term, Utility, stack


@dataclass(frozen=True, eq=False)
class Limit:
    """`expression` `sense` `limit`, row by row. With `bits`, phases lie on a grid of 2^bits."""

    expression: Quadratic | Ratio | Modulus
    sense: str
    limit: Array
    bits: int | None = None

    @cached_property
    def rows(self) -> Quadratic:
        """The constraint as g <= 0 (g = 0 for `==`), each row's constant scaled to 1, -1 or 0.

        Multipliers refer to these rows. A phase grid is relaxed to the unit circle.
        """
        expression = self.expression
        if isinstance(expression, Ratio):
            g = expression.numerator - expression.denominator * self.limit
        elif isinstance(expression, Modulus):
            index = np.arange(len(self.limit))
            entries = Term(Table(None, expression.variable), index, index, np.ones(len(index)))
            g = Quadratic(-(self.limit**2), (entries,))
        else:
            g = expression - Quadratic(self.limit)
        size = np.where(g.constant == 0, 1.0, np.abs(g.constant))
        return g * ((-1.0 if self.sense == ">=" else 1.0) / size)


@dataclass(frozen=True, eq=False)
class NormalForm:
    """The tables of `problem`, which is a core: its objective has no outer layers."""

    problem: Problem
    objective: Quadratic | Utility
    constraints: dict[str, Limit]
    cascades_by_rows: dict[bytes, Cascade]

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.problem.variables

    @property
    def sense(self) -> str:
        return self.problem.sense

    @property
    def sign(self) -> float:
        return self.problem.sign

    @cached_property
    def rows(self) -> Quadratic:
        """The rows of all constraints, in order."""
        return stack([constraint.rows for constraint in self.constraints.values()])

    @cached_property
    def equalities(self) -> Array:
        """Which of `rows` are equalities."""
        flags = [np.full(len(c.rows), c.sense == "==") for c in self.constraints.values()]
        return np.concatenate([np.zeros(0, bool), *flags])

    @cached_property
    def objective_parts(self) -> tuple[Quadratic, ...]:
        """The quadratics in the objective: itself, or a utility's numerator and denominator."""
        if isinstance(self.objective, Utility):
            return self.objective.ratio.numerator, self.objective.ratio.denominator
        return (self.objective,)

    @cached_property
    def passive(self) -> bool:
        """Whether each surface has a limit on its modulus, and no power of its own anywhere.

        Otherwise its size cannot be told from the tables, and the graph's scaling serves better.
        """
        moduli = [c for c in self.constraints.values() if isinstance(c.expression, Modulus)]
        parts = [
            *self.objective_parts,
            *(c.rows for c in self.constraints.values() if c not in moduli),
        ]
        return all(
            any(theta in c.expression.variables for c in moduli)
            and not any(part.terms_in(theta) for part in parts)
            for theta in {cascade.theta for cascade in self.cascades}
        )

    @cached_property
    def cascades(self) -> tuple[Cascade, ...]:
        """The channels that pass through a surface."""
        parts = (*self.objective_parts, self.rows)
        found = (term.table.receivers for part in parts for term in part.terms)
        return tuple(dict.fromkeys(each for each in found if isinstance(each, Cascade)))
