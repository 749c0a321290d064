"""Best-first branch and bound, on a batch of cells at a time."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...spec.arrays import Array
from ...verifier.trees import (
    CommonBeam,
    LeastPower,
    Links,
    ReceivedPower,
    SplitRate,
    Structure,
    SumRate,
    Tree,
)
from ...verifier.trees.tree import proven
from .common_beam import CommonBeamEngine
from .engine import Engine, Point, RelaxedCells
from .power_control import LinksEngine
from .powers import LeastPowerEngine, ReceivedPowerEngine
from .rates import SumRateEngine
from .splitting import SplitRateEngine

MEMORY_BYTES = 2**28
_PROGRESS_S = 0.5
_ENGINES: dict[type, Callable[[Any], Engine[Any]]] = {
    CommonBeam: CommonBeamEngine,
    LeastPower: LeastPowerEngine,
    Links: LinksEngine,
    ReceivedPower: ReceivedPowerEngine,
    SplitRate: SplitRateEngine,
    SumRate: SumRateEngine,
}


@dataclass(frozen=True, eq=False)
class Found:
    """The best point and its objective, the tree and its bound, and the cells that were bounded.

    `point` has "W" (M, beams) or, for links, "powers"; and "theta" (N,) for a surface or the
    booleans "antennas" (M,) for a selection, or "shares" (U,) of a common rate. It is None if no
    point met the targets or floors; a least power is then infinite, and a rate 0. `stopped` is
    "gap", "seconds", "nodes", "memory", or "exhausted" if the gap is open though no cut is left.
    """

    point: Point | None
    value: float
    tree: Tree
    bound: float | None
    nodes: int
    stopped: str


def search(
    structure: Structure,
    gap_db: float,
    seconds: float,
    nodes: int | None = None,
    start: Point | None = None,
    progress: Callable[[float, float], object] | None = None,
) -> Found:
    """Cut the highest cells until the bound is within `gap_db` of the best point.

    The root is always bounded. Nothing but the stop depends on the clock, so a limit on `nodes`
    gives the same result each time. `start` is laid out as `Found.point`, and `progress` is given
    the value and the bound after the root and then twice a second.
    """
    if not (0 <= gap_db < 1000 and seconds >= 0 and (nodes is None or nodes >= 1)):
        raise InputError(
            f"gap_db ({gap_db}) must be from 0 to 1000, seconds ({seconds}) at least 0, "
            f"and nodes ({nodes}) at least 1."
        )
    began, reported = time.monotonic(), -np.inf
    with np.errstate(all="ignore"):
        run = _Run(structure, 10 ** (gap_db / 10), start)
        while True:
            now, waiting = time.monotonic(), run.waiting()
            if progress and now >= reported + _PROGRESS_S:
                reported = now
                progress(structure.objective(run.merit), structure.objective(run.highest()))
            room = {
                "gap" if run.highest() <= run.enough else "exhausted": len(waiting),
                "nodes": structure.batch if nodes is None else (nodes - run.nodes) // 2,
                "memory": run.affordable(),
                "seconds": structure.batch * (now < began + seconds),
            }
            if stopped := next((reason for reason, left in room.items() if left <= 0), None):
                return run.found(stopped)
            # Small batches come first, so that few cells are cut before a good point is known.
            size = min(*room.values(), structure.batch // 2, 64 + run.count // 4)
            run.divide(waiting[np.argpartition(-run.urgency[waiting], size - 1)[:size]])


class _Run:
    """The leaves so far, the cuts that made them, and the best point."""

    def __init__(self, structure: Structure, ratio: float, start: Point | None) -> None:
        self.structure, self.engine = structure, _ENGINES[type(structure)](structure)
        # The margin leaves room for the check's allowance on the cuts.
        self.ratio = ratio * (1 - min(1e-8, (ratio - 1) / 2))
        self.merit, self.rounds, self.count = 0.0, 0, 1
        self.point: Point | None = None
        if start is not None:
            self.offer(self.engine.adopt(start))
        root = structure.root()
        relaxed = self.engine.relax(root, None, self.enough)
        self.offer(relaxed.seed)
        # Row n has leaf n and the cut that made it. Only open leaves keep their cells, in a pool.
        cut = [("leaf", int), ("axis", int), ("at", float)]
        self.rows = np.zeros(1, [*cut, ("evidence", float, (structure.width,))])
        parts = ("cell", root.dtype), ("memo", relaxed.memo.dtype, relaxed.memo.shape[1:])
        self.pool = np.zeros(1, np.dtype([*cut, *parts], align=True))
        self.ceilings, self.urgency = np.zeros(1), np.zeros(1)
        self.store(np.zeros(1, int), root, relaxed)

    @property
    def enough(self) -> float:
        return self.merit * self.ratio

    @property
    def nodes(self) -> int:
        return 2 * self.count - 1

    def highest(self) -> float:
        return float(self.ceilings[: self.count].max())

    def waiting(self) -> Array:
        """The places in the pool that hold an open leaf."""
        return np.flatnonzero(self.urgency > self.enough)

    def affordable(self) -> int:
        """How many more cuts fit in memory."""
        row, place = self.rows.itemsize + 8, self.pool.itemsize + 8
        return (MEMORY_BYTES - row * len(self.rows) - place * len(self.pool)) // (row + place)

    def offer(self, seed: object) -> None:
        merit, point = self.engine.polish(seed)
        if merit > self.merit or (self.point is None and point and merit == 0):
            self.merit, self.point = merit, point

    def store(self, leaves: Array, cells: Array, relaxed: RelaxedCells[Any]) -> None:
        ceilings = np.where(np.isnan(relaxed.ceiling), np.inf, relaxed.ceiling)
        self.ceilings[leaves], self.rows["evidence"][leaves] = ceilings, relaxed.evidence
        kept = np.flatnonzero((ceilings > self.enough) & (relaxed.axis >= 0))
        _grow(len(self.waiting()) + len(kept), self.pool, self.urgency)
        places = np.flatnonzero(self.urgency <= self.enough)[: len(kept)]
        self.urgency[places] = ceilings[kept]
        at = np.nan_to_num(relaxed.at, nan=0.5).clip(0, 1)
        fields = {"leaf": leaves, "axis": relaxed.axis, "at": at, "memo": relaxed.memo}
        for name, values in (*fields.items(), ("cell", cells)):
            self.pool[name][places] = values[kept]

    def divide(self, places: Array) -> None:
        parents, new = self.pool[places], self.count + np.arange(len(places))
        self.urgency[places] = 0
        self.count += len(places)
        _grow(self.count, self.rows, self.ceilings)
        for name in ("leaf", "axis", "at"):
            self.rows[name][new] = parents[name]
        cells = np.concatenate(self.structure.cut(parents["cell"], parents["axis"], parents["at"]))
        relaxed = self.engine.relax(cells, np.concatenate([parents["memo"]] * 2), self.enough)
        self.inherit(cells, relaxed, np.tile(parents["leaf"], 2))
        self.store(np.concatenate([parents["leaf"], new]), cells, relaxed)
        self.rounds += 1
        # A seed that is no better may still lie on a higher hill, so some are climbed regardless.
        if relaxed.promise > self.merit * (1 + 1e-9) or self.rounds.bit_count() == 1:
            self.offer(relaxed.seed)

    def inherit(self, cells: Array, relaxed: RelaxedCells[Any], parents: Array) -> None:
        """Where a cell's ceiling came out above its parent's, that evidence may do better."""
        if (rows := np.flatnonzero(~(relaxed.ceiling <= self.ceilings[parents]))).size:
            evidence = self.rows["evidence"][parents[rows]]
            ceiling = self.structure.ceiling(cells[rows], evidence)
            lower = ceiling < np.nan_to_num(relaxed.ceiling[rows], nan=np.inf)
            relaxed.ceiling[rows[lower]] = ceiling[lower]
            relaxed.evidence[rows[lower]] = evidence[lower]

    def found(self, stopped: str) -> Found:
        cuts, evidence = self.rows[1 : self.count], self.rows["evidence"][: self.count]
        tree = Tree(cuts["leaf"].copy(), cuts["axis"].copy(), cuts["at"].copy(), evidence.copy())
        bound = proven(self.structure, self.highest(), self.count)
        value = self.structure.objective(self.merit)
        return Found(self.point, value, tree, bound, self.nodes, stopped)


def _grow(length: int, *tables: Array) -> None:
    """Lengthen the tables with zeros. That is done in place, so no view of them may be alive."""
    for table in tables:
        if len(table) < length:
            table.resize(length + length // 8, refcheck=False)
