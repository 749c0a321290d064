"""The solver `global` and the tight bound, from declared problems."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import beamcompare as bc
from beamcompare.bounds.search import instance_bound
from beamcompare.catalogue.registry import get_solver
from beamcompare.verifier import trees

NOISE, BUDGET = 1e-11, 3.0  # so that a lost unit shows
GAP = 10**0.001


def gaussian(seed, *shape):
    rng = np.random.default_rng(seed)
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def to_db(ratios):
    return 10 * np.log10(ratios)


def assert_closed(problem, optimum, slack=1e-6):
    result = bc.solve(problem, "global", bound="none")
    assert result.feasible and not result.message, result
    assert result.claimed == pytest.approx(result.objective, rel=1e-9)
    assert 0 <= result.gap_db <= 0.01
    value, bound = (x**-problem.sign for x in (result.objective, result.bound))
    assert value * (1 - slack) <= optimum**-problem.sign <= bound * (1 + 1e-7)


def declared(structure):
    """A built-in problem at physical scales whose optimum is the structure's."""
    if isinstance(structure, trees.Links):
        H, serves = np.sqrt(structure.gains.T * NOISE / BUDGET), np.eye(structure.axes)
        given = {"power_w": BUDGET, "noise_w": NOISE, "weights": structure.weights}
        return bc.load_problem("multicell", H=H, serves=serves, **given)
    scale, given = np.sqrt(NOISE / BUDGET), {"power_w": BUDGET, "noise_w": NOISE}
    if isinstance(structure, trees.LeastPower):
        scale, given = np.sqrt(NOISE), {"noise_w": NOISE, "sinr_db": to_db(structure.targets)}
    if isinstance(structure, trees.ReceivedPower):
        scale, given = BUDGET**-0.5, {"power_w": BUDGET}
    if hasattr(structure, "weights"):
        given["weights"] = structure.weights
    if isinstance(channels := structure.channels, trees.Selection):
        return selecting("limit", scale * channels.channels, channels.count, given)
    if isinstance(channels, trees.Surface):
        names = {trees.LeastPower: "ris-power", trees.ReceivedPower: "ris-wpt"}
        given |= {"Hd": scale * channels.Hd, "g": channels.g, "bits": channels.bits}
        name = names.get(type(structure), "ris-sum-rate")
        return bc.load_problem(name, H=scale * channels.H, **given)
    name = "multicast" if isinstance(structure, trees.CommonBeam) else "sum-rate"
    if isinstance(structure, trees.SplitRate):
        name, given["objective"] = "rsma", "sum-rate"
    elif name == "sum-rate" and structure.drain:
        name, given["circuit_w"], given["efficiency"] = "energy-efficiency", 4, 0.15
        given["weights"] = 4 * structure.weights
        if structure.floors is not None:
            given["sinr_db"] = to_db(structure.floors + 1e-12)
    return bc.load_problem(name, H=scale * channels, **given)


def test_it_agrees_with_exhaustive_search(case):
    assert_closed(declared(case.structure), case.optimum, slack=1e-3)  # grids are coarse


def selecting(spelling, H, count, given, cap=1e3):
    W, s = bc.Variable("W", H.shape), bc.Variable("on", len(H), binary=True)
    heard, sent, paid, limits = H, W, W, {"few": s.sum() <= count}
    if spelling == "limit":
        limits["off"] = bc.antenna_power(W) <= cap * s
    elif spelling == "difference":
        limits = {"few": s.sum() == count, "off": cap * s - bc.antenna_power(W) >= 0}
    elif spelling == "entries":
        limits["off"] = abs(W) ** 2 <= cap * s[:, None]
    elif spelling == "norms":
        limits["off"] = bc.norm(W, axis=1) <= np.sqrt(cap) * s
    elif spelling == "channels":
        heard = s[:, None] * H
    elif spelling == "diagonal":
        sent = bc.diag(s) @ W
    elif spelling == "product":
        sent = paid = s[:, None] * W
    elif spelling == "free ride":
        paid = s[:, None] * W
    elif spelling == "one beam":
        limits["off"] = abs(W[:, 0]) ** 2 <= cap * s
    ratios = bc.sinr(heard, sent, given["noise_w"])
    if "sinr_db" in given:
        limits["sinr"] = ratios >= bc.from_db(given["sinr_db"])
        return bc.Problem(bc.minimize(bc.power(paid)), **limits)
    limits["budget"] = bc.power(paid) <= given["power_w"]
    return bc.Problem(bc.maximize(bc.sum_rate(ratios, given.get("weights", 1))), **limits)


