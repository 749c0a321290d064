"""Run tasks on this machine: one thread per worker process, and the caller's for the store."""

import threading
from collections.abc import Generator, Iterator
from itertools import islice
from queue import Empty, SimpleQueue

from ..store.schema import Record
from .messages import Task
from .supervisor import Supervisor

# The most a caller waits for a (possibly empty) batch, so that it can commit and show progress.
TICK_S = 0.25
_TASKS_AHEAD = 4

Batches = Generator[list[Record], None, None]


def run_locally(tasks: Iterator[Task], user_code: bytes, jobs: int) -> Batches:
    """Yield records as they finish. Closing the generator ends the workers at once."""
    inbox: SimpleQueue[Task | None] = SimpleQueue()
    outbox: SimpleQueue[Record | BaseException | None] = SimpleQueue()  # None: a task has ended

    def serve(supervisor: Supervisor) -> None:
        try:
            for task in iter(inbox.get, None):
                for record in supervisor.run(task):
                    outbox.put(record)
                outbox.put(None)
        except BaseException as error:
            outbox.put(error)
        finally:
            supervisor.close()

    workers: dict[threading.Thread, Supervisor] = {}
    unfinished = 0
    try:
        while True:
            for task in islice(tasks, jobs * _TASKS_AHEAD - unfinished):
                inbox.put(task)
                unfinished += 1
                if len(workers) < jobs:
                    supervisor = Supervisor(user_code)
                    thread = threading.Thread(target=serve, args=(supervisor,), daemon=True)
                    thread.start()
                    workers[thread] = supervisor
            if not unfinished:
                return
            try:
                message = outbox.get(timeout=TICK_S)
            except Empty:
                yield []
                continue
            if isinstance(message, BaseException):
                raise message
            if message is None:
                unfinished -= 1
            else:
                yield [message]
    finally:
        for supervisor in workers.values():
            supervisor.stop()
            inbox.put(None)
        for thread in workers:
            thread.join()
