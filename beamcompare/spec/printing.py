"""Expressions as the formulas that declared them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .atoms import Real, Reshape
from .expression import Constant, Expression
from .variables import Variable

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
        template, binding = spelling.template, spelling.binding
        texts = []
        for k, operand in enumerate(spelling.operands):
            text, inner = _text(operand, names, depth - 1)
            # An operand on the right of its like needs brackets too, as in a - (b - c).
            exposed = binding < 9 or (k == 0 and template.startswith(("{}.", "{}[")))
            texts.append(f"({text})" if exposed and inner < binding + (k > 0) else text)
        return template.format(*texts).strip(), binding
    if isinstance(x, Reshape | Real):  # put in by the language, not by the user
        return _text(x.args[0], names, depth)
    if isinstance(x, Expression) and x.args:
        args = ", ".join(_text(arg, names, depth - 1)[0] for arg in x.args)
        return f"{type(x).__name__.lower()}({args})", 9
    if isinstance(x, list | tuple) and any(isinstance(part, Expression) for part in x):
        parts = [_text(part, names, depth - 1)[0] for part in x[:4]]
        return f"[{', '.join(parts + ['...'] * (len(x) > 4))}]", 9
    if isinstance(x, Constant | np.ndarray | np.generic | int | float | complex | list | tuple):
        return _numbers(x.array if isinstance(x, Constant) else np.asarray(x), names), 9
    return repr(x), 9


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
