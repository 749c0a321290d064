"""What a textbook solves convexly is solved and proved optimal, against plain CVXPY or a formula.

Each case takes a generator, and gives a problem and its optimum.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import beamcompare as bc
from beamcompare.compilers.convex.general_relaxation import GeneralRelaxation
from beamcompare.verifier.checks import certify
from beamcompare.verifier.tangent import Tangent

N0, BAND, LN2 = 10**-20.4, 20e6, np.log(2)
CASES, IMPOSSIBLE = {}, {}


def case(make):
    CASES[make.__name__] = make
    return make


def impossible(make):
    IMPOSSIBLE[make.__name__] = make
    return make


def positive(name, shape=(), high=None):
    return bc.Variable(name, shape, real=True, bounds=(0, high))


def free(name, shape=()):
    return bc.Variable(name, shape, real=True)


def plain(goal, *constraints):
    return cp.Problem(goal, list(constraints)).solve("CLARABEL")


def gains(rng, count=4):
    return 10 ** rng.uniform(-12, -9, count)


def shared_band(rng, rate, power=0.1):
    c, B = power * gains(rng) / N0, positive("B", 4)
    problem = bc.Problem(bc.maximize(rate(B, c)), band=B.sum() <= BAND)
    return problem, BAND * np.log1p(c.sum() / BAND) / LN2


SPELLINGS = {
    "as a vector": lambda B, c: (B * bc.log2(1 + c / B)).sum(),
    "with the noise": lambda B, c: (bc.log2(c * N0 / (N0 * B) + 1) * B).sum(),
    "as a product": lambda B, c: B @ bc.log2(1 + c * B**-1),
    "by users": lambda B, c: sum(B[k] * bc.log2(1 + c[k] / B[k]) for k in range(4)),
    "by picks": lambda B, c: sum(B[k] * bc.log2(1 + c / B)[k] for k in range(4)),
    "over one line": lambda B, c: (B / LN2 * bc.log((B + c) / B)).sum(),
}
for spelling, rate in SPELLINGS.items():
    CASES[f"band {spelling}"] = lambda rng, rate=rate: shared_band(rng, rate)
for power in (1e-12, 1e-7, 1e-5, 1e4):
    CASES[f"band at {power} W"] = lambda rng, p=power: shared_band(rng, SPELLINGS["as a vector"], p)


@case
def band_and_power_go_to_the_best_user(rng):
    g, B, p = gains(rng), positive("B", 4), positive("p", 4)
    rate = (B * bc.log2(1 + p * g / (N0 * B))).sum()
    problem = bc.Problem(bc.maximize(rate), band=B.sum() <= BAND, budget=p.sum() <= 0.2)
    return problem, BAND * np.log2(1 + 0.2 * g.max() / (N0 * BAND))


@case
def a_rate_as_two_logarithms(rng):
    g, B, p = gains(rng), positive("B", 4), positive("p", 4)
    rate = (B * (bc.log2(N0 * B + g * p) - bc.log2(N0 * B))).sum()
    problem = bc.Problem(bc.maximize(rate), band=B.sum() <= BAND, budget=p <= 0.1)
    return problem, BAND * np.log2(1 + 0.1 * g.sum() / (N0 * BAND))


@case
def the_last_user_gets_the_rest(rng):
    snr, t = 10 ** rng.uniform(0, 2, 4), positive("t", 3)
    shares = bc.hstack([t, 1 - t.sum()])
    rate = (shares * bc.log2(1 + snr / shares)).sum()
    return bc.Problem(bc.maximize(rate), frame=t.sum() <= 1), np.log2(1 + snr.sum())


@case
def sum_of_delays(rng):
    c, B, b = 0.1 * gains(rng) / N0, positive("B", 4), cp.Variable(4)
    delay = bc.minimize((1e6 / (B * bc.log2(1 + c / B))).sum())
    least = plain(cp.Minimize(cp.sum(cp.inv_pos(-cp.rel_entr(b, b + c / BAND)))), cp.sum(b) <= 1)
    return bc.Problem(delay, band=B.sum() <= BAND), least * 1e6 * LN2 / BAND


@case
def least_power_for_rates(rng):
    g, B, p = gains(rng), positive("B", 4), positive("p", 4)
    rates = B * bc.log2(1 + p * g / (N0 * B))
    problem = bc.Problem(bc.minimize(p.sum()), band=B.sum() <= BAND, rates=rates >= 1e7)
    b, snr = cp.Variable(4), cp.Variable(4)
    rows = cp.sum(b) <= 1, -cp.rel_entr(b, b + snr) >= 1e7 / BAND * LN2
    return problem, plain(cp.Minimize(snr @ (g.min() / g)), *rows) * N0 * BAND / g.min()


@case
def least_energy_for_bits(rng):
    g, t = gains(rng), positive("t", 4)
    energy = (t * N0 * BAND / g * (2 ** (1e4 / (BAND * t)) - 1)).sum()
    s, v = cp.Variable(4), cp.Variable(4)
    rows = cp.sum(s) <= 1, cp.ExpCone(np.full(4, 1e4 / BAND / 1e-3 * LN2), s, v + s)
    least = plain(cp.Minimize(v @ (g.min() / g)), *rows) * N0 * BAND / g.min() * 1e-3
    return bc.Problem(bc.minimize(energy), frame=t.sum() <= 1e-3), least


@case
def harvest_then_transmit(rng):
    snr, t = 10 ** rng.uniform(0, 3, 3), positive("t", (), 1)
    rate = (1 - t) * bc.log2(1 + snr * t / (1 - t)).sum()
    s = cp.Variable()
    best = plain(cp.Maximize(-cp.sum(cp.rel_entr(1 - s, 1 - s + snr * s))), s >= 0) / LN2
    return bc.Problem(bc.maximize(rate)), best


@case
def time_shares_with_beams(rng):
    H, W, t = 1e-5 * bc.rayleigh(rng, 3, 2), bc.Variable("W", (3, 2)), positive("t", 2)
    heard = abs(bc.diag(H.conj().T @ W)) ** 2
    rate = bc.minimum(t * bc.log2(1 + heard / (1e-13 * t)))
    problem = bc.Problem(bc.maximize(rate), frame=t.sum() <= 1, energy=bc.power(W) <= 1)
    s, e, snr = cp.Variable(2), cp.Variable(2), np.sum(abs(H) ** 2, 0) / 1e-13
    rates = -cp.rel_entr(s, s + cp.multiply(snr, e))
    return problem, plain(cp.Maximize(cp.min(rates)), cp.sum(s) <= 1, cp.sum(e) <= 1) / LN2


@case
def relative_entropy(rng):
    q, cost, x = rng.uniform(0.1, 1, 5), rng.normal(size=5), positive("x", 5)
    problem = bc.Problem(bc.minimize((x * bc.log(x / q)).sum() + cost @ x + 9), one=x.sum() == 1)
    return problem, 9 - np.log(q @ np.exp(-cost))


@case
def entropy_of_a_free_variable(rng):
    x = free("x", 5)
    return bc.Problem(bc.maximize(-(x * bc.log2(x)).sum()), one=x.sum() == 1), np.log2(5)


@case
def square_over_linear(rng):
    a, x, y = rng.uniform(1, 2, 3), bc.Variable("x", 3), positive("y", 3)
    cost = bc.minimize((abs(x) ** 2 / y).sum())
    return bc.Problem(cost, gain=(a @ x).real >= 1, total=y.sum() <= 2e6), 1 / 2e6 / a.max() ** 2


@case
def computing_energy(rng):
    bits, t = positive("bits", 3), positive("t", 3, 0.1)
    energy = (1e-28 * (1e3 * bits) ** 3 / t**2).sum()
    problem = bc.Problem(bc.minimize(energy), task=bits.sum() >= 3e5)
    return problem, 3e-28 * 1e8**3 / 0.1**2


@case
def geometric_mean(rng):
    a, x = rng.uniform(1, 9, 2), positive("x", 2)
    goal = bc.maximize(bc.sqrt(x[0] * x[1]) + x[0] ** 0.25 * x[1] ** 0.5)
    z = cp.Variable(2)
    means = cp.geo_mean(z) + cp.geo_mean(cp.hstack([z, 1]), [1, 2, 1])
    return bc.Problem(goal, cost=a @ x <= 5), plain(cp.Maximize(means), a @ z <= 5)


@case
def distances_as_roots(rng):
    users, q, z = rng.uniform(0, 500, (4, 2)), free("q", 2), cp.Variable((1, 2))
    total = bc.sqrt(100**2 + ((q - users) ** 2).sum(1)).sum()
    legs = cp.hstack([np.ones((4, 1)) @ z - users, np.full((4, 1), 100)])
    return bc.Problem(bc.minimize(total)), plain(cp.Minimize(cp.sum(cp.norm(legs, axis=1))))


@case
def robust_gain_with_a_root_of_power(rng):
    a, w = bc.rayleigh(rng, 4), bc.Variable("w", 4)
    look = (a.conj() @ w).real >= 1 + 0.3 * bc.sqrt(bc.power(w))
    return bc.Problem(bc.minimize(bc.power(w)), look=look), (np.linalg.norm(a) - 0.3) ** -2


@case
def reciprocals(rng):
    c, f = rng.uniform(1e8, 1e9, 4), positive("f", 4)
    return bc.Problem(bc.minimize((c / f).sum()), cpu=f.sum() <= 1e10), np.sqrt(c).sum() ** 2 / 1e10


def with_covariance(rng, form):
    a, Z = 1e-4 * bc.rayleigh(rng, 3, 1), bc.Covariance("Z", 3)
    problem = bc.Problem(bc.minimize(form(a, Z + 0.1 * np.eye(3))), budget=bc.power(Z) <= 2)
    return problem, np.sum(abs(a) ** 2) / 2.1


FORMS = {
    "of a column": lambda a, X: a.conj().T @ bc.inv(X) @ a,
    "of a vector": lambda a, X: (a[:, 0].conj() @ (bc.inv(X) @ a[:, 0])).real,
    "in a trace": lambda a, X: bc.trace(a.conj().T @ bc.inv(X) @ a).real,
    "in a turned trace": lambda a, X: bc.trace(a @ a.conj().T @ bc.inv(X)).real,
}
for spelling, form in FORMS.items():
    CASES[f"inverse {spelling}"] = lambda rng, form=form: with_covariance(rng, form)


@case
def experiment_design(rng):
    A, B, p = rng.normal(size=(3, 6)), rng.normal(size=(3, 2)), positive("p", 6)
    error = bc.trace(B.T @ bc.inv(A @ bc.diag(p) @ A.T) @ B)
    q = cp.Variable(6, nonneg=True)
    least = plain(cp.Minimize(cp.matrix_frac(B, A @ cp.diag(q) @ A.T)), cp.sum(q) <= 1)
    return bc.Problem(bc.minimize(error), budget=p.sum() <= 1), least


def cramer_rao(rng, bound, beams):
    A, D = bc.rayleigh(rng, 2, 2, 3)
    X = bc.Variable("W", (3, 3)) if beams else bc.Covariance("Z", 3)
    R = X @ X.H if beams else X
    J = [[bc.trace(a.conj().T @ b @ R) for b in (D, A)] for a in (D, A)]
    Z, t = cp.Variable((3, 3), hermitian=True), cp.Variable()
    F = cp.bmat([[cp.trace(a.conj().T @ b @ Z) for b in (D, A)] for a in (D, A)])
    rows = Z >> 0, cp.real(cp.trace(Z)) <= 1, F - t * np.diag([1, 0]) >> 0
    goal = bc.minimize(1e-13 * bound(J[0][0].real, J[0][1], J[1][1].real))
    return bc.Problem(goal, budget=bc.power(X) <= 1), 1e-13 / plain(cp.Maximize(t), *rows)


def as_matrices(a, b, c):
    b = b.reshape(1, 1)
    return 1 / (a - b.H @ bc.inv(c.reshape(1, 1)) @ b).real


BOUNDS = {
    "a complement": lambda a, b, c: 1 / (a - abs(b) ** 2 / c),
    "a determinant": lambda a, b, c: 2 * c / (2 * (a * c - abs(b) ** 2)),
    "matrices": as_matrices,
}
for spelling, bound in BOUNDS.items():
    for beams in (False, True):
        CASES[f"Cramer-Rao by {spelling}, {beams=}"] = lambda rng, f=bound, b=beams: cramer_rao(
            rng, f, b
        )


@case
def linear_program(rng):
    A, x, z = rng.normal(size=(12, 4)), free("x", 4), cp.Variable(4)
    b, c = rng.uniform(1, 2, 12), -rng.uniform(0, 1, 12) @ A
    return bc.Problem(bc.minimize(c @ x), rows=A @ x <= b), plain(cp.Minimize(c @ z), A @ z <= b)


@case
def linear_program_with_an_open_face(rng):
    a, x = rng.normal(size=(2, 4)), free("x", 4)
    return bc.Problem(bc.minimize(a[0] @ x), floor=a[0] @ x >= 2, idle=a[1] @ x <= 5), 2


@case
def standard_form(rng):
    A, x, z = rng.normal(size=(3, 7)), positive("x", 7), cp.Variable(7, nonneg=True)
    b, c = A @ rng.uniform(0, 1, 7), rng.normal(size=3) @ A + rng.uniform(0, 1, 7)
    return bc.Problem(bc.minimize(c @ x), rows=A @ x == b), plain(cp.Minimize(c @ z), A @ z == b)


@case
def least_squares_of_low_rank(rng):
    A, b, x = (
        bc.rayleigh(rng, 6, 2) @ bc.rayleigh(rng, 2, 4),
        rng.normal(size=6),
        bc.Variable("x", 4),
    )
    least = np.sum(abs(A @ np.linalg.lstsq(A, b, rcond=1e-9)[0] - b) ** 2)
    return bc.Problem(bc.minimize((abs(A @ x - b) ** 2).sum())), least


@case
def chebyshev_fit(rng):
    A, b, x, t = rng.normal(size=(20, 4)), 1e-6 * rng.normal(size=20), free("x", 4), free("t")
    problem = bc.Problem(bc.minimize(t), above=A @ x - b <= t, below=b - A @ x <= t)
    return problem, 1e-6 * plain(cp.Minimize(cp.norm_inf(A @ cp.Variable(4) - 1e6 * b)))


@case
def quadratic_with_a_linear_term(rng):
    A, E, c = rng.normal(size=(4, 6)), rng.normal(size=(2, 6)), rng.normal(size=6)
    x, z = free("x", 6), cp.Variable(6)
    problem = bc.Problem(bc.minimize(((A @ x) ** 2).sum() + c @ x), rows=E @ x == 1)
    return problem, plain(cp.Minimize(cp.sum_squares(A @ z) + c @ z), E @ z == 1)


@case
def lcmv_with_few_snapshots(rng):
    S, C, w = 1e-6 * bc.rayleigh(rng, 5, 6), bc.rayleigh(rng, 2, 6), bc.Variable("w", 6)
    z = cp.Variable(6, complex=True)
    problem = bc.Problem(bc.minimize((abs(S @ w) ** 2).sum()), gains=C @ w == [1, 0])
    return problem, 1e-12 * plain(cp.Minimize(cp.sum_squares(1e6 * S @ z)), C @ z == [1, 0])


@case
def cone_program(rng):
    A, b, c = rng.normal(size=(2, 6, 4)), rng.normal(size=(2, 6)), 0.3 * rng.normal(size=(2, 4))
    f, x, z = rng.normal(size=4), free("x", 4), cp.Variable(4)
    cones = {f"cone{k}": bc.norm(A[k] @ x + b[k]) <= c[k] @ x + 6 for k in range(2)}
    rows = (cp.norm(A[k] @ z + b[k]) <= c[k] @ z + 6 for k in range(2))
    return bc.Problem(bc.minimize(f @ x), **cones), plain(cp.Minimize(f @ z), *rows)


@case
def sum_of_exponentials(rng):
    A, x, z = rng.normal(size=(8, 3)), free("x", 3), cp.Variable(3)
    c = rng.uniform(0.5, 1, 8) @ A
    least = plain(cp.Minimize(cp.sum(cp.exp(A @ z)) - c @ z))
    return bc.Problem(bc.minimize(bc.exp(A @ x).sum() - c @ x)), least


@case
def hinges_and_a_price(rng):
    A, b, x, z = rng.normal(size=(9, 3)), rng.normal(size=9), free("x", 3), cp.Variable(3)
    c = rng.uniform(0.2, 0.8, 9) @ A
    least = plain(cp.Minimize(cp.sum(cp.pos(A @ z + b)) - c @ z))
    return bc.Problem(bc.minimize(bc.maximum(A @ x + b, 0).sum() - c @ x)), least


def flight(rng, reach, slots=30):
    station, q, z = rng.uniform(50, 300, (2, 1)), free("q", (2, slots)), cp.Variable((2, slots))
    start, end, leg = np.array([-200.0, 0]), np.array([200.0, 0]), reach / (slots - 1)
    speed = ((q[:, 1:] - q[:, :-1]) ** 2).sum(0) <= leg**2
    goal = bc.minimize(((q - station) ** 2).sum())
    problem = bc.Problem(goal, start=q[:, 0] == start, end=q[:, -1] == end, speed=speed)
    rows = z[:, 0] == start, z[:, -1] == end, cp.norm(z[:, 1:] - z[:, :-1], axis=0) <= leg
    return problem, plain(cp.Minimize(cp.sum_squares(z - station)), *rows)


CASES["flight"] = lambda rng: flight(rng, 600)
IMPOSSIBLE["flight"] = lambda rng: flight(rng, 390)[0]


@impossible
def inequalities_that_contradict(rng):
    A, x = rng.normal(size=(3, 5)), free("x", 5)
    rows = np.vstack([A, -rng.uniform(0.5, 1, 3) @ A, rng.normal(size=5)])
    return bc.Problem(bc.minimize((x**2).sum()), rows=rows @ x <= -1)


@impossible
def too_many_gains(rng):
    w = bc.Variable("w", 3)
    return bc.Problem(bc.minimize(bc.power(w)), gains=bc.rayleigh(rng, 4, 3) @ w == 1)


@impossible
def rates_beyond_the_band(rng):
    c, B = 0.1 * gains(rng) / N0, positive("B", 4)
    each = 0.26 * BAND * np.log2(1 + c.sum() / BAND)
    rates = B * bc.log2(1 + c / B)
    return bc.Problem(bc.maximize(rates.sum()), band=B.sum() <= BAND, rates=rates >= each)


def relay(rng, side):
    up, down = bc.rayleigh(rng, 2, side, 2)
    lengths = [np.linalg.qr(H)[1] for H in (up, down)]

    def declared(up, down):
        X = bc.Variable("X", (len(up), len(up)))
        cost = bc.minimize(100 * bc.power(X @ up) + bc.power(X))
        return bc.Problem(cost, target=bc.sinr(down, 10 * X @ up, 1, jamming=X) >= 3)

    # Only the channels' inner products matter, and the 2 by 2 factors of a QR have the same.
    return declared(up, down), bc.solve(declared(*lengths), "sdr").objective


for side in (8, 12):
    CASES[f"relay of {side}"] = lambda rng, side=side: relay(rng, side)


@pytest.mark.parametrize("name", CASES)
def test_it_is_solved_and_proved_optimal(name):
    problem, optimum = CASES[name](np.random.default_rng(0))
    result = bc.solve(problem, "sdr")
    assert result.status == "optimal", result.message
    assert [result.objective, result.bound] == pytest.approx([optimum] * 2, rel=2e-5, abs=0)


@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_it_is_proved_infeasible(name):
    assert bc.solve(IMPOSSIBLE[name](np.random.default_rng(0)), "sdr").status == "infeasible"


def shaken(evidence, rng, size):
    def moved(x):
        return x * (1 + size * rng.normal(size=np.shape(x)))

    return replace(
        evidence,
        point={name: moved(x) for name, x in evidence.point.items()},
        rows={name: moved(y) for name, y in evidence.rows.items()},
        choices=tuple(map(moved, evidence.choices)),
        infeasibility=rng.random() < 0.25,
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_no_evidence_gives_a_bound_past_the_optimum(name):
    rng = np.random.default_rng(1)
    problem, optimum = CASES[name](rng)
    relaxation = GeneralRelaxation(problem)
    next(iter(relaxation))
    evidence = relaxation.certificate
    assert certify(problem, evidence) == pytest.approx(optimum, rel=1e-2, abs=0)
    for size in np.repeat([0, 1e-6, 1e-3, 0.03, 1, 1e3], 5):
        bound = certify(problem, shaken(evidence, rng, size))
        assert bound is None or problem.sign * (bound - optimum) <= 2e-6 * abs(optimum)


@pytest.mark.parametrize("apart", [1e-3, 1e-7, 1e-11])
def test_a_point_far_away_is_not_overlooked(apart):
    x = free("x", 2)
    rows = {"above": x[0] + x[1] >= 1, "below": x[0] + (1 + apart) * x[1] <= 0}
    problem = bc.Problem(bc.minimize(x[0]), **rows)  # the optimum is 1 + 1 / apart
    assert bc.solve(problem, "sdr").status != "infeasible"
    ones = {name: np.ones(1) for name in rows}
    for far in (0, 1, 1e6):
        assert certify(problem, Tangent({"x": np.array([far, -far])}, ones, (), True)) is None


@pytest.mark.parametrize("tilt", [1e-3, 1e-12, 1e-30])
def test_a_slight_slope_without_end_has_no_bound(tilt):
    x = free("x", 2)
    problem = bc.Problem(bc.minimize((x[0] - 1) ** 2 + x[0] + tilt * x[1]), cap=x[1] - x[0] <= 5)
    for y in (0.0, 1e-9, 1.0):
        assert (
            certify(problem, Tangent({"x": np.array([0.5, 5.5])}, {"cap": np.full(1, y)})) is None
        )
