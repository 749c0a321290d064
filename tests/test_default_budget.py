"""A user's search ends even if nobody gave it a budget, and is never cut short in silence."""

import json
import math
from contextlib import suppress

import pytest

import beamcompare as bc
from beamcompare.catalogue import method
from beamcompare.cli import main
from beamcompare.metering import ENDED_BY_DEFAULT

DEFAULT = 50


@pytest.fixture(autouse=True)
def small_default(monkeypatch):
    monkeypatch.setattr(method, "DEFAULT_EVALUATIONS", DEFAULT)


def search(problem, rng, count=math.inf, **limits):
    form = bc.penalty_form(problem, fast=False)
    form.limit(**limits)
    while form.evaluations < count:
        form.cost(rng.standard_normal((10, form.size)))
    return form.solution()


def endless(problem, rng):
    search(problem, rng)


def restarting(problem, rng):
    while True:
        search(problem, rng, 20)


def catching(problem, rng):
    with suppress(bc.BudgetSpent):
        search(problem, rng)
    return bc.Solution(problem.data["H"] * 0, message="mine")


def ends_at_the_default(problem, rng):
    return search(problem, rng, DEFAULT)


def limits_its_form(problem, rng):
    search(problem, rng, evaluations=80)


def has_the_option(problem, rng, evaluations=70):
    return search(problem, rng, evaluations)


def ignores_the_option(problem, rng, evaluations=70):
    search(problem, rng)


def has_seconds(problem, rng, seconds=600):
    return search(problem, rng, 90)


def has_a_budget(problem, rng, budget=10):
    return search(problem, rng, budget)


def calls_a_built_in(problem, rng):
    bc.solve(problem, "random", evaluations=100, fast=False, bound="none")
    return search(problem, rng, 30)


def plans_by_what_remains(problem, rng):
    assert bc.penalty_form(problem, fast=False).remaining == math.inf
    return search(problem, rng, 10)


@pytest.mark.parametrize(
    ("solver", "given", "evaluations", "told"),
    [
        (endless, {}, DEFAULT, True),
        (restarting, {}, DEFAULT, True),
        (catching, {}, DEFAULT, True),
        (ignores_the_option, {}, DEFAULT + 70, True),
        (endless, {"evaluations": 25}, 25, False),
        (endless, {"evaluations": 200}, 200, False),
        (ends_at_the_default, {}, DEFAULT, False),
        (limits_its_form, {}, 80, False),
        (has_the_option, {"evaluations": 200}, 200, False),
        (has_seconds, {}, 90, False),
        (has_a_budget, {"budget": 30}, 30, False),
        (has_a_budget, {"budget": 90, "evaluations": 100}, 90, False),
        (calls_a_built_in, {}, 130, False),
        (plans_by_what_remains, {}, 10, False),
    ],
)
def test_solve(solver, given, evaluations, told):
    result = bc.solve(bc.load_problem("max-min"), solver, bound="none", **given)
    assert (result.status, result.evaluations) == ("feasible", evaluations)
    assert (ENDED_BY_DEFAULT in result.message and "evaluations=N" in result.message) == told


@pytest.mark.parametrize(
    ("solver", "given", "message"),
    [
        (endless, {"evaluations": 0}, "evaluations must be a whole number from 1"),
        (endless, {"seconds": "soon"}, "seconds must be a number"),
        (endless, {"budget": {"evaluations": 5}}, "give evaluations=N or seconds=T"),
        ("zf", {"evaluations": 5}, "unknown zf option"),
    ],
)
def test_a_wrong_budget_is_refused(solver, given, message):
    with pytest.raises(bc.InputError, match=message):
        bc.solve(bc.load_problem("max-min"), solver, **given)


def test_compare_without_a_budget_and_with_a_polish():
    bc.solver("endless-search")(endless)
    table = bc.compare(bc.load_problem("max-min"), ["endless-search"], bound="none")
    assert table["evaluations"].tolist() == [DEFAULT]
    polished = bc.solve(bc.load_problem("classic"), "endless-search+sca", bound="none")
    assert ENDED_BY_DEFAULT in polished.message


@pytest.mark.parametrize(("flags", "spent"), [([], DEFAULT), (["--option", "evaluations=70"], 70)])
def test_the_command_line(capsys, flags, spent):
    bc.solver("endless-search")(endless)
    command = ["solve", "max-min", "--solver", "endless-search", "--bound", "none", "--json"]
    assert main([*command, *flags]) == 0
    assert json.loads(capsys.readouterr().out)["evaluations"] == spent


@pytest.mark.slow
def test_a_study_without_a_budget_ends_and_its_verdict_says_how(tmp_path):
    def never_ends(problem, rng):
        form = bc.penalty_form(problem, fast=False)
        while True:
            form.cost(rng.standard_normal((20_000, form.size)))

    table = bc.compare("max-min", [never_ends], trials=1, bound="none", out=tmp_path)
    assert table["evaluations"].tolist() == [400_000]
    assert "the default one stopped never_ends" in bc.verdict(tmp_path).findings()["Budget"]
