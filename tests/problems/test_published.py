"""Against other authors' saved results. Each test skips where their files are absent."""

import os

import numpy as np
import pytest
from scipy.io import loadmat

import beamcompare as bc
from beamcompare.catalogue.registry import get_problem
from beamcompare.data import load_data


def cell_free_isac(data, trial):
    """Most power toward a target from two stations, under SINR targets."""
    H, a = data["H"][trial], data["a"][trial]
    halves = np.eye(2).repeat(len(a) // 2, axis=1)
    W, Z = bc.Variable("W", H.shape), bc.Covariance("Z", len(H))
    return bc.Problem(
        bc.maximize(0.1 * bc.received((halves * a).T, W, Z).sum()),
        sinr=bc.sinr(H, W, 1.0, jamming=Z) >= data["sinr_target"][trial],
        budget=halves @ bc.antenna_power(W, Z) <= 1,
    )


def crb_and_rate(data, trial, delta):
    """delta times the sum rate in nats, less the trace of the bound on two targets' parameters."""
    A, B, alpha, H = data["A"], data["B"], data["alpha"], data["H"][trial]

    def echoes(B, A):
        return np.einsum("rt,mt->trm", B, A.conj())

    turned = [
        alpha[:, None, None] * (echoes(data[f"dB{angle}"], A) + echoes(B, data[f"dA{angle}"]))
        for angle in ("theta", "phi")
    ]
    G = np.concatenate([*turned, echoes(B, A), 1j * echoes(B, A)])
    products = np.einsum("irm,jrn->ijnm", G.conj(), G).reshape(len(G) ** 2, -1)
    W = bc.Variable("W", (16, 20))
    F = 6e4 * (products @ bc.gram(W).reshape(-1)).real.reshape(len(G), len(G))
    crb = bc.trace(bc.inv(F))
    nats = np.log(2) * bc.sum_rate(bc.sinr(H, W, 1e-3, groups=np.arange(4)))
    objective = bc.maximize(delta * nats - crb) if delta else bc.minimize(crb)
    return bc.Problem(objective, budget=bc.power(W) <= 0.01)


def bd_ris_mimo(data):
    """y = (Hd + Hb Theta Hf) x. Our channels are its conjugate transposes."""
    Hd, H, g = (data[key].conj().T for key in ("Hd", "Hf", "Hb"))
    keys = {key: float(data[key]) for key in ("power_w", "noise_w")}
    return bc.load_problem("bd-ris", H=H, g=g[None], Hd=Hd[None], reciprocal=False, **keys)


def active_ris(data):
    """The radar SINR through an amplifying surface, and the parts of it that are constrained."""
    G, A, Hd, Hr, s = (data[key] for key in ("G", "A", "Hd", "Hr", "noise_w"))
    W, phi = bc.Variable("W", data["W"].shape), bc.Variable("phi", len(G))
    P, R = bc.diag(phi), bc.gram(W)
    echo = P.H @ A @ P
    rows = Hd.conj().T + Hr.conj().T @ P @ G
    noise = s * (1 + (abs(Hr.conj().T @ P) ** 2).sum(1))
    sent = bc.power(echo @ G @ W) + bc.power(P @ G @ W) + s * (2 * bc.power(P) + bc.power(echo))
    C, E = G.conj().T @ echo, G.conj().T @ P @ G
    B, cross = C @ G, G.conj().T @ P @ echo @ G
    hiss = C @ C.H + 2 * bc.gram((P @ G).H) + np.eye(G.shape[1]) + cross + cross.H
    J = s * hiss + 0.1 * E @ R @ E.H
    return bc.Problem(
        bc.maximize(bc.trace(B @ R @ B.H @ bc.inv(J)).real),
        sinr=bc.sinr(rows.H, W, noise, groups=[0, 1]) >= 10,
        budget=bc.power(W) <= 0.89344,
        surface=sent <= 0.1,
    )


@pytest.fixture
def saved(shared_data):
    return lambda name: dict(np.load(shared_data.parent / "published" / f"{name}.npz"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("budget_db", "mean"),
    [(5, 1.44449), (10, 2.49105), (15, 3.78199), (20, 5.24593), (25, 6.81219), (30, 8.43275)],
)
def test_rate_splitting_reaches_the_published_mean(shared_data, budget_db, mean):
    if budget_db > 5 and not os.environ.get("EVERY_BUDGET"):
        pytest.skip("a hundred solves for each budget; set EVERY_BUDGET=1 to run them all")
    channels = loadmat(shared_data / "two_user_equal.mat")["channel"].transpose(2, 0, 1)
    problems = (bc.load_problem("rsma", H=H, power_w=10 ** (budget_db / 10)) for H in channels)
    results = [bc.solve(problem, "local", starts=1, bound="none") for problem in problems]
    assert all(result.feasible for result in results)
    assert mean - 0.002 <= np.mean([result.objective for result in results]) <= mean + 0.05


@pytest.mark.parametrize("trial", range(20))
def test_the_relaxation_certifies_cell_free_sensing(saved, trial):
    data = saved("cell_free_isac")
    result = bc.solve(cell_free_isac(data, trial), "sdr")
    assert result.status == "optimal", result
    assert [result.objective, result.bound] == pytest.approx(
        [data["sensing_snr"][trial]] * 2, rel=1e-5
    )


@pytest.mark.slow
def test_the_least_trace_of_the_bound_is_certified(saved):
    result = bc.solve(crb_and_rate(saved("crb_and_rate"), 0, 0), "sdr")
    assert result.status == "optimal", result
    assert result.objective == pytest.approx(1.896831, rel=1e-6)
    assert 1.896831 * (1 - 1e-5) <= result.bound <= result.objective


@pytest.mark.slow
@pytest.mark.parametrize(("column", "mean"), [(0, -1.2385), (1, 131.378)])
def test_the_trade_of_rate_against_the_bound_matches_its_authors(saved, column, mean):
    data = saved("crb_and_rate")
    problems = (crb_and_rate(data, trial, data["delta"][column]) for trial in range(10))
    results = [bc.solve(problem, "local", starts=2, bound="none") for problem in problems]
    assert all(result.feasible for result in results)
    assert np.mean([result.objective for result in results]) >= mean


@pytest.mark.slow
def test_a_unitary_surface_of_128_elements(saved):
    data = saved("bd_ris_mimo")
    result = bc.solve(bd_ris_mimo(data), "local", starts=1, bound="none")
    assert result.feasible, result
    Y = (data["Hd"] + data["Hb"] @ result.point["Theta"].conj().T @ data["Hf"]) @ result.point["W"]
    nats = np.linalg.slogdet(np.eye(4) + Y @ Y.conj().T / data["noise_w"])[1]
    assert nats == pytest.approx(result.objective * np.log(2))
    assert nats >= 33.19


@pytest.mark.filterwarnings("ignore:.*reads this Hermitian matrix X as beams")
def test_the_saved_point_of_an_active_surface_is_reproduced(saved):
    data = saved("active_ris")
    result = bc.verify(active_ris(data), {"W": data["W"], "phi": data["phi"]})
    assert result.feasible
    assert result.objective == pytest.approx(56.819896, abs=1e-6)
    assert 10 * (1 - result.violations["sinr"]) == pytest.approx([11.527025, 10.000432], abs=1e-6)
    assert 0.1 * (1 + result.violations["surface"]) == pytest.approx(0.0999958, abs=1e-7)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*reads this Hermitian matrix X as beams")
def test_the_saved_point_of_an_active_surface_is_improved(saved):
    result = bc.solve(active_ris(saved("active_ris")), "local", starts=2, bound="none")
    assert result.feasible, result
    assert result.objective > 56.82


def test_an_interference_channel_is_a_cell_per_link(saved):
    data = saved("interference")
    for gains, optimum in zip(data["gains"][:3, :4, :4], data["sum_rate_K4"], strict=False):
        keys = {"H": np.sqrt(gains).T, "serves": np.eye(4), "power_w": 1.0, "noise_w": 0.01}
        result = bc.solve(bc.load_problem("multicell", **keys), bound="none")
        assert result.objective == pytest.approx(optimum, abs=0.011)


def test_two_cells_load_with_an_axis_of_stations(shared_data):
    H = {"variable": "channel", "axes": ["trial", "antenna", "user", "station"], "conjugate": True}
    block = {"file": "cases/files/two_cells.mat", "H": H}
    values = load_data(get_problem("multicell"), block, shared_data.parent).trial(0)
    keys = {"power_w": 15.849, "weights": [0.14, 0.21, 0.28, 0.36], "serves": [[1] * 4, [0] * 4]}
    result = bc.solve(bc.load_problem("multicell", **values, **keys), bound="none")
    assert result.objective == pytest.approx(4.74075, abs=1e-5)
