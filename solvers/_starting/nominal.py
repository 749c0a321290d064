"""Starts for uncertain channels, from designs for smaller errors.

A random beam has a null somewhere in each ball of channels. Its worst-case signal is then zero and
has no slope, so a descent can only turn that beam down.
"""

from beamcompare import Problem, penalty_form
from beamcompare.options import Point
from beamcompare.spec.atoms import WorstCase, WorstPower
from beamcompare.spec.expression import Expression
from beamcompare.spec.graph import Tape

from .._descent.quasi_newton import QuasiNewton
from .._descent.settings import End

_SHARES = (0.0, 0.5, 0.8)  # of each radius, in the order in which they are tried
_UNHEARD = 1e-2  # a worst-case signal below this share of its nominal power is too near its null
_ROUNDS, _STEPS, _ACCURACY = 2, 40, 1e-3  # of each rough descent


def aimed(problem: Problem, points: list[Point]) -> list[Point]:
    """`points`, moved until every worst-case signal is heard, by descents for growing radii."""
    worst = [a for a in problem.tape.atoms if isinstance(a, WorstCase)]
    heard = [WorstPower(atom.radius, -1, *atom.args[:2]) for atom in worst if atom.side < 0]
    signals = {atom: _shrunk(atom, 0.0) for atom in heard}
    tape, points = Tape(*signals, *signals.values()), list(points)

    def misses_a_receiver(point: Point) -> bool:
        values = tape.at(point)
        return any(
            (values[a] <= _UNHEARD * values[nominal]).any() for a, nominal in signals.items()
        )

    for share in _SHARES:
        if not (missing := [k for k, point in enumerate(points) if misses_a_receiver(point)]):
            break
        easier = problem.substituted({atom: _shrunk(atom, share) for atom in worst})
        form = penalty_form(easier, fast=False)
        for k in missing:
            merit = form.merit([points[k]], ())
            search = QuasiNewton(merit, merit.z)
            for _ in range(_ROUNDS):
                merit.advance(search.minimise(_STEPS, _ACCURACY))
            points[k] = End(*merit.ends(search.z)[0]).point
    return points


def _shrunk(atom: WorstCase, share: float) -> Expression:
    return type(atom)(share * atom.radius, atom.side, *atom.args)
