"""Verdicts at the edges: hostile evidence, extreme SNR, and points that lean on the tolerance."""

from dataclasses import is_dataclass, replace

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.bounds import catalogue
from beamcompare.structure.restating.steps import restated
from beamcompare.verifier.checks import certify
from beamcompare.verifier.lagrangian import Infeasibility, Multipliers
from beamcompare.verifier.tangent import Tangent

HOSTILE = [np.nan, np.inf, -np.inf, -1.0, 0.0, 1e-320, 1e20, 1e300, -1e300, 1j]


def spoiled(evidence, rng):
    """The same certificate with some of its numbers replaced or multiplied by hostile ones."""
    if isinstance(evidence, np.ndarray | float):
        hit, value = (
            rng.random(np.shape(evidence)) < rng.choice([0, 0.3, 1]),
            HOSTILE[rng.integers(10)],
        )
        with np.errstate(all="ignore"):
            return np.where(hit, value * (evidence if rng.random() < 0.5 else 1), evidence)[()]
    if isinstance(evidence, tuple):
        return tuple(spoiled(part, rng) for part in evidence)
    if isinstance(evidence, dict):
        return {name: spoiled(part, rng) for name, part in evidence.items()}
    if is_dataclass(evidence):
        return replace(evidence, **spoiled(vars(evidence), rng))
    return evidence


def declared(name):
    rng, W = np.random.default_rng(0), bc.Variable("W", (3, 2))
    H, budget = bc.rayleigh(rng, 3, 2), bc.power(W) <= 2
    if name == "worst case":
        return bc.Problem(bc.minimize(bc.power(W)), sinr=bc.sinr(bc.uncertain(H, 0.1), W, 1) >= 1)
    if name == "log-det":
        return bc.Problem(bc.maximize(bc.mimo_rate(H, W, 1)), budget=budget)
    if name == "cone program":
        sidelobe = bc.maximum(abs(bc.rayleigh(rng, 9, 3) @ W))
        return bc.Problem(bc.minimize(sidelobe), main=bc.diag(H.conj().T @ W) == 1)
    if name == "level":
        t = bc.Variable("t", real=True)
        return bc.Problem(bc.minimize(t), leak=bc.antenna_power(W) <= t, sinr=bc.sinr(H, W, 1) >= 1)
    return bc.load_problem(name, **({"elements": 5} if "ris" in name else {}))


@pytest.mark.parametrize(
    "name",
    [
        *("classic", "secure", "max-min", "sum-rate", "ris-power", "ris-wpt", "ris-sum-rate"),
        *("worst case", "log-det", "cone program", "level"),
    ],
)
def test_hostile_evidence_gives_a_true_bound_or_none(name, first_evidence):
    problem, rng = restated(declared(name)).problem, np.random.default_rng(0)
    best, evidence = bc.solve(problem, bound="none"), first_evidence(problem, "standard")
    assert best.feasible and 0 < certify(problem, evidence) < np.inf
    kinds = [evidence]
    if isinstance(evidence, Multipliers):
        kinds.append(Infeasibility(evidence.rows))
    if isinstance(evidence, Tangent):
        kinds.append(replace(evidence, infeasibility=True))
    for k in range(200):
        bound = certify(problem, spoiled(kinds[k % len(kinds)], rng))
        assert bound is None or problem.sign * (bound - best.objective) <= 1e-6 * best.objective


def test_a_nan_multiplier_certifies_nothing():
    problem = bc.load_problem("max-min", antennas=2, users=2)
    proof = Multipliers(np.array([np.nan]), np.ones(2), 1e-4)
    result = bc.solve(problem, lambda problem: bc.Solution(0.1 * np.eye(2), certificate=proof))
    assert result.status == "feasible"
    assert result.bound == pytest.approx(bc.solve(problem, "sdr").objective, rel=1e-5)


@pytest.mark.parametrize("snr_db", range(-170, 201, 37))
@pytest.mark.parametrize("shape", [(1, 4), (4, 2), (3, 3)])
def test_bounds_hold_at_any_snr(shape, snr_db):
    H, noise = bc.rayleigh(np.random.default_rng(shape), *shape), 10 ** (-snr_db / 10)
    gains = np.sum(np.abs(H) ** 2, axis=0) / noise
    alone = np.log1p(gains.max()) / np.log(2)
    result = bc.solve(bc.load_problem("sum-rate", H=H, power_w=1, noise_w=noise), "wmmse")
    assert result.feasible and result.bound >= max(alone, result.objective * (1 - 1e-12))
    assert result.bound <= np.log1p(gains).sum() / np.log(2)
    if shape[0] == 1 or snr_db < -80:  # the strongest user alone attains the capacity
        assert result.bound == pytest.approx(alone, rel=1e-4)
    for name, truth in (("max-min", gains[0]), ("classic", 10 / gains[0])):
        keys = {"power_w": 1} if name == "max-min" else {}
        result = bc.solve(bc.load_problem(name, H=H[:, 0], noise_w=noise, **keys))
        assert result.status == "optimal"
        assert [result.objective, result.bound] == pytest.approx([truth] * 2, rel=1e-5, abs=0)


