"""What cannot fit in memory is refused with a reason, before that memory is taken."""

import numpy as np

import beamcompare as bc
from beamcompare import limits
from beamcompare.compilers.convex import backends
from beamcompare.compilers.scaling.reductions import antenna_groups
from beamcompare.structure.tables.recognition import tables_of


def test_a_relaxation_counts_the_ratios_in_its_objective(monkeypatch):
    # 16 blocks of side 16 take 1.3 MB for the budget and the objective, and 12 MB with 16 ratios.
    monkeypatch.setattr(backends, "memory_limit", lambda: 2**23)
    result = bc.solve(bc.load_problem("max-min", antennas=16, users=16), "sdr")
    assert result.status == "skipped" and "would need about" in result.message


def test_the_penalty_form_counts_all_its_matrices(monkeypatch):
    problem = bc.load_problem("classic", antennas=16, users=16)
    assert bc.penalty_form(problem).compiled
    monkeypatch.setattr(limits, "MAX_ARRAY_ENTRIES", 4 * 16 * 16)  # room for any one of them
    assert not bc.penalty_form(problem).compiled  # the graph keeps the channels' factors


def test_running_out_of_memory_is_told_in_plain_words():
    result = bc.solve(bc.load_problem("classic"), lambda _: np.empty(2**58), bound="none")
    assert result.status == "error" and result.message.startswith("out of memory")
    assert "use fewer antennas" in result.message


def test_antennas_are_grouped_by_their_limits():
    W = bc.Variable("W", (6, 2))
    stations = np.array([[1, 0, 1, 0, 0, 2], [0, 1, 0, 1, 0, 0]]) @ bc.antenna_power(W)
    problem = bc.Problem(bc.minimize(bc.power(W)), caps=stations <= 1, one=bc.power(W[3, 1]) >= 1)
    assert antenna_groups(tables_of(problem), W).tolist() == [0, 1, 0, 2, 3, 4]
