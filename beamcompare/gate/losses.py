"""How many decibels a series has lost, and how many drift could explain.

Each bound on the drift below holds by itself, so the limit is the least of them.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import stdtrit

from ..result import gap_db
from .baseline import Series

CONFIDENCE = 0.9995
# Mean losses, beyond the allowance, that a few trials ending in another local optimum may cause.
SLIP_DB, RANDOM_SLIP_DB = 0.1, 0.2
STALL_DB = 3.0  # what a steady search may lose on the one trial that is overlooked
# With fewer trials than this, overlooking one would hide too much.
TRIALS_TO_OVERLOOK_ONE = 4
NOISE_DB = 0.01  # more than stopping rules and tolerances explain
_REPEATED = 1e-5  # relative: the baseline has seven digits, and another CPU may change the last
_ONE_SIDED = 8  # drift loses on this many trials, and gains on none, once in 256 runs


@dataclass(frozen=True)
class Pair:
    """One trial: the baseline's gap (or objective) and how much worse it has become, in dB.

    It `repeats` if both runs reach one objective on one draw.
    """

    trial: int
    level: float
    loss: float
    repeats: bool


@dataclass(frozen=True)
class Loss:
    """A loss and its limit, in dB."""

    size: float
    limit: float


def paired(old: Series, new: Series) -> list[Pair]:
    """The trials that are feasible in both runs.

    On the same draws the objective counts beside the gap, or a tighter bound would hide a loss.
    """
    pairs = []
    for trial in range(len(old.status)):
        before, now = old.objective[trial], new.objective[trial]
        if before is None or now is None:
            continue
        repeats = old.seed == new.seed and math.isclose(before, now, rel_tol=_REPEATED)
        level, loss = 10 * math.log10(abs(before) or 1), gap_db(now, before, old.sense)
        if loss is None:  # the objective reached zero or changed sign
            loss = math.inf if (now > before) == (old.sense == "min") else 0.0
        before, now = old.gap_db[trial], new.gap_db[trial]
        if before is not None and now is not None:
            level, loss = before, max(now - before, loss if old.seed == new.seed else -math.inf)
        pairs.append(Pair(trial, level, loss, repeats))
    return pairs


def is_steady(old: Series, pairs: Sequence[Pair], peers: Sequence[Series]) -> bool:
    """Whether one of the trials repeats its objective, away from any known optimum.

    Then nothing was reseeded, or the seed hardly matters. Either way, the spread of the gaps is
    that of the channels, and excuses no loss. A repeat at the bound, or at the value of an
    independent solver, shows neither: a search that often stalls reaches those too.
    """
    others = [dict(enumerate(peer.objective)) for peer in peers if not _share_luck(old, peer)]
    for trial in (pair.trial for pair in pairs if pair.repeats):
        before = old.objective[trial] or 0.0
        theirs = [value for other in others if (value := other.get(trial)) is not None]
        distances = [old.gap_db[trial], *(gap_db(before, value, old.sense) for value in theirs)]
        if all(distance is None or abs(distance) > NOISE_DB for distance in distances):
            return True
    return False


def largest_gain(pairs: Sequence[Pair]) -> float:
    """All the luck that a steady series has shown, in dB. Luck gains as often as it loses."""
    return max(0.0, *(-pair.loss for pair in pairs))


def scatter(old: Series, pairs: Sequence[Pair], peers: Sequence[Series]) -> float:
    """At most how far one seed's results deviate from another's, in dB.

    A solver's noise is part of the spread of its gaps, and of the spread of its distance to any
    solver whose luck is independent. Under a loose bound the second is far smaller.
    """
    spreads = [2 * _deviation([pair.level for pair in pairs])]
    for peer in peers:
        if _share_luck(old, peer):
            continue
        theirs = dict(enumerate(peer.objective))
        both = [(old.objective[pair.trial], theirs.get(pair.trial)) for pair in pairs]
        found = [gap_db(own, other, old.sense) if own and other else None for own, other in both]
        if len(distances := [each for each in found if each is not None]) == len(pairs):
            spreads.append(math.sqrt(2) * _deviation(_but_the_worst(distances)))
    # The baseline's own stalls show as gains, which a change for the worse cannot imitate.
    gains = [-pair.loss for pair in pairs if pair.loss < 0]
    return max(min(spreads), math.hypot(*gains) / math.sqrt(len(pairs)) if gains else 0.0)


def _share_luck(series: Series, peer: Series) -> bool:
    """Solvers get one seed, so two labels that run one method may take the same path."""
    own, other = (set(each.method.split("+")) for each in (series, peer))
    return peer is series or (peer.stochastic and bool(own & other or "auto" in own | other))


def mean_loss(
    pairs: Sequence[Pair], allowance_db: float, noise: float | None, drop: bool, steady: bool
) -> Loss:
    """A one-sided paired t-test of the mean loss, on top of the allowance.

    Erratic losses would widen their own limit, so the baseline caps it: through `noise`, which
    is the `scatter` of a random solver and None for a deterministic one. With `drop`, the worst
    trial is left out. A `steady` series slips no further than a deterministic one.
    """
    losses = [pair.loss for pair in pairs]
    one_sided = len(losses) >= _ONE_SIDED and min(losses) > 0
    losses = _but_the_worst(losses) if drop else losses
    drift = 0.0
    if len(losses) > 1 and math.isfinite(max(losses)):
        errors = float(stdtrit(len(losses) - 1, CONFIDENCE)) / math.sqrt(len(losses))
        spread = min(_deviation(losses), 2 * _deviation([pair.level for pair in pairs]))
        slip = SLIP_DB if noise is None or steady else RANDOM_SLIP_DB
        most = slip if noise is None or one_sided else max(slip, errors * noise)
        drift = min(errors * spread, most)
    return Loss(statistics.fmean(losses), allowance_db + drift)


def worst_loss(worst: Pair, allowance_db: float, noise: float) -> Loss:
    """Searches now and then stall on one instance, but not by any amount."""
    return Loss(worst.loss, allowance_db + STALL_DB + 5 * noise)


def rounding_loss(old: Series, pairs: Sequence[Pair], allowance_db: float, steady: bool) -> Loss:
    """The best of many random roundings varies by a small part of what rounding loses."""
    gap = statistics.fmean(max(0.0, old.gap_db[pair.trial] or 0.0) for pair in pairs)
    luck = min(gap / 3, largest_gain(pairs)) if steady else gap / 3
    limit = allowance_db + max(RANDOM_SLIP_DB, luck)
    return Loss(statistics.fmean(pair.loss for pair in pairs), limit)


def _but_the_worst(values: list[float]) -> list[float]:
    return sorted(values)[:-1] if len(values) >= TRIALS_TO_OVERLOOK_ONE else values


def _deviation(values: list[float]) -> float:
    return statistics.stdev(values) if len(values) > 1 else 0.0
