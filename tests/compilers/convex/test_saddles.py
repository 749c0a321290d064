"""The second-order terms of products and worst cases, against differences of their values."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.compilers.convex.saddles import product_hessian, worst_case_hessian
from beamcompare.spec.atoms import MatMul, Multiply, WorstPower, WorstRatio
from beamcompare.spec.graph import Tape


def second_order(atom, rule, point, step):
    """The rule's term along `step`, and half the second difference, of the atom's weighted sum."""
    slope = np.random.default_rng(1).uniform(1, 2, atom.shape) * (1 if atom.is_real else 1 + 2j)
    tape = Tape(atom)
    found = rule(atom, slope, tape.at(point), lambda x: step[x.name][None]).item()
    behind, here, ahead = (
        np.vdot(slope, tape.at({n: x + t * step[n] for n, x in point.items()})[atom][0]).real
        for t in (-1e-3, 0, 1e-3)
    )
    return found, (behind - 2 * here + ahead) / 2e-6


@pytest.mark.parametrize(("kind", "shape"), [(MatMul, (3, 2)), (Multiply, (1, 3))])
def test_a_product(kind, shape):
    rng, A, B = np.random.default_rng(0), bc.Variable("A", (2, 3)), bc.Variable("B", shape)
    point, step = ({v.name: bc.rayleigh(rng, *v.shape) for v in (A, B)} for _ in range(2))
    found, expected = second_order(kind((2, shape[1]), A, B), product_hessian, point, step)
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("side", [1, -1])
def test_a_worst_power(side):
    rng, h, Q = np.random.default_rng(0), bc.Variable("h", (2, 3)), bc.Variable("Q", (2, 3, 3))
    point, step = (
        {"h": bc.rayleigh(rng, 2, 3), "Q": X + X.conj().swapaxes(1, 2)}
        for X in bc.rayleigh(rng, 2, 2, 3, 3)
    )
    atom = WorstPower(np.array([0.2, 0.3]), side, h, Q)
    found, expected = second_order(atom, worst_case_hessian, point, step)
    assert found == pytest.approx(expected, rel=1e-4)


def test_a_worst_ratio_without_interference_is_a_worst_power_over_the_noise():
    rng, h, A = np.random.default_rng(0), bc.Variable("h", (2, 3)), bc.Variable("A", (2, 3, 3))
    B, noise = bc.Variable("B", (2, 3, 3)), bc.Variable("noise", 2, real=True)
    point, step = (
        {"h": bc.rayleigh(rng, 2, 3), "A": X @ X.conj().swapaxes(1, 2), "B": 0 * X}
        for X in bc.rayleigh(rng, 2, 2, 3, 3)
    )
    point["noise"], step["noise"] = np.array([0.1, 3.0]), np.zeros(2)
    atom = WorstRatio(np.array([0.2, 0.3]), -1, h, A, B, noise)
    found, expected = second_order(atom, worst_case_hessian, point, step)
    assert found == pytest.approx(expected, rel=1e-4)
