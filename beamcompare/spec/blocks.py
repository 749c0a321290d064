"""The blocks of alternating optimisation: groups of variables that do not multiply each other.

The blocks should not depend on how a problem is spelled, so three things are no product here:
a quadratic form, as in (a + b)^H (a + b); a numerator over its denominator, as in an SINR; and a
level times what it is compared with, as in signal >= t * interference, which is sinr >= t.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from .atoms import Heard, Inverse, MatMul, MatrixRatio, Multiply, Power, WorstCase
from .channels import Cascade
from .constraints import Constraint, is_modulus
from .expression import Expression
from .graph import ordered
from .polarity import polarities
from .variables import Variable


class Product(NamedTuple):
    """In `atom`, the variable `left` multiplies the variable `right`."""

    atom: Expression
    left: Variable
    right: Variable


def blocks_of(
    variables: Sequence[Variable], objective: Expression, constraints: Mapping[Constraint, int]
) -> list[tuple[str, ...]]:
    """The variables' names in as few groups as a greedy colouring finds. Beams come first.

    Each constraint comes with the polarity of its left side.
    """
    nodes = ordered(objective, *(side for c in constraints for side in (c.left, c.right)))
    products = list(_products(nodes))
    levels = _levels(products, nodes, objective, constraints)
    products = [p for p in products if levels.isdisjoint((p.left, p.right))]
    rivals: dict[Variable, set[Variable]] = {variable: set() for variable in variables}
    for _, left, right in products:
        rivals[left].add(right)
        rivals[right].add(left)
    surfaces = _surfaces(nodes, constraints)
    on_the_left = {p.left for p in products}  # as the channel is in h^H w
    groups: list[set[Variable]] = []
    for variable in sorted(variables, key=lambda v: (v in surfaces, v.is_real, v in on_the_left)):
        home = next((group for group in groups if rivals[variable].isdisjoint(group)), None)
        if home is None:
            groups.append({variable})
        else:
            home.add(variable)
    return [tuple(v.name for v in variables if v in group) for group in groups]


def _products(nodes: list[Expression]) -> Iterator[Product]:
    """Each pair of variables that stand in different factors of an atom, and in no denominator."""
    numerators: dict[Expression, set[Variable]] = {}
    for node in nodes:
        above = (numerators[x] for x in node.args if x not in denominators(node))
        numerators[node] = {node} if isinstance(node, Variable) else set().union(*above)
        for left, right in _factors(node):
            own_left = numerators[left].difference(right.variables)
            own_right = numerators[right].difference(left.variables)
            yield from (Product(node, *pair) for pair in product(own_left, own_right))


def _factors(node: Expression) -> list[tuple[Expression, Expression]]:
    """The pairs of arguments that `node` multiplies."""
    if isinstance(node, Multiply | MatMul | Heard):
        return [(node.args[0], node.args[1])]
    if isinstance(node, WorstCase):  # h^H Q h, for the one or two matrices Q after the channel h
        return [(node.args[0], Q) for Q in node.args[1:3]]
    return []


def denominators(node: Expression) -> set[Expression]:
    """The arguments that `node` divides by."""
    divides = isinstance(node, Inverse | MatrixRatio) or (
        isinstance(node, Power) and node.exponent < 0
    )
    return {node.args[-1]} if divides else set()


def _levels(
    products: list[Product],
    nodes: list[Expression],
    objective: Expression,
    constraints: Mapping[Constraint, int],
) -> set[Variable]:
    """The real variables whose products stand in inequalities alone, all on the same side.

    A transmit power is none: it multiplies both a signal and the interference that it causes.
    """
    sides: list[tuple[Expression, int]] = [(objective, 0)]
    for c, sign in constraints.items():
        sides += [(c.left, sign), (c.right, -sign)]
    polarity = polarities(*sides)
    signs: dict[Variable, set[int]] = {}
    for atom, *pair in products:
        of_amplitudes = not all(factor.is_real for factor in atom.args)
        for variable in pair:
            signs.setdefault(variable, set()).add(0 if of_amplitudes else polarity[atom])
    dividing = {v for node in nodes for x in denominators(node) for v in x.variables}
    return {v for v, own in signs.items() if v.is_real and own in ({1}, {-1})} - dividing


def _surfaces(nodes: list[Expression], constraints: Iterable[Constraint]) -> set[Variable]:
    """The variables of a cascade, and those that are held unitary or at a modulus."""
    held = (c for c in constraints if c.unitary or (c.sense == "==" and is_modulus(c.left)))
    cascades = (node for node in nodes if isinstance(node, Cascade))
    return {v for x in (*cascades, *(c.left for c in held)) for v in x.variables}
