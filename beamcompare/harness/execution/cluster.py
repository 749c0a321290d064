"""Run tasks on a Dask cluster.

Each Dask thread supervises a worker process of its own, as a local run does, so a solver that
hangs or crashes never takes a Dask worker down with it.
"""

import gc
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from ...errors import InputError
from ..notes import note
from ..store.schema import Record
from .local import TICK_S, Batches
from .messages import Task, failure
from .provenance import cpu_name
from .supervisor import Supervisor

_CONNECT_S = 10
_TASKS_AHEAD = 4
_LOST_WORKERS = "every Dask worker that took this trial died; see their logs, and their memory"

# Lives in each Dask worker: the supervisor of each run and thread.
_supervisors: dict[tuple[str, int], Supervisor] = {}


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A Dask client for the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. Install the `dask` extra: pip install "dask[distributed]".'
        ) from None
    # An earlier client that is finalised on the new one's thread waits for a lock that it holds.
    gc.collect()
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r}: {error}. Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        yield client


def describe(client: Any) -> dict[str, str]:
    """The provenance of the workers that have joined so far."""
    try:
        processors = sorted(set(client.run(cpu_name).values()))
    except Exception as error:
        raise _failed(error) from error
    threads = client.nthreads()
    return {
        "workers": f"Dask, {sum(threads.values())} on {len(threads)} Dask workers at the start",
        "worker CPUs": "; ".join(processors) or "unknown",
    }


def run_on_cluster(tasks: Iterator[Task], user_code: bytes, client: Any) -> Batches:
    """Yield the records of each task as it finishes, keeping a few per Dask thread queued.

    When too many workers die, Dask gives up on every task that they had queued. Those are run
    again at the end, one at a time, so that only the cause loses its rows.
    """
    from distributed import KilledWorker

    run = uuid.uuid4().hex
    finished: SimpleQueue[Any] = SimpleQueue()
    unfinished: dict[Any, Task] = {}
    suspects: list[Task] = []
    window, threads, alone = 0, 1, False
    try:
        # One copy of the user's code, which may be large, serves every task.
        shared = client.submit(bytes, user_code, key=f"user-code-{run}")
        ended = 0

        def submit(task: Task) -> None:
            # Dask would search a bare dataclass for futures, and rebuild it.
            future = client.submit(_Call(run, task), shared, key=f"trial-{uuid.uuid4().hex}")
            unfinished[future] = task
            future.add_done_callback(finished.put)

        while True:
            if ended >= window:  # workers come and go
                before, threads = threads, sum(client.nthreads().values())
                window, ended = _TASKS_AHEAD * max(4, threads), 0
                if before and not threads:
                    note("the Dask cluster has no workers; the run waits for one to join.")
            for task in islice(tasks, max(0, window - len(unfinished))):
                submit(task)
            if not unfinished:
                if not suspects:
                    return
                alone = True
                submit(suspects.pop())
            try:
                future = finished.get(timeout=TICK_S)
            except Empty:
                ended += window // 8
                yield []
                continue
            task = unfinished.pop(future)
            ended += 1
            try:
                yield future.result()
            except KilledWorker as error:
                if error.task != future.key:
                    raise
                if alone:
                    yield [failure(task, job, _LOST_WORKERS) for job in task.jobs]
                else:
                    suspects.append(task)
    except InputError:
        raise
    except (Exception, CancelledError) as error:
        raise _failed(error) from error
    finally:
        if client.status == "running":
            with suppress(Exception):
                client.cancel(list(unfinished))
                client.run(_stop, run)


def _failed(error: BaseException) -> InputError:
    return InputError(
        f"the Dask cluster failed: {error!r}. Check that it is up and that its workers have this "
        "version of beamcompare, then run the same command again to resume."
    )


class _Call:
    """One task, as Dask runs it."""

    def __init__(self, run: str, task: Task) -> None:
        self._run, self._task = run, task

    def __call__(self, user_code: bytes) -> list[Record]:
        owner = self._run, threading.get_ident()
        supervisor = _supervisors.setdefault(owner, Supervisor(user_code))
        records = list(supervisor.run(self._task))
        if len(records) < len(self._task.jobs):
            raise RuntimeError("the run was stopped")
        return records


def _stop(run: str) -> None:
    for owner in [owner for owner in list(_supervisors) if owner[0] == run]:
        _supervisors.pop(owner).stop()
