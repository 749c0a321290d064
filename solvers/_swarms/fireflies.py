"""Generations of the two firefly algorithms. `X` (fireflies, unknowns) moves in place."""

import math
from typing import Any, NamedTuple

import numpy as np

from beamcompare.compilers.penalty.kernels.costs import penalised, score
from beamcompare.compilers.penalty.kernels.jit import blas_kernel, kernel, step, vector_step
from beamcompare.compilers.penalty.kernels.noise import add_noise, seeded
from beamcompare.options import Array

__all__ = ["add_noise", "new_swarm", "printed_generation", "seeded", "shaped_generations"]

_FULL_SHAPE = 160  # unknowns; with more, a full shape is slow both to learn and to apply

# The columns of the tables that `printed_generation` takes.
OBJECTIVE, PENALTY, VIOLATION = range(3)  # of `scores`, in the order that `penalised` returns
START, STOP = range(2)  # of `spans`
BETA, GAMMA, ALPHA = range(3)  # of `settings`


@vector_step
def _attract(x: Array, toward: Array, beta: float, gamma: float) -> None:
    """x += beta exp(-gamma r^2) (toward - x)."""
    distance = 0.0
    for k in range(len(x)):
        distance += (toward[k] - x[k]) ** 2
    attractiveness = beta * math.exp(-gamma * distance)
    for k in range(len(x)):
        x[k] += attractiveness * (toward[k] - x[k])


@step
def _rank(order: Array, first: Array, floor: float, second: Array) -> None:
    """Sort `order` by `first`, all values up to `floor` being equal, and then by `second`."""
    for end in range(1, len(order)):
        i, at = order[end], end
        key = (max(first[i], floor), second[i])
        while at and key < (max(first[order[at - 1]], floor), second[order[at - 1]]):
            order[at] = order[at - 1]
            at -= 1
        order[at] = i


@kernel
def printed_generation(
    form: Any,
    X: Array,
    scores: Array,
    spans: Array,
    settings: Array,
    unit: float,
    weight: float,
    gaussian: bool,
    state: Array,
    budget: int,
) -> int:
    """Lines 7 to 21 of Algorithm 1. Returns the number of evaluations, at most `budget`.

    `scores[i]` is firefly i's objective, penalty and violation; its cost is objective / `unit`
    + `weight` * penalty. Variable k is `spans[k]` of a firefly, with the beta, gamma and alpha
    in `settings[k]`. A firefly that has not moved is not evaluated again.
    """
    evaluations = 0
    for i in range(len(X)):
        for j in range(len(X)):
            if (
                scores[j, OBJECTIVE] / unit + weight * scores[j, PENALTY]
                < scores[i, OBJECTIVE] / unit + weight * scores[i, PENALTY]
            ):
                if evaluations == budget:
                    return evaluations
                for k in range(len(spans)):
                    start, stop = spans[k, START], spans[k, STOP]
                    x = X[i, start:stop]
                    _attract(x, X[j, start:stop], settings[k, BETA], settings[k, GAMMA])
                    add_noise(x, settings[k, ALPHA], gaussian, state)
                scores[i, OBJECTIVE], scores[i, PENALTY], scores[i, VIOLATION] = penalised(
                    form, X[i]
                )
                evaluations += 1
    return evaluations


class Swarm(NamedTuple):
    """The state of one flight. A firefly's random step is `alpha` times `draws` @ `shape`.

    `draws` and `steps` have a last row for the trail: the fading sum of the draws that paid off.
    """

    X: Array
    objectives: Array
    violations: Array
    order: Array  # brightest first
    draws: Array
    steps: Array
    shape: Array  # (unknowns, unknowns), or (1, unknowns) for a diagonal one
    alpha: Array  # (1,)
    leeway: Array  # (1,): the violation that still counts as none
    weighted: Array  # work space like `draws`
    change: Array  # work space like `shape`
    lead: Array  # by rank: the weight of a draw in the trail
    lesson: Array  # by rank, then for the trail: how far the shape stretches along a draw
    fading: float  # of the trail, per generation
    damping: float
    state: Array  # of the random generator


