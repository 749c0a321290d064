"""Parts of a transmitter or a channel, set free of the way in which they are made."""

import numpy as np

from ...spec.atoms import Conjugate, Exp, MatMul, Multiply, Power, Square
from ...spec.constraints import Constraint, phases
from ...spec.expression import Constant, Expression
from ...spec.functions import norm
from ...spec.graph import entries_of, places, rewrite
from ...spec.identities import is_zero
from ...spec.operators import shaped, unshaped
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from ..budgets import beam_cap, power_cap
from ..entries import entries_in
from ..surfaces import hull_of, moduli_in


def with_free_phases(core: Problem) -> Problem | None:
    """A movable array has at best any phase on each path: exp(j x) becomes a theta of modulus 1."""
    swaps: dict[Expression, Expression] = {}
    circles: dict[str, Constraint] = {}
    for atom in core.tape.atoms:
        if isinstance(atom, Exp) and not atom.is_real and is_zero(atom.args[0].real):
            theta = _fresh(core, f"phases{len(swaps)}", (atom.size,))
            swaps[atom], circles[theta.name] = shaped(theta.conj(), atom.shape), phases(theta)
    loose = core.substituted(swaps)
    return loose.with_constraints(loose.constraints | circles) if swaps else None


def with_free_coefficients(core: Problem) -> Problem | None:
    """An element's amplitude a <= c times its phase is at best any coefficient of modulus <= c."""
    radii = {
        moduli.variable: moduli.radius.max()
        for c in core.constraints.values()
        if c.sense != ">=" and (moduli := moduli_in(c)) and moduli.is_whole
    }
    swaps: dict[Expression, Expression] = {}
    discs: dict[str, Constraint] = {}
    for atom in (a for a in core.tape.atoms if isinstance(a, Multiply) and a.curvature is None):
        for amplitude, phase in (atom.args, atom.args[::-1]):
            theta, _ = entries_of(phase.args[0] if isinstance(phase, Conjugate) else phase) or (
                None,
                0,
            )
            largest = max(-amplitude.low, amplitude.high)
            if (
                theta in radii
                and amplitude.size == phase.size == atom.size
                and 0 < largest < np.inf
            ):
                free = _fresh(core, f"coefficients{len(swaps)}", (atom.size,))
                swaps[atom] = shaped(free.conj(), atom.shape)
                discs[free.name] = abs(free) <= largest * radii[theta]
    loose = core.substituted(swaps)
    return loose.with_constraints(loose.constraints | discs) if swaps else None


def fully_digital(core: Problem) -> Problem | None:
    """A hybrid or gated precoder is at best a digital one: the beams F D or s * W become free.

    They keep what follows from the limits on their factors: ||F D|| <= ||F|| ||D||, and
    |s W| <= |W| entry by entry where |s| <= 1. Directions times powers are such a product too.
    """
    tables = (atom for atom in core.tape.atoms if isinstance(atom, MatMul))
    sent = (unshaped(table.args[1]) for table in tables)
    polarity, swaps, limits = core.polarities, dict[Expression, Expression](), {}
    for beams in dict.fromkeys(sent):
        if not isinstance(beams, MatMul | Multiply) or beams.is_real or beams.curvature:
            continue
        if beams in swaps:
            continue
        X = _fresh(core, f"beams{len(swaps)}", beams.shape)
        swaps |= dict.fromkeys(_spellings(core, beams), X)
        caps = [_power_cap(core, factor) for factor in beams.args]
        if isinstance(beams, MatMul) and 0 < caps[0] * caps[1] < np.inf:
            limits[X.name] = Square(X).sum() <= caps[0] * caps[1] * (1 + 1e-12)
        for gate, W in (beams.args, beams.args[::-1]) if isinstance(beams, Multiply) else ():
            if (
                isinstance(root := unshaped(gate), Power)
                and root.exponent == 0.5
                and W.shape == X.shape
            ):
                limits |= _powers_of_columns(core, X, W, shaped(root.args[0], gate.shape))
            if max(-gate.low, gate.high) <= 1 and W.size == X.size:
                costs = (a for a in core.tape.atoms if isinstance(a, Square) and polarity[a] > 0)
                own = (a for a in costs if unshaped(a.args[0]) is unshaped(W))
                swaps |= {a: Square(shaped(X, a.shape)) for a in own if a not in swaps}
    loose = core.substituted(swaps)
    return loose.with_constraints(loose.constraints | limits) if swaps else None


def _spellings(core: Problem, product: Expression) -> list[Expression]:
    """The nodes that equal the `product`, as s[:, None] * W in a budget equals diag(s) W."""
    alike = (
        atom
        for atom in core.tape.atoms
        if isinstance(atom, MatMul | Multiply) and atom.shape == product.shape
        if set(atom.variables) == set(product.variables)
    )
    return [atom for atom in alike if atom is product or is_zero(atom - product)]


def _powers_of_columns(
    core: Problem, X: Variable, W: Expression, powers: Expression
) -> dict[str, Constraint]:
    """||x_j||^2 <= p_j ||w_j||^2, where X is the directions W times the roots of the `powers`."""
    if W.ndim != 2 or powers.shape != (1, W.shape[1]):
        return {}
    directions = entries_in(core).traced(W)
    caps = np.array([beam_cap(core, directions[column]) for column in places(W).T])
    limit = powers[0] * caps if np.isfinite(caps).all() else None
    return {} if limit is None else {f"{X.name} powers": Square(X).sum(0) <= limit}


def with_gain_in_the_signal(core: Problem) -> Problem | None:
    """A quantised signal x behind a free gain b >= 0 is at best any X = b x in b times x's hull.

    For y affine in x, b y(x) = y(X) + (b - 1) y(0), which is affine in X and b.
    """
    for atom in (a for a in core.tape.atoms if isinstance(a, Multiply) and a.curvature is None):
        for gain, y in (atom.args, atom.args[::-1]):
            if not (gain.size == 1 and gain.affine and gain.low >= 0 and y.affine):
                continue
            x, *others = y.variables
            if others or x.is_real or isinstance(x, Covariance) or x in gain.variables:
                continue
            X, b = _fresh(core, x.name, x.shape), shaped(gain, ())
            hulls = [hull_of(c, X, b) for c in core.constraints.values() if c.variables == (x,)]
            limits = {f"{X.name}{k}": hull for k, hull in enumerate(hulls) if hull is not None}
            if (cap := power_cap(core, x)) < np.inf:
                limits[X.name] = Constraint(norm(X), "<=", b * cap**0.5)
                scaled, idle = (rewrite([y], {x: z})[0] for z in (X, Constant(np.zeros(x.shape))))
                loose = core.substituted({atom: shaped(scaled + (b - 1) * idle, atom.shape)})
                return loose.with_constraints(loose.constraints | limits)
    return None


def _power_cap(core: Problem, factor: Expression) -> float:
    variable, at = entries_of(factor) or (None, np.zeros(0))
    if variable is None or len(np.unique(at)) < len(at):
        return np.inf
    boxed = factor.size * max(-factor.low, factor.high) ** 2
    # The cap on a covariance is on its trace, and ||Z|| <= Tr Z.
    return min(power_cap(core, variable) ** (2 if isinstance(variable, Covariance) else 1), boxed)


def _fresh(core: Problem, name: str, shape: tuple[int, ...]) -> Variable:
    taken = {variable.name for variable in core.variables}
    while (name := f"_{name}") in taken:
        pass
    return Variable(name, shape)
