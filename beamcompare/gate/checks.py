"""Decide whether a run is worse than its baseline by more than drift explains.

Both runs solve the same draws, so trials are compared in pairs. On another CPU, rounding sends a
stochastic search down another path, which amounts to a new seed; the limits allow for that,
except where trials that repeat show the series to be steady.
"""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from .baseline import MISSING, Baseline, Series
from .losses import (
    NOISE_DB,
    TRIALS_TO_OVERLOOK_ONE,
    Loss,
    Pair,
    is_steady,
    largest_gain,
    mean_loss,
    paired,
    rounding_loss,
    scatter,
    worst_loss,
)

_BROKEN = (MISSING, "error", "timeout")
_FEASIBLE = ("optimal", "feasible")


@dataclass(frozen=True)
class Check:
    """One comparison, with its figures as they are shown."""

    measure: str
    passed: bool
    baseline: str
    now: str
    limit: str


@dataclass(frozen=True)
class Verdict:
    """The checks of one series. A `new` one has no baseline, so only its rows are checked."""

    study: str
    name: str
    checks: list[Check]
    new: bool = False

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


def judge(baseline: Baseline, run: list[Series]) -> list[Verdict]:
    """A verdict for every series of the baseline, then for those that only the run has."""
    expected = baseline.series
    if len({series.study for series in expected}) == len({series.study for series in run}) == 1:
        # A lone study is named after its file, and renaming that changes nothing.
        expected = [replace(series, study=run[0].study) for series in expected]
    current = {series.key: series for series in run}
    methods = {series.key: series.method for series in run}
    expected = [replace(old, method=methods.get(old.key) or old.solver) for old in expected]
    peers = defaultdict(list)
    for old in expected:
        peers[old.place].append(old)
    verdicts = []
    for old in expected:
        checks = _compare(old, current.pop(old.key, None), peers[old.place], baseline.allowance_db)
        verdicts.append(Verdict(old.study, old.name, checks))
    return verdicts + [Verdict(s.study, s.name, [rows(s.status)], True) for s in current.values()]


def rows(status: list[str], expected: int = 0) -> Check:
    """Every trial needs a row, and none may be an error or a timeout."""
    total = max(expected, len(status))
    counts = Counter(status + [MISSING] * (total - len(status)))
    broken = ", ".join(f"{counts[kind]} {kind}" for kind in _BROKEN if counts[kind])
    limit = "none missing or failed"
    return Check("rows", not broken, str(expected or "-"), broken or str(total), limit)


def _compare(
    old: Series, new: Series | None, peers: list[Series], allowance_db: float
) -> list[Check]:
    complete = rows(new.status if new else [], len(old.status))
    if new is None or not complete.passed:
        return [complete]
    if (old.problem, old.scenario) != (new.problem, new.scenario):
        before, now = (f"{series.problem} {series.scenario}" for series in (old, new))
        return [Check("scenario", False, before, now, "the same")]
    # Other draws make every solver's results random with respect to the baseline.
    drifts = old.stochastic or old.seed != new.seed
    trials = range(len(old.status))
    solvable = [t for t in trials if old.status[t] not in ("infeasible", "skipped")]
    ranked = [t for t in trials if old.rank[t] is not None]
    certified = [t for t in trials if old.gap_db[t] is not None and new.status[t] in _FEASIBLE]
    counts = {
        "feasible": [(old.status[t] in _FEASIBLE, new.status[t] in _FEASIBLE) for t in solvable],
        "rank one": [(old.rank[t] == 1, new.rank[t] == 1) for t in ranked],
        "certified": [(True, new.gap_db[t] is not None) for t in certified],
    }
    steady = is_steady(old, paired(old, new), peers)
    rates = [_rate(name, pairs, drifts, steady) for name, pairs in counts.items() if pairs]
    return [
        complete,
        *rates,
        *_gaps(old, new, peers, allowance_db, drifts),
        *_beyond_bound(old, new),
    ]


def _rate(measure: str, pairs: list[tuple[bool, bool]], drifts: bool, steady: bool) -> Check:
    """The count of successes may fall by three standard deviations if the solver drifts.

    Otherwise it may not fall, except by one borderline trial where some fail already. A `steady`
    series counts as drifting only if it has turned some failure into a success.
    """
    total = len(pairs)
    before, now = map(sum, zip(*pairs, strict=True))
    slack = int(1 < before < total)
    if drifts and (not steady or (False, True) in pairs):
        deviation = math.sqrt(2 * before * (total - before) / total)
        slack = max(int(3 * deviation), total >= TRIALS_TO_OVERLOOK_ONE)
    least = max(before - slack, 0)
    return Check(measure, now >= least, f"{before}/{total}", f"{now}/{total}", f">= {least}")


def _gaps(
    old: Series, new: Series, peers: list[Series], allowance_db: float, drifts: bool
) -> Iterator[Check]:
    """The mean loss, and the worst trial's where the mean leaves that out."""
    pairs: list[Pair] = []
    rounded: list[Pair] = []
    for pair in paired(old, new):
        # A relaxation of higher rank is rounded at random, which excuses no loss on other trials.
        (rounded if not drifts and (old.rank[pair.trial] or 1) > 1 else pairs).append(pair)
    if pairs:
        # A solver may draw random numbers without counting evaluations. Then some trials gain.
        random = drifts or any(pair.loss < -max(allowance_db, NOISE_DB) for pair in pairs)
        noise = scatter(old, pairs, peers if old.seed == new.seed else []) if random else None
        steady = is_steady(old, pairs, peers)
        if steady and noise:
            noise = min(noise, largest_gain(pairs))
        yield _loss("gap", old, pairs, mean_loss(pairs, allowance_db, noise, drifts, steady))
        if drifts and len(pairs) >= TRIALS_TO_OVERLOOK_ONE:
            worst = max(pairs, key=lambda pair: pair.loss)
            yield _loss("worst trial", old, [worst], worst_loss(worst, allowance_db, noise or 0))
    if rounded:
        steady = is_steady(old, rounded, peers)
        yield _loss("rounded", old, rounded, rounding_loss(old, rounded, allowance_db, steady))


def _loss(measure: str, old: Series, pairs: list[Pair], loss: Loss) -> Check:
    gaps = [gap for pair in pairs if (gap := old.gap_db[pair.trial]) is not None]
    before = f"{statistics.fmean(gaps):z.3f} dB" if gaps else "no bound"
    now, limit = f"{loss.size:+z.3f} dB", f"<= +{loss.limit:.3f} dB"
    return Check(measure, loss.size <= loss.limit, before, now, limit)


def _beyond_bound(old: Series, new: Series) -> Iterator[Check]:
    """A point that beats its certified bound is no improvement: one of the two is wrong."""
    before, now = (
        sum(gap is not None and gap < -NOISE_DB for gap in series.gap_db[: len(old.status)])
        for series in (old, new)
    )
    if before or now:
        yield Check("beyond bound", now <= before, str(before), str(now), f"<= {before}")
