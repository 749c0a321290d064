"""Every rule for an interval, a trend, a curvature or definiteness, against sampled values."""

from itertools import product

import numpy as np
import pytest
from scipy.special import erfc

import beamcompare as bc
from beamcompare.spec import atoms
from beamcompare.spec.atoms import Atom, Elementwise
from beamcompare.spec.definiteness import is_semidefinite
from beamcompare.spec.domain import is_defined_everywhere
from beamcompare.spec.graph import Tape
from beamcompare.spec.identities import is_hermitian, is_real_valued
from beamcompare.structure.canonical.core import core_of

RNG = np.random.default_rng(0)
G, h = bc.rayleigh(RNG, 3, 3), bc.rayleigh(RNG, 3, 2)
R, I3 = G.conj().T @ G, np.eye(3)
W, F, Z = bc.Variable("W", (3, 2)), bc.Variable("F", (3, 3)), bc.Covariance("Z", 3)
p, free = bc.Variable("p", 3, real=True, bounds=(0, None)), bc.Variable("free", 3, real=True)

BOUNDS = [None, (0, None), (None, 0), (0, 1), (-2, 3), (-3, -0.5), (0.5, 4), (-1, None)]


class Root(Elementwise):
    """A user's atom that does not say where it is defined."""

    trend = -1

    def value(self, x):
        return np.where(x < 0, np.nan, 1) * np.abs(x) ** -2.5


CURVES = [
    *(lambda x, e=e: x**e for e in (-3, -2.5, -2, -1, -0.5, 0.5, 1.5, 2, 3, 4)),
    *(bc.exp, bc.log, bc.sqrt, abs, np.tanh, erfc, np.log1p, np.cos, Root),
    lambda x: -x,
    lambda x: 0 * x,
    lambda x: x * [1, -2, 0] + 1,
    lambda x: x * x[::-1],
    lambda x: x - x[::-1],
    lambda x: R.real @ x,
    lambda x: abs(R) @ x,
    lambda x: bc.minimum(x, 0.3),
    lambda x: bc.maximum(x, 0.3),
    lambda x: x.sum() + 0 * x,
    lambda x: bc.norm(x) * np.ones(3),
]


def sampled(variables, rng, count=60):
    """Points of each variable's set, at its ends and over several decades."""
    points = {}
    for v in variables:
        shape = (count, *v.shape)
        sizes = 10 ** rng.uniform(-2, 1.5, (count, *[1] * v.ndim))
        x = sizes * (rng.normal(size=shape) if v.is_real else bc.rayleigh(rng, *shape))
        x = x @ x.conj().swapaxes(1, 2) if isinstance(v, bc.Covariance) else x
        points[v.name] = np.clip(x, *v.bounds) if v.bounds else x
    return points


def assert_facts_hold(x, rng):
    tape = Tape(x)
    first, second = sampled(tape.variables, rng), sampled(tape.variables, rng)
    middle = {name: (first[name] + second[name]) / 2 for name in first}
    at_first, at_second, at_middle = map(tape.run, (first, second, middle))
    for node in (atom for atom in tape.atoms if atom.is_real):
        a, b, m = at_first[node], at_second[node], at_middle[node]
        if is_defined_everywhere(node) and all(
            np.isfinite(at_first[n]).all() for n in tape.nodes if n is not node
        ):
            assert not np.isnan(a).any(), node
        known = a[np.isfinite(a)]
        rounding = 1e-9 * (1 + np.abs(known))
        assert (known >= node.low - rounding).all() and (known <= node.high + rounding).all(), node
        with np.errstate(all="ignore"):
            bulge = (m - (a + b) / 2) / (1 + np.abs(a) + np.abs(b))
        bulge = bulge[np.isfinite(bulge)]
        assert not (node.convex and (bulge > 1e-8).any()), node
        assert not (node.concave and (bulge < -1e-8).any()), node
        for which, arg in enumerate(node.args):
            if arg.is_real and arg.variables and (way := node.direction(which)):
                args = [at_first[each] for each in node.args]
                args[which] = np.maximum(args[which], at_second[arg])
                with np.errstate(all="ignore"):
                    rise = way * (node.value(*args) - a) / (1 + np.abs(a))
                assert (rise[np.isfinite(rise)] >= -1e-9).all(), node


@pytest.mark.parametrize("bounds", BOUNDS, ids=str)
def test_the_rules_of_real_atoms_hold_alone_and_in_pairs(bounds):
    x, rng = bc.Variable("x", 3, real=True, bounds=bounds), np.random.default_rng(1)
    for inner, outer in product(CURVES, repeat=2):
        assert_facts_hold(outer(inner(x)), rng)


def radio_terms():
    ball, sent = bc.uncertain(h, 0.2), bc.gram(W) - Z
    worst = [bc.received(ball, Z), bc.received(ball, sent), bc.sinr(ball, W, free[:2])]
    return [
        *(goal(x.sum()).expression for x in worst for goal in (bc.minimize, bc.maximize)),
        *(bc.received(h, X) for X in (W, Z, sent, free[0] * Z, p[0] * Z, F @ Z @ F.H)),
        *(bc.antenna_power(X) for X in (W, Z, sent)),
        *(bc.sinr(h, W, noise, jamming=X) for noise in (1, free[:2]) for X in (Z, sent)),
        *(bc.mimo_rate(h, X, noise) for X in (W, Z) for noise in (1, free[0], p[0])),
        bc.mimo_rate(h, W, h.conj().T @ sent @ h),
        bc.mimo_rate(bc.rayleigh(RNG, 2, 3, 2), W, 0.5),
        bc.received(np.array([R, I3]), W),
        bc.received(bc.cascade(G, F[0], h), W),
        *(bc.logdet(X) for X in (Z, I3 + Z, I3 - Z, I3 + R @ bc.diag(p))),
        core_of(bc.Problem(bc.minimize(bc.trace(bc.inv(I3 + Z))))).problem.objective,
        bc.function(np.std, p),
        bc.exp(1j * free).real + bc.norm(bc.hstack([W, Z]).T),
    ]


