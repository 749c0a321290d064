"""A theorem is applied only within its premises, and a claim that turns out false is withdrawn."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.bounds.catalogue import Search
from beamcompare.structure.tables.recognition import tables_of


@pytest.mark.parametrize("limit", ["entries", "sum", "none"])
def test_a_unitary_surface_with_further_limits_has_a_true_bound(limit):
    T, w, a = bc.Variable("T", (4, 4)), bc.Variable("w", (1, 1)), np.ones((1, 4))
    off = T[~np.eye(4, dtype=bool)]
    problem = bc.Problem(
        bc.maximize(bc.sum_rate(bc.sinr(a @ T @ a.T, w, 1.0))),
        budget=bc.power(w) <= 1,
        lossless=bc.unitary(T),
        coupling={"entries": abs(off) <= 0.05, "sum": bc.power(off) <= 0.01, "none": None}[limit],
    )
    result = bc.verify(problem, {"T": np.eye(4), "w": [[1]]})
    assert result.status == "optimal" and result.bound == pytest.approx(np.log2(17))


def test_a_covariance_has_no_phase_to_fix():
    (a, b), Z = bc.rayleigh(np.random.default_rng(0), 2, 3), bc.Covariance("Z", 3)
    problem = bc.Problem(bc.minimize(bc.norm(Z)), cross=abs(-a.conj() @ Z @ b) >= 1)
    assert bc.solve(problem, "sdr").status == "skipped"


@pytest.mark.parametrize("size", [1, 1e-15])
def test_an_offset_of_any_size_has_a_phase_that_matters(size):
    w = bc.Variable("w", 2)
    rows = bc.stack([w[0] + size, 1e6 * w[1]])
    problem = bc.Problem(bc.minimize(bc.norm(rows)), floor=abs(w[0]) >= 2 * size)
    result = bc.verify(problem, [-2 * size, 0])
    assert result.feasible and (result.bound or 0) <= size * (1 + 1e-6)
    assert "withdrawn" not in result.message


def test_a_quadratic_form_in_mixed_units_keeps_its_weak_directions():
    w, A = bc.Variable("w", 3), np.array([[1e18, 0, 0], [0, 1, 0.5], [0, 0.5, 1]])
    problem = bc.Problem(bc.maximize(abs(w[1] + w[2]) ** 2), budget=w.conj() @ A @ w <= 3)
    form = tables_of(problem)
    assert form.rows.at({"w": np.array([0, 1, 1j])}) == pytest.approx([2 / 3 - 1])


@pytest.mark.parametrize("row", [lambda x: bc.sqrt(x + 1) >= 0, lambda x: (x + 1) ** 1.5 <= 99])
def test_a_row_that_always_holds_keeps_its_domain(row):
    x = bc.Variable("x", real=True, bounds=(-5, 5))
    form = bc.convex_form(bc.Problem(bc.minimize(x), root=row(x)))
    form.model.solve(solver="CLARABEL")
    assert form.point()["x"] == pytest.approx(-1, abs=1e-6)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_rounding_the_public_model_loses_no_power():
    def relax(problem):
        form = bc.convex_form(problem)
        form.model.solve(solver="CLARABEL")
        return form.point()

    assert bc.solve(bc.load_problem("robust"), relax).gap_db < 0.001


@pytest.mark.parametrize("outer", [lambda rate: rate - 4.88, lambda rate: bc.exp(3 * rate)])
def test_global_closes_its_gap_on_the_objective_as_written(outer):
    H, W = bc.rayleigh(np.random.default_rng(0), 3, 2), bc.Variable("W", (3, 2))
    rate = bc.sum_rate(bc.sinr(H, W, 1.0))
    problem = bc.Problem(bc.maximize(outer(rate)), budget=bc.power(W) <= 10)
    result = bc.solve(problem, "global", gap_db=0.01)
    assert not result.message and 0 <= 10 * np.log10(result.bound / result.objective) <= 0.01
    assert "nodes ran out" in bc.solve(problem, "global", gap_db=0.01, nodes=20).message


def with_false_bound(monkeypatch, bound):
    """min x over x >= 1, for which each search proves `bound`."""
    monkeypatch.setattr(Search, "bound", lambda self, problem, effort: bound)
    x = bc.Variable("x", real=True)
    return bc.Problem(bc.minimize(x), floor=x >= 1)


@pytest.mark.parametrize("bound", [2.0, np.inf])
def test_a_bound_that_a_point_refutes_is_withdrawn(monkeypatch, bound):
    result = bc.verify(with_false_bound(monkeypatch, bound), 1.5)
    assert (result.status, result.bound, result.gap_db) == ("feasible", None, None)
    assert "withdrawn" in result.message and "fault is beamcompare's" in result.message
    assert "leaning" not in result.message


@pytest.mark.parametrize("bound", [2.0, np.inf])
def test_a_withdrawn_bound_leaves_the_other_solvers_rows_too(monkeypatch, bound):
    def at_the_false_bound(problem):
        return np.array(2.0 if bound == 2 else 0.0)

    def better(problem):
        return np.array(1.0)

    table = bc.compare(with_false_bound(monkeypatch, bound), [at_the_false_bound, better])
    assert list(table["status"]) == ["feasible" if bound == 2 else "no_feasible_point", "feasible"]
    assert table["bound"].isna().all() and table["message"].str.contains("withdrawn").all()


def test_a_check_that_crashes_is_not_taken_for_no_bound(monkeypatch):
    monkeypatch.setattr("beamcompare.verifier.lagrangian._signed", lambda form, rows: {}["oops"])
    with pytest.warns(RuntimeWarning, match="KeyError"):
        result = bc.solve(bc.load_problem("multicast"), "random", evaluations=50)
    assert result.feasible and "the search for a bound failed" in result.message


def test_a_weak_allowance_is_no_null():
    Q = bc.Covariance("Q", 2)
    own, other = Q[0, 0].real, Q[1, 1].real
    problem = bc.Problem(bc.maximize(own), share=own <= 1e-15 * other, budget=other <= 1e15)
    result = bc.verify(problem, np.diag([1, 1e15]))
    assert result.feasible and (result.bound or 1) >= 1 - 1e-6 and "withdrawn" not in result.message
