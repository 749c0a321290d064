"""Walking the graph: values, slopes and rewriting."""

import zlib
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from .arrays import Array, Point
from .atoms import Arrangement, Atom, Extremum
from .expression import Constant, Expression, Shape
from .variables import Covariance, Variable

Values = dict[Expression, Array]
_DERIVED = {"spelling", "args", "variables", "sources", "repeats", "gains"}


def ordered(
    *outputs: Expression, opens: Callable[[Expression], bool] | None = None
) -> list[Expression]:
    """Every node under `outputs` once, each after its arguments.

    With `opens`, only the nodes for which it holds are looked into.
    """
    done: dict[Expression, None] = {}
    pending = [(node, False) for node in reversed(outputs)]
    while pending:
        node, ready = pending.pop()
        if ready or not node.args or (opens and not opens(node)):
            done[node] = None
        elif node not in done:
            pending.append((node, True))
            pending += [(arg, False) for arg in reversed(node.args)]
    return list(done)


def first_twins(nodes: list[Expression]) -> dict[Expression, Expression]:
    """For each of `nodes`, given in order, the first that does the same to the same variables."""
    firsts: dict[Expression, Expression] = {}
    # Most atoms are alone on their arguments, so their own settings are compared only where not.
    alone: dict[object, Expression] = {}
    seen: dict[object, Expression] = {}
    for node in nodes:
        if isinstance(node, Variable):
            firsts[node] = node
            continue
        own = _signature(node.array) if isinstance(node, Constant) else ()
        key = type(node), own, *[id(firsts[arg]) for arg in node.args]
        firsts[node] = first = alone.setdefault(key, node)
        if first is not node and node.args:
            seen.setdefault((key, _settings(first)), first)
            firsts[node] = seen.setdefault((key, _settings(node)), node)
    return firsts


def _settings(node: Expression) -> object:
    return tuple((k, _signature(v)) for k, v in vars(node).items() if k not in _DERIVED)


