"""An unbounded problem is said to be so, and no other is."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.bounds.rays import endless_ray

H = bc.rayleigh(np.random.default_rng(0), 3, 2)
g, I3 = H[:, 0], np.eye(3)
Q, W, F = bc.Covariance("Q", 3), bc.Variable("W", (3, 2)), bc.Variable("F", (3, 3))
x, p = bc.Variable("x", 2, real=True), bc.Variable("p", 2, real=True, bounds=(0, None))
level, theta = bc.Variable("level", real=True), bc.Variable("theta", 3)
capacity, wavy = bc.logdet(I3 + Q), np.cos(x[0])  # with `wavy` in it, a problem has no bound

UNBOUNDED = {
    "a null space": (bc.maximize(capacity), g.conj() @ Q @ g <= 10),
    "that of beams": (bc.maximize(bc.mimo_rate(I3, W, 1e-9)), bc.received(g, W) <= 1e-9),
    "one beam without a budget": (
        bc.maximize(bc.sum_rate(bc.sinr(H, W, 1))),
        bc.power(W[:, 0]) <= 1,
    ),
    "a budget on the wrong stage": (bc.maximize(bc.received(H, F @ W).sum()), bc.power(W) <= 1),
    "floors alone": (bc.maximize(bc.sum_rate(bc.sinr(H, W, 1))), bc.sinr(H, W, 1) >= 2),
    "a level under rates": (bc.maximize(level), bc.rate(bc.sinr(H, W, 1e-3)) >= level),
    "a line": (bc.minimize(x[0] + x[1]), x[0] - x[1] == 1),
    "a level that nothing holds": (bc.maximize(x[0]), x[0] >= bc.power(W)),
    "a logarithm": (bc.maximize(bc.rate(p).sum()), p[0] <= 1),
    "a pole": (bc.minimize(bc.log(p[0])), p.sum() <= 1),
}
BOUNDED = {
    "a budget": (bc.maximize(capacity + wavy), bc.power(Q) <= 1e12),
    "a narrow valley": (
        bc.maximize(capacity + wavy),
        bc.trace((np.outer(g, g.conj()) + 1e-8 * I3) @ Q) <= 1,
    ),
    "mixed units": (bc.maximize(bc.sqrt(p).sum() + wavy), p[0] + 1e-15 * p[1] <= 1),
    "interference": (bc.maximize(bc.sum_rate(bc.sinr(H, W, 1, jamming=0.1 * W)) + wavy), None),
    "too many users": (bc.maximize(level), bc.sinr(H[:1], W[:1], 1) >= level + wavy),
    "amplified noise": (
        bc.maximize(
            bc.sum_rate(bc.sinr(bc.cascade(I3, theta, g, g), W[:, 0], 1 + bc.power(theta))) + wavy
        ),
        bc.power(W) <= 1,
    ),
    "a slow saturation": (bc.maximize(wavy - (1 + p[0]) ** -0.2 + 0 * x[1] ** 3), None),
    "a far cap": (bc.maximize(bc.minimum(p[0], 1e18) * (2 + wavy)), None),
    "a price": (bc.maximize(capacity - 1e-9 * bc.power(Q) + wavy), None),
    "an efficiency": (bc.maximize(capacity / (1 + bc.power(Q))), None),
}


def message(objective, limit, solver):
    options = {"local": {"starts": 1, "iterations": 50}, "random": {"evaluations": 20}}
    return bc.solve(bc.Problem(objective, limit=limit), solver, **options.get(solver, {})).message


@pytest.mark.parametrize("solver", ["local", "random"])
@pytest.mark.parametrize("name", UNBOUNDED)
def test_an_unbounded_problem_is_flagged(name, solver):
    assert "looks unbounded" in message(*UNBOUNDED[name], solver)


def test_the_relaxation_says_so_too():
    assert "without end as Q grows" in message(*UNBOUNDED["a null space"], "sdr")


@pytest.mark.parametrize("name", BOUNDED)
def test_a_bounded_problem_is_not(name):
    assert "unbounded" not in message(*BOUNDED[name], "local")


def test_a_variable_that_harms_as_it_grows_needs_no_limit():
    a, b = bc.Variable("a", 3), bc.Variable("b", 3)
    ratios = [bc.received(g, u) / (bc.received(g, v) + 1) for u, v in ((a, b), (b, a))]
    result = bc.solve(bc.Problem(bc.maximize(bc.minimum(ratios)), budget=bc.power(a) <= 1), "local")
    gain = np.linalg.norm(g) ** 2
    assert result.objective == pytest.approx(gain / (gain + 1), rel=1e-4)


def test_gains_that_fade_before_the_arithmetic_gives_out_are_no_ray():
    rng = np.random.default_rng(20)
    channels = 1e-5 * (rng.standard_normal((6, 2)) + 1j * rng.standard_normal((6, 2))) / 2**0.5
    analog = bc.exp(1j * bc.Variable("angles", (6, 2), real=True)) / 6**0.5
    beams = analog @ bc.Variable("D", (2, 2))
    rate = bc.sum_rate(bc.sinr(channels, beams, 1e-13))
    problem = bc.Problem(bc.maximize(rate), budget=bc.norm(beams) ** 2 <= 1)
    assert endless_ray(problem, bc.solve(problem, "local", starts=2).point) is None
