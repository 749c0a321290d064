"""A rewritten product keeps its values and has its claimed curvature; a refusal names its term."""

from itertools import product

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.spec.atoms.perspective import ExpPerspective, LogPerspective, PowerPerspective
from beamcompare.spec.graph import Tape
from beamcompare.structure.convexity.products import Products
from beamcompare.structure.convexity.relaxation import relaxed
from beamcompare.structure.convexity.signs import LinearLimits
from beamcompare.structure.convexity.subspaces import useful_span

RNG = np.random.default_rng(0)
t, p = (bc.Variable(name, 3, real=True, bounds=(0, None)) for name in "tp")
share, x = bc.Variable("share", real=True, bounds=(0, 1)), bc.Variable("x", 3, real=True)
w, Z = bc.Variable("w", (3, 1)), bc.Covariance("Z", 3)
H, c = bc.rayleigh(RNG, 3, 2), np.array([0.5, 2, 3])
BOUNDS_ALONE = LinearLimits(bc.Problem(bc.minimize((t + p + share + x).sum())))

FACTORS = [
    *(bc.log(p + t) - bc.log(t), bc.log(t) - bc.log(1 + p), bc.sqrt(c * x**2 + (t**2).sum() + 1)),
    *(bc.sqrt(x**2 - t**2), bc.sqrt(x**2 + t), bc.log(p) - 2 * bc.log(t)),
    *(t, 2 * t[::-1], 1 - share, x, -p, 1 / t, t**-2, bc.sqrt(p), p**3, x**2, abs(w[:, 0]) ** 2),
    *(bc.log(t), bc.log(x), bc.log(c * t / p), bc.log(x / p), bc.log(p / t), bc.log(1 + x / t)),
    *(bc.log2(1 + c * p / t), bc.log(2 + c / (1 - share)).sum(), 2 ** (x / t) - 1, 1 + x**2),
    *(bc.sqrt(t * p), (t * p) ** -1.5, 1 / (t * p - x**2), bc.log(1 + bc.sqrt(p) / t), 1 / x),
]
FORMS = [
    (w.H @ bc.inv(Z) @ w).real,
    bc.trace(3 * H.conj().T @ bc.inv(Z + np.eye(3)) @ H).real,
    bc.trace(bc.inv(Z) @ H @ H.conj().T).real,
    1 / (Z[:1, :1] - Z[:1, 1:] @ bc.inv(Z[1:, 1:]) @ Z[1:, :1]).real,
    1 / (Z[0, 0].real - abs(Z[0, 1]) ** 2 / Z[1, 1].real),
]
NEAR_MISSES = [
    (H[:, 0].conj() @ bc.inv(Z) @ H[:, 1]).real,
    (w.H @ bc.inv(Z - np.eye(3)) @ w).real,
    bc.trace(bc.inv(Z) @ np.diag([1, -1, 1])).real,
    (H.conj().T @ bc.inv(Z) @ H)[0, 1].real,
    1 / (Z[0, 0].real - 1.01 * abs(Z[0, 1]) ** 2 / Z[1, 1].real),
]


def sampled(variables, rng, count=40):
    points = {}
    for v in variables:
        draws = (
            rng.normal(size=(count, *v.shape)) if v.is_real else bc.rayleigh(rng, count, *v.shape)
        )
        draws = draws @ draws.conj().swapaxes(1, 2) if v is Z else draws
        points[v.name] = np.minimum(abs(draws), 0.99 * v.high) if v.bounds else draws
    return points


def assert_rewriting_is_true(written, rng):
    made = Products(BOUNDS_ALONE, lambda node: False).recognised(written)
    tape = Tape(written, made)
    first, second = sampled(tape.variables, rng), sampled(tape.variables, rng)
    a, b = tape.run(first), tape.run(second)
    known = np.isfinite(a[written])
    assert np.allclose((a[made] + 0 * a[written])[known], a[written][known], 1e-7, 1e-9), written
    assert (a[written][known] >= made.low - 1e-9).all(), written
    if made.variables and (made.convex or made.concave):
        slopes = tape.pull(a, {made: np.ones_like(a[made])})
        rise = (b[made] - a[made]).reshape(len(known), -1).sum(1)
        moves = (slopes[v].conj() * (second[v.name] - first[v.name]) for v in made.variables)
        linear = sum(move.real.reshape(len(known), -1).sum(1) for move in moves)
        above = (rise - linear) / (1 + abs(rise) + abs(linear))
        assert not (made.convex and (above < -1e-7).any()), written
        assert not (made.concave and (above > 1e-7).any()), written
    return made


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_every_product_of_two_keeps_its_values_and_its_tangents_on_one_side():
    rng = np.random.default_rng(1)
    made = [assert_rewriting_is_true(a * b, rng) for a, b in product(FACTORS, repeat=2)]
    assert sum(each.convex or each.concave for each in made) > 60


