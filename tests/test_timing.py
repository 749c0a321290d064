"""The solvers' clock leaves out loading. Time here is a counter that the tests advance."""

import importlib
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import beamcompare as bc
from beamcompare import timing
from beamcompare.catalogue.method import Method
from beamcompare.cli import main
from beamcompare.harness.execution import supervisor, worker
from beamcompare.harness.execution.messages import ENDED, LOADING, Job, OnTheClock, Task

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def now(monkeypatch, tmp_path):
    """The counter. Importing `a_library` or `my_module` adds 100 s to it."""
    now = SimpleNamespace(seconds=1.0)
    counter = SimpleNamespace(perf_counter=lambda: now.seconds, monotonic=lambda: now.seconds)
    monkeypatch.setattr(timing, "time", counter)
    monkeypatch.setattr(supervisor, "time", counter)
    monkeypatch.setattr(timing, "_clock", timing._Clock())
    monkeypatch.setattr(timing, "_INSTALLED", (*timing._INSTALLED, str(tmp_path / "installed")))
    monkeypatch.setitem(sys.modules, "the_counter", now)
    for folder, name in (("installed", "a_library"), ("own", "my_module")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / f"{name}.py").write_text(
            "import the_counter\nthe_counter.seconds += 100"
        )
        monkeypatch.syspath_prepend(tmp_path / folder)
    yield now
    for name in ("a_library", "my_module"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("load", [__import__, importlib.import_module])
@pytest.mark.parametrize(("module", "seconds"), [("a_library", 3), ("my_module", 103)])
def test_a_librarys_import_is_left_out_and_the_users_own_is_not(now, load, module, seconds):
    def mine(problem):
        now.seconds += 1
        load(module)
        now.seconds += 2

    assert bc.solve(bc.load_problem("classic"), mine, bound="none").wall_s == seconds
    assert timing._BOOTSTRAP._find_and_load is timing._find_and_load


def test_a_failed_import_starts_the_clock_again(now):
    def mine(problem):
        with pytest.raises(ImportError):
            importlib.import_module("beamcompare.no_such_module")
        now.seconds += 2

    assert bc.solve(bc.load_problem("classic"), mine, bound="none").wall_s == 2


def test_compiling_is_left_out(now):
    import numba
    from numba.extending import overload

    def slow_to_compile():
        raise NotImplementedError

    @overload(slow_to_compile)
    def _():
        now.seconds += 100
        return lambda: 2

    def mine(problem):
        spent = numba.njit(lambda: slow_to_compile())()
        now.seconds += spent

    assert bc.solve(bc.load_problem("classic"), mine, bound="none").wall_s == 2
    assert now.seconds > 100


def test_loading_does_not_spend_a_budget_of_seconds(now):
    def mine(problem, rng):
        form = bc.penalty_form(problem, fast=False)
        importlib.import_module("a_library")
        while True:
            form.cost(rng.standard_normal(form.size))
            now.seconds += 1

    table = bc.compare(bc.load_problem("classic"), [mine], budget={"seconds": 5}, bound="none")
    assert table.loc[0, ["evaluations", "wall_s"]].tolist() == [5, 5]


def run_in_a_worker(method):
    sent = []
    jobs = [Job("key", method, {}, {})]
    worker._run(Task("classic", {}, "min", "W", 0, 0, 1e-6, "none", 10.0, jobs), sent.append)
    return sent


def test_a_timeout_waits_for_loading_but_not_for_ever(now):
    @bc.solver("loads-a-library")
    def mine(problem):
        now.seconds += 4
        importlib.import_module("a_library")

    *messages, _ = run_in_a_worker("loads-a-library")
    assert messages == [OnTheClock(0), LOADING, OnTheClock(4), ENDED]

    timeout, left = supervisor._Timeout(10), []
    for message, seconds in [(OnTheClock(0), 4), (LOADING, 100), (OnTheClock(4), 0), (LOADING, 0)]:
        timeout.follow(message)
        left.append(timeout.seconds_left())
        now.seconds += seconds
    assert left == [10, supervisor.PREPARATION_S + 6, 6, supervisor.PREPARATION_S - 94]


@pytest.mark.parametrize(
    "solve",
    [
        lambda: main(["solve", "classic", "--solver", "rzf", "--bound", "none"]),
        lambda: bc.compare(bc.load_problem("classic"), ["rzf"], bound="none"),
        lambda: run_in_a_worker("rzf"),
    ],
    ids=["command", "compare", "study"],
)
def test_a_solver_runs_once(monkeypatch, solve):
    run, calls = Method.run, []
    monkeypatch.setattr(
        Method, "run", lambda self, *rest: calls.append(self.name) or run(self, *rest)
    )
    solve()
    assert calls.count("rzf") == 1


@pytest.mark.parametrize("folder", ["solvers", "beamcompare/compilers"])
def test_solvers_time_themselves_on_this_clock(folder):
    for file in (ROOT / folder).rglob("*.py"):
        assert not re.search("perf_counter", file.read_text(encoding="utf-8")), file