def test_the_rules_of_the_other_atoms_hold():
    for x in radio_terms():
        assert_facts_hold(x, np.random.default_rng(2))


def test_no_atom_escapes_the_sampling():
    terms = [*radio_terms(), *(curve(free) for curve in CURVES), bc.inv(F)]
    met = {type(atom) for x in terms for atom in Tape(x).atoms}
    kinds = [getattr(atoms, name) for name in atoms.__all__]
    assert {kind for kind in kinds if not kind.__subclasses__() and kind is not Atom} <= met


def fisher(sent, derivatives, real=True):
    products = np.einsum("irm,jrn->ijnm", derivatives.conj(), derivatives)
    entries = products.reshape(len(derivatives) ** 2, -1) @ sent.reshape(-1)
    return (entries.real if real else entries).reshape(len(derivatives), -1)


D = bc.rayleigh(RNG, 4, 2, 3)
steer = bc.exp(1j * free[:, None] * np.arange(3))
SEMIDEFINITE = {
    "a sum": Z + 2 * bc.gram(W) + R,
    "a scaling": p[0] * Z / (1 + p[1]),
    "a congruence": 0.1 * G @ F @ Z @ F.H @ G.conj().T,
    "a product of beams": G @ W @ W.H @ G.conj().T,
    "varying channels": steer @ Z @ steer.H,
    "an inverse": G @ bc.inv(I3 + Z) @ G.conj().T,
    "a principal part": (Z + I3)[1:, 1:].T,
    "a stack": bc.stack([Z, bc.gram(W)]).sum(0),
    "powers": G @ bc.diag(p) @ G.conj().T,
    "clipped powers": G @ bc.diag(bc.minimum(p, 0.1)) @ G.conj().T,
    "a shortfall": bc.diag(1 - bc.minimum(np.tanh(free), 1) * 0.5),
    "a Fisher information": fisher(bc.gram(W) + Z, D),
    "a complex one": fisher(Z, D, real=False),
    "one entry by entry": bc.stack(
        [bc.stack([bc.trace(a.conj().T @ b @ Z).real for b in D[:3]]) for a in D[:3]]
    ),
}
INDEFINITE = {
    "a difference": 9 * I3 - bc.gram(W),
    "a tiny difference": Z - 1e-12 * bc.gram(W),
    "a weak path": G[:1] @ Z @ G[:1].conj().T - 1e-10 * G[1:2] @ Z @ G[1:2].conj().T,
    "a weak entry": bc.diag(bc.hstack([abs(W[0, 0]) ** 2 - 1e-20 * abs(W[1, 0]) ** 2, 1])),
    "a signed scaling": free[0] * Z,
    "a negative congruence": -G @ Z @ G.conj().T,
    "signed powers": I3 + G @ bc.diag(free) @ G.conj().T,
    "a late turn": I3 - bc.diag(bc.maximum(p - 10, 0)),
    "a hollow matrix": Z * (1 - I3) + I3,
    "a shifted information": fisher(Z, D) - 1e-6 * np.eye(4),
    "a loss of information": fisher(Z, D) - 0.3 * fisher(Z, D[::-1]),
}
NOT_HERMITIAN = {
    "a clipped product": I3 + R @ bc.diag(bc.minimum(p, 0.1)),
    "a weak product": R + 1e-20 * R @ bc.diag(p),
    "a late skew": Z + G * bc.maximum(p[0] - 10, 0),
    "one small entry": Z * np.diag([1e12, 1, 1]) + np.eye(3, k=1) * [0, 0, 1] * p[0],
    "two inverses": bc.inv(Z) @ bc.inv(I3 + bc.gram(W)),
}


def spectra(X, rng):
    tape = Tape(X)
    values = tape.run(sampled(tape.variables, rng, 300))[X]
    assert values == pytest.approx(values.conj().swapaxes(-1, -2))
    return np.linalg.eigvalsh(values)


@pytest.mark.parametrize("name", SEMIDEFINITE)
def test_a_semidefinite_matrix_is_proved_so(name):
    values = spectra(SEMIDEFINITE[name], np.random.default_rng(3))
    assert (values[:, 0] >= -1e-10 * values[:, -1]).all()
    assert is_hermitian(SEMIDEFINITE[name]) and is_semidefinite(SEMIDEFINITE[name])


@pytest.mark.parametrize("name", INDEFINITE)
def test_a_matrix_that_is_definite_only_in_places_is_not(name):
    assert is_hermitian(INDEFINITE[name]) and not is_semidefinite(INDEFINITE[name])


@pytest.mark.parametrize("name", NOT_HERMITIAN)
def test_a_matrix_that_is_hermitian_only_in_places_is_not(name):
    assert not is_hermitian(NOT_HERMITIAN[name]) and not is_semidefinite(NOT_HERMITIAN[name])


def test_only_what_is_real_everywhere_is_proved_real():
    w, a = W[:, 0], bc.exp(1j * free)
    assert is_real_valued(w.conj() @ R @ w / (1 + w.conj() @ w))
    assert is_real_valued(bc.exp(1j * free).conj() @ R @ a)
    assert is_real_valued(h[:, 0].conj() @ bc.inv(Z + I3) @ h[:, 0])
    assert not is_real_valued(w.conj() @ w + 1j * bc.maximum(p[0] - 10, 0))
    assert not is_real_valued(bc.stack([w.conj() @ w, 1e-15 * w[0]]))
