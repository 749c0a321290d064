"""What a solver hands in (`Solution`) and what the verifier makes of it (`Result`)."""

from __future__ import annotations

import html
import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .spec.arrays import Array
    from .spec.problem import Problem


WITHDRAWN = "a bound is withdrawn"  # begins the note on a point that shows a bound to be false
TRACE_EVALUATIONS, TRACE_SECONDS, TRACE_OBJECTIVE, TRACE_VIOLATION = range(4)  # a trace's columns


@dataclass(frozen=True)
class Solution:
    """A solver's answer, in SI units. Nothing in it is trusted.

    `point` maps variable names to values, and is None when the solver found nothing. `claimed`
    is the objective as the solver sees it. `trace` has one row per generation or iteration:
    evaluations, seconds, objective and violation of the best point so far. `wall_s`, for work
    done outside this process, replaces the time of the call; NaN means that it is not known.
    """

    point: dict[str, Array] | None = None
    claimed: float | None = field(default=None, kw_only=True)
    certificate: object = field(default=None, kw_only=True)
    rank: int | None = field(default=None, kw_only=True)
    iterations: int | None = field(default=None, kw_only=True)
    evaluations: int | None = field(default=None, kw_only=True)
    trace: Array | None = field(default=None, kw_only=True)
    wall_s: float | None = field(default=None, kw_only=True)
    compile_s: float = field(default=0.0, kw_only=True)
    round_s: float = field(default=0.0, kw_only=True)
    backend: str | None = field(default=None, kw_only=True)
    message: str = field(default="", kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Result:
    """One verified run. `objective` and `bound` are in linear units; None means not known.

    `violations` holds each named constraint's relative violation per row; at most 0 is met.
    """

    problem: str = ""
    solver: str
    seed: int = 0
    status: str
    feasible: bool = False
    max_violation: float | None = None
    worst_constraint: str | None = None
    objective: float | None = None
    bound: float | None = None
    gap_db: float | None = None
    rank: int | None = None
    wall_s: float | None = None
    compile_s: float | None = None
    solve_s: float | None = None
    round_s: float | None = None
    iterations: int | None = None
    evaluations: int | None = None
    message: str = ""
    claimed: float | None = None
    backend: str | None = None
    sense: str = "min"
    unit: str = ""
    gap_to: str | None = None
    point: dict[str, Array] = field(default_factory=dict, repr=False, compare=False)
    violations: dict[str, Array] = field(default_factory=dict, repr=False, compare=False)
    trace: Array | None = field(default=None, repr=False, compare=False)

    def record(self) -> dict[str, Any]:
        """The scalar fields, ready for JSON: a number that is not finite becomes None."""
        values = ((name, getattr(self, name)) for name in FIELDS)
        return {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in values
        }

    def __repr__(self) -> str:
        return "\n".join(f"{name:<12}{text}" for name, text in self._lines().items())

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        rows = (
            f"<tr><th {left}>{name}</th><td {left}>{html.escape(text)}</td></tr>"
            for name, text in self._lines().items()
        )
        # The classes keep a notebook from typesetting the text between two dollar signs.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'

    def _lines(self) -> dict[str, str]:
        """What is known, in words, by the name of its field."""

        def shown(value: float | None, pattern: str) -> str:
            return "" if value is None or math.isnan(value) else pattern.format(value)

        unit = "" if self.unit in ("", "ratio") else f" {self.unit}"
        broken = not self.feasible and self.worst_constraint
        shapes = (f"{name} {getattr(value, 'shape', '')}" for name, value in self.point.items())
        lines = {
            "solver": self.solver,
            "status": self.status,
            "objective": shown(self.objective, "{:.6g}" + unit),
            "bound": shown(self.bound, "{:.6g}" + unit),
            "gap_db": shown(self.gap_db, "{:.3g}"),
            "violates": f"{broken}{shown(self.max_violation, ', by {:.3g}')}" if broken else "",
            "wall_s": shown(self.wall_s, "{:.3g}"),
            "evaluations": shown(self.evaluations, "{:,}"),
            "point": ", ".join(shapes),
            "message": self.message,
        }
        return {name: text for name, text in lines.items() if text}


FIELDS = tuple(item.name for item in fields(Result) if item.repr)


def blank_result(problem: Problem, solver: str, status: str = "error", seed: int = 0) -> Result:
    """A result that says only what was asked of whom."""
    name, sense, unit = problem.name, problem.sense, problem.unit
    return Result(problem=name, solver=solver, seed=seed, status=status, sense=sense, unit=unit)


def gap_db(objective: float, reference: float, sense: str) -> float | None:
    """How much worse `objective` is than `reference`, in dB; None unless both have one sign."""
    if objective == reference:
        return 0.0
    if not (reference != 0 and 0 < objective / reference < math.inf):
        return None
    decibels = 10 * math.log10(objective / reference)
    return decibels if (sense == "min") == (reference > 0) else -decibels
