"""`sdr` on one ratio and on the worst of several, against closed forms."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy import linalg, optimize, special

import beamcompare as bc
from beamcompare.compilers.convex.general_relaxation import GeneralRelaxation
from beamcompare.verifier.checks import certify

NOISE_W = 1e-13


def channels(rng, snr, *shape):
    """At 1 W, each entry gives this mean SNR."""
    return np.sqrt(snr * NOISE_W) * bc.rayleigh(rng, *shape)


def heard(H, w):
    return (abs(H.conj().T @ w) ** 2).sum()


def outer(H):
    return H @ H.conj().T


def eigenvalues(A, B):
    return linalg.eigvalsh(A / NOISE_W, B / NOISE_W)


def sinr_of_one_beam(rng, snr):
    H, G, w = channels(rng, snr, 3, 2), channels(rng, snr, 3, 2), bc.Variable("w", 3)
    problem = bc.Problem(
        bc.maximize(heard(H, w) / (heard(G, w) + NOISE_W)), budget=bc.power(w) <= 2
    )
    return problem, eigenvalues(outer(H), outer(G) + NOISE_W / 2 * np.eye(3))[-1]


def leakage_over_signal(rng, snr):
    H, G, w = channels(rng, snr, 3, 2), channels(rng, snr, 3, 2), bc.Variable("w", 3)
    problem = bc.Problem(
        bc.minimize((heard(G, w) + NOISE_W) / heard(H, w)), budget=bc.power(w) <= 2
    )
    return problem, 1 / eigenvalues(outer(H), outer(G) + NOISE_W / 2 * np.eye(3))[-1]


def rayleigh(rng, snr, limit=lambda w: None, goal=bc.maximize):
    H, G, w = channels(rng, snr, 3, 4), channels(rng, 1, 3, 5), bc.Variable("w", 3)
    problem = bc.Problem(goal(heard(H, w) / heard(G, w)), limit=limit(w))
    return problem, eigenvalues(outer(H), outer(G))[-1 if goal is bc.maximize else 0]


def rayleigh_in_amplitudes(rng, snr):
    h, G, w = channels(rng, snr, 3, 1), channels(rng, 1, 3, 5), bc.Variable("w", 3)
    problem = bc.Problem(bc.maximize(abs(h.conj().T @ w) / bc.norm(G.conj().T @ w)))
    return problem, np.sqrt(eigenvalues(outer(h), outer(G))[-1])


def rayleigh_in_matrices(rng, snr):
    A, B, w = outer(channels(rng, snr, 3, 2)), outer(channels(rng, 1, 3, 5)), bc.Variable("w", 3)
    problem = bc.Problem(bc.maximize((w.conj() @ A @ w).real / (w.conj() @ B @ w).real))
    return problem, eigenvalues(A, B)[-1]


def rayleigh_in_a_ball(rng, snr):
    return rayleigh(rng, snr, lambda w: bc.power(w) <= 1e-3)


def least_rayleigh_on_a_sphere(rng, snr):
    return rayleigh(rng, snr, lambda w: bc.power(w) == 1, bc.minimize)


def rayleigh_under_a_leakage_limit(rng, snr):
    return rayleigh(rng, snr, lambda w: heard(np.ones((3, 1)), w) <= 1e-13)


def distortionless(rng, snr):
    a, G, w = bc.rayleigh(rng, 3, 1), channels(rng, snr, 3, 2), bc.Variable("w", 3)
    ratio = heard(a, w) / (heard(G, w) + NOISE_W * bc.power(w))
    best = (a.conj().T @ np.linalg.solve(outer(G) + NOISE_W * np.eye(3), a)).real.item()
    return bc.Problem(bc.maximize(ratio), gain=a.conj().T @ w == 1), best


def total_least_squares(rng, snr):
    A, x = channels(rng, snr, 6, 3), bc.Variable("x", 2)
    ratio = (abs(A[:, :2] @ x - A[:, 2]) ** 2).sum() / (1 + bc.power(x))
    return bc.Problem(bc.minimize(ratio)), linalg.svdvals(A)[-1] ** 2


def relay(rng, snr):
    f, g, w = channels(rng, snr, 3), channels(rng, snr, 3), bc.Variable("w", 3)
    ratio = abs((f * g) @ w) ** 2 / (NOISE_W * (abs(g * w) ** 2).sum() + NOISE_W)
    loads = abs(f) ** 2 + NOISE_W
    problem = bc.Problem(bc.maximize(ratio), budget=(loads * abs(w) ** 2).sum() <= 1)
    return problem, np.sum(abs(f * g) ** 2 / (NOISE_W * (abs(g) ** 2 + loads)))


def secrecy(rng, snr, spelled=lambda a, b: bc.log2((1 + a) / (1 + b))):
    h, G, w = channels(rng, snr, 3, 1), channels(rng, snr, 3, 2), bc.Variable("w", 3)
    rate = spelled(heard(h, w) / NOISE_W, heard(G, w) / NOISE_W)
    best = eigenvalues(NOISE_W * np.eye(3) + outer(h), NOISE_W * np.eye(3) + outer(G))[-1]
    return bc.Problem(bc.maximize(rate), budget=bc.power(w) <= 1), np.log2(best)


def secrecy_as_a_difference(rng, snr):
    return secrecy(rng, snr, lambda a, b: bc.rate(a) - bc.rate(b))


def secrecy_in_unequal_units(rng, snr):
    return secrecy(rng, snr, lambda a, b: bc.log2(4 + 4 * a) - bc.log2(0.5 + 0.5 * b) - 3)


def energy_efficiency(rng, snr):
    gain, p = snr * rng.uniform(1, 2), bc.Variable("p", real=True, bounds=(0, 10))
    problem = bc.Problem(bc.maximize(20e6 * bc.rate(gain * p) / (p + 0.1)))
    c = gain * 0.1 - 1
    power = min((c / special.lambertw(c / np.e).real - 1) / gain, 10)
    return problem, 20e6 * np.log2(1 + gain * power) / (power + 0.1)


def linear_fractional(rng, snr):
    """Only the constraint keeps the denominator positive. The best point is a vertex."""
    c, d = snr * (rng.standard_normal(3) - 2), np.array([1.0, -0.5, 0.3])
    x = bc.Variable("x", 3, real=True, bounds=(0, None))
    problem = bc.Problem(bc.maximize((c @ x - 3 * snr) / (d @ x + 1)), total=x.sum() <= 1)
    return problem, max(-3 * snr, *((c - 3 * snr) / (d + 1)))


def gains(rng, snr):
    G = abs(channels(rng, snr, 3, 3)) ** 2
    return G.diagonal(), G - np.diag(G.diagonal())


def perron_root(A):
    return np.abs(np.linalg.eigvals(A)).max()


def power_control(rng, snr):
    (own, cross), p = gains(rng, snr), bc.Variable("p", 3, real=True, bounds=(0, 1))
    problem = bc.Problem(bc.maximize(bc.minimum(own * p / (cross @ p + NOISE_W))))
    roots = (perron_root((cross + NOISE_W * unit) / own[:, None]) for unit in np.eye(3))
    return problem, 1 / max(roots)


def largest_inverse_sinr(rng, snr):
    (own, cross), p = gains(rng, snr), bc.Variable("p", 3, real=True, bounds=(0, None))
    ratios = [(cross[k] @ p + NOISE_W) / (own[k] * p[k]) for k in range(3)]
    problem = bc.Problem(bc.minimize(bc.maximum(bc.stack(ratios))), budget=p.sum() <= 2)
    return problem, perron_root((cross + NOISE_W / 2) / own[:, None])


def balanced_without_noise(rng, snr):
    (own, cross), p = gains(rng, snr), bc.Variable("p", 3, real=True, bounds=(0, 0.2))
    problem = bc.Problem(bc.maximize(bc.minimum(own * p / (cross @ p))))
    return problem, 1 / perron_root(cross / own[:, None])


def one_antenna_each(rng, snr):
    """A mask makes power control of beamforming."""
    H, W = channels(rng, snr, 3, 3), bc.Variable("W", (3, 3), mask=np.eye(3))
    problem = bc.Problem(bc.maximize(bc.minimum(bc.sinr(H, W, NOISE_W))), budget=bc.power(W) <= 1)
    G = abs(H.T) ** 2
    return problem, 1 / perron_root((G - np.diag(G.diagonal()) + NOISE_W) / G.diagonal()[:, None])


def downlink(rng, snr):
    """By duality, the uplink's fixed point has the same SINR."""
    H, W = channels(rng, snr, 3, 3), bc.Variable("W", (3, 3))
    rates = bc.rate(bc.sinr(H, W, NOISE_W))
    G, q = H / np.sqrt(NOISE_W), np.ones(3) / 3
    for _ in range(500):
        others = (np.eye(3) + (G * q * (np.arange(3) != k)) @ G.conj().T for k in range(3))
        per_watt = np.array(
            [np.vdot(g, linalg.solve(R, g)).real for g, R in zip(G.T, others, strict=True)]
        )
        q = np.sqrt(q / per_watt) / np.sqrt(q / per_watt).sum()
    problem = bc.Problem(bc.maximize(bc.minimum(rates)), budget=bc.power(W) <= 1)
    return problem, np.log2(1 + (q * per_watt).min())