def _signature(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    return value if isinstance(value, int | float | tuple) else id(value)


class Tape:
    """The nodes under some outputs, in order. Arrays have a leading axis of points."""

    def __init__(self, *outputs: Expression) -> None:
        self.nodes = nodes = ordered(*outputs)
        self.atoms = [node for node in nodes if isinstance(node, Atom)]
        self.variables = [node for node in nodes if isinstance(node, Variable)]
        self._constants: Values = {n: n.array[None] for n in nodes if isinstance(n, Constant)}
        self._steps = [(atom, atom.value, atom.args) for atom in self.atoms]

    def run(self, points: Point) -> Values:
        """The value of each node."""
        values = self._constants.copy()
        for variable in self.variables:
            values[variable] = points[variable.name]
        of = values.__getitem__
        with np.errstate(all="ignore"):
            for atom, value, args in self._steps:
                values[atom] = value(*map(of, args))
        return values

    def at(self, point: Point) -> Values:
        """`run` on one point."""
        return self.run({v.name: point[v.name][None] for v in self.variables})

    def pull(self, values: Values, seeds: Values) -> Values:
        """The slope, in each node, of the function whose slopes in some nodes are `seeds`.

        The leading axis of the seeds runs over the points, or over functions at one point.
        """
        slopes = dict(seeds)
        with np.errstate(all="ignore"):
            for atom in reversed(self.atoms):
                if (slope := slopes.get(atom)) is None:
                    continue
                args = [values[arg] for arg in atom.args]
                for which, arg in enumerate(atom.args):
                    if arg.variables:
                        part = _fitted(atom.pull(which, slope, values[atom], *args), arg)
                        slopes[arg] = slopes[arg] + part if arg in slopes else part
        return slopes

    def magnitudes(self, values: Values, given: Values | None = None) -> Values:
        """How large each entry of each node would be if no terms cancelled.

        The sizes of some nodes may be `given`.
        """
        sizes = {node: np.abs(values[node]) for node in self.nodes if not node.args} | (given or {})
        with np.errstate(all="ignore"):
            for atom in self.atoms:
                if atom in sizes:
                    continue
                args = [sizes[arg] for arg in atom.args]
                if isinstance(atom, Extremum):  # as large as the entry that it picks, and no other
                    args = [np.where(values[atom.args[0]] == values[atom][..., None], args[0], 0)]
                sizes[atom] = atom.magnitude(values[atom], *args)
        return sizes


def _fitted(slope: Array, arg: Expression) -> Array:
    """`slope` summed over the axes along which `arg` was broadcast."""
    if slope.shape[1:] != arg.shape:
        axes = tuple(k for k, n in enumerate(arg.shape, 1) if n != slope.shape[k])
        slope = slope.sum(axes, keepdims=True)
    return slope.real if arg.is_real else slope


def unit_seeds(node: Expression) -> Array:
    """One seed per entry of `node`; for a complex one, the real parts and then the imaginary."""
    seeds = np.eye(node.size).reshape(-1, *node.shape)
    return seeds if node.is_real else np.concatenate([seeds, 1j * seeds])


def rewrite(
    outputs: Iterable[Expression],
    swaps: Mapping[Expression, Expression],
    rule: Callable[[Expression, Expression], Expression] | None = None,
) -> list[Expression]:
    """`outputs` with `swaps` in place of some nodes, and `rule(old, new)` applied to the others."""
    outputs, new = list(outputs), dict[Expression, Expression]()
    for node in ordered(*outputs, opens=lambda node: node not in swaps):
        if node in swaps:
            new[node] = swaps[node]
        else:
            args, made = [new[arg] for arg in node.args], node
            if isinstance(node, Atom) and any(
                a is not b for a, b in zip(args, node.args, strict=True)
            ):
                made = node.rebuilt(*args)
            new[node] = rule(node, made) if rule else made
    return [new[node] for node in outputs]


def generic_points(variables: Iterable[Variable], count: int = 1) -> Point:
    """Points in general position, the same on every call. What they show of a graph that is no
    polynomial is a guess."""
    points = {}
    for variable in variables:
        rng = np.random.default_rng(zlib.crc32(variable.name.encode()))
        shape = (count, *variable.shape)
        x = rng.uniform(0.2, 0.8, shape)
        if variable.bounds is not None:
            low, high = variable.bounds
            with np.errstate(invalid="ignore"):
                x = np.select(
                    [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)],
                    [low + x * (high - low), low + x * np.maximum(abs(low), 1), high - x],
                    x,
                )
        elif not variable.is_real:
            x = x * np.exp(2j * np.pi * rng.random(shape))
        if isinstance(variable, Covariance):
            x = x @ x.conj().swapaxes(-1, -2) + np.eye(variable.rows)
        elif variable.scale and variable.bounds is None:
            x = x * variable.scale
        points[variable.name] = x if variable.mask is None else x * variable.mask
    return points


def probe(node: Expression, count: int = 1) -> Array:
    """`node` at `count` generic points."""
    return Tape(node).run(generic_points(node.variables, count))[node]


def places(node: Expression, shape: Shape | None = None) -> Array:
    """The flat index of each entry of `node`, broadcast to `shape`."""
    own = np.arange(node.size).reshape(node.shape)
    return own if shape in (None, (), node.shape) else np.broadcast_to(own, shape or node.shape)


def picks_from(node: Expression) -> tuple[Expression, Array]:
    """The node whose entries `node` only picks or moves, and their flat indices in that."""
    picked = np.arange(node.size)
    while isinstance(node, Arrangement) and len(node.args) == 1:
        picked, node = node.sources[picked], node.args[0]
    return node, picked


def entries_of(node: Expression) -> tuple[Variable, Array] | None:
    """The variable and its flat indices, if `node` only picks entries of one."""
    source, picked = picks_from(node)
    return (source, picked) if isinstance(source, Variable) else None
