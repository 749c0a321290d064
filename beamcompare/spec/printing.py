"""Expressions as the formulas that declared them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .atoms import (
    Add,
    Extremum,
    Grouped,
    Heard,
    Index,
    Log,
    LogDet,
    MatMul,
    MatrixRatio,
    Multiply,
    Power,
    Real,
    Reshape,
    Square,
    Sum,
)
from .expression import Constant, Expression, Spelling
from .variables import Variable

_USUAL: dict[type, tuple[str, int]] = {  # a template, and how tightly it binds
    Add: ("{} + {}", 1),
    Multiply: ("{} * {}", 2),
    MatMul: ("{} @ {}", 2),
    Square: ("abs({}) ** 2", 9),
    Sum: ("{}.sum(...)", 9),
    Index: ("{}[...]", 9),
    Heard: ("received({}, {})", 9),
    MatrixRatio: ("sinr({} over {})", 9),
}
_QUOTED = 80  # characters
_DEPTH = 40  # beyond this, a part is shown as "..."


def formula(x: Any, names: Mapping[str, Any] | None = None) -> str:
    """`x` as text. Numbers equal to a value in `names` are shown by its key."""
    return _text(x, names or {}, _DEPTH)[0]


def quoted(x: Any) -> str:
    """`x` as text that is short enough for a message."""
    text = next((t for depth in range(8, 0, -1) if len(t := _text(x, {}, depth)[0]) <= _QUOTED), "")
    return f"`{text or _text(x, {}, 1)[0][:_QUOTED]}`"


def _text(x: Any, names: Mapping[str, Any], depth: int) -> tuple[str, int]:
    """The text, and how tightly it binds."""
    if isinstance(x, Variable):
        return x.name, 9
    if depth == 0:
        return "...", 9
    if spelling := getattr(x, "spelling", None):
        return _spelled(spelling, names, depth)
    if isinstance(x, Reshape | Real | Grouped):  # put in by the language, not by the user
        return _text(x.args[0], names, depth)
    if isinstance(x, Expression) and x.args:
        return _spelled(_usual_spelling(x), names, depth)
    if isinstance(x, list | tuple) and any(isinstance(part, Expression) for part in x):
        parts = [_text(part, names, depth - 1)[0] for part in x[:4]]
        return f"[{', '.join(parts + ['...'] * (len(x) > 4))}]", 9
    if isinstance(x, Constant | np.ndarray | np.generic | int | float | complex | list | tuple):
        return _numbers(x.array if isinstance(x, Constant) else np.asarray(x), names), 9
    return repr(x), 9


def _spelled(spelling: Spelling, names: Mapping[str, Any], depth: int) -> tuple[str, int]:
    template, binding = spelling.template, spelling.binding
    texts = []
    for k, operand in enumerate(spelling.operands):
        text, inner = _text(operand, names, depth - 1)
        # An operand on the right of its like needs brackets too, as in a - (b - c).
        exposed = binding < 9 or (k == 0 and template.startswith(("{}.", "{}[")))
        texts.append(f"({text})" if exposed and inner < binding + (k > 0) else text)
    return template.format(*texts).strip(), binding


def _usual_spelling(x: Expression) -> Spelling:
    """How a user would write a node that a word or a rule has made."""
    if isinstance(x, Log | LogDet):
        word, one = ("log", "1") if isinstance(x, Log) else ("logdet", "I")
        return Spelling(f"{word}({one} + {{}})" if x.shift else f"{word}({{}})", x.args)
    if isinstance(x, Extremum):
        return Spelling("maximum({})" if x.side > 0 else "minimum({})", x.args)
    if isinstance(x, Power):
        return Spelling(f"{{}} ** {x.exponent:g}", x.args, 4)
    template, binding = _USUAL.get(type(x), ("", 9))
    call = f"{type(x).__name__.lower()}({', '.join(['{}'] * len(x.args))})"
    return Spelling(template or call, x.args, binding)


def _numbers(array: Any, names: Mapping[str, Any]) -> str:
    if (array == array.flat[0]).all():
        value = array.flat[0] + 0
        return (
            f"{value.imag:g}j" if value.imag and not value.real else f"{np.real_if_close(value):g}"
        )
    for name, known in names.items():
        if isinstance(known, np.ndarray) and known.size == array.size:
            if np.array_equal(known.squeeze(), array.squeeze()):
                return name
            if np.array_equal(known.conj().T.squeeze(), array.squeeze()):
                return f"{name}.H"
    if array.ndim == 1 and array.size <= 4 and array.dtype.kind != "c":
        return f"[{', '.join(f'{value:g}' for value in array)}]"
    return f"<{'x'.join(map(str, array.shape))}>"
