"""The evidence from which a bound is computed. Wrong evidence gives a weak bound, or none."""

from dataclasses import dataclass
from typing import ClassVar

from ..spec.arrays import Array, Point
from .gains import GainCap
from .trees.tree import Tree


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Lagrange multipliers for `NormalForm.rows`, in the objective's units.

    For a `minimum`, `ratios` weighs the rows (level * denominator - numerator) as well.
    """

    rows: Array
    ratios: Array | None = None
    level: float = 0.0


@dataclass(frozen=True, eq=False)
class Infeasibility:
    """Multipliers for `NormalForm.rows` whose weighted sum is positive at every point."""

    rows: Array


@dataclass(frozen=True, eq=False)
class ReceivedPower:
    """For weighted power through a surface: a cap on the weighted channels' gain."""

    cap: GainCap


@dataclass(frozen=True, eq=False)
class SinrTargets:
    """For SINR targets through a surface: a `mix` (U, U) of the channels, and a cap on its gain."""

    mix: Array
    cap: GainCap

    complex_fields: ClassVar = ("mix",)


@dataclass(frozen=True, eq=False)
class Tangent:
    """For a problem's convex relaxation: a `point` of it, and multipliers for each constraint.

    `choices` has an entry for each of `tangent.choosers`: the weights of a minimum's or maximum's
    entries, the direction of a length, or the moments of a channel's error. With `infeasibility`,
    the objective is left out, and the claim is that no point is feasible.
    """

    point: Point
    rows: dict[str, Array]
    choices: tuple[Array, ...] = ()
    infeasibility: bool = False

    complex_fields: ClassVar = ("point", "choices")


@dataclass(frozen=True, eq=False)
class Level:
    """For a ratio, or the worst of several: a `level`, and a tangent for the least `shortfall`.

    Each ratio's shortfall is divided by its entry of `weights`. Scale-free ratios are taken at the
    power `total`. `denominators` has a tangent for the least of each, if their sign is in doubt.
    """

    level: float
    weights: Array
    shortfall: Tangent
    total: float = 1.0
    denominators: tuple[Tangent, ...] = ()

    @property
    def infeasibility(self) -> bool:
        return self.shortfall.infeasibility


Certificate = Tangent | Level | Multipliers | Infeasibility | ReceivedPower | SinrTargets | Tree
