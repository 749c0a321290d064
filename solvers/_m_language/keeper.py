"""Run an interpreter until standard input speaks or closes: keeper.py MAILBOX COMMAND...

That pipe closes however its owner ends, so even a kill leaves no hung interpreter, no licence
in use and no temporary folder behind.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path


def main(mailbox: Path, command: list[str]) -> None:
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    except OSError as error:
        print(f"cannot run {command[0]}: {error.strerror}", flush=True)
        (mailbox / "ended").touch()
        os.read(0, 1)
    else:
        watcher = threading.Thread(target=_report_end, args=(child, mailbox))
        watcher.start()
        os.read(0, 1)
        if watcher.is_alive():
            _kill(child.pid)
        watcher.join()
    os.closerange(1, 3)  # both write to the mailbox, and Windows deletes no open file
    shutil.rmtree(mailbox, ignore_errors=True)


def _report_end(child: "subprocess.Popen[bytes]", mailbox: Path) -> None:
    (mailbox / "ending").write_text(str(child.wait()))
    (mailbox / "ending").replace(mailbox / "ended")


def _kill(process: int) -> None:
    """With whatever it started: MATLAB's own command is only a launcher."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process)])
    else:
        with suppress(OSError):
            os.killpg(process, signal.SIGKILL)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
