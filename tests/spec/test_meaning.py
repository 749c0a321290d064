"""A point's score is NumPy's value of what was written."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.verifier.points import score

RNG = np.random.default_rng(0)
H, G, I3 = bc.rayleigh(RNG, 3, 2), bc.rayleigh(RNG, 3, 3), np.eye(3)
R = G.conj().T @ G
W, F, Z = bc.Variable("W", (3, 2)), bc.Variable("F", (3, 3)), bc.Covariance("Z", 3)
p, q = bc.Variable("p", 3, real=True), bc.Variable("q", real=True, bounds=(0, 1))
POINT = {"W": 2 * H, "F": G, "Z": R, "p": np.array([0.1, 0.04, 7.0]), "q": np.array(0.5)}
S = POINT["W"] @ POINT["W"].conj().T


def value(x, /, **moved):
    """The entries of x, each scored as an objective."""
    found = [score(bc.Problem(bc.minimize(e)), POINT | moved).objective for e in x.reshape(-1)]
    return np.reshape(found, x.shape)


@pytest.mark.parametrize("exponent", [-2.5, -1.5, -0.5, 0.5])
def test_a_power_of_an_unbounded_real_is_not_dropped(exponent):
    assert value(p**exponent + p) == pytest.approx(POINT["p"] ** exponent + POINT["p"])


def test_a_path_loss_has_its_true_optimum():
    d = bc.Variable("d", real=True)
    result = bc.solve(bc.Problem(bc.minimize(d**-2.5 + d), near=d >= 0.1))
    assert result.status == "optimal" and result.point["d"] == pytest.approx(2.5 ** (1 / 3.5), 1e-3)


def test_a_term_of_weight_zero_keeps_its_domain_and_costs_no_solver():
    assert np.isnan(value(q + 0 * bc.sqrt(p[0]), p=-np.ones(3)))
    ratios = bc.sinr(H, W, 1)
    problem = bc.Problem(bc.minimize(bc.power(W) + 0 * bc.sum_rate(ratios)), sinr=ratios >= 2)
    assert bc.solve(problem, "duality").status == "optimal"


def test_a_determinant_that_is_hermitian_in_places_is_numpys():
    X = I3 + R @ np.diag(np.minimum(POINT["p"], 0.1))
    found = value(bc.logdet(I3 + R @ bc.diag(bc.minimum(p, 0.1))))
    assert found == pytest.approx(np.linalg.slogdet(X).logabsdet)


@pytest.mark.parametrize("skew", [0, 1])
def test_an_indefinite_hermitian_matrix_has_no_logdet_whether_proved_or_not(skew):
    X = bc.diag(p) + skew * G * bc.maximum(q - 0.9, 0)
    assert np.isnan(value(bc.logdet(X), p=np.array([1.0, -1, -1])))


def test_the_inverse_of_a_matrix_that_is_definite_in_places_is_numpys():
    variances = bc.diag(bc.inv(R + 2 * I3 - bc.diag(p)))
    expected = np.linalg.inv(R + 2 * I3 - np.diag(POINT["p"])).diagonal().real
    assert value(variances) == pytest.approx(expected) and expected.min() < 0
    problem = bc.Problem(bc.minimize(variances.sum()), low=p >= 0, high=p <= 8)
    assert bc.verify(problem, POINT["p"]).bound is None


def test_a_negative_variance_is_pointed_out_and_logdet_rules_it_out():
    x = bc.Variable("x", 2, real=True, bounds=(0, None))
    information = bc.diag(x) + np.array([[0, 0.1], [0.1, 0]])
    goal, budget = bc.minimize(bc.trace(bc.inv(information))), x.sum() <= 1
    assert "logdet(F) >=" in bc.verify(bc.Problem(goal, budget=budget), [0.05, 0.05]).message
    result = bc.solve(bc.Problem(goal, budget=budget, definite=bc.logdet(information) >= -100))
    assert result.status == "optimal" and result.objective == pytest.approx(1 / 0.24, rel=1e-5)


def test_a_singular_matrix_has_no_inverse():
    assert np.isnan(value(bc.trace(bc.inv(bc.gram(W)))))


def test_a_number_that_is_real_in_places_has_a_value_only_there():
    x = bc.power(W) + 1j * bc.maximum(p[2] - 5, 0)
    assert value(x, p=np.zeros(3)) == pytest.approx(np.trace(S).real) and np.isnan(value(x))
    with pytest.raises(bc.InputError, match="must be real"):
        _ = bc.stack([bc.trace(W @ W.H), 1e-12 * W[0, 0]]) <= 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("written", "X"),
    [
        (lambda: bc.gram(W) + Z, S + R),
        (lambda: 0.5 * bc.gram(W), S / 2),
        (lambda: W @ W.H, S),
        (lambda: G @ W @ W.H @ G.conj().T, G @ S @ G.conj().T),
        (lambda: q * Z / 4, R / 8),
        (lambda: p[0] * Z - bc.gram(W), 0.1 * R - S),
        (lambda: Z - 9 * I3, R - 9 * I3),
        (lambda: bc.gram(W) + 0.1 * I3, S + 0.1 * I3),
        (lambda: bc.gram(W) + (R + 1e-7 * np.eye(3, k=1)), S + R),
        (lambda: F @ Z @ F.H, G @ R @ G.conj().T),
        (lambda: bc.stack([Z, bc.gram(W)]).sum(0), S + R),
        (lambda: bc.diag(bc.diag(bc.gram(W))), np.diag(S.diagonal())),
        (lambda: q * bc.gram(I3), I3 / 2),
        (lambda: 2 * bc.gram(G) + bc.gram(H), 2 * G @ G.conj().T + S / 4),
        (lambda: bc.covariances(R), R),
    ],
)
def test_sums_and_scalings_of_covariances_are_covariances(written, X):
    heard, idle = np.einsum("mu,mn,nu->u", H.conj(), X, H).real, 0 * bc.power(W)
    assert value(bc.received(H, written()) + idle) == pytest.approx(heard)
    assert value(bc.antenna_power(written()) + idle) == pytest.approx(X.diagonal().real)
    assert value(bc.power(written()) + idle) == pytest.approx(np.trace(X).real)
    P = abs(H.conj().T @ POINT["W"]) ** 2
    ratios = P.diagonal() / (P.sum(1) - P.diagonal() + heard + 1)
    assert value(bc.sinr(H, W, 1, jamming=written())) == pytest.approx(ratios)


@pytest.mark.parametrize(
    ("X", "beams"),
    [
        (R, R),
        (bc.gram(W) - R, S - R),
        (R - W @ W.H, R - S),
        (bc.gram(W) - bc.gram(G), S - G @ G.conj().T),
        (q * I3, I3 / 2),
    ],
)
def test_a_matrix_that_could_be_either_stays_beams_and_warns(X, beams):
    with pytest.warns(UserWarning, match=r"as beams.*gram\(X\).*covariances\(X\)"):
        ratios = bc.sinr(H, W, 1, jamming=X)
    expected = value(bc.sinr(H, W, 1 + np.sum(abs(H.conj().T @ beams) ** 2, axis=1)))
    assert value(ratios) == pytest.approx(expected)
    assert value(bc.sinr(H, W, 1, jamming=bc.gram(X))) == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
def test_square_beams_stay_beams_in_silence():
    assert value(bc.power(bc.gram(W) @ G)) == pytest.approx(np.linalg.norm(S @ G) ** 2)
    assert value(bc.power(bc.diag(bc.sqrt(p)))) == pytest.approx(POINT["p"].sum())


@pytest.mark.parametrize("carriers", [1, 2, 3])
@pytest.mark.parametrize("axes", ["carrier", "user", "both", "row"])
def test_noise_broadcasts_over_subcarriers_as_in_numpy(carriers, axes):
    shape = {"carrier": (carriers, 1), "user": (2,), "both": (carriers, 2), "row": (1, 2)}[axes]
    X, noise = bc.rayleigh(RNG, carriers, 3, 2), RNG.uniform(1, 100, shape)
    P = abs(X.conj().swapaxes(1, 2) @ X) ** 2
    signal = np.einsum("kii->ki", P)
    found = value(bc.sinr(X, bc.Variable("X", X.shape), noise), X=X)
    assert found == pytest.approx(signal / (P.sum(2) - signal + noise))


def test_noise_of_a_shape_that_fits_no_way_is_refused():
    with pytest.raises(bc.InputError, match=r"one per link, \(2, 1\)"):
        bc.sinr(bc.rayleigh(RNG, 2, 3, 2), bc.Variable("X", (2, 3, 2)), np.ones((2, 1, 1)))


def test_a_column_is_a_vector_only_beside_plain_powers():
    column, sent, w = np.array([[1.0], [2], [3]]), bc.antenna_power(W), W[:, 0]
    for plain in (sent, 2 * sent + p, bc.rate(sent), sent / (1 + bc.power(W))):
        assert (column * plain).shape == (plain * column.T).shape == (3,)
    for other in (w * bc.sqrt(bc.power(w)), p * bc.power(w), bc.sqrt(sent), p):
        assert (column * other).shape == (3, 3)
    assert (column * bc.power(W)).shape == (3, 1) and (column * bc.power(W) + sent).shape == (3,)


def test_limits_that_broadcast_apply_to_every_pair():
    problem = bc.Problem(bc.maximize(p.sum()), limits=p <= np.array([[3.0], [2], [4]]))
    assert bc.solve(problem).objective == pytest.approx(6)


@pytest.mark.parametrize("join", [np.hstack, np.vstack])
def test_numpy_joins_three_axes_in_its_own_way(join):
    x = RNG.normal(size=(2, 2, 2))
    assert value(join([bc.Variable("x", x.shape, real=True), x + 1]), x=x) == pytest.approx(
        join([x, x + 1])
    )