CASES = [
    sinr_of_one_beam,
    leakage_over_signal,
    rayleigh,
    rayleigh_in_amplitudes,
    rayleigh_in_matrices,
    rayleigh_in_a_ball,
    least_rayleigh_on_a_sphere,
    rayleigh_under_a_leakage_limit,
    distortionless,
    total_least_squares,
    relay,
    secrecy,
    secrecy_as_a_difference,
    secrecy_in_unequal_units,
    energy_efficiency,
    linear_fractional,
    power_control,
    largest_inverse_sinr,
    balanced_without_noise,
    one_antenna_each,
    downlink,
]

# The tangent to a logarithm is only as good as the solver's point, and one to an unconfined beam
# needs a margin that grows with the condition number.
LOOSER = {energy_efficiency: 3e-3, distortionless: 3e-3}


def assert_certified(problem, best, gap=1e-5):
    result = bc.solve(problem, "sdr", fast=False, bound="none")
    assert result.feasible and result.objective == pytest.approx(best, rel=1e-5, abs=0)
    assert -1e-9 <= problem.sign * (best - result.bound) / abs(best) <= gap


@pytest.mark.parametrize("snr", [1e-3, 1e5])
@pytest.mark.parametrize("case", CASES)
def test_sdr_meets_the_closed_form_and_proves_it(case, snr):
    assert_certified(*case(np.random.default_rng(0), snr), LOOSER.get(case, 1e-5))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_on_other_draws_too(case):
    for seed in range(1, 7):
        rng = np.random.default_rng(seed)
        assert_certified(*case(rng, 10 ** rng.uniform(-2, 4)), LOOSER.get(case, 1e-5))


