"""What a study must know of a solver whose work lies outside Python."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError

Options = Mapping[str, Any]


@dataclass(frozen=True)
class External:
    """The options in `paths` name files, relative to the study. The first is required.

    `fingerprint(path)` is a hash of what the solver will read there, for the keys of its records;
    it raises `InputError` for a file that cannot serve. With `per_point`, each point of a sweep
    has its own files. `start(options)` does what must count toward neither `wall_s` nor
    `timeout_s`. `doubt(options, channels)` gives a warning to show before a run, if one is due.
    `require(options)` raises `InputError` if this machine lacks a program that the solver needs.
    """

    paths: tuple[str, ...]
    fingerprint: Callable[[Path], str]
    per_point: bool = False
    start: Callable[[Options], object] = lambda options: None
    doubt: Callable[[Options, Collection[str]], str | None] = lambda options, channels: None
    require: Callable[[Options], object] = lambda options: None


def given_path(text: str | Path | None, base: Path = Path()) -> Path:
    """The absolute path that a required option names."""
    if not text:
        raise InputError(
            'this solver needs a file: file = "NAME" under [solver.LABEL] in a study, '
            '--option file=NAME on the command line, or file="NAME" in Python.'
        )
    if not isinstance(text, str | Path) or "\0" in str(text):
        raise InputError(f"a file's name must be text, not {text!r}.")
    return (base / Path(text).expanduser()).absolute()


def stamp(path: Path) -> tuple[int, ...]:
    """A cheap sign of whether a file has changed. It is empty for a missing one."""
    try:
        found = path.stat()
    except OSError:
        return ()
    return found.st_mtime_ns, found.st_ctime_ns, found.st_size
