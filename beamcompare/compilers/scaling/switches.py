"""Entries that a binary variable switches off, as in antenna_power(W) <= P * s.

Against a big M, a search would take an antenna that is off for one that may send a little. So
such entries are held at exactly zero while their switch is off. This only guides solvers: the
verifier checks the constraint as it was written.
"""

import numpy as np

from ...limits import MAX_ARRAY_ENTRIES
from ...spec.arrays import Array, Point
from ...spec.atoms import Elementwise, Function
from ...spec.expression import Expression
from ...spec.graph import Tape, unit_seeds
from ...spec.problem import Problem
from ...spec.variables import Variable

_TRIES = 4  # random points at which an entry must raise its row


class _IsOn(Elementwise):
    """1 where x is positive, else 0. A relaxed switch is on until it reaches zero."""

    def value(self, *args: Array) -> Array:
        return np.asarray(args[0] > 0, float)

    def derivative(self, x: Array, out: Array) -> Array:
        return np.zeros_like(x)

    def interval(self) -> tuple[float, float]:
        return 0.0, 1.0


def switched_variables(problem: Problem) -> dict[Variable, Expression]:
    """Each variable that has such entries, times a factor of 0 or 1 for each entry."""
    switched: dict[Variable, Expression] = {}
    for constraint in problem.constraints.values():
        binary = {variable for variable in constraint.variables if variable.binary}
        if len(binary) == 1 < len(set(constraint.variables)) and constraint.sense != "==":
            for variable, on in _factors(constraint.excess, *binary).items():
                switched[variable] = switched.get(variable, variable) * on
    return switched


def _factors(excess: Expression, switch: Variable) -> dict[Variable, Expression]:
    tape = Tape(excess)
    others = [variable for variable in tape.variables if variable is not switch]
    entries = max(excess.size, switch.size) * max(node.size for node in tape.nodes)
    if entries > MAX_ARRAY_ENTRIES or any(isinstance(atom, Function) for atom in tape.atoms):
        return {}
    # The room in each row when nothing is sent: with all switches at 0, and with each one at 1.
    settings = np.eye(switch.size + 1, switch.size, -1).reshape(-1, *switch.shape)
    silent = {v.name: np.zeros((1, *v.shape)) for v in others}
    room = -tape.run(silent | {switch.name: settings})[excess].reshape(len(settings), -1)
    moves = room[1:] != room[0]
    owner = moves.argmax(axis=0)
    at_zero, at_one = room[0], room[1:][owner, np.arange(excess.size)]
    closes = (moves.sum(axis=0) == 1) & (np.minimum(at_zero, at_one) == 0)
    factors: dict[Variable, Expression] = {}
    for variable, raises in _raising(tape, excess, switch, others).items():
        held = raises & closes[:, None]
        if held.any():
            row = held.argmax(axis=0).reshape(variable.shape)
            gated, inverted = held.any(axis=0).reshape(variable.shape), at_one[row] == 0
            state = switch.reshape(-1)[owner[row]] * np.where(inverted, -1, 1) + inverted
            factors[variable] = _IsOn(state * gated + ~gated)
    return factors


def _raising(
    tape: Tape, excess: Expression, switch: Variable, others: list[Variable]
) -> dict[Variable, Array]:
    """(rows, entries): where a row rises with an entry's modulus, and falls with none."""
    rng, seeds = np.random.default_rng(0), unit_seeds(excess)
    raises = {v: np.ones((excess.size, v.size), bool) for v in others}
    plain = np.ones(excess.size, bool)
    for _ in range(_TRIES):
        point: Point = {v.name: _random(v, rng) for v in others}
        values = tape.at(point | {switch.name: np.full(switch.shape, 0.5)})
        slopes = tape.pull(values, {excess: seeds})
        for v in others:
            outward = (slopes[v].conj() * point[v.name]).real.reshape(excess.size, -1)
            raises[v] &= outward > 0
            plain &= (outward >= 0).all(axis=1)
    return {v: found & plain[:, None] for v, found in raises.items() if v.low <= 0 <= v.high}


def _random(variable: Variable, rng: np.random.Generator) -> Array:
    x = rng.standard_normal(variable.shape) * 10 ** rng.uniform(-2, 2, variable.shape)
    if variable.is_real:
        return np.asarray(np.abs(x) if variable.low >= 0 else x)
    return np.asarray(x * np.exp(2j * np.pi * rng.random(variable.shape)))
