"""Capacity and water-filling: closed forms, points that must not beat them, spoilt evidence."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from beamcompare.solvers._starting.closed_form import closed_form_points

import beamcompare as bc
from beamcompare.bounds import broadcast, water_filling
from beamcompare.bounds.search import instance_bound
from beamcompare.structure.downlink import downlink_of
from beamcompare.verifier.checks import certify

POWERS = [1e-17, 1e-3, 10.0, 1e8, 1e20]


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def evidence(problem, search=None):
    search = search or (water_filling if downlink_of(problem).has_surface else broadcast)
    with np.errstate(all="ignore"):
        return search.find(problem, "standard")


def bound(problem):
    return certify(problem, evidence(problem))


def assert_just_above(found, exact, rel=1e-5):
    assert exact * (1 - 1e-13) <= found <= exact * (1 + rel)


def filled(gains, total):
    gains = np.sort(gains)[::-1]
    for count in range(len(gains), 0, -1):
        floors = 1 / gains[:count]
        powers = total / count + (floors.mean() - floors)
        if powers.min() >= 0:
            return np.log1p(powers * gains[:count]).sum() / np.log(2)


@pytest.mark.parametrize("power", POWERS)
def test_one_user_water_fills(power):
    H = gaussian(np.random.default_rng(1), 1, 4, 3)
    exact = filled(np.linalg.svd(H[0], compute_uv=False) ** 2, power)
    assert_just_above(bound(bc.load_problem("mimo-sum-rate", H=H, power_w=power)), exact)


@pytest.mark.parametrize("power", POWERS)
def test_one_user_adds_the_amplitudes_of_stations_and_antennas(power):
    h = gaussian(np.random.default_rng(2), 4, 1)
    budgets = power * np.array([1, 3])
    amplitude = np.linalg.norm(h.reshape(2, 2), axis=1) @ np.sqrt(budgets)
    found = instance_bound(bc.load_problem("multicell", H=h, power_w=budgets))
    assert_just_above(found, np.log1p(amplitude**2) / np.log(2))
    each = bc.load_problem("sum-rate", H=h, power_w=5 * power, antenna_power_w=power)
    assert_just_above(instance_bound(each), np.log1p(power * np.abs(h).sum() ** 2) / np.log(2))


def test_coloured_noise_is_whitened():
    rng = np.random.default_rng(3)
    H, root, W = gaussian(rng, 1, 3, 2), gaussian(rng, 2, 2), bc.Variable("W", (3, 2))
    rates = bc.mimo_rate(H, W, (root @ root.conj().T)[None])
    problem = bc.Problem(bc.maximize(rates.sum()), budget=bc.power(W) <= 2)
    gains = np.linalg.svd(np.linalg.solve(root, H[0].conj().T), compute_uv=False) ** 2
    assert_just_above(bound(problem), filled(gains, 2))


def test_it_agrees_with_a_conic_solver_on_the_dual_uplink():
    import cvxpy as cp

    H = gaussian(np.random.default_rng(4), 2, 3, 2)
    S = [cp.Variable((2, 2), hermitian=True) for _ in H]
    heard = [h @ s @ h.conj().T for h, s in zip(H, S, strict=True)]
    rate = 2 * cp.log_det(np.eye(3) + heard[1]) + cp.log_det(np.eye(3) + sum(heard))
    limits = [cp.real(cp.trace(sum(S))) <= 10, *(s >> 0 for s in S)]
    exact = cp.Problem(cp.Maximize(rate), limits).solve("CLARABEL") / np.log(2)
    found = bound(bc.load_problem("mimo-sum-rate", H=H, weights=[1, 3]))
    assert found == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("name", ["rsma", "noma"])
@pytest.mark.parametrize("power", POWERS)
def test_one_antenna_has_the_smallest_rate_of_superposition(name, power):
    # With the SINR s for both, the strong user takes s / 4, and the weak one s (1 + s / 4).
    s = 2 * power / (1.25 + np.sqrt(1.25**2 + power))
    problem = bc.load_problem(name, H=np.array([[1.0, 2.0]]), power_w=power)
    assert_just_above(bound(problem), np.log1p(s) / np.log(2), 2e-3)


@pytest.mark.parametrize("gain", [1e-17, 1e-2, 1.0, 1e6, 1e19])
def test_one_user_has_the_best_efficiency_of_a_line_search(gain):
    p = np.geomspace(1e-4, 10, 200_001)
    exact = (np.log1p(gain * p) / np.log(2) / (p / 0.5 + 5)).max()
    problem = bc.load_problem("energy-efficiency", H=np.sqrt(gain) * np.array([[0.6], [0.8j]]))
    assert_just_above(bound(problem), exact, 1e-4)


@pytest.mark.parametrize("jamming", [False, True])
def test_one_eavesdropper_leaves_the_secrecy_capacity(jamming):
    h, g = gaussian(np.random.default_rng(5), 2, 3, 1)
    pencil = np.linalg.solve(np.eye(3) + 10 * g @ g.conj().T, np.eye(3) + 10 * h @ h.conj().T)
    problem = bc.load_problem("secrecy-rate", H=h, He=g, artificial_noise=jamming)
    assert_just_above(bound(problem), np.log2(np.linalg.eigvals(pencil).real.max()))


@pytest.mark.parametrize("size", [1, 2, 6])
def test_one_link_through_a_surface_adds_its_groups(size):
    H, g = gaussian(np.random.default_rng(6), 2, 6)
    lengths = np.linalg.norm(H.reshape(-1, size), axis=1) @ np.linalg.norm(
        g.reshape(-1, size), axis=1
    )
    data = {"H": H[None], "g": g[:, None], "Hd": np.array([[0.5j]]), "power_w": 1, "noise_w": 1}
    exact = np.log2(1 + (lengths + 0.5) ** 2)
    assert_just_above(bound(bc.load_problem("bd-ris", group_size=size, **data)), exact)
    if size == 1:
        assert_just_above(bound(bc.load_problem("star-ris", **data)), exact)


def test_an_amplifying_surface_passes_on_no_more_than_it_hears():
    H, g = gaussian(np.random.default_rng(7), 2, 5)
    data = {"H": H[None], "g": g[:, None], "power_w": 1, "noise_w": 1, "surface_noise_w": 0.1}
    problem = bc.load_problem("active-ris", surface_power_w=1e9, **data)
    assert_just_above(bound(problem), np.log2(1 + np.linalg.norm(H) ** 2 / 0.1), 1e-4)


CASES = [
    ("mimo-sum-rate", {"weights": [1, 2], "antenna_power_w": 2.0}),
    ("mimo-sum-rate", {"elements": 3}),
    ("multicell", {"receive_antennas": 2, "users": 2}),
    ("rsma", {}),
    ("rsma", {"objective": "sum-rate", "weights": [2, 1]}),
    ("noma", {"users": 2}),
    ("energy-efficiency", {"users": 2}),
    ("secrecy-rate", {}),
    ("hybrid", {"connection": "partial"}),
    ("bd-ris", {"elements": 4, "group_size": 2}),
    ("star-ris", {}),
    ("active-ris", {}),
]


def reached(problem):
    points = closed_form_points(problem, np.random.default_rng(0))
    results = [bc.verify(problem, point, bound="none") for point in points]
    return max(result.objective for result in results if result.feasible)


@pytest.mark.parametrize("search", [None, water_filling])
@pytest.mark.parametrize(("name", "keys"), CASES)
def test_no_evidence_gives_a_false_bound(name, keys, search):
    problem, rng = bc.load_problem(name, **keys), np.random.default_rng(8)
    good, known = evidence(problem, search), reached(problem)
    best = certify(problem, good)
    assert known <= best
    spoilers = [
        lambda x: x * np.nan,
        lambda x: x * 0,
        lambda x: -x,
        lambda x: x * 1e300,
        lambda x: x * 1e-300,
        lambda x: x * 10 ** rng.uniform(-30, 30, x.shape),
        lambda x: x * rng.uniform(0.9, 1.1, x.shape),
        lambda x: x[:-1],
        lambda x: x[None],
        lambda x: "text",
    ]
    for field in ("rows", "factors", "prices", "budget_price", "caps"):
        for spoil in spoilers if np.size(old := getattr(good, field, ())) else ():
            with np.errstate(all="ignore"):
                if field == "caps":
                    new = tuple(replace(cap, diagonals=spoil(cap.diagonals)) for cap in old)
                else:
                    new = spoil(np.atleast_1d(old))
                    new = new[0] if field == "budget_price" and len(new) else new
            found = certify(problem, replace(good, **{field: new}))
            # The search is within a small gap of the best evidence, so none proves much more.
            assert found is None or found >= max(known, best * 0.99), field
    for served in (~good.served, good.served | True, good.served[1:]):
        found = certify(problem, replace(good, served=served))
        assert found is None or found >= known


@pytest.mark.slow
@pytest.mark.parametrize(("name", "keys"), CASES)
def test_no_solver_beats_the_bound(name, keys):
    for seed, factor in enumerate([1e-17, 1e-2, 1e3, 1e12]):
        noise = bc.load_problem(name).data["noise_w"] / factor
        problem = bc.load_problem(name, seed=seed, noise_w=noise, **keys)
        found = [reached(problem)]
        if seed == 1:
            found.append(bc.solve(problem, "local", starts=1, bound="none").objective)
        assert max(found) <= instance_bound(problem)


H = np.array([[1.0, 0.9], [0.1j, -0.2]])
ZERO = np.zeros(2)


def misdeclared(fault):
    """A problem that promises more than the channel carries, and a point that collects it."""
    W, c = bc.Variable("W", (2, 2)), bc.Variable("c", 2)
    share = bc.Variable("share", 2, real=True, bounds=None if fault == "debt" else (0, None))
    private = bc.rate(bc.sinr(H, W, 1))
    common = bc.rate(bc.sinr(H, c, 1, groups=ZERO, jamming=W))
    aligned, beam = np.array([[7.0, 7.0], [0, 0]]), np.array([10.0, 0])
    budget = bc.power(W, c) <= 100
    on_common = {"W": 0 * aligned, "c": beam, "share": np.full(2, 6.0)}
    split = bc.maximize((private + share).sum())
    if fault == "deaf":
        rates = bc.rate(bc.sinr(H, W, 1, interferers=np.zeros((2, 2))))
        return bc.Problem(bc.maximize(rates.sum()), budget=bc.power(W) <= 100), {"W": aligned}
    if fault == "muffled":
        P = abs(H.conj().T @ W) ** 2
        rates = bc.rate(bc.diag(P) / (1 + 0.01 * P[[0, 1], [1, 0]]))
        return bc.Problem(bc.maximize(rates.sum()), budget=bc.power(W) <= 100), {"W": aligned}
    if fault == "unlayered":
        loud = bc.rate(bc.sinr(H, c, 1, groups=ZERO))
        point = {"W": aligned * [1, 0], "c": 0.7 * beam, "share": np.full(2, 2.6)}
        return bc.Problem(split, common=share.sum() <= loud, budget=budget), point
    if fault == "twice":
        return bc.Problem(bc.maximize((private + common).sum()), budget=budget), on_common
    if fault == "unshared":
        return bc.Problem(split, common=share <= common, budget=budget), on_common
    if fault == "undecoded":
        return bc.Problem(split, budget=budget), on_common
    if fault == "unpaid":
        point = on_common | {"c": 100 * beam}
        return bc.Problem(split, common=share.sum() <= common, budget=bc.power(W) <= 100), point
    assert fault == "debt"
    goal = bc.maximize(((private + share) * [1, 0.5]).sum())
    point = on_common | {"share": np.array([100.0, -100.0])}
    return bc.Problem(goal, common=share.sum() <= common, budget=budget), point


@pytest.mark.parametrize("fault", ["deaf", "unlayered", "twice"])
def test_rates_beyond_capacity_are_bounded_as_they_are_declared(fault):
    """Beams that no receiver hears together have arrays of their own, and a stream's second
    decoder is charged at its peak rate."""
    problem, point = misdeclared(fault)
    result = bc.verify(problem, point, bound="none")
    capacity = instance_bound(bc.load_problem("sum-rate", H=H, power_w=100))
    assert result.feasible and capacity < result.objective <= instance_bound(problem)
    assert result.objective <= bound(problem)
    if fault == "deaf":
        assert_just_above(bound(problem), filled((abs(H) ** 2).sum(0), 100))


@pytest.mark.parametrize("fault", ["muffled", "unshared", "undecoded", "unpaid", "debt"])
def test_rates_beyond_capacity_get_no_capacity_bound(fault):
    problem, point = misdeclared(fault)
    result = bc.verify(problem, point, bound="none")
    capacity = instance_bound(bc.load_problem("sum-rate", H=H, power_w=100))
    assert result.feasible and result.objective > capacity
    with pytest.raises(bc.Unsupported):
        evidence(problem)
    found = instance_bound(problem)
    assert found is None or found >= result.objective


def test_the_verifier_itself_refuses_rates_that_no_order_achieves():
    honest = evidence(bc.load_problem("sum-rate", H=H, power_w=100))
    alone = filled((abs(H) ** 2).sum(0), 100)
    assert certify(misdeclared("deaf")[0], honest) >= alone
    assert certify(misdeclared("muffled")[0], honest) is None


def test_jamming_outside_the_budget_lifts_the_secrecy_cap():
    h, g = np.array([[1.0], [0]]), np.array([[1.0], [0.1]])
    W, Z = bc.Variable("W", (2, 1)), bc.Covariance("Z", 2)
    margin = bc.rate(bc.sinr(h, W, 1, jamming=Z)) - bc.rate(bc.sinr(g, W, 1, jamming=Z))
    problem = bc.Problem(bc.maximize(margin.sum()), budget=bc.power(W) <= 3)
    assert bc.verify(problem, {"W": 3**0.5 * h, "Z": np.diag([0, 1e9])}).objective > 1.999
    assert_just_above(bound(problem), 2.0)


def test_random_masks_of_interference_never_give_a_false_bound():
    rng, bounded = np.random.default_rng(9), 0
    for _ in range(12):
        W, hears = bc.Variable("W", (2, 3)), rng.random((3, 3)) < 0.6
        ratios = bc.sinr(gaussian(rng, 2, 3), W, 1, interferers=hears)
        problem = bc.Problem(bc.maximize(bc.sum_rate(ratios)), budget=bc.power(W) <= 1e3)
        assert reached(problem) <= instance_bound(problem)
        with suppress(bc.Unsupported):
            assert reached(problem) <= bound(problem)
            bounded += 1
    assert 0 < bounded < 12