@pytest.mark.parametrize(
    "spelling", ["limit", "difference", "entries", "norms", "channels", "diagonal", "product"]
)
def test_spellings_of_antenna_selection(spelling):
    H, given = gaussian(0, 5, 2), {"noise_w": 0.1, "sinr_db": 5}
    subsets = (H[list(rows)] for rows in itertools.combinations(range(5), 3))
    fixed = (bc.load_problem("classic", H=rows, **given) for rows in subsets)
    least = min(bc.solve(problem, "duality").objective for problem in fixed)
    assert_closed(selecting(spelling, H, 3, given), least)
    # One user takes the strongest antennas.
    rate = np.log2(1 + 20 * np.sort(np.abs(H[:, 0]) ** 2)[-3:].sum())
    assert_closed(selecting(spelling, H[:, :1], 3, {"noise_w": 0.1, "power_w": 2}), rate)


def linking(spelling, gains, noise=0.01, limits=1.0):
    count, own = len(gains), gains.diagonal()
    H, crosstalk = np.sqrt(gains.T), gains - np.diag(own)
    if spelling == "multicell":
        return bc.load_problem(
            "multicell", H=H, serves=np.eye(count), power_w=limits, noise_w=noise
        )
    if spelling in ("bounds", "limits"):
        bounds = (0, limits) if spelling == "bounds" else None
        p = bc.Variable("p", count, real=True, bounds=bounds)
        objective = bc.maximize(bc.log2(1 + own * p / (crosstalk @ p + noise)).sum())
        return bc.Problem(objective, **({} if bounds else {"low": p >= 0, "high": p <= limits}))
    x = bc.Variable("x", count)
    if spelling == "powers":
        p = bc.antenna_power(x)
        ratios, limit = own * p / (crosstalk @ p + noise), p <= limits
    elif spelling == "moduli":
        ratios, limit = bc.sinr(H, bc.diag(x), noise), abs(x) <= np.sqrt(limits)
    else:
        W = bc.diag(x) if spelling == "diagonal" else bc.Variable("W", H.shape, mask=np.eye(count))
        ratios, limit = bc.sinr(H, W, noise), bc.antenna_power(W) <= limits
    return bc.Problem(bc.maximize(bc.sum_rate(ratios)), limit=limit)


@pytest.mark.parametrize(
    "spelling", ["multicell", "bounds", "limits", "powers", "moduli", "diagonal", "masked"]
)
def test_spellings_of_single_antenna_links(spelling):
    # For two links with equal weights, each is either off or at its limit.
    for gains in np.array([[[1, 0.02], [0.05, 0.7]], [[1, 0.9], [0.4, 0.7]]]):
        heard = gains * (limits := np.array([0.5, 2.0]))
        both = np.log2(1 + heard.diagonal() / (0.01 + heard[[0, 1], [1, 0]])).sum()
        best = max(both, *np.log2(1 + heard.diagonal() / 0.01))
        assert_closed(linking(spelling, gains, limits=limits), best)


@pytest.mark.parametrize(("links", "trials"), [(4, 5), (10, 3)])
def test_published_optima_of_interfering_links(shared_data, links, trials):
    path = Path(shared_data).parent / "published" / "interference.npz"
    if not path.exists():
        pytest.skip("the published optima (../shared/published) are not here")
    with np.load(path) as file:
        gains, optima = file["gains"][:, :links, :links], file[f"sum_rate_K{links}"]
    for trial in range(trials):
        result = bc.solve(linking("multicell", gains[trial]), "global", gap_db=0.001, bound="none")
        assert -1e-5 <= result.objective - optima[trial] <= 0.01 and result.gap_db <= 0.001