def test_a_failed_search_costs_the_bound_and_not_the_point(monkeypatch):
    def singular(*_):
        return np.linalg.inv(np.zeros((1, 1)))

    capacity = [search for search in catalogue.SEARCHES if search.name == "capacity"]
    monkeypatch.setattr(catalogue, "SEARCHES", capacity)
    monkeypatch.setattr("beamcompare.bounds.broadcast.saddle", singular)
    with pytest.warns(RuntimeWarning, match="the search for a bound failed"):
        result = bc.solve(bc.load_problem("sum-rate"), "wmmse")
    assert (result.status, result.bound) == ("feasible", None)
    assert "the search for a bound failed (LinAlgError" in result.message
    with pytest.raises(RuntimeWarning):  # unless a test expects it, it fails that test
        bc.solve(bc.load_problem("sum-rate"), "wmmse")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("antennas", [1, 2])
def test_all_solvers_agree_on_an_instance_at_the_edge_of_feasibility(antennas, seed):
    """Targets t can be met only if the sum of t / (1 + t) is below the number of antennas."""
    problem = bc.load_problem(
        "classic", seed=seed, antennas=antennas, users=2 * antennas, sinr_db=0
    )
    results = [bc.solve(problem, solver) for solver in ("auto", "sdr", "duality")]
    assert {(result.status, result.feasible) for result in results} == {("infeasible", False)}


def test_a_point_beyond_its_bound_is_not_optimal_and_says_so():
    H, target = bc.rayleigh(np.random.default_rng(0), 1, 2), 0.99999
    problem = bc.load_problem("classic", H=H, noise_w=1, sinr_db=10 * np.log10(target))
    met = target * (1 - 9e-7)
    powers = np.linalg.solve([[1 / met, -1], [-1, 1 / met]], 1 / abs(H[0]) ** 2)
    result = bc.verify(problem, powers[None] ** 0.5)
    assert result.status == "feasible" and result.gap_db < -0.3
    assert "beats the certified bound" in result.message


def test_a_surface_does_not_hide_a_negative_covariance():
    rng = np.random.default_rng(0)
    theta, Z, W = bc.Variable("theta", 4), bc.Covariance("Z", 4), bc.Variable("W", (4, 1))
    user = bc.cascade(1e-2 * bc.rayleigh(rng, 4, 4), theta, 1e-2 * bc.rayleigh(rng, 4, 1))
    ratio = bc.sinr(user, W, 1e-15, jamming=Z)
    problem = bc.Problem(bc.minimize(bc.power(W, Z)), sinr=ratio >= 10, unit=abs(theta) <= 1)
    point = bc.solve(problem, "local", starts=1).point
    assert bc.verify(problem, point).feasible
    assert bc.verify(problem, point | {"Z": -1e-9 * np.eye(4)}).worst_constraint == "Z_psd"


@pytest.mark.parametrize("seed", range(3))
def test_a_ratio_with_a_floor_on_its_denominator(seed):
    rng, w = np.random.default_rng(seed), bc.Variable("w", 4)
    h, g = bc.rayleigh(rng, 2, 4)
    problem = bc.Problem(
        bc.maximize(bc.received(h, w) / (bc.received(g, w) + 0.01)),
        budget=bc.power(w) <= 1,
        floor=bc.received(g, w) >= 0.3 * np.linalg.norm(g) ** 2,
    )
    along = abs(np.vdot(g, h)) / np.linalg.norm(g)
    across, shares = np.sqrt(np.linalg.norm(h) ** 2 - along**2), np.linspace(0.3, 1, 10_001)
    gains = (along * shares**0.5 + across * (1 - shares) ** 0.5) ** 2
    result = bc.solve(problem, "sdr")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(
        max(gains / (shares * np.vdot(g, g).real + 0.01)), rel=1e-5
    )


def test_budgets_per_station_give_a_bound():
    h, w = bc.rayleigh(np.random.default_rng(0), 32), bc.Variable("w", 32)
    sent = bc.antenna_power(w)
    problem = bc.Problem(
        bc.maximize(bc.received(h, w)), first=sent[:16].sum() <= 1, second=sent[16:].sum() <= 4
    )
    result = bc.solve(problem, "sdr")
    best = (np.linalg.norm(h[:16]) + 2 * np.linalg.norm(h[16:])) ** 2
    assert result.status == "optimal" and result.bound == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("solver", ["sdr", "auto", "local"])
def test_an_optimum_of_zero_is_certified(solver):
    (u, v), w = bc.rayleigh(np.random.default_rng(1), 2, 9), bc.Variable("w", 9)
    problem = bc.Problem(
        bc.minimize(bc.received(20 * u, w)), gain=bc.received(v, w) == 1, norm=bc.power(w) <= 1
    )
    result = bc.solve(problem, solver)
    assert (result.status, result.bound, result.gap_db) == ("optimal", 0, 0)
    assert bc.verify(problem, v / np.vdot(v, v)).status == "feasible"


def test_ctrl_c_inside_scs_stops_the_run(monkeypatch):
    import scs

    real = scs.solve

    def interrupted(*arguments, **options):
        answer = real(*arguments, **options)
        answer["info"] |= {"status": "interrupted", "status_val": scs.SIGINT}
        return answer

    monkeypatch.setattr(scs, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        bc.solve(bc.load_problem("classic"), "sdr", backend="scs")
