"""Each question about a problem is answered once, and a refusal is an answer too."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from ..errors import Unsupported
from ..spec.problem import Problem

_Answer = TypeVar("_Answer")


def read_once(read: Callable[[Problem], _Answer]) -> Callable[[Problem], _Answer]:
    """Keep what `read` returns, or the reason for which it declines, with the problem."""
    key = f"{read.__module__}.{read.__qualname__}"

    @wraps(read)
    def remembered(problem: Problem) -> _Answer:
        if key not in problem.readings:
            try:
                problem.readings[key] = read(problem)
            except Unsupported as reason:
                problem.readings[key] = Unsupported(str(reason))
        answer: _Answer = problem.readings[key]
        if isinstance(answer, Unsupported):
            raise Unsupported(str(answer))
        return answer

    return remembered


def objection(accepts: Callable[[Problem], object], problem: Problem) -> str | None:
    """The reason for which `accepts` declines the problem, or None if it does not."""
    try:
        accepts(problem)
    except Unsupported as reason:
        return str(reason)
    return None


def require_algebraic(problem: Problem) -> None:
    if problem.has_callables:
        raise Unsupported("callables need a derivative-free solver, such as fa")