def test_least_power_for_one_beam():
    # With two antennas, a beam is a tilt and a phase.
    H, targets, w = gaussian(1, 2, 5), np.array([1, 2, 3, 1, 2]), bc.Variable("w", 2)

    def power(x):
        beam = np.stack([np.cos(x[0]), np.sin(x[0]) * np.exp(1j * x[1])], axis=-1)
        return (0.1 * targets / np.abs(beam @ H.conj()) ** 2).max(axis=-1)

    grid = np.mgrid[0 : np.pi / 2 : 200j, 0 : 2 * np.pi : 400j].reshape(2, -1)
    least = minimize(power, grid[:, power(grid).argmin()], method="Nelder-Mead", tol=1e-10).fun
    ratios = bc.sinr(H, w, 0.1, groups=np.zeros(5))
    for floors in (ratios >= targets, bc.received(H, w) >= 0.1 * targets):
        assert_closed(bc.Problem(bc.minimize(bc.power(w)), floors=floors), least)


@pytest.mark.parametrize("weights", [[1, 1], [1, 2.5]])
def test_the_smallest_rate_under_rate_splitting(weights):
    H = gaussian(2, 2, 2) + gaussian(3, 2, 1)

    def smallest(x):
        W = np.sqrt(10) * (x / np.linalg.norm(x, axis=-1, keepdims=True)).view(complex)
        gains = np.abs(H.conj().T @ W.reshape(-1, 2, 3)) ** 2
        private = np.log2(1 + gains[:, [0, 1], [0, 1]] / (1 + gains[:, [0, 1], [1, 0]]))
        common = np.log2(1 + gains[..., 2] / (1 + gains[..., :2].sum(axis=2))).min(axis=1)
        level = (private.sum(axis=1) + common) / np.sum(1 / np.array(weights))
        return np.minimum(level, ((private + common[:, None]) * weights).min(axis=1))

    draws = np.random.default_rng(0).normal(size=(20000, 12))
    x, options = draws[smallest(draws).argmax()], {"adaptive": True}
    for _ in range(3):
        x = minimize(lambda x: -smallest(x)[0], x, method="Nelder-Mead", options=options).x
    assert_closed(bc.load_problem("rsma", H=H, weights=weights), smallest(x)[0], slack=2e-3)


def test_one_receive_antenna_is_the_sum_rate():
    H = gaussian(4, 2, 3)
    best = bc.solve(bc.load_problem("sum-rate", H=H), "global", bound="none").objective
    assert_closed(bc.load_problem("mimo-sum-rate", H=H.T[..., None]), best)
    G, g = gaussian(5, 2, 3), gaussian(6, 3, 2)
    through = bc.load_problem("ris-sum-rate", H=G, g=g, bits=1, power_w=10, noise_w=1)
    best = bc.solve(through, "global", bound="none").objective
    assert_closed(bc.load_problem("mimo-sum-rate", G=G, g=g.T[..., None], bits=1), best)


def near_misses():
    H, W = gaussian(7, 3, 2), bc.Variable("W", (3, 2))
    ratios, budget = bc.sinr(H, W, 0.1), bc.power(W) <= 1
    rate, s = bc.sum_rate(ratios), bc.Variable("s", 3, binary=True)
    objectives = {
        "a capped rate": bc.minimum(bc.rate(ratios), 40).sum(),
        "a bonus": rate + 1e-9 * bc.power(W),
        "a cancelled beam": bc.sum_rate(bc.sinr(H, W, 0.1, interferers=[[1, 0], [1, 1]])),
        "uneven consumption": rate / (bc.power(W[0]) + 1),
    }
    for name, objective in objectives.items():
        yield name, bc.Problem(bc.maximize(objective), budget=budget)
    per_chain = bc.maximize(rate / (np.array([1, 2, 3]) @ s / 100 + 0.01))
    yield "chains", bc.Problem(per_chain, budget=budget, off=bc.antenna_power(W) <= s)
    for name in ("free ride", "one beam"):
        yield name, selecting(name, H, 2, {"noise_w": 0.1, "sinr_db": 0})
    wc, share = bc.Variable("wc", 3), bc.Variable("share", 2, real=True, bounds=(0, None))
    common = bc.rate(bc.sinr(H, wc, 0.1, groups=[0, 0], jamming=W))
    rules = {
        "a share each": share <= common,
        "twice the common rate": share.sum() <= 2 * common,
        "quieter": share.sum() <= bc.rate(bc.sinr(H, wc, 0.05, groups=[0, 0], jamming=W)),
        "unjammed": share.sum() <= bc.rate(bc.sinr(H, wc, 0.1, groups=[0, 0])),
    }
    for name, rule in rules.items():
        objective = bc.maximize((bc.rate(ratios) + share).sum())
        yield name, bc.Problem(objective, common=rule, budget=bc.power(W, wc) <= 1)
    x = bc.Variable("x", 2, real=True, bounds=(-2, 1))
    yield "negative powers", bc.Problem(bc.maximize(bc.sum_rate(x / (x[::-1] + 3))))


