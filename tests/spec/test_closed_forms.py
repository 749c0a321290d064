"""Declared problems against answers that share no code with the product."""

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.optimize import brentq, minimize_scalar

import beamcompare as bc


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def water_filling(rng, scale):
    H, noise, W = scale * gaussian(rng, 1, 4, 3), 0.5 * scale**2, bc.Variable("W", (4, 3))
    floors = noise / np.linalg.svd(H[0], compute_uv=False) ** 2
    level = brentq(lambda level: (level - floors).clip(0).sum() - 2, 0, 1e3, xtol=1e-14)
    problem = bc.Problem(bc.maximize(bc.mimo_rate(H, W, noise).sum()), budget=bc.power(W) <= 2)
    return problem, np.log2(np.maximum(level / floors, 1)).sum()


def secrecy_rate(rng, scale):
    h, g, w = gaussian(rng, 4), gaussian(rng, 4), bc.Variable("w", 4)
    heard, overheard = (bc.rate(bc.sinr(scale * x, w, scale**2)) for x in (h, g))
    pencil = (np.eye(4) + 10 * np.outer(x, x.conj()) for x in (h, g))
    problem = bc.Problem(bc.maximize(heard - overheard), budget=bc.power(w) <= 10)
    return problem, np.log2(eigh(*pencil, eigvals_only=True)[-1])


def worst_case_power(rng, scale):
    h, w = scale * gaussian(rng, 4), bc.Variable("w", 4)
    ratio = bc.sinr(bc.uncertain(h, 0.3 * scale), w, 1e-3)
    problem = bc.Problem(bc.minimize(bc.power(w)), sinr=ratio >= 10)
    return problem, 10 * 1e-3 / (np.linalg.norm(h) - 0.3 * scale) ** 2


def energy_efficiency(rng, scale):
    h, w = gaussian(rng, 4), bc.Variable("w", 4)
    gain = np.linalg.norm(h) ** 2 / 0.01
    loss = lambda p: -np.log2(1 + gain * p) / (p / 0.4 + 0.5)  # noqa: E731
    best = minimize_scalar(loss, bounds=(0, 5), method="bounded", options={"xatol": 1e-12})
    rate = bc.rate(bc.sinr(scale * h, w, 0.01 * scale**2))
    problem = bc.Problem(bc.maximize(rate / (bc.power(w) / 0.4 + 0.5)), budget=bc.power(w) <= 5)
    return problem, -best.fun


def unitary_surface(rng, scale):
    direct, f, g = scale * gaussian(rng), scale * gaussian(rng, 4), gaussian(rng, 4)
    Theta = bc.Variable("Theta", (4, 4))
    gain = abs(direct + g @ Theta @ f) ** 2
    problem = bc.Problem(bc.maximize(gain), lossless=bc.unitary(Theta, symmetric=True))
    return problem, (abs(direct) + np.linalg.norm(f) * np.linalg.norm(g)) ** 2


def hybrid_beams(rng, scale):
    """Two users with one target have a closed form, which four chains can realise."""
    H, target = gaussian(rng, 5, 2), 4
    F, D = bc.Variable("F", (5, 4)), bc.Variable("D", (4, 2))
    K = H.conj().T @ H
    a, b = K.diagonal().real
    apart = 1 - abs(K[0, 1]) ** 2 / (a * b)
    root = target - 1 + np.sqrt((target - 1) ** 2 + 4 * apart * target)
    problem = bc.Problem(
        bc.minimize(bc.power(F @ D)),
        sinr=bc.sinr(scale * H, F @ D, 1.0) >= target,
        analog=bc.phases(F),
    )
    return problem, (1 / a + 1 / b) * root / (2 * apart) / scale**2


def trace_inverse(rng, scale):
    """Powers in proportion to 1 / singular value give (sum 1 / s)^2 / P."""
    A, W = scale * gaussian(rng, 3, 3), bc.Variable("W", (3, 3))
    information = A.conj().T @ bc.gram(W) @ A
    problem = bc.Problem(bc.minimize(bc.trace(bc.inv(information))), budget=bc.power(W) <= 2)
    return problem, np.sum(1 / np.linalg.svd(A, compute_uv=False)) ** 2 / 2


CASES = [
    water_filling,
    secrecy_rate,
    worst_case_power,
    energy_efficiency,
    unitary_surface,
    hybrid_beams,
    trace_inverse,
]


@pytest.mark.parametrize("scale", [1e-8, pytest.param(1e4, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", CASES)
def test_every_route_reaches_the_closed_form(case, scale):
    problem, best = case(np.random.default_rng(round(abs(np.log10(scale)))), scale)
    for solver, options, limit_db in (
        ("auto", {}, 0.005),
        ("sca", {"starts": 2}, 0.005),
        ("fa", {}, 0.1),
    ):
        result = bc.solve(problem, solver, **options)
        assert result.feasible, result
        assert -1e-4 <= problem.sign * 10 * np.log10(result.objective / best) <= limit_db, result
        assert result.bound is None or problem.sign * (result.bound / best - 1) <= 1e-9


@pytest.mark.parametrize("scale", [1e-8, 1e4])
@pytest.mark.parametrize("case", [water_filling, worst_case_power, trace_inverse])
def test_the_relaxation_is_tight_and_certified(case, scale):
    problem, best = case(np.random.default_rng(1), scale)
    result = bc.solve(problem, "sdr")
    assert result.status == "optimal", result
    assert [result.objective, result.bound] == pytest.approx([best, best], rel=1e-5, abs=0)