def test_a_relay_matrix_meets_the_level_at_which_its_targets_need_the_whole_budget():
    rng, X = np.random.default_rng(0), bc.Variable("X", (2, 2))
    up, down = channels(rng, 100, 2, 2), channels(rng, 100, 2, 2)
    sinr = bc.sinr(down, X @ up, NOISE_W, jamming=np.sqrt(NOISE_W) * X)
    sent = bc.power(X @ up) + NOISE_W * bc.power(X)
    fair = bc.solve(bc.Problem(bc.maximize(bc.minimum(sinr)), budget=sent <= 1), "sdr")
    frugal = bc.solve(bc.Problem(bc.minimize(sent), targets=sinr >= fair.objective), "sdr")
    assert fair.status == "optimal" and frugal.objective == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("snr", [1e-2, 1e3])
def test_orthogonal_users_on_uncertain_channels(snr):
    """With matched beams of equal power, an error e splits between the signal and the leak."""
    length, W = np.sqrt(snr * NOISE_W), bc.Variable("W", (2, 2))
    sinr = bc.sinr(bc.uncertain(length * np.eye(2), 0.1 * length), W, NOISE_W)
    worst = optimize.minimize_scalar(
        lambda angle: (1 - 0.1 * np.cos(angle)) ** 2 / (0.01 * np.sin(angle) ** 2 + 2 / snr),
        bounds=(0, np.pi / 2),
        options={"xatol": 1e-9},
    )
    problem = bc.Problem(bc.maximize(bc.minimum(sinr)), budget=bc.power(W) <= 1)
    assert_certified(problem, worst.fun, 1e-4)


