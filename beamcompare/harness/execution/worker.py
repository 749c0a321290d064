"""A worker process: tasks come in on standard input, and records go out on standard output."""

import ctypes
import json
import math
import os
import pickle
import random
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import Context
from copy import deepcopy
from functools import cache

import numpy as np
import psutil

from ...catalogue import registry
from ...errors import InputError
from ...metering import allowance
from ...result import Solution
from ...solving import solve, solver_seed
from ...spec.problem import Problem
from ...structure.tables.directions import directions
from ...timing import clock, following_the_clock
from ..store.schema import Record
from .messages import ENDED, LOADING, READY, Job, OnTheClock, Task, failure, to_record
from .shares import share_keeper
from .user_code import install_user_code

_Send = Callable[[object], None]
_PR_SET_PDEATHSIG = 1

_get_solver = cache(registry.get_solver)


def main(parent: int) -> None:
    _die_with(parent)
    # Take the pipes for ourselves, so that what a solver prints or reads cannot corrupt them.
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    def send(message: object) -> None:
        outbox.write(pickle.dumps(message))
        outbox.flush()

    try:
        install_user_code(pickle.load(inbox))
        send(READY)
        while inbox.peek():
            _run(pickle.load(inbox), send)
    except InputError as error:
        send(error)
    except (BrokenPipeError, EOFError):
        pass  # the parent has gone


def _run(task: Task, send: _Send) -> None:
    family, seed = registry.get_problem(task.family), solver_seed(task.seed, task.trial)
    try:
        _seed_globals(seed ^ 1)
        problem = family.build(family.values(task.settings, task.seed, task.trial))
        angles = json.dumps(directions(problem)) if task.trial == 0 else None
    except BaseException as error:
        for job in task.jobs:
            send(failure(task, job, _describe(error)))
        return
    data = problem.data
    for job in task.jobs:
        problem.data = deepcopy(data)  # a solver may scale its channels in place
        send(_solve(problem, task, job, seed, angles, send))


def _solve(
    problem: Problem, task: Task, job: Job, seed: int, angles: str | None, send: _Send
) -> Record:
    method, with_shares = _get_solver(job.method), share_keeper(task, problem)
    options = method.at_trial(job.options, task.trial)

    def within_budget(rng: np.random.Generator) -> Solution:
        with allowance(**job.allowance):
            return method.run(problem, rng, deepcopy(options))

    # The clock stops as the solver returns, since the search for a bound is not its time.
    def timed(problem: Problem, rng: np.random.Generator) -> Solution:
        with _clock_reported(send) if math.isfinite(task.timeout_s) else nullcontext():
            # In a context of its own, or `solve` would count the evaluations again, as one stage.
            return Context().run(within_budget, rng)

    try:
        if method.external:
            method.external.start(options)
        _seed_globals(seed)
        result = solve(problem, timed, seed=seed, tolerance=task.tolerance, bound=task.bound)
        return to_record(task, job, with_shares(result), angles)
    except BaseException as error:  # sys.exit too
        return failure(task, job, _describe(error))


@contextmanager
def _clock_reported(send: _Send) -> Iterator[None]:
    """Keep the supervisor told of how much time the solver within has used."""
    started, worker = clock(), os.getpid()

    def report(running: bool) -> None:
        if os.getpid() == worker:  # and not a process that the solver has forked
            send(OnTheClock(clock() - started) if running else LOADING)

    report(True)
    try:
        with following_the_clock(report):
            yield
    finally:
        send(ENDED)


def _seed_globals(seed: int) -> None:
    """Code that ignores its `rng` must not depend on what the worker ran before."""
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)


def _describe(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _die_with(parent: int) -> None:
    if sys.platform == "linux":
        # The kernel does it, even if a solver is stuck in native code that holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    else:
        threading.Thread(target=_watch, args=(parent,), daemon=True).start()
    if not psutil.pid_exists(parent):
        os._exit(1)


def _watch(parent: int) -> None:
    while psutil.pid_exists(parent):
        time.sleep(0.5)
    os._exit(1)
