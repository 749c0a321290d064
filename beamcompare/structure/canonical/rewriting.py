"""Putting equal expressions in place of some nodes of a problem."""

from collections.abc import Callable, Mapping

from ...spec.atoms import Atom
from ...spec.expression import Expression
from ...spec.graph import first_twins, rewrite
from ...spec.problem import Problem

Rule = Callable[[Expression], Expression | None]


def holds(problem: Problem, *kinds: type[Atom]) -> bool:
    """Whether the problem has an atom of these kinds. A rule that needs one can spare its pass."""
    return any(isinstance(atom, kinds) for atom in problem.tape.atoms)


def with_rule(problem: Problem, rule: Rule) -> Problem:
    """The problem with `rule(node)` for each node where that is not None, from the leaves up."""
    return _rewritten(problem, lambda _, node, __: rule(node))


def with_swaps(problem: Problem, swaps: Mapping[Expression, Expression]) -> Problem:
    """The problem with `swaps`, each of which may hold nodes that others replace."""

    def swapped(
        old: Expression, _: Expression, done: Mapping[Expression, Expression]
    ) -> Expression | None:
        return rewrite([swaps[old]], done)[0] if old in swaps else None

    return _rewritten(problem, swapped) if swaps else problem


def with_twins_shared(problem: Problem) -> Problem:
    """The problem with one node for each thing that was written several times."""
    firsts = first_twins(problem.tape.nodes)
    if all(first is node or not node.args for node, first in firsts.items()):
        return problem
    shared: dict[Expression, Expression] = {}
    for node, first in firsts.items():
        shared[node] = _on(node, shared) if node is first else shared[first]
    return problem.substituted(shared)


def _rewritten(
    problem: Problem,
    replacement: Callable[
        [Expression, Expression, Mapping[Expression, Expression]], Expression | None
    ],
) -> Problem:
    done: dict[Expression, Expression] = {}
    for old in problem.tape.nodes:
        node = _on(old, done)
        found = replacement(old, node, done) if node.args else None
        # Messages go on showing what the user wrote.
        done[old] = node if found is None else found.spelled("{}", old, binding=_binding(old))
    unchanged = all(done[x] is x for x in problem.outputs)
    return problem if unchanged else problem.substituted(done)


def _on(node: Expression, done: Mapping[Expression, Expression]) -> Expression:
    """`node`, on what has become of its arguments."""
    if isinstance(node, Atom) and any(done[arg] is not arg for arg in node.args):
        return node.rebuilt(*(done[arg] for arg in node.args))
    return node


def _binding(node: Expression) -> int:
    return node.spelling.binding if node.spelling else 9
