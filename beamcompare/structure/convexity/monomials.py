"""Products of powers, read entry by entry, whatever their order, brackets and broadcasting."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import Add, Arrangement, Index, Multiply, Norm, Power, Square, Sum
from ...spec.expression import Constant, Expression
from ...spec.graph import places, probe
from ...spec.identities import is_zero
from ...spec.operators import shaped

IsWhole = Callable[[Expression], bool]  # whether a node is to be kept in one piece


@dataclass(frozen=True, eq=False)
class Factor:
    """The entries of the real `node` at the flat places `at`, raised to `exponent`.

    With `modulus`, their moduli are raised, and the node may be complex.
    """

    node: Expression
    at: Array
    exponent: float = 1.0
    modulus: bool = False

    @property
    def base(self) -> Expression:
        picked = entries(self.node, self.at)
        return Norm(shaped(picked, (*picked.shape, 1))) if self.modulus else picked

    @property
    def nonnegative(self) -> bool:
        return self.modulus or self.node.low >= 0

    def raised(self, exponent: float) -> "Factor":
        return Factor(self.node, self.at, self.exponent * exponent, self.modulus)


@dataclass(frozen=True, eq=False)
class Monomial:
    """`coefficient` times the `factors`, all of one shape. No two have the same base."""

    coefficient: Array
    factors: tuple[Factor, ...] = ()

    @classmethod
    def of(cls, *factors: Factor) -> "Monomial":
        return cls(np.ones(factors[0].at.shape), factors)

    def __mul__(self, other: "Monomial") -> "Monomial":
        coefficient, factors = self.coefficient * other.coefficient, list(self.factors)
        for new in other.factors:
            for k, old in enumerate(factors):
                if (ratio := _ratio(new, old)) is not None:
                    coefficient = coefficient * ratio**new.exponent
                    factors[k] = Factor(old.node, old.at, old.exponent + new.exponent, old.modulus)
                    break
            else:
                factors.append(new)
        return Monomial(coefficient, tuple(f for f in factors if f.exponent))

    def raised(self, exponent: float) -> "Monomial":
        return Monomial(self.coefficient**exponent, tuple(f.raised(exponent) for f in self.factors))

    def without(self, factor: Factor) -> "Monomial":
        return Monomial(self.coefficient, tuple(f for f in self.factors if f is not factor))

    def repeated(self, count: int) -> "Monomial":
        """The same, `count` times along a new last axis."""

        def spread(x: Array) -> Array:
            return np.repeat(np.asarray(x)[..., None], count, axis=-1)

        factors = (Factor(f.node, spread(f.at), f.exponent, f.modulus) for f in self.factors)
        return Monomial(spread(self.coefficient), tuple(factors))


def entries(node: Expression, at: Array) -> Expression:
    """The entries of `node` at the flat places `at`, in the shape of `at`."""
    if np.array_equal(at.ravel(), np.arange(node.size)):
        return shaped(node, at.shape)
    return Index(shaped(node, (node.size,)), at).folded()


def places_in(arg: Expression, node: Expression, at: Array) -> Array:
    """The places in `arg` from which the entrywise `node` makes its entries `at`."""
    return np.asarray(places(arg, node.shape).ravel()[at])


def monomial(node: Expression, at: Array, is_whole: IsWhole) -> Monomial:
    """The entries `at` of a real node. They agree wherever the node has a value."""
    if isinstance(node, Constant):
        return Monomial(np.asarray(node.array.ravel()[at], float))
    if isinstance(node, Arrangement) and len(node.args) == 1:
        return monomial(node.args[0], np.asarray(node.sources[at]), is_whole)
    if isinstance(node, Multiply) and (node.curvature == "linear" or not is_whole(node)):
        a, b = (monomial(arg, places_in(arg, node, at), is_whole) for arg in node.args)
        return a * b
    if isinstance(node, Power):
        inner = monomial(node.args[0], at, is_whole)
        positive = (inner.coefficient > 0).all() and all(f.nonnegative for f in inner.factors)
        if positive or (node.exponent % 1 == 0 and inner.coefficient.all()):
            return inner.raised(node.exponent)
    if isinstance(node, Square) and not is_whole(node):
        (x,) = node.args
        if x.low >= 0:
            return monomial(x, at, is_whole).raised(2)
        return Monomial.of(Factor(x, at, 2, modulus=True))
    return Monomial.of(Factor(node, at))


def terms(factor: Factor, is_whole: IsWhole) -> Iterator[Monomial]:
    """The terms of a factor whose node is an `Add`, however they are bracketed."""
    pending = [(factor.node, factor.at)]
    while pending:
        node, at = pending.pop()
        if isinstance(node, Add):
            pending += [(arg, places_in(arg, node, at)) for arg in reversed(node.args)]
        else:
            yield monomial(node, at, is_whole)


def summands(factor: Factor, is_whole: IsWhole) -> Monomial:
    """The terms of a factor whose node is a `Sum`, along a new last axis."""
    total = factor.node
    assert isinstance(total, Sum)
    (x,) = total.args
    axes = [axis - 1 for axis in total.axes]
    grouped = np.moveaxis(places(x), axes, range(-len(axes), 0)).reshape(total.size, -1)
    return monomial(x, grouped[factor.at], is_whole)


def _ratio(a: Factor, b: Factor) -> Array | None:
    """Positive numbers c, if the base of `a` is proved to be c times the base of `b`."""
    if a.modulus != b.modulus or set(a.node.variables) != set(b.node.variables):
        return None
    if a.node is b.node and np.array_equal(a.at, b.at):
        return np.ones(a.at.shape)
    if a.node.degree != b.node.degree:
        return None
    x, y = entries(a.node, a.at), entries(b.node, b.at)
    with np.errstate(all="ignore"):
        ratio = np.asarray(np.abs(probe(x)[0] / probe(y)[0]))
    usable = np.isfinite(ratio).all() and ratio.all()
    return ratio if usable and is_zero(x - Constant(ratio) * y) else None
