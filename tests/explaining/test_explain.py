import numpy as np
import pytest

import beamcompare as bc
from beamcompare.bounds import catalogue
from beamcompare.catalogue import registry
from beamcompare.catalogue.method import Method
from beamcompare.explaining.explanation import WIDTH
from benchmarks.corpus import CORPUS

H = bc.rayleigh(np.random.default_rng(0), 4, 3)
W = bc.Variable("W", (4, 3))
SINR = bc.sinr(H, W, 0.1)


def budgeted(utility):
    return bc.Problem(bc.maximize(utility), budget=bc.power(W) <= 2)


def with_a_callable(f=lambda W: np.abs(W - 1).sum()):
    return bc.Problem(bc.minimize(bc.function(f, W)), budget=bc.power(W) <= 2)


def check_text(problem):
    found = bc.explain(problem)
    text = str(found)
    assert max(map(len, text.splitlines())) <= WIDTH
    assert "its check failed" not in " ".join(text.split())
    assert all(name in " ".join(text.split()) for name in [*found.solvers, *found.bounds])


@pytest.mark.parametrize("name", registry._built_in("problem"))
def test_every_built_in_problem_prints(name):
    check_text(bc.load_problem(name))


@pytest.mark.slow
@pytest.mark.parametrize("entry", CORPUS, ids=lambda entry: entry.name)
def test_every_spelling_of_the_corpus_prints(entry):
    for problem in entry.spellings().values():
        check_text(problem)


@pytest.mark.parametrize(
    ("utility", "words"),
    [
        (bc.sum_rate(SINR), "a sum rate of 3 terms"),
        (np.array([1, 2, 3]) @ bc.rate(SINR), "a weighted sum rate of 3 terms"),
        (bc.minimum(SINR), "the smallest of 3 SINRs"),
        (bc.sum_rate(SINR) / (bc.power(W) + 1), "an efficiency"),
        (bc.received(H, W).sum(), "a sum of powers"),
        (bc.rate(SINR)[0] - bc.rate(SINR)[1], "a secrecy rate"),
        (bc.log(bc.rate(SINR)).sum(), "not recognised: "),
    ],
)
def test_the_objective(utility, words):
    assert bc.explain(budgeted(utility)).structure["objective"].startswith(words)


def test_sizes_floors_and_budgets_are_those_declared():
    problem = bc.Problem(
        bc.minimize(bc.power(W)), qos=SINR >= [1, 10, 100], each=bc.antenna_power(W) <= 50
    )
    read = bc.explain(problem).structure
    assert read["receptions"] == "3 users with 1 receive antenna; 4 transmit antennas; 3 streams"
    assert read["SINR floors"] == "'qos' holds 3 SINRs at or above 0 to 20 dB"
    assert read["budgets"] == "'each' puts 4 limits on W; power(W) <= 200"
    assert read["convex"].startswith("once lifted in W")


@pytest.mark.parametrize(
    ("name", "topic", "words"),
    [
        ("sum-rate", "interference", "hears all"),
        ("noma", "interference", "cancel"),
        ("secure", "interference", "eavesdroppers"),
        ("max-min", "convex", "each level"),
        ("bd-ris", "surfaces", "unitary"),
        ("hybrid", "other moduli", "modulus 1"),
        ("hybrid", "budgets", "'budget'"),
    ],
)
def test_what_is_read_in_built_in_problems(name, topic, words):
    assert words in bc.explain(bc.load_problem(name)).structure[topic]


def test_links_that_do_not_reach_each_other_do_not_interfere():
    a, b = bc.Variable("a", 4), bc.Variable("b", 4)
    rates = bc.sum_rate(bc.sinr(H[:, :1], a, 1)) + bc.sum_rate(bc.sinr(H[:, 1:2], b, 1))
    problem = bc.Problem(bc.maximize(rates), budget=bc.power(a) + bc.power(b) <= 1)
    assert bc.explain(problem).structure["interference"] == "none between streams"


def test_a_floor_is_given_as_written_where_interference_is_weighted():
    heard = abs(H[:, 0].conj() @ W) ** 2
    floor = heard[0] / (0.01 * heard[1] + 1) >= 10
    read = bc.explain(bc.Problem(bc.minimize(bc.power(W)), floor=floor)).structure
    assert read["SINR floors"].endswith(" 10 dB")


