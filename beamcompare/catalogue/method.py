"""A registered solver."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ..activity import stage
from ..errors import InputError, Unsupported, unknown
from ..metering import DEFAULT_EVALUATIONS, ends_the_budget, metered
from ..options import Count, Positive
from ..result import Solution
from ..spec.problem import Problem
from ..timing import clock
from .digest import digest
from .external import External
from .options import Setting, settings_of

_SUPPLIED = ("rng", "seed", "start")
_RESERVED = ("problem", "solver", "tolerance", "bound")  # the keywords of `solve` itself
BUDGET_KEYS = {"evaluations": Setting(None, Count), "seconds": Setting(None, Positive)}


@dataclass(frozen=True)
class Method:
    """The function `call(problem, [rng], [start], **options)` under a `name`.

    `accepts(problem)` raises `Unsupported` to decline. With `first`, that method runs before
    this one and its point is the `start`. `external` describes the user's files, where
    those do the work; it belongs to the first method of a chain.
    """

    name: str
    call: Callable[..., Any]
    accepts: Callable[[Problem], object] | None = None
    first: "Method | None" = None
    external: External | None = None

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.call) or "").partition("\n")[0]

    @property
    def digest(self) -> str:
        return digest(self.call, self.accepts, self.first and self.first.digest)

    @property
    def own_call_built_in(self) -> bool:
        return str(getattr(self.call, "__module__", "")).startswith("beamcompare.solvers.")

    @property
    def built_in(self) -> bool:
        """Whether it runs none of the user's code."""
        ours = self.own_call_built_in and not self.external
        return ours and (self.first is None or self.first.built_in)

    @cached_property
    def _signature(self) -> dict[str, Setting]:
        return settings_of(self.call, skip=1)

    @property
    def _settings(self) -> dict[str, Setting]:
        own = {name: s for name, s in self._signature.items() if name not in _SUPPLIED}
        return own | self.first._settings if self.first else own

    @property
    def options(self) -> dict[str, Any]:
        """Each option's default."""
        return {name: setting.default for name, setting in self._settings.items()}

    @cached_property
    def _passes_on(self) -> bool:
        """Whether it hands options of any name to the user's function."""
        if self.first:
            return self.first._passes_on
        return bool(self.external and inspect.getfullargspec(self.call).varkw)

    def takes(self, option: str) -> bool:
        return option in self._settings or (self._passes_on and option not in _SUPPLIED)

    def is_stopped_at(self, limit: str) -> bool:
        """Whether the penalty form holds it to this key of a budget, for want of such an option."""
        in_python = not (self.built_in or (self.external and not self.first))
        return in_python and limit in BUDGET_KEYS and limit not in self.options

    def at_trial(self, options: Mapping[str, Any], trial: int) -> dict[str, Any]:
        """`options`, and the trial's number for a method that looks its answer up."""
        wanted = self.external and "trial" in self._settings
        return {"trial": trial, **options} if wanted else dict(options)

    def after(self, first: "Method") -> "Method":
        """This method, started from the point that `first` finds."""
        if "start" not in self._signature:
            raise InputError(
                f"{self.name} cannot polish another solver's point; use +local or +sca."
            )
        return replace(self, name=f"{first.name}+{self.name}", first=first, external=first.external)

    def check(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options, checked. `beta.theta = 0.5` stands for `beta = {theta = 0.5}`."""
        settings = self._settings
        folded: dict[str, Any] = {}
        for key, value in options.items():
            name, _, part = key.partition(".")
            if not self.takes(name):
                raise unknown(f"{self.name} option", name, settings)
            if name in _RESERVED:
                raise InputError(f"{self.name} cannot have an option called {name}; rename it.")
            earlier = folded.get(name)
            folded[name] = (earlier if isinstance(earlier, dict) else {}) | {part: value}
            if not part:
                folded[name] = value
        return {
            n: settings[n].accept(f"{self.name} option {n}", v) if n in settings else v
            for n, v in folded.items()
        }

    def declines(self, problem: Problem) -> str | None:
        """The reason why this method does not take `problem`, if there is one."""
        try:
            if self.accepts:
                self.accepts(problem)
        except Unsupported as reason:
            return str(reason)
        return self.first.declines(problem) if self.first else None

    def run(self, problem: Problem, rng: np.random.Generator, options: dict[str, Any]) -> Solution:
        """Call the solver with checked options."""
        if self.accepts:
            self.accepts(problem)
        if self.first is None:
            return self._call(problem, options, rng=rng)
        theirs = {
            name: value
            for name, value in options.items()
            if name in self.first.options or name not in self._signature
        }
        before = self.first.run(problem, rng, theirs)
        if before.point is None:
            return before
        ours = {name: value for name, value in options.items() if name not in theirs}
        started = clock()
        after = self._call(problem, ours, rng=rng, start=before.point)
        polish_s = clock() - started
        return replace(
            before,
            point=after.point,
            claimed=after.claimed,
            wall_s=None if before.wall_s is None else before.wall_s + polish_s,
            compile_s=before.compile_s + after.compile_s,
            iterations=(before.iterations or 0) + (after.iterations or 0),
            evaluations=(before.evaluations or 0) + (after.evaluations or 0),
        )

    def _call(self, problem: Problem, options: dict[str, Any], **supplied: Any) -> Solution:
        if "seed" in self._signature:
            supplied["seed"] = int(supplied["rng"].integers(2**31))
        wanted = {name: value for name, value in supplied.items() if name in self._signature}
        default = _default_evaluations(self.options | options)
        with stage(self.name), metered(not self.own_call_built_in, default) as meter:
            try:
                answer = self.call(problem, **wanted, **options)
            except Exception as error:
                if not ends_the_budget(error):
                    raise
                answer = meter.solution()
        solution = meter.counted_in(answer if isinstance(answer, Solution) else Solution(answer))
        if solution.point is None or isinstance(solution.point, Mapping):
            return solution
        names = [variable.name for variable in problem.variables]
        if len(names) > 1 or isinstance(solution.point, tuple):
            raise ValueError(f"return a dict with {names}, or a Solution to say more")
        return replace(solution, point={names[0]: solution.point})


def _default_evaluations(options: Mapping[str, Any]) -> float:
    """The default budget, which comes on top of what a solver's own options ask for."""
    evaluations, seconds = options.get("evaluations"), options.get("seconds")
    if isinstance(seconds, Real) and 0 < float(seconds) < math.inf:
        return math.inf
    asked = float(evaluations) if isinstance(evaluations, Real) else 0.0
    return DEFAULT_EVALUATIONS + max(0.0, asked)
