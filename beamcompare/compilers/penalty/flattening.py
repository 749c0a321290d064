"""Turn a problem's quadratics into the flat arrays of a `Program`."""

from dataclasses import dataclass, field

import numpy as np

from ...limits import check_entries
from ...spec.arrays import Array
from ...spec.channels import Cascade
from ...spec.variables import Variable
from ...structure.tables.algebra import Quadratic, Table
from ..scaling.bases import Basis
from .kernels.program import LANES


@dataclass(frozen=True, eq=False)
class Beam:
    """Where a column of `variable` lies among the unknowns. A covariance has `width` factors.

    It is `mixed` if the antennas' own powers matter, and the basis does not keep them apart.
    """

    variable: Variable
    column: int
    basis: Basis
    start: int
    width: int
    mixed: bool

    @property
    def side(self) -> int:
        return len(self.basis.lengths)

    @property
    def stop(self) -> int:
        return self.start + 2 * self.side * self.width

    @property
    def starts(self) -> range:
        """The start of each factor."""
        return range(self.start, self.stop, 2 * self.side)


@dataclass(frozen=True, eq=False)
class WeightedSquares:
    """Parallel arrays: row `rows` gains `weights` |v[index]|^2, which comes from beam `beams`."""

    rows: Array
    beams: Array
    index: Array
    weights: Array

    def __getitem__(self, chosen: Array) -> "WeightedSquares":
        return WeightedSquares(*(part[chosen] for part in vars(self).values()))


@dataclass
class Workspace:
    """Lays out the received amplitudes after the unknowns, and the maps that compute them."""

    beams: list[Beam]
    size: int
    maps: list[tuple[int, ...]] = field(default_factory=list)
    products: list[tuple[int, ...]] = field(default_factory=list)
    _matrices: dict[bytes, int] = field(default_factory=dict)
    _tables: dict[Table, WeightedSquares] = field(default_factory=dict)
    _channels: dict[Cascade, int] = field(default_factory=dict)

    def squares(self, quadratic: Quadratic) -> WeightedSquares:
        """`quadratic`, without its constant, as weighted squares of workspace entries."""
        none = np.zeros(0, int)
        pieces = [(none, none, none, np.zeros(0))]
        for term in quadratic.terms:
            if term.table not in self._tables:
                self._tables[term.table] = self._table(term.table)
            table = self._tables[term.table]  # its rows are the table's cells, sorted
            first = np.searchsorted(table.rows, term.cells)
            counts = np.searchsorted(table.rows, term.cells, "right") - first
            source = np.repeat(np.arange(len(counts)), counts)
            picked = table[(first - np.cumsum(counts) + counts)[source] + np.arange(len(source))]
            weights = term.weights[source] * picked.weights
            pieces.append((term.rows[source], picked.beams, picked.index, weights))
        found = WeightedSquares(*map(np.concatenate, zip(*pieces, strict=True)))
        return found[found.weights != 0]

    def channel(self, cascade: Cascade, receiver: int) -> int:
        """Where a receiver's channel lies, once the squares of some power at it are laid out."""
        return self._channels[cascade] + 2 * cascade.antennas * receiver

    def matrix(self) -> Array:
        """All the maps' matrices, starting on a cache line so that no row straddles two."""
        values = np.frombuffer(b"".join(self._matrices))
        padded = np.empty(len(values) + LANES)
        aligned = padded[-padded.ctypes.data % 64 // 8 :][: len(values)]
        aligned[:] = values
        return aligned

    def _table(self, table: Table) -> WeightedSquares:
        pieces = []
        for number, beam in enumerate(self.beams):
            if beam.variable is table.variable:
                for start in beam.starts:
                    receiver, output, weights = self._amplitudes(table, beam, start)
                    cells = receiver * table.variable.columns + beam.column
                    index = output + 2 * np.arange(len(cells))
                    pieces.append((cells, np.full(len(cells), number), index, weights))
        found = WeightedSquares(*map(np.concatenate, zip(*pieces, strict=True)))
        return found[np.argsort(found.rows, kind="stable")]

    def _amplitudes(self, table: Table, beam: Beam, start: int) -> tuple[Array, int, Array]:
        """For a run of workspace entries: whose power each is, where they start, their weights."""
        receivers = table.receivers
        if receivers is None and beam.mixed:
            count = beam.variable.rows
            output = self._map(beam.basis.expand(np.eye(beam.side)), start)
            return np.arange(count), output, np.ones(count)
        if receivers is None:
            # With rotated axes all antennas weigh the same here, so any d of them will do.
            return np.arange(beam.side), start, beam.basis.lengths**2
        if not isinstance(receivers, Cascade):
            output = self._map(beam.basis.seen(receivers.factors).conj().T, start)
            return receivers.owner, output, np.ones(len(receivers.owner))
        if receivers not in self._channels:
            theta = next(b for b in self.beams if b.variable is receivers.theta)
            G = receivers.paths().reshape(-1, theta.side + 1)
            self._channels[receivers] = self._map(
                G[:, :-1] * theta.basis.lengths, theta.start, G[:, -1]
            )
        output, count = self.size, receivers.count
        for i in range(count):
            self.products.append((self.channel(receivers, i), start, beam.side, output + 2 * i))
        self.size += 2 * count
        return np.arange(count), output, np.full(count, beam.basis.lengths[0] ** 2)

    def _map(self, B: Array, source: int, bias: Array | float = 0.0) -> int:
        """Add the map v[output:] = B v[source:] + bias, in real arithmetic; return `output`."""
        stored = sum(map(len, self._matrices))  # in bytes
        check_entries(2 * B.size + stored // 16, "the penalty form")
        outputs, inputs = -(-2 * len(B) // LANES) * LANES, 2 * B.shape[1]
        rows = np.zeros((inputs + 1, outputs // 2), complex)
        rows[:-1:2, : len(B)], rows[1::2, : len(B)], rows[-1, : len(B)] = B.T, 1j * B.T, bias
        chunks = rows.view(float).reshape(inputs + 1, -1, LANES).transpose(1, 0, 2)
        # Beams often share a matrix; stored once, it stays in the cache.
        start = self._matrices.setdefault(chunks.tobytes(), stored // 8)
        self.maps.append((start, source, inputs, self.size, outputs))
        self.size += outputs
        return self.size - outputs