@pytest.mark.parametrize("name", dict(near_misses()))
def test_what_only_resembles_a_structure_has_none(name):
    with pytest.raises(bc.Unsupported):
        trees.reading.match(dict(near_misses())[name])


@pytest.mark.parametrize(
    ("name", "settings", "reason"),
    [
        ("sum-rate", {"antenna_power_w": 4.0}, "the constraint 'antenna'"),
        ("sum-rate", {"users": 33}, "at most 32 users"),
        ("sum-rate", {"csi": "statistical", "fading": "rician"}, "channel vectors"),
        ("multicast", {"groups": 2}, "one common beam"),
        ("classic", {}, "use duality"),
        ("ris-power", {}, "set bits"),
        ("rsma", {"min_rate": 0.5}, "the constraint 'floor'"),
    ],
)
def test_it_declines_what_it_cannot_close(name, settings, reason):
    assert reason in get_solver("global").declines(bc.load_problem(name, **settings))


def test_it_declines_where_the_limit_of_a_selected_antenna_binds():
    problem = selecting("limit", gaussian(0, 5, 2), 3, {"noise_w": 0.1, "sinr_db": 5}, cap=1e-3)
    result = bc.solve(problem, "global")
    assert result.status == "skipped" and "off[" in result.message


@pytest.mark.parametrize("limit", [{"nodes": 11}, {"seconds": 1e-9}])
def test_stopped_early_it_says_so_and_its_bound_holds(limit):
    problem = bc.load_problem("sum-rate", users=3, antennas=2)
    early, again = (bc.solve(problem, "global", bound="none", **limit) for _ in range(2))
    assert early.feasible and early.gap_db > 0.01
    assert "stopped early" in early.message and f"raise {next(iter(limit))}" in early.message
    assert early.bound >= bc.solve(problem, "global", bound="none").objective
    assert (again.objective, again.bound) == (early.objective, early.bound)


def test_a_tampered_tree_is_refused():
    problem = bc.load_problem("sum-rate", users=3, antennas=2)
    honest = get_solver("global").call(problem)
    tree, best = honest.certificate, honest.claimed

    def bound(forged, judged=problem):
        return bc.solve(judged, lambda _: replace(honest, certificate=forged), bound="none").bound

    assert best <= bound(tree) <= best * GAP
    half = len(tree.leaf) // 2
    assert bound(replace(tree, evidence=tree.evidence[:-1])) is None
    assert bound(replace(tree, at=tree.at + 1)) is None
    assert bound(replace(tree, leaf=tree.leaf[::-1])) is None
    pruned = trees.Tree(
        *(x[:half] for x in (tree.leaf, tree.axis, tree.at)), tree.evidence[: half + 1]
    )
    for forged in (pruned, replace(tree, evidence=0 * tree.evidence)):
        assert bound(forged) > best * GAP
    richer = bc.load_problem("sum-rate", H=problem.data["H"], power_w=20)
    assert bound(tree, richer) >= bc.solve(richer, "global").objective
    assert bound(tree, bc.load_problem("max-min", H=problem.data["H"])) is None


def test_the_tight_bound_is_the_optimum():
    problem = bc.load_problem("sum-rate", users=3, antennas=2)
    best = bc.solve(problem, "global", bound="none").objective
    assert best <= bc.solve(problem, "mrt", bound="tight").bound <= best * GAP
    assert instance_bound(problem) > best * GAP


@pytest.mark.parametrize("limit_w", [0.01, 6.0])
def test_a_dropped_constraint_leaves_a_bound_that_is_no_looser(limit_w):
    problem = bc.load_problem("sum-rate", users=3, antennas=2, antenna_power_w=limit_w)
    result = bc.solve(problem, "rzf", bound="tight")
    assert result.objective <= result.bound <= instance_bound(problem)
