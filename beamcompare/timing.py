"""The solvers' clock, which stands still while a library is imported or Numba compiles.

The first solve in a process pays for this loading, and no later one does. A rehearsal would take
it out of the times too, but only a rehearsal on the instance itself is sure to take the same route,
and that costs a whole solve. So the loading is measured where it happens.
"""

import importlib
import site
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from typing import Any

from .errors import library_folders

# Every import of a new module, by statement or by `import_module`, goes through this module's
# `_find_and_load`. Python's public hooks tell when an import begins, but not when it ends.
_BOOTSTRAP: Any = vars(importlib)["_bootstrap"]
_find_and_load = _BOOTSTRAP._find_and_load
_INSTALLED = (*library_folders(), *site.getsitepackages(), site.getusersitepackages())


class _Clock:
    """Seconds of `time.perf_counter`, less those between each `pause` and its `resume`."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.open_blocks = 0  # of `loading_left_out`, which may be nested or in several threads
        self.open_pauses = 0  # imports are nested, and so is compiling
        self.on_change: Callable[[bool], None] = lambda running: None
        self._paused_at: float | None = None
        self._left_out_s = 0.0

    def read(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._left_out_s

    def pause(self) -> None:
        with self.lock:
            self.open_pauses += 1
            if self.open_pauses == 1:
                self._paused_at = time.perf_counter()
                self.on_change(False)

    def resume(self) -> None:
        with self.lock:
            self.open_pauses = max(self.open_pauses - 1, 0)
            if self._paused_at and not self.open_pauses:
                self._left_out_s += time.perf_counter() - self._paused_at
                self._paused_at = None
                self.on_change(True)

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


_clock = _Clock()


def clock() -> float:
    """Seconds, as from `time.perf_counter`, for a solver that times itself.

    While a solver runs, it stands still as libraries are imported and as Numba compiles.
    """
    return _clock.read()


@contextmanager
def loading_left_out() -> Iterator[None]:
    """Within this block, imports and compiling stop the `clock`."""
    _follow_numba()
    with _clock.lock:
        _clock.open_blocks += 1
        _BOOTSTRAP._find_and_load = _import_off_the_clock
    try:
        yield
    finally:
        with _clock.lock:
            _clock.open_blocks -= 1
            if not _clock.open_blocks:
                _BOOTSTRAP._find_and_load = _find_and_load
                _clock.open_pauses = 0  # Ctrl-C may have cut one short
                _clock.resume()


@contextmanager
def following_the_clock(on_change: Callable[[bool], None]) -> Iterator[None]:
    """Call `on_change(running)` whenever the clock stops or starts again."""
    before, _clock.on_change = _clock.on_change, on_change
    try:
        yield
    finally:
        _clock.on_change = before


def _import_off_the_clock(name: str, *arguments: Any) -> Any:
    if name in sys.modules or _clock.open_pauses or not _is_library(name.partition(".")[0]):
        return _find_and_load(name, *arguments)
    with _clock.paused():
        module = _find_and_load(name, *arguments)
        _follow_numba()
    return module


def _is_library(package: str) -> bool:
    """The user's own modules stay on the clock, since importing one may run any code for ever."""
    if package == "beamcompare" or package in sys.stdlib_module_names:
        return True
    if package in sys.modules:
        file = getattr(sys.modules[package], "__file__", None)
    else:
        file = getattr(find_spec(package), "origin", None)
    return str(file).startswith(_INSTALLED)


def _follow_numba() -> None:
    """Listen to Numba once something else has imported it; most solvers never need it."""
    if hasattr(sys.modules.get("numba.core.event"), "register"):
        _listen_to_the_compiler()


@cache
def _listen_to_the_compiler() -> None:
    """Numba holds one lock while it compiles a function or reads it from its cache."""
    from numba.core import entrypoints, event

    class Compiling(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if _clock.open_blocks:
                _clock.pause()

        def on_end(self, _: object) -> None:
            _clock.resume()

    event.register("numba:compiler_lock", Compiling())
    with _clock.paused():
        entrypoints.init_all()  # its search for extensions, which it would begin outside that lock
