import numpy as np
import pytest
from beamcompare.solvers._precoding.energy_beam import power_transfer_of

import beamcompare as bc
from beamcompare.spec.graph import Tape
from beamcompare.structure.budgets import power_cap
from beamcompare.structure.tables.directions import directions
from beamcompare.structure.tables.recognition import tables_of

rng = np.random.default_rng(0)
H, W0 = bc.rayleigh(rng, 4, 3), bc.rayleigh(rng, 4, 3)
P = np.abs(H.conj().T @ W0) ** 2
W = bc.Variable("W", (4, 3))


def value(expression, point):
    return Tape(expression).at(point)[expression][0]


def test_sinr_is_the_textbook_formula():
    expected = P.diagonal() / (P.sum(axis=1) - P.diagonal() + [1, 2, 3])
    assert value(bc.sinr(H, W, [1, 2, 3]), {"W": W0}) == pytest.approx(expected)


def test_covariances_of_vectors_give_the_same_powers():
    R = np.einsum("mu,nu->umn", H, H.conj())
    assert value(bc.received(R, W), {"W": W0}) == pytest.approx(P.sum(axis=1))


def test_an_eavesdropper_tries_every_beam_under_jamming():
    Z, V = bc.Covariance("Z", 4), bc.rayleigh(rng, 4, 2)
    jam = np.sum(np.abs(H.conj().T @ V) ** 2, axis=1, keepdims=True)
    expected = P / (P.sum(axis=1, keepdims=True) - P + jam + 0.5)
    found = value(bc.sinr(H, W, 0.5, groups="every", jamming=Z), {"W": W0, "Z": V @ V.conj().T})
    assert found == pytest.approx(expected.ravel())


def test_the_cascade_follows_the_design_convention():
    incoming, g, theta = bc.rayleigh(rng, 4, 5), bc.rayleigh(rng, 5, 3), bc.rayleigh(rng, 5)
    h = np.array([H[:, i] + incoming @ np.diag(g[:, i]) @ theta for i in range(3)])
    powers = bc.received(bc.cascade(incoming, bc.Variable("theta", 5), g, H), W)
    expected = np.sum(np.abs(h.conj() @ W0) ** 2, axis=1)
    assert value(powers, {"W": W0, "theta": theta}) == pytest.approx(expected)


def test_arithmetic_acts_row_by_row():
    heard, total = bc.received(H, W), np.sum(np.abs(W0) ** 2)
    expression = 2 - (np.array([1, 2, 3]) * heard + bc.power(W))[[2, 0]] / 4
    expected = 2 - ([1, 2, 3] * P.sum(axis=1) + total)[[2, 0]] / 4
    assert value(expression, {"W": W0}) == pytest.approx(expected)
    weighted = [1, 0, 2] @ bc.received(H, W, beams=[1])
    assert value(weighted, {"W": W0}) == pytest.approx(P[0, 1] + 2 * P[2, 1])


def test_power_limits_are_read_from_the_constraints():
    problem = bc.load_problem("ris-wpt", antennas=4, power_w=10, antenna_power_w=[1, 2, 3, 1])
    transfer = power_transfer_of(problem)
    assert [transfer.total, *transfer.per_antenna] == pytest.approx([7, 1, 2, 3, 1])
    assert power_cap(tables_of(problem).problem, transfer.beams) == pytest.approx(7)


def test_the_angular_covariance_is_the_mean_over_a_gaussian_spread():
    a = bc.steering(6, 20 + 2 * rng.standard_normal(200_000))
    assert bc.angular_covariance(6, 20, 2)[0] == pytest.approx(a @ a.conj().T / 200_000, abs=0.01)


def test_rician_channels_have_unit_gain_and_the_stated_line_of_sight():
    h = bc.rician(rng, np.ones(100_000), 10 * np.log10(3))
    assert (np.mean(np.abs(h) ** 2), abs(h.mean()) ** 2) == pytest.approx((1, 0.75), abs=0.01)


def test_directions_are_those_of_the_scenario():
    marks = directions(bc.load_problem("cognitive"))
    assert marks == [*(("user", a) for a in (-5, 10, 25)), ("protected", 30), ("protected", 50)]
    assert directions(bc.load_problem("classic", antennas=16)) == []


@pytest.mark.parametrize(
    ("declare", "cause"),
    [
        (lambda: bc.sinr(H.T, W, 1), "3 antennas but W has 4 rows"),
        (lambda: bc.sinr(H, W, [1, 2]), "noise_w has 2 values"),
        (lambda: bc.power(W) <= -1, "must be positive"),
        (lambda: 1 <= bc.power(W) <= 2, "two constraints"),
        (lambda: bc.Problem(bc.minimize(bc.power(W)), [bc.power(W) >= 1]), "name each"),
        (lambda: bc.Problem(bc.maximize(bc.sum_rate(bc.sinr(H, W, 1)))), "nothing limits W"),
        (lambda: bc.power(W) < 1, "strict"),
        (lambda: bc.minimize(bc.received(H, W)), "3 rows"),
        (lambda: bc.Problem(bc.power(W)), "minimize"),
        (lambda: bc.Problem(bc.minimize(bc.power(W, bc.Variable("W", 2)))), "share a name"),
        (lambda: bc.Variable("W", (10**5, 10**5)), "limit"),
    ],
)
def test_a_bad_declaration_names_its_cause(declare, cause):
    with pytest.raises(bc.InputError, match=cause):
        declare()
