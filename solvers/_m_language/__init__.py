"""Solvers that call a function in an .m file, in Octave or in MATLAB."""

from pathlib import Path
from typing import Any

from beamcompare import Problem, Solution
from beamcompare.catalogue.external import External, Options, given_path
from beamcompare.catalogue.registry import external_solver
from beamcompare.options import Count, Seconds

from .calling import request_for, solution_from
from .function import read_function
from .session import Language, session_for

__all__ = ["Language", "register"]


def register(name: str, language: Language) -> None:
    def call(
        problem: Problem,
        seed: int,
        file: str | Path | None = None,
        program: str | None = None,
        evaluations: Count | None = None,
        seconds: Seconds = None,
        **options: Any,
    ) -> Solution:
        function = read_function(given_path(file))
        offered = {"seed": seed, "evaluations": evaluations, "seconds": seconds}
        offered = {key: value for key, value in offered.items() if value is not None}
        request = request_for(function, problem, options, offered)
        return solution_from(
            session_for(language, program, function).ask(request), function, problem
        )

    def start(options: Options) -> None:
        function = read_function(given_path(options.get("file")))
        session_for(language, options.get("program"), function)

    call.__doc__ = f"Your own function in {language.title}; any further options are passed to it."
    external = External(
        ("file",),
        lambda path: read_function(path).digest,
        start=start,
        require=lambda options: language.command(options.get("program")),
    )
    external_solver(name, external)(call)
