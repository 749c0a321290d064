"""Constraints: one expression held against another."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..errors import InputError
from .arrays import positive
from .atoms import Add, Function, Heard, Norm, Square
from .atoms.atom import side_of
from .expression import Constant, Expression, as_expression
from .functions import flattened
from .graph import entries_of, ordered
from .identities import as_real
from .operators import paired, shaped
from .printing import formula
from .variables import Covariance, Variable
from .vectors import is_list, is_of_powers

MAX_BITS = 8
FLIPPED = {"<=": ">=", ">=": "<=", "==": "=="}


@dataclass(frozen=True, eq=False, repr=False)
class Constraint:
    """`left` `sense` `right`, entry by entry.

    With `bits`, `left` is a modulus whose argument's phases lie on a grid of 2^bits. With
    `unitary`, it is what makes `subject` unitary, and perhaps symmetric too.
    """

    left: Expression
    sense: str
    right: Expression
    bits: int | None = None
    unitary: Literal["general", "symmetric"] | None = None
    subject: Expression | None = None

    def __bool__(self) -> bool:
        if self.sense == "==" and isinstance(self.left, Variable):
            return self.left is self.right  # so that `W in problem.variables` works
        raise InputError("a constraint has no truth value; write a <= x <= b as two constraints.")

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (*self.left.variables, *self.right.variables)

    @cached_property
    def excess(self) -> Expression:
        """What must be at most zero, or zero for an equality."""
        lesser, greater = (self.right, self.left) if self.sense == ">=" else (self.left, self.right)
        return Add(*paired(lesser, -greater))

    def text(self, names: Any = None) -> str:
        if self.subject is None:
            return f"{formula(self.left, names)} {self.sense} {formula(self.right, names)}"
        options = {"bits": self.bits, "symmetric": self.unitary == "symmetric"}
        given = "".join(f", {name}={value}" for name, value in options.items() if value)
        return f"{'unitary' if self.unitary else 'phases'}({formula(self.subject, names)}{given})"

    __repr__ = text


def compare(left: Expression, sense: str, other: Any) -> Constraint:
    """The constraint `left sense other`."""
    right = as_expression(other, "the limit")
    if not left.variables:
        left, sense, right = right, FLIPPED[sense], left
    if sense == "==" and isinstance(left, Variable) and isinstance(right, Variable):
        return Constraint(left, sense, right)  # Python asks this when it searches a list
    if sense != "==":
        left, right = as_real(left, "each side of <= or >="), as_real(right, "a limit")
    if isinstance(left, Function) and isinstance(right, Constant):
        return Constraint(left, sense, flattened(right))
    if isinstance(right, Constant):
        _check_limit(left, sense, right)
        if right.size == 1:
            right = shaped(right, ())
        elif _one_limit_each(left, right):
            right = shaped(right, left.shape)
    _, flat, fitted = paired(left, right)
    # `paired` pads the side with fewer axes, and flattens a row or a column beside powers.
    left = flat if flat.ndim < left.ndim else left
    return Constraint(left, sense, fitted if fitted.ndim < right.ndim else right)


def _one_limit_each(left: Expression, limits: Constant) -> bool:
    """Whether `limits` lists one number per entry of `left`, in a shape that is not its own."""
    if limits.size != left.size:
        return False
    if left.ndim > 1 and limits.ndim == 1:
        return True
    if is_modulus(left):
        return True
    return left.ndim == 1 and is_list(limits) and is_of_powers(left, any_function=True)


def is_modulus(x: Expression) -> bool:
    """Whether x is abs(...) of a variable's entries."""
    return isinstance(x, Norm) and x.args[0].shape[-1] == 1 and entries_of(x.args[0]) is not None


def _check_limit(left: Expression, sense: str, limit: Constant) -> None:
    word = left.spelling.word if left.spelling else ""
    if word == "abs" and is_modulus(left) and isinstance(Z := left.args[0].args[0], Covariance):
        raise InputError(f"abs({Z.name}) is not defined; limit antenna_power instead.")
    if word == "sinr":
        positive(limit.array.ravel(), "the SINR target")
    unreachable = sense != ">=" and limit.is_real and limit.low <= left.low
    if unreachable and any(isinstance(node, Square | Heard | Norm) for node in ordered(left)):
        raise InputError(
            f"a limit on a power or a modulus must be positive, not {limit.low - left.low:g}. Give "
            "it in linear units. For a null, give a small limit, or write H.conj().T @ W == 0."
        )


def phases(theta: Expression, bits: int | None = None) -> Constraint:
    """|theta_k| = 1 wherever no mask holds it at 0; with `bits`, on a grid of 2^bits phases."""
    if bits is not None and bits not in range(1, MAX_BITS + 1):
        raise InputError(f"bits must be a whole number from 1 to {MAX_BITS}, not {bits}.")
    _require_complex(theta, "phases")
    mask = theta.mask if isinstance(theta, Variable) else None
    circle = abs(theta if mask is None else theta[mask]) == 1
    return Constraint(circle.left, "==", circle.right, int(bits) if bits else None, subject=theta)


def unitary(Theta: Expression, symmetric: bool = False) -> Constraint:
    """Theta^H Theta = I for each matrix; if `symmetric`, also Theta = Theta^T."""
    _require_complex(Theta, "unitary")
    if symmetric or Theta.ndim < 2 or Theta.shape[-2] < Theta.shape[-1]:
        side_of(Theta, "unitary")
    defects = [Theta.H @ Theta - np.eye(Theta.shape[-1]), *([Theta - Theta.T] if symmetric else [])]
    kind: Any = "symmetric" if symmetric else "general"
    return Constraint(flattened(defects), "==", as_expression(0), unitary=kind, subject=Theta)


def _require_complex(x: object, word: str) -> None:
    if not isinstance(x, Expression) or x.is_real or isinstance(x, Covariance):
        raise InputError(f"{word}() takes a complex Variable, such as Variable('theta', 16).")
