"""NumPy's own functions, called on expressions."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import accumulate
from typing import Any

from ..errors import InputError
from . import functions, operators
from .atoms import Elementwise, Erfc, Tanh
from .constraints import compare
from .expression import Expression, as_expression
from .identities import as_real


def _slices(x: Expression, axis: Any) -> list[Expression]:
    """The parts of x along `axis`; without one, its entries."""
    if axis is None:
        return list(x.reshape(-1))
    (at,) = operators.axes_of(x, axis)
    return [x[(*[slice(None)] * at, k)] for k in range(x.shape[at])]


def _product(x: Expression, axis: int | None = None) -> Expression:
    return reduce(operators.multiply, _slices(x, axis)).spelled("prod({})", x)


def _running(word: str, operation: Callable[..., Expression]) -> Callable[..., Expression]:
    def call(x: Expression, axis: int | None = None) -> Expression:
        parts = list(accumulate(_slices(x, axis), operation))
        return functions.stack(parts, axis or 0).spelled(f"{word}({{}})", x)

    return call


def _differences(x: Expression, *, axis: int = -1) -> Expression:
    before = [slice(None)] * operators.axes_of(x, axis)[0]
    return (x[(*before, slice(1, None))] - x[(*before, slice(-1))]).spelled("diff({})", x)


def _curve(word: str, atom: type[Elementwise]) -> Callable[[Expression], Expression]:
    return lambda x: (
        atom(as_real(x, f"the argument of {word}")).folded().spelled(f"{word}({{}})", x)
    )


def _same_for_matrices(word: Callable[[Expression], Expression]) -> Callable[..., Expression]:
    """NumPy reads a third axis differently here, so only vectors and matrices pass."""

    def call(x: Expression) -> Expression:
        if x.ndim > 2:
            raise InputError("on three axes NumPy means something else; use .T, diag or trace.")
        return word(x)

    return call


def _as_numpy_joins(word: Callable[..., Expression], axis: int) -> Callable[..., Expression]:
    """On three axes, NumPy counts `axis` from the first, and our `word` from the last."""

    def call(parts: Sequence[Any]) -> Expression:
        stacks = any(as_expression(part).ndim > 2 for part in parts)
        return functions.concatenate(parts, axis) if stacks else word(parts)

    return call


_CALLS: dict[str, Callable[..., Any]] = {
    **{n: getattr(operators, n) for n in ("add", "subtract", "multiply", "divide", "matmul")},
    **{n: getattr(operators, n) for n in ("negative", "absolute", "conjugate", "reshape")},
    **{n: getattr(functions, n) for n in ("exp", "log", "log2", "sqrt", "inv", "norm")},
    **{n: getattr(functions, n) for n in ("stack", "concatenate", "minimum", "maximum")},
    **{n: _same_for_matrices(getattr(functions, n)) for n in ("diag", "trace")},
    "transpose": _same_for_matrices(operators.transpose),
    "hstack": _as_numpy_joins(functions.hstack, 1),
    "vstack": _as_numpy_joins(functions.vstack, 0),
    "power": operators.raised,
    "square": lambda x: x**2,
    "log10": lambda x: functions.log(x) / math.log(10),
    "log1p": lambda x: functions.log(1 + x),
    "cos": lambda x: functions.exp(1j * as_real(x, "an angle")).real,
    "sin": lambda x: functions.exp(1j * as_real(x, "an angle")).imag,
    "hypot": lambda x, y: functions.sqrt(x**2 + y**2),
    "tanh": _curve("tanh", Tanh),
    "erfc": _curve("erfc", Erfc),
    "prod": _product,
    "cumsum": _running("cumsum", operators.add),
    "cumprod": _running("cumprod", operators.multiply),
    "diff": _differences,
    "real": lambda x: x.real,
    "imag": lambda x: x.imag,
    "sum": lambda x, axis=None: x.sum(axis),
    "mean": lambda x, axis=None: x.mean(axis),
    "min": lambda x, axis=None: functions.minimum(x, axis=axis),
    "max": lambda x, axis=None: functions.maximum(x, axis=axis),
    "ravel": lambda x: x.reshape(-1),
    "shape": lambda x: x.shape,
    "ndim": lambda x: x.ndim,
    "size": lambda x: x.size,
    "less_equal": lambda a, b: compare(as_expression(a), "<=", b),
    "greater_equal": lambda a, b: compare(as_expression(a), ">=", b),
    "equal": lambda a, b: compare(as_expression(a), "==", b),
    **dict.fromkeys(("less", "greater"), Expression.__lt__),
}
_NEAREST = {
    **dict.fromkeys(("dot", "vdot", "inner", "outer", "einsum", "kron"), "@, * and .sum(axis)"),
    **dict.fromkeys(("det", "slogdet"), "logdet(X)"),
    **dict.fromkeys(("solve", "pinv"), "inv(X)"),
    **dict.fromkeys(("erf", "ndtr"), "scipy.special.erfc"),
    "expit": "(1 + np.tanh(x / 2)) / 2",
    "sinc": "np.sin(np.pi * x) / (np.pi * x)",
    "clip": "minimum and maximum, or a Variable with bounds",
    "angle": "a real Variable for the angle, and exp(1j * angle)",
    "norm": "norm(x, axis=...), which is Euclidean, or abs(x).sum() or maximum(abs(x))",
}


def call(name: str, inputs: Sequence[Any], options: Mapping[str, Any]) -> Any:
    try:
        word = _CALLS[name]
        inspect.signature(word).bind(*inputs, **options)
    except (KeyError, TypeError):
        nearest = _NEAREST.get(name, "the words in docs/language.md")
        raise InputError(
            f"NumPy's {name}, called like this, cannot be declared. Use {nearest}, or wrap it in "
            "function(f, ...) for the derivative-free solvers."
        ) from None
    return word(*inputs, **options)
