"""Interim."""

from ..activity import stage
from ..spec.problem import Problem
from ..structure.tables.recognition import normal_form
from .certificates import (
    Infeasibility,
    Level,
    Multipliers,
    ReceivedPower,
    SinrTargets,
    Tangent,
)
from .checks import Proved, Verdict, as_proved, checks
from .checks import certify as certify
from .checks import proven_bound as proven_bound
from .lagrangian import dual_bound, proves_infeasible
from .ratios import level_bound
from .surfaces import received_power_bound, sinr_targets_bound
from .tangent import tangent_bound
from .trees import Tree, tree_bound
from .trees.reading import match


@checks(Tree)
def _tree(core: Problem, certificate: Tree) -> Proved:
    read = match(core)
    with stage("checking the tree"):
        bound = tree_bound(read.structure, certificate)
    # The structure's arrays equal the problem's only to within rounding error.
    return None if bound is None else read.objective(bound) * (1 - core.sign * 1e-10)


checks(Tangent)(
    lambda core, c: as_proved(tangent_bound(core, c)) if c.infeasibility else tangent_bound(core, c)
)
checks(Level)(
    lambda core, c: as_proved(level_bound(core, c)) if c.infeasibility else level_bound(core, c)
)
checks(Infeasibility)(
    lambda core, c: Verdict.INFEASIBLE if proves_infeasible(normal_form(core), c) else None
)
checks(Multipliers)(lambda core, c: dual_bound(normal_form(core), c))
checks(ReceivedPower)(lambda core, c: received_power_bound(normal_form(core), c))
checks(SinrTargets)(lambda core, c: sinr_targets_bound(normal_form(core), c))
