"""Every spelling of a problem gets the same solvers and the same true bound."""

from functools import cache

import pytest

import beamcompare as bc
from benchmarks.corpus import CORPUS
from benchmarks.corpus.treatment import Treatment

every_problem = pytest.mark.parametrize("entry", CORPUS, ids=lambda entry: entry.name)


@cache
def treated(entry):
    return Treatment.of(entry.spellings())


@every_problem
def test_spellings_get_the_same_solvers(entry):
    assert treated(entry).missing_solvers == {}


@every_problem
def test_spellings_get_the_same_bound(entry):
    assert treated(entry).bounds_agree, treated(entry).bounds


@pytest.mark.slow
@every_problem
def test_no_feasible_point_beats_a_bound(entry):
    results = [
        bc.solve(each, "local", starts=2, bound="none") for each in entry.spellings().values()
    ]
    assert any(result.feasible for result in results)
    for result in results:
        assert not treated(entry).beaten_by(result), (result.objective, treated(entry).bounds)


@pytest.mark.slow
def test_four_in_five_problems_get_a_bound():
    without = [entry.name for entry in CORPUS if not treated(entry).is_bounded]
    assert len(without) <= 0.2 * len(CORPUS), without