def test_forms_of_an_inverse_are_convex_and_their_near_misses_are_not():
    rng = np.random.default_rng(2)
    assert all(assert_rewriting_is_true(form, rng).convex for form in FORMS)
    assert not any(assert_rewriting_is_true(form, rng).convex for form in NEAR_MISSES)


def test_a_perspective_has_its_limit_where_the_share_is_zero():
    point = {"t": np.zeros(3), "p": np.array([0.0, 1, 2])}
    for atom, limit in (
        (LogPerspective(t, p, 1), 0),
        (PowerPerspective(t, p, 0.5), 0),
        (PowerPerspective(t, p, 2), np.inf),
        (ExpPerspective(t, p), np.inf),
    ):
        assert Tape(atom).at(point)[atom].tolist() == [[0, limit, limit]]


def refusal(objective, **constraints):
    with pytest.raises(bc.Unsupported) as caught:
        relaxed(bc.Problem(objective, **constraints))
    return str(caught.value)


def test_a_refusal_names_the_innermost_term():
    goal = bc.maximize((t * bc.log2(1 + 1 / t)).sum() + bc.log(1 + t * p).sum())
    assert "the objective, `t * p` is not proved concave" in refusal(goal, cap=t + p <= 1)
    reason = refusal(bc.minimize(t.sum()), floor=t + bc.exp(p) >= 3)
    assert "the constraint 'floor', `exp(p)` is not proved concave" in reason
    assert "lifted" not in reason


def test_a_long_term_is_shortened():
    long = sum(k * p[k % 3] for k in range(2, 30)) * t[0]
    assert len(refusal(bc.minimize(long + t[1]))) < 170


def test_large_beams_are_not_called_coupled():
    W = bc.Variable("W", (1024, 8))
    heard = abs(bc.rayleigh(RNG, 8, 1024) @ W) ** 2
    reason = refusal(bc.minimize(bc.power(W)), floor=heard >= 1)
    assert "too large" in reason and "coupl" not in reason


def test_coupled_beams_are_named():
    W = bc.Variable("W", (50, 3))
    goal, heard = bc.maximize(bc.power(W.sum(1))), bc.power(W[:, 0])
    assert "couples the beams" in refusal(goal, cap=bc.power(W) <= 1, first=heard <= 0.1)
    assert "without a conjugate" in refusal(bc.maximize((w * w).real.sum()), cap=bc.power(w) <= 1)


def test_a_subspace_keeps_whatever_can_help():
    h, g = np.linalg.qr(bc.rayleigh(RNG, 6, 2))[0].T
    leak = h + 1e-6 * g
    forms = np.array([np.eye(6), np.outer(h, h.conj()), np.outer(leak, leak.conj())])
    assert useful_span(forms[:2], np.array([1, -1])).shape == (6, 1)
    N = useful_span(forms, np.array([1, -1, 1]))
    assert N is None or np.linalg.norm(g.conj() @ N) == pytest.approx(1)
    assert useful_span(forms, np.array([0, -1, 1])) is None
    assert useful_span(np.diag([1, -1e-20, -1, 1])[None], np.ones(1)) is None


def test_a_share_is_kept_positive_only_by_a_limit_that_implies_it():
    limits = LinearLimits(
        bc.Problem(bc.minimize(x.sum()), frame=3 * t.sum() <= 0.3, p=p.sum() == 1)
    )
    for kept in (0.1 - t.sum(), 1 - 10 * t, bc.hstack([t, 0.2 - t[0]]), 1 - p):
        assert limits.keep_nonnegative(kept)
    for loose in (0.0999 - t.sum(), 0.1 - t - x, t.sum() - 0.1, 0.1 - t[0] - 2 * t[1], 0.9 - p):
        assert not limits.keep_nonnegative(loose)
