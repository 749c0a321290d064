"""The progress bar of `bench`, and the status line of a long `solve` or `verify`."""

from __future__ import annotations

import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from ..activity import doing, stage
from ..machine import numba_cache
from ..text import printable
from ..timing import following_the_clock

if TYPE_CHECKING:
    from ..harness.execution.runner import Progress

_KERNELS = Path(__file__).resolve().parents[1] / "compilers" / "penalty" / "kernels"
_STALL_S = 4
_QUIET_S, _TICK_S, _LOG_S = 1.0, 0.25, 15.0
_COMPILING = (
    "note: solvers such as fa and local compile their kernels on first use, which can hold up "
    "the bar for a minute. Later runs load them from a cache."
)


class Bar(ExitStack):
    """A progress bar that appears once the size of the job is known.

    The first `first_round` solves pay for imports and compiling, so the time left is estimated from
    those that follow, once there are as many again.
    """

    def __init__(self, name: str, first_round: int) -> None:
        super().__init__()
        self._name, self._first_round = name, first_round
        self._bar: Any = None
        self._moved_at = 0.0
        self._warm: tuple[float, int] | None = None  # the time and the solves at the end of it
        self._warn = not _kernels_cached()

    def show(self, progress: Progress) -> None:
        from tqdm import tqdm

        now, done = monotonic(), progress.reused + progress.solved
        if self._bar is None:
            self._bar = tqdm(
                desc=self._name,
                total=progress.total,
                initial=done,
                bar_format="{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed}{postfix}]",
                mininterval=0.2 if sys.stderr.isatty() else 10,  # keep logs short
                miniters=0,
            )
            self.enter_context(self._bar)
            self._moved_at = now
        if done > self._bar.n:
            self._moved_at = now
        elif self._warn and now - self._moved_at > _STALL_S:
            self._warn = False
            tqdm.write(_COMPILING, file=sys.stderr)
        left = self._seconds_left(progress, now)
        self._bar.set_postfix_str(f"about {tqdm.format_interval(left)} left" if left else "", False)
        self._bar.update(done - self._bar.n)

    def _seconds_left(self, progress: Progress, now: float) -> float | None:
        if progress.solved < self._first_round:
            return None
        since, solved_then = self._warm = self._warm or (now, progress.solved)
        if (timed := progress.solved - solved_then) < self._first_round:
            return None
        return (progress.total - progress.reused - progress.solved) * (now - since) / timed


@contextmanager
def status(name: str) -> Iterator[None]:
    """While a step takes long, show its time and stage on stderr.

    A terminal has one line, which is wiped at the end. A log gets a line now and then.
    """
    stream, began, done = sys.stderr, monotonic(), threading.Event()
    live, remark = stream.isatty(), ""

    def follow(clock_running: bool) -> None:
        nonlocal remark
        remark = "" if clock_running else " (importing or compiling)"

    def watch() -> None:
        width = 0
        while not done.wait((_TICK_S if width else _QUIET_S) if live else _LOG_S):
            line = printable(f"[{monotonic() - began:.0f} s] {doing()}{remark}")
            if live:
                line = line[: shutil.get_terminal_size().columns - 1]
                width = max(width, len(line))
            print(f"\r{line:{width}}" if live else f"{line}\n", end="", file=stream, flush=True)
        if width:
            print(f"\r{'':{width}}\r", end="", file=stream, flush=True)

    watcher = threading.Thread(target=watch, daemon=True)
    with stage(name), following_the_clock(follow):
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()


def _kernels_cached() -> bool:
    """Whether Numba has stored a kernel since their source changed. This avoids importing it."""
    changed = max(source.stat().st_mtime for source in _KERNELS.glob("*.py"))
    cache = numba_cache(_KERNELS)
    indexes = [*cache.glob("*.nbi"), *cache.glob("kernels*/*.nbi")] if cache else []
    return any(index.stat().st_mtime >= changed for index in indexes)
