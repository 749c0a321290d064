"""A problem in its canonical form, so that two spellings get the same solvers and bound."""

from dataclasses import dataclass

import numpy as np

from ...spec.arrays import Array
from ...spec.problem import Objective, Problem
from ..once import read_once
from .amplitudes import with_amplitudes_in_tables
from .constraints import with_real_equalities, with_sinrs_as_ratios, with_unitary_named
from .determinants import with_determinants_of_grams
from .facts import with_proved_facts
from .layers import Layer, bare_objective, with_bare_constraints
from .logarithms import with_logs_of_products_as_sums
from .margins import with_margins_as_worst_cases
from .products import with_stages_grouped
from .rates import with_extremes_of_rates, with_rates_as_ratios
from .rewriting import with_twins_shared
from .splitting import with_shares_divided_out
from .squares import with_powers_as_squares
from .streams import with_links_in_covariances
from .sums import with_roots_as_lengths, with_terms_cancelled

# In order. Each rule keeps the variables' names, the feasible points and the objective's values.
RULES = (
    with_unitary_named,
    with_real_equalities,
    with_logs_of_products_as_sums,
    with_bare_constraints,
    with_proved_facts,
    with_powers_as_squares,
    with_determinants_of_grams,
    with_links_in_covariances,
    with_stages_grouped,
    with_amplitudes_in_tables,
    with_terms_cancelled,
    with_logs_of_products_as_sums,
    with_shares_divided_out,
    with_roots_as_lengths,
    with_margins_as_worst_cases,
    with_extremes_of_rates,
    with_rates_as_ratios,
    with_sinrs_as_ratios,
    with_bare_constraints,
)
_IS_CANONICAL, _IS_CORE = "is canonical", "is a core"


@read_once
def canonical(problem: Problem) -> Problem:
    """The problem after all `RULES`. A callable may hide anything, so it stays as written."""
    if problem.has_callables or _IS_CANONICAL in problem.readings:
        return problem
    problem = with_twins_shared(problem)
    for rule in RULES:
        changed = rule(problem)
        adds_nodes = changed is not problem and rule is not with_bare_constraints
        problem = with_twins_shared(changed) if adds_nodes else changed
    problem.readings[_IS_CANONICAL] = True
    return problem


@dataclass(frozen=True, eq=False)
class Core:
    """The canonical `problem`, without the monotone `layers` around its objective.

    It has the original's points, and the same order among them.
    """

    problem: Problem
    layers: tuple[Layer, ...] = ()

    def outer(self, value: Array | float) -> Array:
        """The original's objective, where the core's is `value`."""
        result = np.asarray(value, float)
        with np.errstate(all="ignore"):
            for layer in reversed(self.layers):
                result = layer.outward(result)
        return result


@read_once
def core_of(problem: Problem) -> Core:
    if problem.has_callables or is_core(problem):
        return Core(problem)
    if (whole := canonical(problem)) is not problem:
        return core_of(whole)
    objective, trend, layers = bare_objective(whole.objective, problem.sign)
    sense = "min" if trend * problem.sign > 0 else "max"
    core = Problem.of(Objective(objective, sense), whole.constraints, whole.variables)
    if any(layer.outward is np.sqrt for layer in layers):  # a length has become a power
        core = canonical(core)
    return Core(as_core(core), tuple(layers))


def as_core(problem: Problem) -> Problem:
    """A problem that is to be read as it stands."""
    problem.readings[_IS_CANONICAL] = problem.readings[_IS_CORE] = True
    return problem


def is_core(problem: Problem) -> bool:
    return _IS_CORE in problem.readings
