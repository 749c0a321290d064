"""The canonical form keeps every value, and brings spellings together."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.bounds.search import instance_bound
from beamcompare.catalogue.registry import get_solver
from beamcompare.spec.graph import generic_points
from beamcompare.structure.canonical.core import canonical
from beamcompare.structure.downlink import downlink_of
from benchmarks.corpus import CORPUS

RNG = np.random.default_rng(1)
M, K, N, NOISE = 4, 3, 5, 0.1
H, G, HR, HD = (bc.rayleigh(RNG, *shape) for shape in ((M, K), (N, M), (K, N), (K, M)))
MIMO = bc.rayleigh(RNG, K, 2, 6)
W, THETA, PHI = bc.Variable("W", (M, K)), bc.Variable("theta", N), bc.Variable("phi", N, real=True)
V, I2 = bc.Variable("V", (6, 6)), np.eye(2)
STRUCTURED = ("sdr", "duality", "wmmse", "zf", "global", "ao")


def sinrs(row, beam=lambda j: W[:, j]):
    def heard(k, j):
        return abs(row(k) @ beam(j)) ** 2

    return [heard(k, k) / (sum(heard(k, j) for j in range(K) if j != k) + NOISE) for k in range(K)]


def looped_rate(row, **limits):
    total = sum(bc.log2(1 + s) for s in sinrs(row))
    return bc.Problem(bc.maximize(total), budget=bc.trace(W @ W.H).real <= 1, **limits)


def surfaces():
    users = bc.cascade(G.conj().T, THETA, HR.conj().T, HD.conj().T)
    yield bc.Problem(
        bc.maximize(bc.sum_rate(bc.sinr(users, W, NOISE))),
        budget=bc.power(W) <= 1,
        surface=bc.phases(THETA),
    )
    yield looped_rate(lambda k: HD[k] + HR[k] @ bc.diag(THETA) @ G, surface=abs(THETA) == 1)
    yield looped_rate(lambda k: HD[k] + (HR[k] * bc.exp(1j * PHI)) @ G)
    yield looped_rate(lambda k: HD[k] + HR[k] @ bc.diag(np.cos(PHI) + 1j * np.sin(PHI)) @ G)
    Theta, v = bc.Variable("Theta", (N, N), mask=np.eye(N)), bc.Variable("v", (N, 1))
    yield looped_rate(lambda k: HD[k] + HR[k] @ Theta @ G, surface=abs(bc.diag(Theta)) == 1)
    yield looped_rate(lambda k: HD[k] + (v.H @ np.diag(HR[k]) @ G)[0], surface=abs(v) ** 2 == 1)


def least_powers():
    yield bc.Problem(bc.minimize(bc.power(W)), floor=bc.sinr(H, W, NOISE) >= 2)
    rows = bc.Variable("W", (K, M))
    by_rows = bc.stack(sinrs(lambda k: H[:, k].conj(), lambda j: rows[j]))
    yield bc.Problem(
        bc.minimize(bc.norm(rows) ** 2), floor=10 * np.log10(by_rows) >= 10 * np.log10(2)
    )
    cleared = {
        f"user{k}": 1.5 * abs(h @ W[:, k]) ** 2 >= bc.norm(h @ W) ** 2 + NOISE
        for k, h in enumerate(H.conj().T)
    }
    yield bc.Problem(bc.minimize((W.real**2 + W.imag**2).sum()), **cleared)
    forms = [[(w.conj() @ np.outer(h, h.conj()) @ w).real for w in W.T] for h in H.T]
    floors = {f"user{k}": f[k] / (sum(f) - f[k] + NOISE) >= 2 for k, f in enumerate(forms)}
    yield bc.Problem(bc.minimize(bc.trace(W.H @ W)), **floors)


def mimo_rates():
    adjoint = MIMO.conj().swapaxes(1, 2)
    yield bc.Problem(bc.maximize(bc.mimo_rate(adjoint, V, NOISE).sum()), budget=bc.power(V) <= 1)
    for nats in (
        lambda S, rest, total: bc.logdet(I2 + S @ S.H @ bc.inv(rest)),
        lambda S, rest, total: bc.logdet(I2 + S.H @ bc.inv(rest) @ S),
        lambda S, rest, total: bc.logdet(rest + S @ S.H) - bc.logdet(rest),
        lambda S, rest, total: bc.logdet(total) - bc.logdet(total - S @ S.H),
        lambda S, rest, total: -bc.logdet(I2 - S.H @ bc.inv(total) @ S),
    ):
        rates = []
        for k, rows in enumerate(MIMO):
            S = [rows @ V[:, 2 * j : 2 * j + 2] for j in range(K)]
            rest = sum(S[j] @ S[j].H for j in range(K) if j != k) + NOISE * I2
            rates.append(nats(S[k], rest, rows @ V @ V.H @ adjoint[k] + NOISE * I2))
        yield bc.Problem(bc.maximize(sum(rates) / np.log(2)), budget=bc.norm(V) <= 1)


def scalar_rates():
    table = abs(H.conj().T @ W) ** 2
    own, total = abs((H.conj() * W).sum(0)) ** 2, table.sum(1) + NOISE
    for rates in (
        bc.rate(bc.sinr(H, W, NOISE)),
        bc.log2(total) - bc.log2(total - own),
        bc.log2(total / (total - bc.diag(table))),
        -bc.log2(1 - own / total),
    ):
        yield bc.Problem(bc.maximize(rates.sum()), budget=bc.power(W) <= 1)


def power_splitting():
    share, table = bc.Variable("share", K, real=True, bounds=(0, 1)), abs(H.conj().T @ W) ** 2
    own, heard = bc.diag(table), table.sum(1)
    for ratios in (
        bc.sinr(H, W, NOISE + 0.05 / share),
        share * own / (share * (heard - own + NOISE) + 0.05),
    ):
        yield bc.Problem(
            bc.minimize(bc.power(W)), floor=ratios >= 2, harvest=(1 - share) * heard >= 0.3
        )


FAMILIES = [surfaces, least_powers, mimo_rates, scalar_rates, power_splitting]


@pytest.mark.parametrize("family", FAMILIES)
def test_spellings_get_the_same_solvers_and_bound(family):
    first, *others = family()

    def takers(problem):
        return [name for name in STRUCTURED if not get_solver(name).declines(problem)]

    assert takers(first) and np.isfinite(instance_bound(first))
    for other in others:
        assert takers(other) == takers(first)
        assert instance_bound(other) == pytest.approx(instance_bound(first), rel=1e-4)


def assert_same_values(problem):
    plain, points = canonical(problem), generic_points(problem.variables, 3)
    written, read = problem.tape.run(points), plain.tape.run(points)
    np.testing.assert_allclose(
        read[plain.objective].ravel(), written[problem.objective].ravel(), 1e-7
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_each_rule_keeps_the_objective(family):
    for problem in family():
        assert_same_values(problem)


def test_the_corpus_keeps_its_objectives():
    for entry in CORPUS:
        for problem in entry.spellings().values():
            assert_same_values(problem)


@pytest.mark.parametrize(
    "amplitude",
    [
        lambda k, j: H[:, k].conj() @ W[:, j] + 1e-13,
        lambda k, j: H[:, k].conj() @ W[:, j] + 1e-13 * W[0, j].conj(),
        lambda k, j: H[:, k].conj() @ W[:, j] + 1e-13 * W[0, j - 1],
    ],
    ids=["an offset", "a conjugate", "another beam"],
)
def test_a_term_too_small_to_see_at_a_probe_is_not_lost(amplitude):
    powers = [abs(amplitude(k, k)) ** 2 for k in range(K)]
    problem = bc.Problem(bc.maximize(sum(bc.log2(1 + p) for p in powers)), budget=bc.power(W) <= 1)
    with pytest.raises(bc.Unsupported):
        downlink_of(problem)


def test_a_total_less_more_than_its_signal_is_not_proved_positive():
    table = abs(H.conj().T @ W) ** 2
    ratios = bc.diag(table) / (table.sum(1) - (1 + 1e-9) * bc.diag(table) + NOISE)
    problem = bc.Problem(bc.maximize(bc.log2(1 + ratios).sum()), budget=bc.power(W) <= 1e12)
    assert instance_bound(problem) is None


def test_an_indefinite_form_is_no_power():
    w, A = bc.Variable("w", 2), np.diag([1.0, -1e-9])
    problem = bc.Problem(bc.minimize((w.conj() @ A @ w).real), budget=bc.power(w) <= 1e9)
    assert bc.solve(problem, "sdr").objective == pytest.approx(-1, rel=1e-4)