def test_a_denominator_that_changes_sign_gets_no_bound():
    x = bc.Variable("x", real=True, bounds=(-1, 1))
    problem = bc.Problem(bc.maximize((x + 2) / (x + 0.5)))
    result = bc.solve(problem, "sdr")
    assert (result.status, result.bound) == ("skipped", None)
    assert "denominator" in result.message


def test_the_best_of_several_ratios_is_declined():
    p = bc.Variable("p", 2, real=True, bounds=(0, 1))
    result = bc.solve(bc.Problem(bc.maximize(bc.maximum(p / (p[::-1] + 1)))), "sdr")
    assert (result.status, result.bound) == ("skipped", None)


def test_logarithms_of_unequal_weight_are_no_ratio():
    problem, _ = secrecy(np.random.default_rng(0), 10, lambda a, b: bc.rate(a) - bc.rate(b) / 2)
    assert bc.solve(problem, "sdr", bound="none").status == "skipped"


def test_constraints_that_nothing_meets_are_proved_infeasible():
    w = bc.Variable("w", 2)
    ratio, floor = abs(w[0]) ** 2 / (abs(w[1]) ** 2 + 1), abs(w.sum()) ** 2 >= 3
    problem = bc.Problem(bc.maximize(ratio), budget=bc.power(w) <= 1, floor=floor)
    assert bc.solve(problem, "sdr", fast=False).status == "infeasible"


@pytest.mark.parametrize("case", [relay, rayleigh_in_a_ball, power_control])
def test_the_bound_search_and_convex_form_take_the_same_route(case):
    problem, best = case(np.random.default_rng(0), 10)
    form = bc.convex_form(problem)
    assert type(form.model) is cp.Problem
    with pytest.raises(bc.InputError, match="solve"):
        form.point()
    form.model.solve("CLARABEL")
    result = bc.verify(problem, form.point())
    assert result.feasible
    assert (result.objective, result.bound) == pytest.approx((best, best), rel=1e-4)


def disturbed(certificate, rng, size):
    def shaken(x):
        return x * (1 + size * rng.standard_normal(np.shape(x)))

    def tangent(old):
        point, rows = ({k: shaken(x) for k, x in part.items()} for part in (old.point, old.rows))
        choices = tuple(map(shaken, old.choices))
        return replace(old, point=point, rows=rows, choices=choices, infeasibility=size > 2)

    return replace(
        certificate,
        level=float(shaken(certificate.level)),
        weights=shaken(certificate.weights),
        total=float(shaken(certificate.total)),
        shortfall=tangent(certificate.shortfall),
        denominators=tuple(map(tangent, certificate.denominators)),
    )


@pytest.mark.parametrize("case", CASES)
def test_no_evidence_gives_a_bound_that_the_optimum_beats(case):
    rng = np.random.default_rng(1)
    problem, best = case(rng, 10)
    list(relaxation := GeneralRelaxation(problem))
    honest = relaxation.certificate
    forged = [disturbed(honest, rng, size) for size in [1e-9, 1e-6, 1e-3, 0.3, 3] * 3]
    forged += [replace(honest, level=honest.level * factor) for factor in (0.99, 1.01, -1, 0)]
    bounds = [bound for each in [honest, *forged] if (bound := certify(problem, each)) is not None]
    assert bounds and max(problem.sign * (bound - best) for bound in bounds) <= 1e-9 * abs(best)


def test_a_total_that_the_bounds_cut_into_proves_nothing():
    problem, _ = balanced_without_noise(np.random.default_rng(0), 1)
    list(relaxation := GeneralRelaxation(problem))
    assert certify(problem, replace(relaxation.certificate, total=0.6)) is None