def test_a_surface_with_discrete_phases():
    rng, theta = np.random.default_rng(1), bc.Variable("theta", 5)
    channels = bc.cascade(bc.rayleigh(rng, 4, 5), theta, bc.rayleigh(rng, 5, 3))
    problem = bc.Problem(
        bc.maximize(bc.sum_rate(bc.sinr(channels, W, 1))),
        budget=bc.power(W) <= 1,
        grid=bc.phases(theta, bits=2),
    )
    read = bc.explain(problem).structure
    assert read["surfaces"] == "theta has 5 elements, modulus 1, phases of 2 bits"
    assert set(read["blocks"].split(" | ")) == {"W", "theta"}


def test_a_level_is_a_change_of_variables():
    t = bc.Variable("t", real=True)
    found = bc.explain(bc.Problem(bc.maximize(t), level=t <= SINR, budget=bc.power(W) <= 1))
    assert len(found.changes) == 1 and found.changes[0] in " ".join(str(found).split())
    assert found.structure["objective"] == "the smallest of 3 SINRs"


def test_a_reason_is_what_solve_would_say():
    problem = bc.load_problem("ris-power")
    declined = {name: why for name, why in bc.explain(problem).solvers.items() if why}
    assert declined
    assert declined == {name: bc.solve(problem, name).message for name in declined}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["classic", "multicast", "sum-rate", None])
def test_auto_starts_with_the_solver_that_was_named(name):
    problem = bc.load_problem(name) if name else with_a_callable()
    assert f"chose {bc.explain(problem).auto}" in bc.solve(problem, bound="none").message


def test_relaxations_are_listed_only_where_no_bound_applies(monkeypatch):
    def without_phases(problem):
        if any(variable.name == "F" for variable in problem.variables):
            raise bc.Unsupported("F is in the way")

    searches = (
        catalogue.Search("digital", without_phases, pytest.fail),
        catalogue.Search("slow", lambda problem: None, pytest.fail, only_if_tight=True),
    )
    monkeypatch.setattr(catalogue, "SEARCHES", searches)
    found = bc.explain(bc.load_problem("hybrid"))
    assert found.bounds == {"digital": "F is in the way", "slow": None}
    assert found.relaxed_bounds == ["digital"] and found.relaxations
    assert 'slow, with bound="tight"' in str(found)
    plain = bc.explain(bc.load_problem("sum-rate"))
    assert plain.relaxations == plain.relaxed_bounds == []


def test_callables_are_not_run_and_have_no_bound():
    calls = []
    problem = with_a_callable(lambda W: calls.append(W) or 1.0)
    calls.clear()
    found = bc.explain(problem)
    assert not calls and found.auto == "fa"
    assert all(found.bounds.values()) and found.solvers["sca"]


def test_own_solvers_are_asked_grouped_and_escaped(monkeypatch):
    def declines(problem):
        raise bc.Unsupported("needs <b>")

    for name, accepts in {"a1": declines, "a2": declines, "bad": lambda problem: 1 / 0}.items():
        monkeypatch.setitem(registry._methods, name, Method(name, pytest.fail, accepts))
    found = bc.explain(budgeted(bc.sum_rate(SINR)))
    assert "a1, a2: needs <b>" in str(found)
    assert "needs &lt;b&gt;" in found._repr_html_() and "<b>" not in found._repr_html_()
    assert "ZeroDivisionError" in found.solvers["bad"]
    assert {"file", "octave", "matlab"} <= found.needs.keys()


@pytest.mark.parametrize("other", ["classic", None, W])
def test_only_a_problem_is_explained(other):
    with pytest.raises(bc.InputError, match="expected a Problem"):
        bc.explain(other)


def test_a_bound_that_declines_recommends_no_solver():
    found = bc.explain(bc.load_problem("ris-power"))
    assert found.bounds["Lagrangian dual"] == "the channels depend on a surface"
    assert "; use " in found.solvers["sdr"]
    assert not any("; use " in reason for reason in found.bounds.values() if reason)
