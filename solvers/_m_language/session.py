"""A long-lived Octave or MATLAB, spoken to through files in a temporary folder.

Files, unlike pipes, work alike in both programs and on every system, and nothing that the user's
function prints or reads can disturb them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from scipy.io import loadmat, savemat

from beamcompare import InputError

from .function import Function
from .prompts import before_debugger, without_warnings, write_stand_ins

_HERE = Path(__file__).parent
_SERVE = (
    "addpath(getenv('BEAMCOMPARE_SERVER')); "
    "beamcompare_serve(getenv('BEAMCOMPARE_MAILBOX'), getenv('BEAMCOMPARE_FOLDER'))"
)
_SEARCH_PATHS = ("OCTAVE_PATH", "MATLABPATH")
_LAST_WORDS = 500


class FunctionError(Exception):
    """The user's function raised an error, or its interpreter ended."""


@dataclass(frozen=True)
class Language:
    """`programs` are sought on the path in order. The last of `flags` takes the code to run."""

    title: str
    programs: tuple[str, ...]
    flags: tuple[str, ...]

    def command(self, program: str | None) -> list[str]:
        names = [os.path.expanduser(program)] if program else self.programs
        for found in filter(None, map(shutil.which, names)):
            return [os.path.abspath(found), *self.flags, _SERVE]
        raise InputError(
            f"cannot find the program {names[-1]}. Install {self.title} and put it on the PATH, "
            "or give its full path in the option `program`."
        )


class Session:
    """One interpreter, started in `folder`. `stamps` describes the files that it may have read."""

    def __init__(self, title: str, command: list[str], folder: Path) -> None:
        self.stamps: dict[Path, tuple[int, ...]] = {}
        self._title, self._asked, self._lock = title, 0, threading.Lock()
        self._mailbox = mailbox = Path(tempfile.mkdtemp(prefix="beamcompare-mailbox-"))
        self._shown = 0
        # The interpreter inherits this file's position, so rewinding it here rewinds it there.
        # Append mode would not do: on Windows it is not inherited.
        self._output = (mailbox / "output").open("wb", buffering=0)
        self._keeper = subprocess.Popen(
            [sys.executable, "-I", "-S", _HERE / "keeper.py", mailbox, *command],
            stdin=subprocess.PIPE,
            stdout=self._output,
            stderr=self._output,
            cwd=folder,
            env=_environment(mailbox, folder),
            start_new_session=True,
        )
        self.close = weakref.finalize(self, _dismiss, self._keeper, self._output)
        self._await("as it started")

    @property
    def running(self) -> bool:
        return self._keeper.poll() is None and not (self._mailbox / "ended").exists()

    def ask(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """Have the function called; see beamcompare_serve.m for the request and the reply."""
        with self._lock:
            draft = self._mailbox / "draft.mat"
            savemat(draft, request, long_field_names=True)
            self._asked += 1
            letter = draft.replace(self._mailbox / f"request{self._asked}.mat")
            self._await(f"in {request['name']}.m")
            letter.unlink()
            reply: dict[str, Any] = loadmat(self._mailbox / "reply.mat")
        if "beamcompare_error" in reply:
            text = bytes(reply["beamcompare_error"].astype("u1")).decode(errors="replace")
            raise FunctionError(" ".join(text.split()))
        return reply

    def _await(self, doing: str) -> None:
        done, started, said = self._mailbox / f"done{self._asked}", time.monotonic(), ""
        try:
            while not done.exists():
                running = self.running
                printed = self._new_output()
                if (before := before_debugger(printed)) is not None:
                    raise FunctionError(
                        f"{self._title}'s debugger stopped {doing}, and nobody can answer here. "
                        f"Remove dbstop and its like. {_last_lines(said + before)}".rstrip()
                    )
                sys.stderr.write(printed)  # so that a notebook shows it too
                said = (said + printed)[-_LAST_WORDS:]
                if not running:
                    raise FunctionError(self._obituary(doing, said))
                time.sleep(min(0.05, 0.0005 + (time.monotonic() - started) / 20))
        except BaseException:  # after Ctrl-C too, it would be busy with a call that nobody wants
            self.close()
            raise
        sys.stderr.write(self._new_output(finished=True))
        with suppress(OSError):  # Windows may still have it open
            done.unlink()
        self._output.seek(0)
        self._output.truncate()
        self._shown = 0

    def _new_output(self, finished: bool = False) -> str:
        """What was printed since the last look. A warning that is half written waits its turn."""
        with (self._mailbox / "output").open("rb") as output:
            output.seek(self._shown)
            printed = output.read()
        last_line = printed.rpartition(b"\n")[2]
        if last_line.startswith(b"warning:") and self.running and not finished:
            printed = printed.removesuffix(last_line)
        self._shown += len(printed)
        return without_warnings(printed.decode(errors="replace"))

    def _obituary(self, doing: str, said: str) -> str:
        ending = "no exit code"
        with suppress(OSError, ValueError):
            code = int((self._mailbox / "ended").read_text())
            ending = f"exit code {code}" if code >= 0 else f"signal {-code}"
        words = _last_lines(said)
        return f"{self._title} ended {doing} ({ending}){': ' if words else ''}{words}"


def _last_lines(said: str) -> str:
    # Octave 7 prints this line at every exit.
    lines = [line for line in said.splitlines() if "ignoring const execution_exc" not in line]
    return " ".join(" ".join(lines[-3:]).split())[-_LAST_WORDS:]


def _environment(mailbox: Path, folder: Path) -> dict[str, str]:
    stand_ins = str(write_stand_ins(mailbox))
    return {
        **os.environ,
        **{
            name: os.pathsep.join(filter(None, [os.environ.get(name), stand_ins]))
            for name in _SEARCH_PATHS
        },
        "BEAMCOMPARE_SERVER": str(_HERE),
        "BEAMCOMPARE_MAILBOX": str(mailbox),
        "BEAMCOMPARE_FOLDER": str(folder),
    }


def _dismiss(keeper: "subprocess.Popen[bytes]", output: IO[bytes]) -> None:
    output.close()
    with suppress(subprocess.TimeoutExpired):
        keeper.communicate(b"end", timeout=5)


# One for each folder, as two methods may well have helpers of one name.
_sessions: dict[tuple[object, ...], Session] = {}


def session_for(language: Language, program: str | None, function: Function) -> Session:
    """The running interpreter, or a new one if it has ended or holds code that has changed."""
    key = os.getpid(), language, program, function.path.parent
    session = _sessions.get(key)
    if session and not (
        session.running and session.stamps | function.stamps == function.stamps | session.stamps
    ):
        _sessions.pop(key).close()
    if key not in _sessions:
        _sessions[key] = Session(language.title, language.command(program), function.path.parent)
    _sessions[key].stamps |= function.stamps
    return _sessions[key]
