"""Beams that follow the channels of a surface."""

import numpy as np
import pytest

import beamcompare as bc


def jammed_surface():
    """A covariance and a shared limit per antenna, beside the beams."""
    rng = np.random.default_rng(0)
    W, Z, theta = bc.Variable("W", (3, 2)), bc.Covariance("Z", 3), bc.Variable("theta", 6)
    H = bc.rayleigh(rng, 3, 6)
    users, spy = (bc.cascade(H, theta, bc.rayleigh(rng, 6, n)) for n in (2, 1))
    return bc.Problem(
        bc.maximize(bc.minimum(bc.sinr(users, W, 1.0, jamming=Z))),
        jammed=bc.received(spy, Z) >= 0.1,
        antenna=bc.antenna_power(W, Z) <= 1,
        reflection=bc.phases(theta, 2),
    )


CASES = {
    "targets": lambda: bc.load_problem("ris-power", bits=1, users=3, antennas=4),
    "crowded": lambda: bc.load_problem("ris-sum-rate", users=5, direct_loss_db=90),
    "antennas": lambda: bc.load_problem("ris-wpt", bits=2, antenna_power_w=0.2),
    "jammed": jammed_surface,
}


@pytest.mark.parametrize("case", CASES)
def test_every_point_of_the_plain_form_is_reached_at_the_same_cost(case):
    problem = CASES[case]()
    steered, plain = (bc.penalty_form(problem, precondition=on) for on in (True, False))
    assert steered.compiled
    for z in 2 * np.random.default_rng(0).standard_normal((5, plain.size)):
        point = plain.point(z)
        there = steered.encode(point)
        assert not np.allclose(there, plain.encode(point))
        assert np.ravel(steered.scores(there)) == pytest.approx(np.ravel(plain.scores(z)), 1e-6, 0)
        for name, value in steered.point(there).items():
            assert np.linalg.norm(value - point[name]) <= 1e-6 * np.linalg.norm(value)


def test_a_flipped_phase_leaves_the_beams_nearly_optimal():
    problem = bc.load_problem("ris-power", bits=1)
    point, losses = bc.solve(problem, "ao", bound="none").point, {True: [], False: []}
    for element in range(0, 20, 2):
        theta = point["theta"] * np.where(np.arange(20) == element, -1, 1)
        least = bc.solve(problem.fixed(theta=theta), "duality", bound="none").objective
        for on, found in losses.items():
            form = bc.penalty_form(problem, precondition=on)
            z = form.encode(point)
            z[form.spans["theta"].start + 2 * element] *= -1
            (cost,), (violation,) = form.scores(z)
            found.append(np.inf if violation else 10 * np.log10(cost / least))
    assert -1e-6 <= min(losses[True]) <= np.median(losses[True]) < 0.1
    assert np.median(losses[False]) > 0.5
