"""What passes between a run and its worker processes."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...result import Result
from ..store.packing import pack_point, pack_trace
from ..store.schema import OUTCOME, Record

# A worker says READY once. Under a timeout, it says when a solver's clock runs (`OnTheClock`),
# when it stops for imports or compiling (LOADING), and when the solver has returned (ENDED).
READY, LOADING, ENDED = "ready", "loading", "ended"
MAX_MESSAGE_CHARACTERS = 2000


@dataclass(frozen=True)
class OnTheClock:
    """The solver is running, and has used `spent_s` of its `timeout_s` so far."""

    spent_s: float


@dataclass(frozen=True)
class Job:
    """One solve: the key of its record, and its solver's name, checked options and allowance."""

    key: str
    method: str
    options: dict[str, Any]
    allowance: dict[str, Any]


@dataclass(frozen=True)
class Task:
    """The pending solves of one trial at one scenario setting, which share a `Problem`."""

    family: str
    settings: dict[str, Any]
    sense: str
    unit: str
    seed: int
    trial: int
    tolerance: float
    bound: str
    timeout_s: float
    jobs: list[Job]


def failure(task: Task, job: Job, message: str, status: str = "error") -> Record:
    """The record of a solve that gave no result."""
    wall_s = task.timeout_s if status == "timeout" else None
    result = Result(
        solver=job.method,
        status=status,
        message=message,
        wall_s=wall_s,
        sense=task.sense,
        unit=task.unit,
    )
    return to_record(task, job, result)


def to_record(task: Task, job: Job, result: Result, directions: str | None = None) -> Record:
    values = result.record()
    # Text from a user's exception may be endless, or hold characters that UTF-8 cannot.
    message = str(result.message)[:MAX_MESSAGE_CHARACTERS]
    values["message"] = message.encode(errors="replace").decode().replace("\0", "")
    worst = {
        name: float(np.max(rows, initial=-math.inf)) for name, rows in result.violations.items()
    }
    return Record(
        job.key,
        task.timeout_s,
        tuple(None if values[n] is None else kind(values[n]) for n, kind in OUTCOME.items()),
        json.dumps(worst),
        directions,
        pack_point(result.point) if result.point else None,
        None if result.trace is None else pack_trace(result.trace),
    )
