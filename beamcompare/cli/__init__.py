"""The command line.

Each command is a module here with ``add_arguments(parser)`` and ``run(args) -> int``. The first
line of its docstring is its help. Commands import heavy libraries inside ``run``.
"""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .. import __version__
from ..errors import InputError, unknown
from ..machine import provide_matplotlib_cache

COMMANDS = (
    "bench",
    "solve",
    "verify",
    "explain",
    "list",
    "inspect",
    "init",
    "export",
    "report",
    "check",
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0, 1 for a failed check, 2 for bad input or 130 after Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot encode must not cost the user the whole table.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more at exit, which would complain about the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"beamcompare: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("beamcompare: interrupted", file=sys.stderr)
        return 130
    return status


def _dispatch(argv: Sequence[str]) -> int:
    chosen = argv[0] if argv and not argv[0].startswith("-") else None
    if chosen is not None and chosen not in COMMANDS:
        raise unknown("command", chosen, COMMANDS)
    parser = _parser([chosen] if chosen else COMMANDS)
    try:
        args = parser.parse_args(argv or ["--help"])
    except SystemExit as stop:
        return int(stop.code or 0)
    provide_matplotlib_cache()
    status: int = args.run_command(args)
    return status


def _parser(names: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="beamcompare",
        description="Compare beamforming solvers on one declared problem, with verified results.",
        epilog="Start with `beamcompare bench`. Every command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"beamcompare {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in names:
        module = import_module(f".{name}", __name__)
        description = (module.__doc__ or "").strip()
        command = commands.add_parser(
            name,
            help=description.partition("\n")[0],
            description=description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.set_defaults(run_command=module.run)
    return parser
