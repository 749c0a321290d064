"""A study's budget, from the file to the verdict."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.cli import main
from beamcompare.harness.execution.plan import plan_rows
from beamcompare.harness.study.checked import load_studies

STUDY = """
solvers = [
    "endless", "greedy", "local", "endless+local", "inverse+local", "greedy+local", "duality"
]
trials = 2
scenario.sinr_db = -10
budget.evaluations = 30
solver."greedy+local".traced = true
"""


@pytest.mark.slow
def test_the_budget_stops_or_flags_users_solvers_and_spares_the_others(
    tmp_path, write_study, capsys
):
    out = tmp_path / "out"
    assert main(["bench", str(write_study(tmp_path, STUDY)), "--out", str(out), "--jobs", "1"]) == 0
    results = bc.load_results(out)
    rows = results.records.set_index("solver")
    assert rows["objective"].notna().all()
    assert rows.loc["endless", "evaluations"].tolist() == [30, 30]
    assert (rows.loc[["local", "endless+local"], "evaluations"] > 30).all()
    optimum = rows.loc["duality", "objective"]
    np.testing.assert_allclose(rows.loc["endless+local", "objective"], optimum, rtol=1e-4)

    assert sorted(bc.verdict(results).having("over budget")) == ["greedy", "greedy+local"]
    for text in (capsys.readouterr().out, (out / "report.html").read_text()):
        assert "greedy used up to 600 of 30 evaluations" in text
        assert "greedy+local used up to 600 of 30 evaluations" in text
    figure = bc.plot(results, "convergence")
    assert "endless" in [
        text.get_text() for text in figure.findobj(lambda a: hasattr(a, "get_text"))
    ]


def test_the_budget_is_in_the_key_of_those_it_can_stop(tmp_path, write_study):
    def keys(budget):
        text = f'solvers = ["endless", "zf"]\ntrials = 1\n{budget}'
        return [row[-1] for row in plan_rows(load_studies(write_study(tmp_path, text))[1])]

    budgets = ["", "budget.evaluations = 5", "budget.evaluations = 6", "budget.seconds = 5"]
    stopped, spared = zip(*map(keys, budgets), strict=True)
    assert (len(set(stopped)), len(set(spared))) == (4, 1)


def test_compare_on_one_problem_takes_a_budget():
    def wander(problem, rng):
        form = bc.penalty_form(problem)
        while True:
            form.cost(rng.standard_normal(form.size))

    problem = bc.load_problem("max-min")
    table = bc.compare(problem, [wander, "random"], budget={"evaluations": 40}, bound="none")
    assert table["evaluations"].tolist() == [40, 40]
    assert table["feasible"].all()
    assert bc.compare(problem, [wander], budget={"seconds": 0.05}, bound="none")["feasible"].all()
