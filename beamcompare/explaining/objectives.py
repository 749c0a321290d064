"""A core's objective, in the field's words."""

from contextlib import suppress

import numpy as np

from ..errors import Unsupported
from ..spec.atoms import Extremum
from ..spec.graph import ordered
from ..spec.printing import quoted
from ..spec.problem import Problem
from ..structure.budgets import power_sum
from ..structure.convexity.ratios import RatioRelaxation, general_relaxation
from ..structure.downlink import downlink_of
from ..structure.entries import entries_in
from ..structure.rate_program import RateProgram
from ..structure.tables.algebra import Minimum, Quadratic
from ..structure.tables.recognition import normal_form
from ..structure.utility import sum_rate_of
from ..text import count


def objective_in_words(core: Problem) -> str:
    """The most specific reading that holds. Raises `Unsupported` if none does."""
    for read in (_sinrs, _sum_rate, _of_rates, _sent, _of_tables, _squares, _curved, _ratio):
        with suppress(Unsupported):
            if words := read(core):
                return words
    shape = "convex" if core.sense == "min" else "concave"
    raise Unsupported(
        f"{quoted(core.objective)} is not read as SINRs, rates or powers, and is not proved {shape}"
    )


def _which(core: Problem, amount: int, noun: str, plural: str = "") -> str:
    largest = isinstance(core.objective, Extremum) and core.objective.side > 0
    if amount == 1:
        return f"one {noun}"
    return f"the {'largest' if largest else 'smallest'} of {count(amount, noun, plural)}"


def _sinrs(core: Problem) -> str | None:
    sinrs = downlink_of(core).objective
    return _which(core, len(sinrs.receptions), "SINR") if sinrs else None


def _sum_rate(core: Problem) -> str | None:
    utility = sum_rate_of(core)
    weights = utility.weights[utility.weights > 0]
    if not weights.size:
        return None
    kind = "sum rate" if np.allclose(weights / weights[0], 1) else "weighted sum rate"
    words = f"a {kind} of {count(weights.size, 'term')}" if weights.size > 1 else "one rate"
    return f"an efficiency: {words}, over the power consumed" if utility.consumed else words


def _of_rates(core: Problem) -> str | None:
    link = downlink_of(core)
    if not link.rates:
        return None
    program = RateProgram(link)
    words = "linear in rates, their smallest or largest, and real unknowns"
    nodes = set(ordered(core.objective))
    leaked = (link.entries.at(number)[0] for number, k in link.rates.items() if k in link.leaks)
    if not nodes.isdisjoint(leaked) or (program.gain[: len(link.receptions)] < 0).any():
        words = "a secrecy rate: users' rates less those of eavesdroppers"
    return f"an efficiency: {words}, over the power consumed" if program.consumed else words


def _squared_entries(core: Problem) -> set[int]:
    """The entries whose squared moduli the objective adds, if it does nothing else."""
    entries = entries_in(core)
    found = power_sum(entries, entries.sums(core.objective)[0])
    return set(found.weights) if found and found.exact else set()


def _sent(core: Problem) -> str | None:
    own = {x for v in core.variables for x in entries_in(core).of(v).ravel().tolist()}
    squared = _squared_entries(core)
    return "a sum of transmit powers" if squared and squared <= own else None


def _squares(core: Problem) -> str | None:
    return "a sum of squares, such as powers or errors" if _squared_entries(core) else None


def _of_tables(core: Problem) -> str | None:
    objective = normal_form(core).objective
    if isinstance(objective, Quadratic):
        return "a sum of powers" if objective.nonnegative else "a difference of powers"
    if not isinstance(objective, Minimum):
        return "a sum of logarithms of ratios of powers"
    amount = len(objective.ratio.numerator)
    if objective.ratio.denominator.terms:
        return _which(core, amount, "ratio of powers", "ratios of powers")
    return _which(core, amount, "power")


def _curved(core: Problem) -> str | None:
    x = core.objective
    if x.affine:
        return "linear"
    if core.sense == "min":
        return "a convex function" if x.convex else None
    return "a concave function" if x.concave else None


def _ratio(core: Problem) -> str:
    if isinstance(found := general_relaxation(core), RatioRelaxation):
        return "a ratio, or the worst of several"
    shape = "convex" if core.sense == "min" else "concave"
    return f"a {shape} function{' of the lifted variables' if found.beams else ''}"
