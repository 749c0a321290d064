"""Receivers that are spared what only harms the objective: errors, eavesdroppers, interference."""

from collections.abc import Mapping

import numpy as np

from ...spec.atoms import Log, LogDet, MatrixRatio, Multiply, Power, WorstCase, WorstRatio
from ...spec.expression import Constant, Expression
from ...spec.graph import ordered
from ...spec.operators import shaped
from ...spec.problem import Problem
from ..canonical.determinants import CovarianceSum
from ..canonical.rewriting import with_rule, with_swaps
from ..canonical.sums import whole_sums
from ..entries import ONE, entries_in
from ..receptions import is_noise
from ..writing import vector_of


def on_nominal_channels(core: Problem) -> Problem | None:
    """A worst case is at best the case of no error."""

    def nominal(node: Expression) -> Expression | None:
        if not isinstance(node, WorstCase):
            return None
        h, A, *rest = node.args
        rows = shaped(h.conj(), (*h.shape[:-1], 1, h.shape[-1]))

        def power(Q: Expression) -> Expression:
            return shaped((rows @ Q @ rows.H).real, node.shape)

        return power(A) / (power(rest[0]) + rest[1]) if isinstance(node, WorstRatio) else power(A)

    polarity = core.polarities
    worst = [atom for atom in core.tape.atoms if isinstance(atom, WorstCase)]
    only_hurt = worst and all(polarity[atom] == atom.side for atom in worst)
    return with_rule(core, nominal) if only_hurt else None


def without_leaks(core: Problem) -> Problem | None:
    """A secrecy rate is at most the user's rate: rates that only count against it become 0."""
    entries, polarity, swaps = entries_in(core), core.polarities, {}

    def spared(terms: dict[int, float], sign: int) -> dict[int, float]:
        """The sum with each such rate at its least, so that it stays within its proved range."""
        kept = {ONE: 0.0} | terms
        for number, weight in terms.items():
            node, _ = entries.at(number)
            is_a_rate = isinstance(node, Log | LogDet) and entries.is_nonnegative({number: 1.0})
            if is_a_rate and weight * sign > 0:
                kept[ONE] += kept.pop(number) * max(node.low, 0.0)
        return kept

    for x in (x for x in whole_sums(core) if polarity[x]):
        rows = entries.sums(x)
        kept = [spared(row, polarity[x]) for row in rows]
        if any(row.keys() - own.keys() for row, own in zip(rows, kept, strict=True)):
            swaps[x] = vector_of(entries, kept).reshape(x.shape)
    return with_swaps(core, swaps) if swaps else None


def without_interference(core: Problem, in_floors: bool = False) -> Problem | None:
    """An SINR is at best the SNR. Floors on SINRs are convex, so they stay unless `in_floors`."""
    entries, polarity = entries_in(core), core.polarities
    floors = set() if in_floors else {c.left for c in core.constraints.values()}
    swaps: dict[Expression, Expression] = {}
    for atom in (atom for atom in core.tape.atoms if polarity[atom] < 0 and atom not in floors):
        if isinstance(atom, Multiply) and atom.curvature is None:
            for top, inverse in (atom.args, atom.args[::-1]):
                divisors = (n for n in ordered(inverse) if isinstance(n, Power) and n.exponent < 0)
                if top.low >= 0 and top.degree < np.inf and next(divisors, None):
                    signal, bottom = entries.fractions(entries.sums(atom))
                    noise = np.array([row.get(ONE, 0.0) for row in bottom])
                    changes = any(len(row) > 1 for row in bottom)
                    if (
                        changes
                        and noise.min() > 0
                        and all(map(entries.is_nonnegative, [*signal, *bottom]))
                    ):
                        swaps[atom] = vector_of(entries, signal * (1 / noise)).reshape(atom.shape)
        elif isinstance(atom, LogDet) and (rate := _over_noise_alone(atom)) is not None:
            swaps[atom] = rate
    return raised(core, swaps)


def raised(core: Problem, swaps: Mapping[Expression, Expression]) -> Problem | None:
    """The core with larger values for some nodes of which more is better.

    That is proved only within a node's own range, so a node that would leave it stays.
    """
    within = {old: new for old, new in swaps.items() if new.high <= old.high * (1 + 1e-9)}
    return with_swaps(core, within) if within else None


def _over_noise_alone(node: LogDet) -> Expression | None:
    """ln det(I + S^H N^-1 S) only falls as semidefinite terms are added to N."""
    (X,) = node.args
    if not (node.shift and isinstance(X, MatrixRatio) and (N := CovarianceSum.of(X.args[1]))):
        return None
    noises = N.constant.reshape(-1, *N.constant.shape[-2:])
    if not (all(map(is_noise, noises)) and all(c.min() >= 0 for c, _ in N.terms)):
        return None
    S = Constant(np.linalg.inv(np.linalg.cholesky(N.constant))) @ X.args[0]
    return LogDet(S @ S.H, 1, True)
