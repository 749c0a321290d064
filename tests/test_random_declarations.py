"""A slice of `python -m benchmarks declarations`, and that its checks can fail."""

from dataclasses import replace

import pytest

import beamcompare as bc
from beamcompare.spec.graph import ordered
from benchmarks.declarations import audit
from benchmarks.declarations.recipes import drawn
from benchmarks.declarations.witnesses import truth

# Seeds that reach rare paths: overflows, an unpriced antenna, a beam handed in as a column.
RARE = (207, 430, 1440, 1475, 1760, 2096, 2664)
SLOW = [pytest.param(seed, marks=pytest.mark.slow) for seed in (*range(20, 150), *RARE)]


@pytest.mark.parametrize("seed", [*range(20), *SLOW])
def test_nothing_false_is_said(seed):
    found = audit(seed)
    assert not found.faults and found.claims["values"]


@pytest.mark.parametrize(
    "lie",
    [
        lambda r: replace(r, objective=r.objective and r.objective * 1.001),
        lambda r: replace(r, feasible=not r.feasible),
        lambda r: replace(r, bound=r.objective),
        lambda r: replace(r, status="optimal"),
        lambda r: replace(r, status="infeasible"),
    ],
)
def test_each_kind_of_false_claim_is_caught(monkeypatch, lie):
    verify = bc.verify
    monkeypatch.setattr(bc, "verify", lambda *given, **options: lie(verify(*given, **options)))
    monkeypatch.setattr(bc, "solve", lambda *_, **__: bc.Result(solver="", status="skipped"))
    assert audit(1).faults


def test_the_declarations_use_every_word():
    used = set()
    for seed in range(400):
        draft = drawn(seed)[1]
        if not truth(draft, draft.planted).exact:
            continue  # the language may refuse it
        problem = draft.declared()
        used |= {node.spelling.word for node in ordered(*problem.outputs) if node.spelling}
        used |= {
            word
            for word in ("uncertain", "covariances", "phases", "unitary")
            if word in repr(problem)
        }
        used |= {"function"} if problem.has_callables else set()
    homes = ("spec.channels", "spec.constraints", "spec.functions", "spec.radio")
    assert used >= {word for home in homes for word in bc._EXPORTS[home]}
