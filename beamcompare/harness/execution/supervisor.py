"""Own one worker process: feed it tasks, time it, and replace it when it hangs or dies.

The worker is a fresh interpreter on pipes. Unlike `multiprocessing`, that neither imports the
caller's script again nor minds being started from a notebook or a Dask worker.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ..store.schema import Record
from .messages import LOADING, OnTheClock, Task, failure

ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in (
        *("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM"),
        *("NUMBA_NUM", "RAYON_NUM", "VECLIB_MAXIMUM"),
    )
}
# Added to timeout_s for what is not the solver's time: building, loading and the bound.
PREPARATION_S = 900.0
IDLE_S = 600.0
_WATCH_EVERY_S = 0.05
_TOO_SLOW = (
    f"building the problem or finding its bound took more than {PREPARATION_S / 60:g} minutes; "
    'try bound = "none"'
)
# Ctrl-C is for the parent. In a worker it would be stored as the solver's error, so it is ignored
# from before the imports.
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"from {__package__}.worker import main; main({{parent}})"
)
_CREATE_NEW_PROCESS_GROUP = 0x200  # which `subprocess` defines only on Windows


def _apart_from_the_terminal() -> dict[str, Any]:
    """Keep Ctrl-C also from libraries with handlers of their own, and from programs they start."""
    if sys.platform == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


class _Lost(Exception):
    """The worker process is gone."""


class _Timeout:
    """How long to wait for a worker's next message, given those that it has sent."""

    def __init__(self, timeout_s: float) -> None:
        self.solving = False
        self._timeout_s = timeout_s
        self._deadline = self._latest = time.monotonic() + timeout_s + PREPARATION_S

    def follow(self, message: object) -> None:
        now, was_solving = time.monotonic(), self.solving
        self.solving = isinstance(message, OnTheClock) or message == LOADING
        if not (was_solving and self.solving):  # so no amount of loading moves `_latest`
            self._latest = now + self._timeout_s + PREPARATION_S
        self._deadline = self._latest
        if isinstance(message, OnTheClock):
            self._deadline = min(now + self._timeout_s - message.spent_s, self._latest)

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()


class _Process:
    """A worker process, and a thread that kills it once `deadline` has passed."""

    def __init__(self) -> None:
        self.deadline = math.inf
        self.expired = False
        search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM.format(parent=os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **ONE_THREAD, "PYTHONPATH": search_path},
            **_apart_from_the_terminal(),
        )
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def send(self, message: object) -> None:
        assert self._child.stdin
        try:
            self._child.stdin.write(pickle.dumps(message))
            self._child.stdin.flush()
        except OSError as error:
            raise _Lost from error

    def receive(self, within_s: float) -> Any:
        assert self._child.stdout
        self.deadline = time.monotonic() + within_s
        try:
            message = pickle.load(self._child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            raise _Lost from error
        self.deadline = time.monotonic() + IDLE_S
        if isinstance(message, InputError):
            raise message
        return message

    def kill(self) -> None:
        self.deadline = -math.inf
        self._child.kill()

    def finish(self) -> str:
        """Wait for the process to go, and say how it ended."""
        self.deadline = min(self.deadline, time.monotonic() + 1)
        self._watcher.join()
        for pipe in filter(None, (self._child.stdin, self._child.stdout)):
            with suppress(OSError):
                pipe.close()
        code = self._child.returncode
        return f"exit code {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"

    def _watch(self) -> None:
        while self._child.poll() is None and not self.expired:
            time.sleep(_WATCH_EVERY_S)
            self.expired = time.monotonic() > self.deadline
        if sys.platform != "win32":
            with suppress(OSError):  # the whole group, since a solver may have started programs
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._child.wait()


class Supervisor:
    """Runs tasks in one worker process at a time. Only `stop` may be called from other threads."""

    def __init__(self, user_code: bytes) -> None:
        self._user_code = user_code
        self._process: _Process | None = None
        self._stopped = False

    def run(self, task: Task) -> Iterator[Record]:
        """Yield a record for each job, whatever its solver does, until stopped."""
        jobs, suspect = list(task.jobs), None
        while jobs and not self._stopped:
            process = self._process or self._start()
            timeout = _Timeout(task.timeout_s)
            try:
                process.send(replace(task, jobs=jobs))
                while jobs:
                    message = process.receive(timeout.seconds_left())
                    timeout.follow(message)
                    if isinstance(message, Record):
                        del jobs[0]
                        yield message
            except _Lost:
                expired, self._process = process.expired, None
                ending = process.finish()
                if self._stopped:
                    return
                if expired and timeout.solving:
                    reason = f"stopped after timeout_s = {task.timeout_s:g} s"
                    yield failure(task, jobs.pop(0), reason, "timeout")
                elif suspect is jobs[0]:
                    reason = _TOO_SLOW if expired else f"the worker process died ({ending})"
                    yield failure(task, jobs.pop(0), reason)
                else:
                    # Someone else may have killed it, or an earlier solver harmed it: try again.
                    suspect = jobs[0]

    def stop(self) -> None:
        """End the worker now. What it was solving gets no record."""
        self._stopped = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        self.stop()
        if process := self._process:
            self._process = None
            process.finish()

    def _start(self) -> _Process:
        self._process = process = _Process()
        if self._stopped:
            process.kill()
        try:
            process.send(self._user_code)
            process.receive(PREPARATION_S)
        except _Lost:
            raise InputError(
                f"a worker process ended as it started ({process.finish()}). See its output "
                "above; a plugin may crash on import, or memory may be short (use fewer jobs)."
            ) from None
        return process
