"""The verifier, the CVXPY model and the penalty form evaluate a declaration alike."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import beamcompare as bc
from beamcompare.catalogue.registry import _RESERVED
from beamcompare.compilers.convex.backends.program import to_real
from beamcompare.compilers.convex.backends.through_cvxpy import dual_model
from beamcompare.compilers.convex.lifting import Lifting
from beamcompare.compilers.penalty.kernels.merit import merit
from beamcompare.compilers.penalty.kernels.noise import add_noise, seeded
from beamcompare.compilers.penalty.table_costs import TableCosts
from beamcompare.structure.tables.queries import surface, with_surface_set
from beamcompare.structure.tables.recognition import tables_of
from beamcompare.verifier.points import score

NAMES = _RESERVED["problem"].split()


def load(name, limited):
    settings = {"antenna_power_w": 3.0} if limited else {}
    return bc.load_problem(name, **settings, **({"direct_loss_db": 90} if "ris" in name else {}))


def total(rows):
    return rows.mapped(1, np.zeros(len(rows), int), np.arange(len(rows)), np.ones(len(rows)))


every_problem = pytest.mark.parametrize("name", NAMES)
with_and_without_limits = pytest.mark.parametrize("limited", [False, True])


@every_problem
@with_and_without_limits
def test_the_penalty_form_agrees_with_the_verifier(name, limited):
    problem, rng = load(name, limited), np.random.default_rng(0)
    raw, repaired = TableCosts(tables_of(problem), repair=False), TableCosts(tables_of(problem))
    for _ in range(5):
        z = rng.standard_normal(raw.size)
        point = raw.point(z)
        assert problem.sign * raw.penalised(z)[0] == pytest.approx(score(problem, point).objective)
        left, right = raw.program.q.reshape(-1, 2)[raw.program.objective_rows :].T
        assert left - right == pytest.approx(tables_of(problem).rows.at(point), rel=1e-7, abs=1e-9)
        assert raw.penalised(raw.encode(point)) == pytest.approx(raw.penalised(z))

        objective, violation = np.ravel(repaired.scores(z[None]))
        found = score(problem, repaired.point(z))
        assert problem.sign * objective == pytest.approx(found.objective)
        assert (violation == 0) == (found.worst[0] < 1e-8)


@every_problem
@with_and_without_limits
def test_the_cvxpy_model_agrees_with_the_verifier_at_rank_one(name, limited):
    problem, rng = load(name, limited), np.random.default_rng(0)
    point = (form := TableCosts(tables_of(problem))).point(rng.standard_normal(form.size))
    problem = fixed = tables_of(problem)
    if problem.cascades:
        fixed = with_surface_set(problem, surface(problem), point["theta"])
    names = list(fixed.constraints)
    signal = total(fixed.objective_parts[0])
    lifting = Lifting.apply(replace(fixed, objective=signal), span=False, real=False)
    model = dual_model(lifting.sdp(signal))
    y = model.variables()[0]
    y.value = rng.random(y.size)
    lagrangian = model.objective.value
    for block, constraint in zip(lifting.blocks, model.constraints, strict=False):
        X = x = point[block.variable.name]
        if not isinstance(block.variable, bc.Covariance):
            X = np.outer(x[:, block.column], x[:, block.column].conj())
        X = block.basis.coordinates(block.basis.coordinates(X).conj().T)
        lagrangian += np.sum(constraint.args[0].value * to_real(X)) / 2
    rows = np.concatenate([problem.constraints[key].rows.at(point) for key in names])
    expected = problem.objective_parts[0].at(point).sum() + y.value @ rows
    assert lagrangian == pytest.approx(expected, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("name", ["cognitive", "secure", "multicast"])
def test_rows_have_the_sign_of_the_verifiers_violations(name):
    problem, rng = load(name, True), np.random.default_rng(0)
    form = TableCosts(tables_of(problem), repair=False)
    for scale in (0.3, 1, 3, 10):
        point = form.point(scale * rng.standard_normal(form.size))
        violations = score(problem, point).violations
        for key, constraint in tables_of(problem).constraints.items():
            assert (np.sign(constraint.rows.at(point)) == np.sign(violations[key])).all()


def test_the_penalty_in_watts_is_the_papers():
    problem, rng = bc.load_problem("cognitive", sinr_db=3), np.random.default_rng(0)
    W, data, target = bc.rayleigh(rng, 8, 3), problem.data, 10**0.3
    P, leak = (np.einsum("mj,umn,nj->uj", W.conj(), data[key], W).real for key in ("R", "Rp"))
    phi = target * (P.sum(axis=1) - P.diagonal() + 0.1) - P.diagonal()
    expected = np.sum(phi.clip(0) ** 2) + np.sum((leak.sum(axis=1) - [1e-3, 1e-4]).clip(0) ** 2)
    form = TableCosts(tables_of(problem), repair=False, precondition=False, si_units=True)
    assert form.penalised(W.T.ravel().view(float))[:2] == pytest.approx(
        (np.sum(abs(W) ** 2), expected)
    )


@every_problem
@with_and_without_limits
def test_the_gradient_matches_finite_differences(name, limited):
    g, rng = TableCosts(tables_of(load(name, limited))).program, np.random.default_rng(0)
    y, rows, dq, dv = rng.random(len(g.roles)), np.zeros(len(g.roles)), g.q.copy(), g.v.copy()
    z, direction = rng.standard_normal((2, g.size + 1))
    ahead, behind, _ = (
        merit(g, z + t * direction, y, 3.0, 0.0, rows, dq, dv) for t in (1e-6, -1e-6, 0)
    )
    assert dv[: len(z)] @ direction == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    ("gaussian", "law"), [(True, stats.norm(0, 0.5**0.5)), (False, stats.uniform(-0.5))]
)
def test_the_noise_has_its_distribution(gaussian, law):
    x = np.zeros(2_000_000)
    add_noise(x, 1.0, gaussian, seeded(np.random.default_rng(0)))
    assert stats.kstest(x[:200_000], law.cdf).pvalue > 0.01
    assert np.mean(x > law.isf(1e-4)) == pytest.approx(1e-4, rel=0.25)
    assert abs(np.corrcoef(x[1:], x[:-1])[0, 1]) < 0.003