def new_swarm(X: Array, alpha: float, leeway: float, rng: np.random.Generator) -> Swarm:
    """Fireflies at X, whose first steps are alpha CN(0, 1) on each pair of unknowns.

    The updates and their rates follow those of matrix-adapting evolution strategies.
    """
    count, size = X.shape
    full = size <= _FULL_SHAPE
    merits = np.log((count + 1) / 2 / np.arange(1, count + 1))
    bright, dim = np.split(merits, [count // 2])
    bright, dim = bright / bright.sum(), dim / (dim.sum() or 1.0)
    mass = 1 / (bright @ bright or 1.0)  # how many equal fireflies the bright ones are worth
    fading = (mass + 2) / (size + mass + 5)
    freedom = (size + 2) * (size + 2 if full else 3) + mass
    rate = min(2.5 * (mass - 1.75 + 1 / mass) / freedom, 0.25)
    shape, draws = np.eye(size) if full else np.ones((1, size)), np.zeros((count + 1, size))
    return Swarm(
        X=X,
        objectives=np.zeros(count),
        violations=np.zeros(count),
        order=np.arange(count),
        draws=draws,
        steps=draws.copy(),
        shape=shape,
        alpha=np.array([alpha], float),
        leeway=np.array([leeway], float),
        weighted=draws.copy(),
        change=shape.copy(),
        lead=bright * np.sqrt(fading * (2 - fading) * mass),
        lesson=np.r_[rate * bright, -rate * dim, 1 / freedom],
        fading=float(fading),
        damping=float(0.2 * fading / (1 + fading)),
        state=seeded(rng),
    )


@blas_kernel
def _multiply(A: Array, B: Array, out: Array) -> None:
    np.dot(A, B, out)


@kernel
def _shake(s: Swarm) -> float:
    """Give each firefly a random step, and return the steps' mean squared length."""
    count, size = s.X.shape
    for i in range(count):
        for k in range(size):
            s.draws[i, k] = 0.0
        add_noise(s.draws[i], math.sqrt(2), True, s.state)
    if len(s.shape) == size:
        _multiply(s.draws, s.shape, s.steps)
    else:
        for i in range(count + 1):
            for k in range(size):
                s.steps[i, k] = s.draws[i, k] * s.shape[0, k]
    deviation, total = s.alpha[0] * math.sqrt(0.5), 0.0
    for i in range(count):
        total += _advance(s.X[i], s.steps[i], deviation)
    return float(total / count)


@vector_step
def _advance(x: Array, along: Array, factor: float) -> float:
    """x += factor along. Returns the squared length of that move."""
    total = 0.0
    for k in range(len(x)):
        x[k] += factor * along[k]
        total += along[k] ** 2
    return float(total * factor**2)


@kernel
def _gather(s: Swarm, beta: float, gamma: float, tightening: float) -> None:
    _rank(s.order, s.violations, 0.0, s.objectives)
    if s.leeway[0]:
        s.leeway[0] = min(s.leeway[0], s.violations[s.order[len(s.X) // 2]])
        if s.violations[s.order[len(s.X) // 4]] <= s.leeway[0]:
            s.leeway[0] *= tightening
        _rank(s.order, s.violations, s.leeway[0], s.objectives)
    # The dimmest move first, so that all are drawn to the places that were scored.
    for dim in range(len(s.X) - 1, 0, -1):
        for bright in range(dim - 1, -1, -1):
            _attract(s.X[s.order[dim]], s.X[s.order[bright]], beta, gamma)


@kernel
def _learn(s: Swarm) -> None:
    """Stretch the shape along bright fireflies' steps, and shrink it along those of dim ones.

    Steps grow while the trail is longer than chance would make it, and shrink while it is shorter.
    """
    count, size = s.X.shape
    for rank in range(count + 1):
        i = s.order[rank] if rank < count else count
        for k in range(size):
            s.weighted[i, k] = s.lesson[rank] * s.draws[i, k]
    kept = 1 - s.lesson[count]
    if len(s.shape) == size:
        _multiply(s.weighted.T, s.steps, s.change)
        for row in range(size):
            for k in range(size):
                s.shape[row, k] = kept * s.shape[row, k] + s.change[row, k]
    else:
        for k in range(size):
            s.shape[0, k] *= kept
        for i in range(count + 1):
            for k in range(size):
                s.shape[0, k] += s.weighted[i, k] * s.steps[i, k]
    trail, length = s.draws[count], 0.0
    for k in range(size):
        trail[k] *= 1 - s.fading
    for rank in range(len(s.lead)):
        _advance(trail, s.draws[s.order[rank]], s.lead[rank])
    for k in range(size):
        length += trail[k] ** 2
    s.alpha[0] *= math.exp(min(s.damping * (length / size - 1), 0.5))


@kernel
def shaped_generations(
    form: Any, s: Swarm, generations: int, beta: float, gamma: float, tightening: float
) -> tuple[float, float, float]:
    """In each generation, every firefly is shaken, scored, then drawn to each brighter one.

    Feasible fireflies outshine the others. The leeway never exceeds the swarm's median violation,
    and shrinks by `tightening` whenever a quarter of the swarm is within it. Returns the best
    violation and objective seen, and the size of the last steps.
    """
    best, size, squared = (math.inf, math.inf), s.X.shape[1], 0.0
    for _ in range(generations):
        squared = _shake(s)
        score(form, s.X, s.objectives, s.violations)
        # Steps longer than 1 must not carry the fireflies out of each other's sight.
        _gather(s, beta, gamma / max(size, squared), tightening)
        _learn(s)
        best = _brightest(s, best)
    violation, objective = best
    return violation, objective, math.sqrt(2 * squared / size)


@kernel
def _brightest(s: Swarm, best: tuple[float, float]) -> tuple[float, float]:
    for i in range(len(s.X)):
        if (s.violations[i], s.objectives[i]) < best:
            best = (s.violations[i], s.objectives[i])
    return best
