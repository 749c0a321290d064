"""How often the gate and the report's verdict raise a false alarm, and what the gate catches."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from itertools import permutations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beamcompare import Problem, Result, solve
from beamcompare.gate.baseline import Baseline, Series, summarise
from beamcompare.gate.checks import judge
from beamcompare.gate.losses import paired
from beamcompare.harness.store.results import Results, StudyInfo
from beamcompare.harness.study.checked import Study, load_studies

from .timing import table

RESEEDING_S = 90.0  # of CPU time; at least two runs are made whatever they take
MIXTURES, STUDIES = 300, 400
_STARVED = (10, 30, 100, 300)  # a search gets its usual evaluations divided by these
_PER_TRIAL = ("status", "gap_db", "objective", "rank")

Run = list[Series]
Rng = np.random.Generator
_LOSSES: dict[str, Callable[[int, Rng], Any]] = {
    "0.1 dB on every trial": lambda n, rng: np.full(n, 0.1),
    "0.5 dB on average, unevenly": lambda n, rng: 0.5 * n * rng.dirichlet(np.ones(n)),
    "1 dB on half the trials": lambda n, rng: 1.0 * (rng.permutation(n) < n / 2),
    "4 dB on half the trials": lambda n, rng: 4.0 * (rng.permutation(n) < n / 2),
    "8 dB on two trials": lambda n, rng: 8.0 * (rng.permutation(n) < 2),
    "6 dB on three trials": lambda n, rng: 6.0 * (rng.permutation(n) < 3),
    "6 dB on one trial": lambda n, rng: 6.0 * (rng.permutation(n) < 1),
    "100 dB on one trial": lambda n, rng: 100.0 * (rng.permutation(n) < 1),
}


def _results(info: StudyInfo, rows: list[dict[str, Any]]) -> Results:
    return Results(Path(), pd.DataFrame(rows).assign(study=info.name, key=""), [info], {}, "")


class _Bench:
    """The first sweep point of one of the gate's studies, solved with any seed."""

    def __init__(self, study: Study) -> None:
        self.info, self.entrants = replace(study.info, sweep={}), study.settings[0].lineups[0]
        self.checks = {"tolerance": study.info.tolerance, "bound": study.bound}
        family, values = study.family, study.settings[0].values
        self.problems: list[Problem] = [
            family.build(family.values(values, study.info.seed, trial))
            for trial in range(study.info.trials)
        ]
        self.used: dict[tuple[str, int], int] = {}

    def run(self, seed: int, starved: int = 0) -> Run:
        """Every solver; or, if `starved`, those that take a budget, on that part of it."""
        rows, labels = [], []
        for entrant in self.entrants:
            if starved and "evaluations" not in entrant.method.options:
                continue
            labels.append(entrant.label)
            for trial, problem in enumerate(self.problems):
                options: dict[str, Any] = self.checks | entrant.options
                if starved:
                    options["evaluations"] = max(1, self.used[entrant.label, trial] // starved)
                found = solve(problem, entrant.method.name, seed=1000 * seed + trial, **options)
                self.used.setdefault((entrant.label, trial), found.evaluations or 0)
                rows.append(found.record() | {"solver": entrant.label, "trial": trial})
        return summarise(_results(replace(self.info, solvers=labels), rows)) if rows else []


def _mixture(runs: Sequence[Run], rng: Rng) -> tuple[Run, Run]:
    """Two more runs. Trials are independent, so each may come from any two different seeds."""
    old: Run = []
    new: Run = []
    for versions in zip(*runs, strict=True):
        picks = [rng.permutation(len(runs))[:2] for _ in versions[0].status]
        for side, run in enumerate((old, new)):
            columns: dict[str, Any] = {
                name: [getattr(versions[pick[side]], name)[t] for t, pick in enumerate(picks)]
                for name in _PER_TRIAL
            }
            run.append(replace(versions[0], **columns))
    return old, new


def _failed(old: Run, new: Run, alone: bool = False) -> set[tuple[str, str]]:
    """With `alone`, each series is judged as if its study had no other solver."""
    runs = [([a], [b]) for a, b in zip(old, new, strict=True)] if alone else [(old, new)]
    return {(v.study, v.name) for a, b in runs for v in judge(Baseline(a), b) if not v.passed}


def _false_alarms(what: str, pairs: Sequence[tuple[Run, Run]], alone: bool = False) -> list[str]:
    failures = [_failed(old, new, alone) for old, new in pairs]
    culprits = Counter(" ".join(name) for failed in failures for name in failed)
    blamed = ", ".join(f"{name} ({times})" for name, times in culprits.most_common(5))
    return [what, _share(list(map(bool, failures))), blamed or "-"]


def _worsened(series: Series, losses: Any) -> Series:
    """The objectives and the gaps, both worse by `losses` dB."""
    objectives, gaps = [], []
    for objective, gap, loss in zip(series.objective, series.gap_db, losses, strict=True):
        grows = (series.sense == "min") == ((objective or 0) > 0)
        objectives.append(objective and objective * 10 ** ((loss if grows else -loss) / 10))
        gaps.append(None if gap is None else gap + loss)
    return replace(series, objective=objectives, gap_db=gaps)


def _injected(runs: Sequence[Run], rng: Rng) -> Iterator[list[str]]:
    for what, losses in _LOSSES.items():
        mixtures, shares = [_mixture(runs, rng) for _ in range(10)], []
        for reseeded in (True, False):
            caught = []
            for old, new in mixtures:
                run = [_worsened(s, losses(len(s.status), rng)) for s in (new if reseeded else old)]
                failed = _failed(old, run, alone=not reseeded)
                caught += [(s.study, s.name) in failed for s in old if any(s.objective)]
            shares.append(_share(caught))
        yield [what, *shares]


def _real(runs: Sequence[Run], starved: Sequence[Run]) -> Iterator[list[str]]:
    outcomes = []
    for old, new in product(runs, starved):
        failed, before = _failed(old, new), {series.key: series for series in old}
        for series in new:
            if pairs := paired(before[series.key], series):
                loss = np.mean([pair.loss for pair in pairs])
                outcomes.append((loss, (series.study, series.name) in failed))
    for low, high in ((0.1, 0.25), (0.25, 0.5), (0.5, np.inf)):
        size = f"{low} to {high} dB" if high < np.inf else f"{low} dB or more"
        caught = [failed for loss, failed in outcomes if low <= loss < high]
        yield [f"A smaller budget that costs {size}", _share(caught), "-"]


def _stalling(chance: float, stall_db: float, looseness_db: float, rng: Rng) -> bool:
    """Whether reseeding fails a lone search that, on each of 10 trials, is optimal or stalls.

    The stalls and the bound's distance from the optimum are exponential, with the given means.
    """
    trials = 10
    optimal = Series(
        study="stalling",
        problem="",
        solver="search",
        point={},
        scenario={},
        seed=0,
        sense="min",
        stochastic=True,
        status=["feasible"] * trials,
        gap_db=list(rng.exponential(looseness_db, trials)),
        objective=list(rng.lognormal(size=trials)),
        rank=[None] * trials,
    )
    stalls = rng.exponential(stall_db, (2, trials)) * (rng.random((2, trials)) < chance)
    return bool(_failed([_worsened(optimal, stalls[0])], [_worsened(optimal, stalls[1])]))


def _identical(solvers: int, infeasible: float, rng: Rng) -> bool:
    """Whether the report calls one of several equal solvers behind or unreliable, in 10 trials."""
    labels = [f"s{i}" for i in range(solvers)]
    info = StudyInfo("equal", "", "none", labels, {}, {}, {}, 10, 10 * solvers, "", labels, 0)
    blank = Result(solver="", status="feasible", unit="W").record()
    rows = [
        blank
        | {"solver": label, "trial": trial, "feasible": rng.random() >= infeasible}
        | {"objective": 10 ** (rng.normal() / 10)}
        for trial, label in product(range(info.trials), labels)
    ]
    table = import_module("beamcompare.reports.summary").summary(_results(info, rows))
    return bool(table["outcome"].isin(["behind", "unreliable"]).any())


def _share(events: Sequence[bool]) -> str:
    return f"{sum(events):,} of {len(events):,} ({np.mean(events):.1%})" if events else "-"


def _solved() -> tuple[list[Run], list[Run]]:
    """The gate's studies under several seeds, and their searches on smaller budgets."""
    started = time.process_time()
    benches = [_Bench(study) for study in load_studies("gate")[1]]
    runs: list[Run] = []
    while len(runs) < 2 or time.process_time() - started < RESEEDING_S:
        runs.append([series for bench in benches for series in bench.run(len(runs))])
    starved = [[s for bench in benches for s in bench.run(len(runs), part)] for part in _STARVED]
    return runs, starved


def measure() -> list[str]:
    runs, starved = _solved()
    rng = np.random.default_rng(0)
    mixtures = [_mixture(runs, rng) for _ in range(MIXTURES)]
    alarms = [
        _false_alarms(f"Every pair of {len(runs)} seeds", list(permutations(runs, 2))),
        _false_alarms("Seeds mixed by trial", mixtures),
        _false_alarms("The same, each series alone", mixtures, alone=True),
    ]
    rng = np.random.default_rng(0)  # or these figures would depend on the speed of the machine
    stalls = []
    for size, chance in product((0.3, 2), (0.1, 0.3)):
        failed = [[_stalling(chance, size, loose, rng) for _ in range(STUDIES)] for loose in (0, 2)]
        stalls.append([f"{chance:.0%} of trials, by {size} dB", *map(_share, failed)])
    losses = [*_injected(runs, rng), *_real(runs, starved)]
    rng = np.random.default_rng(0)
    verdicts = [
        [solvers, f"{share:.0%}", _share([_identical(solvers, share, rng) for _ in range(STUDIES)])]
        for solvers, share in ((6, 0.0), (6, 0.2))
    ]
    return [
        *table((f"Reseeding {len(runs[0])} series", "Runs that fail", "Series to blame"), alarms),
        "",
        *table(("Loss", "Reseeded series that fail", "Same seed, each series alone"), losses),
        "",
        *table(("A lone search stalls on", "Fails, tight bound", "Fails, loose bound"), stalls),
        "",
        *table(("Identical solvers", "Runs infeasible", "One is said to lose"), verdicts),
    ]
