"""Algorithm 1 of Le and Yang, as printed."""

import math
from typing import Literal

import numpy as np

from beamcompare import InputError, Problem, Solution, clock, penalty_form, solver
from beamcompare.options import Count, NonNegative, Population, Positive, Seconds

from ._swarms.fireflies import add_noise, printed_generation, seeded

PerVariable = NonNegative | dict[str, NonNegative]
Distribution = Literal["gaussian", "uniform"]

_PRINTED = {"beta": 1.0, "gamma": 1.0, "alpha": 0.9}


@solver("fa-paper")
def fa_paper(
    problem: Problem,
    rng: np.random.Generator,
    population: Population = 30,
    generations: Count = 30,
    beta: PerVariable = _PRINTED["beta"],
    gamma: PerVariable = _PRINTED["gamma"],
    alpha: PerVariable = _PRINTED["alpha"],
    cooling: Positive = 0.9,
    penalty: Positive = 1.0,
    noise: Distribution = "gaussian",
    init: Distribution = "gaussian",
    init_scale: Positive = 1.0,
    units: Literal["si", "scaled"] = "si",
    evaluations: Count | None = None,
    seconds: Seconds = None,
) -> Solution:
    """The paper's generalized firefly algorithm, with its quadratic penalty and its settings.

    Generation n has the step alpha cooling^n and the weight `penalty` n^2. Fireflies are ranked by
    cost, since the printed brightness 1 / cost reverses the order when the cost changes sign.
    The paper gives no start and no units: by default, entries start as CN(0, 1), in watts.
    "scaled" brings the variables, the objective and each constraint to about 1.
    """
    started = clock()
    form = penalty_form(problem, repair=False, precondition=False, si_units=units == "si")
    spans = np.array(
        [(form.spans[v.name].start, form.spans[v.name].stop) for v in problem.variables]
    )
    chosen = {"beta": beta, "gamma": gamma, "alpha": alpha}
    settings = np.column_stack([_per_variable(problem, *item) for item in chosen.items()])

    state, X = seeded(rng), np.zeros((min(population, evaluations or population), form.size))
    add_noise(X.reshape(-1), init_scale, init == "gaussian", state)
    scores = np.array([form.penalised(z) for z in X])
    unit = 1.0 if units == "si" else float(np.median(np.abs(scores[:, 0]))) or 1.0
    spent, limit = len(X), evaluations or 2**62
    order, trace = np.argsort(scores[:, 0] / unit + penalty * scores[:, 1], kind="stable"), []
    for n in range(1, generations + 1):
        X, scores, weight = X[order], scores[order], penalty * n**2
        steps = settings * (1, 1, cooling**n)
        spent += form.run(
            printed_generation,
            X,
            scores,
            spans,
            steps,
            unit,
            weight,
            noise == "gaussian",
            state,
            limit - spent,
        )
        order = np.argsort(scores[:, 0] / unit + weight * scores[:, 1], kind="stable")
        objective, _, violation = scores[order[0]]
        trace.append((spent, clock() - started, problem.sign * objective, violation))
        if spent >= limit or trace[-1][1] >= (seconds or math.inf):
            break
    return Solution(
        form.point(X[order[0]]),
        claimed=trace[-1][2],
        iterations=len(trace),
        trace=np.array(trace),
        compile_s=form.compile_s,
    )


def _per_variable(problem: Problem, option: str, value: float | dict[str, float]) -> list[float]:
    names = [variable.name for variable in problem.variables]
    if not isinstance(value, dict):
        return [value] * len(names)
    for name in value.keys() - set(names):
        raise InputError(f"unknown variable in {option}: {name!r}. Known: {', '.join(names)}.")
    return [value.get(name, _PRINTED[option]) for name in names]
