"""The two exceptions that users meet."""

import re
import sysconfig
import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


class Unsupported(Exception):
    """A solver or compiler declines a problem. The message is the reason."""


def without_advice(reason: str) -> str:
    """A reason for declining, without an ending such as "; use ao or local" that names solvers."""
    return re.sub(r"; use \w+( or \w+)*$", "", reason)


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    names = sorted(known)
    folded = {candidate.lower(): candidate for candidate in names}
    close = get_close_matches(str(name).lower(), folded, n=1)
    hint = f"; did you mean {folded[close[0]]!r}?" if close else "."
    return InputError(f"unknown {kind} {name!r}{hint} Known: {', '.join(names) or 'none'}.")


def library_folders() -> tuple[str, ...]:
    """Where Python and installed packages live. Code elsewhere is the user's."""
    return tuple(sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib"))


def described(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's own code that it passed."""
    libraries, place = library_folders(), ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        file, module = frame.f_code.co_filename, frame.f_globals.get("__name__", "")
        if not (file.startswith(libraries) or module.startswith("beamcompare.")):
            place = f" ({Path(file).name}, line {line})"
    if isinstance(error, MemoryError):
        return f"out of memory{place}; use fewer antennas, users or elements. {error}".strip()
    return f"{type(error).__name__}: {error}{place}"
