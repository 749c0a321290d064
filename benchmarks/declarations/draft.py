"""A declaration that can be built in either set of words."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

import beamcompare as bc

from .words import LANGUAGE, NUMPY, Array

Point = dict[str, Array]
Term = Callable[[Any, dict[str, Any]], Any]  # of the words, and of the unknowns by name
_T = TypeVar("_T")

_TIGHTENED = 0.06  # the share of limits that the planted point misses, so that some are hopeless


@dataclass(frozen=True)
class Unknown:
    """`kind` is complex, real, binary, covariance, phases or unitary. Entries are about `size`."""

    shape: tuple[int, ...]
    kind: str = "complex"
    size: Any = 1.0
    bounds: tuple[Any, Any] | None = None
    mask: Array | None = None
    bits: int | None = None

    @property
    def count(self) -> int:
        """How many real numbers `value` takes."""
        return int(np.prod(self.shape)) * (1 if self.kind in ("real", "binary", "phases") else 2)

    def value(self, z: Array) -> Array:
        """A member of the unknown's set. Standard Gaussian z gives a typical one."""
        x = (z if len(z) == np.prod(self.shape) else z[::2] + 1j * z[1::2]).reshape(self.shape)
        if self.kind == "binary":
            return np.asarray(x > 0, float)
        if self.kind == "phases":
            steps = 2 ** (self.bits or 0)
            turns = np.round(x * steps) / steps if self.bits else x
            return np.asarray(np.exp(2j * np.pi * turns))
        if self.kind == "unitary":
            return np.asarray(np.linalg.qr(x).Q)
        x = self.size * (x if self.mask is None else x * self.mask)
        if self.kind == "covariance":
            return np.asarray(x @ x.conj().T / len(x))
        if self.bounds is not None:
            low, high = self.bounds
            x = (
                np.abs(x) + low
                if high is None
                else low + (high - low) * np.sin(z.reshape(self.shape)) ** 2
            )
        return np.asarray(x)

    def variable(self, name: str) -> Any:
        if self.kind == "covariance":
            return bc.Covariance(name, self.shape[0])
        real, binary = self.kind == "real", self.kind == "binary"
        return bc.Variable(name, self.shape, real, self.bounds, binary, self.mask)


@dataclass(frozen=True)
class Row:
    """`left` `sense` `right`. An excess is clear if it is large beside both sides and `scale`."""

    left: Term
    sense: str
    right: Term
    scale: Callable[[Point], Any]


@dataclass
class Draft:
    """Limits are set from their values at the `planted` point, so most drafts are feasible."""

    rng: np.random.Generator
    unknowns: dict[str, Unknown] = field(default_factory=dict)
    planted: Point = field(default_factory=dict)
    start: dict[str, Array] = field(default_factory=dict)
    rows: dict[str, Row] = field(default_factory=dict)
    objective: Term = lambda words, x: 0.0
    sense: str = "min"
    limited: bool = True  # the recipe vouches that the objective has a finite optimum

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def pick(self, choices: Sequence[_T]) -> _T:
        return choices[int(self.rng.integers(len(choices)))]

    def gaussian(self, *shape: int) -> Array:
        return np.asarray((self.rng.normal(size=shape) + 1j * self.rng.normal(size=shape)) / 2**0.5)

    def add(self, name: str, unknown: Unknown) -> None:
        self.unknowns[name], self.start[name] = unknown, self.rng.normal(size=unknown.count)
        self.planted[name] = unknown.value(self.start[name])

    def at_planted(self, term: Term) -> Array:
        return np.asarray(term(NUMPY, self.planted))

    @property
    def usual_size(self) -> float:
        """The size of the objective. Those that can be zero are of size one elsewhere."""
        return abs(self.at_planted(self.objective).item()) or 1.0

    def aim(self, sense: str, term: Term) -> None:
        self.sense, self.objective = sense, term

    def limit(self, term: Term, sense: str, tighten: bool = True) -> None:
        """Hold `term` against numbers."""
        value = self.at_planted(term)
        room = self.rng.uniform(0.01, 0.6, value.shape) * np.abs(
            np.where(value, value, value.max())
        )
        if tighten and self.chance(_TIGHTENED):
            room = -(0.9 if sense == "<=" else 30) * np.abs(value)
        number = value + {"<=": room, ">=": -room, "==": 0}[sense]
        self.compare(term, sense, lambda words, x: number)

    def compare(
        self, left: Term, sense: str, right: Term, scale: Callable[[Point], Any] | None = None
    ) -> None:
        """Without a `scale`, it is how much `left` moves near the planted point."""
        nearby = self.point(
            {n: z + 0.1 * self.rng.normal(size=z.shape) for n, z in self.start.items()}
        )
        spread = np.nan_to_num(np.abs(left(NUMPY, nearby) - self.at_planted(left)))
        self.rows[f"row{len(self.rows)}"] = Row(left, sense, right, scale or (lambda x: spread))

    def point(self, coordinates: dict[str, Array]) -> Point:
        return {name: unknown.value(coordinates[name]) for name, unknown in self.unknowns.items()}

    def declared(self) -> bc.Problem:
        x = {name: unknown.variable(name) for name, unknown in self.unknowns.items()}
        constraints = {}
        for name, row in self.rows.items():
            left, right = row.left(LANGUAGE, x), row.right(LANGUAGE, x)
            constraints[name] = (
                left <= right
                if row.sense == "<="
                else left >= right
                if row.sense == ">="
                else left == right
            )
        for name, unknown in self.unknowns.items():
            if unknown.kind == "phases":
                constraints[f"{name}_set"] = bc.phases(x[name], unknown.bits)
            elif unknown.kind == "unitary":
                constraints[f"{name}_set"] = bc.unitary(x[name])
        goal = bc.minimize if self.sense == "min" else bc.maximize
        return bc.Problem(goal(self.objective(LANGUAGE, x)), **constraints)
