"""Single-antenna links: a sum rate in which only the powers of single entries count."""

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array, Point
from ....spec.atoms import Square
from ....spec.channels import Cascade
from ....spec.expression import Expression
from ....spec.problem import Problem
from ....spec.variables import Variable
from ....structure.tables.algebra import Quadratic, SumRate
from ..power_control import Links
from .match import SAME, UNKNOWN, Match, named, require_at_most, tables_as_written


class _Powers:
    """The free entries of all variables, in order. A real entry is itself a power."""

    def __init__(self, variables: tuple[Variable, ...]) -> None:
        self.variables = variables
        self.places: dict[str, Array] = {}  # each entry's number, or -1 where it is masked
        self.count = 0
        for v in variables:
            free = np.ones(v.shape, bool) if v.mask is None else v.mask
            self.places[v.name] = np.where(free.ravel(), self.count + free.cumsum() - 1, -1)
            self.count += int(free.sum())

    def bounds(self) -> tuple[Array, Array]:
        low, high = np.zeros(self.count), np.full(self.count, np.inf)
        for variable in (v for v in self.variables if v.is_real):
            if variable.bounds is None or variable.low < 0:
                raise Unsupported(f"needs {variable.name} to be powers, with bounds from 0")
            places = self.places[variable.name]
            for end, values in zip((low, high), variable.bounds, strict=True):
                end[places[places >= 0]] = values.ravel()[places >= 0]
        return low, high

    def weights(self, rows: Quadratic) -> Array:
        """(rows, powers), if no receiver hears a beam that has more than one entry."""
        weights = np.zeros((len(rows), self.count + 1))  # masked entries go to the last column
        for term in rows.terms:
            variable, receivers = term.table.variable, term.table.receivers
            places, gains = self.places[variable.name], np.ones(len(term.cells))
            if receivers is None:
                entries = places[term.cells]
            else:
                places = places.reshape(variable.rows, -1)
                if isinstance(receivers, Cascade) or (places >= 0).sum(axis=0).max() > 1:
                    raise Unsupported(UNKNOWN)
                heard = np.zeros((receivers.count, variable.columns))
                sending = receivers.factors[places.argmax(axis=0)].T
                np.add.at(heard, receivers.owner, np.abs(sending) ** 2)
                entries = places.max(axis=0)[term.cells % variable.columns]
                gains = heard.ravel()[term.cells]
            np.add.at(weights, (term.rows, entries), term.weights * gains)
        return weights[:, :-1]

    def point(self, powers: Array) -> Point:
        values = {True: np.append(powers, 0), False: np.sqrt(np.append(powers, 0))}
        return {
            v.name: values[v.is_real][self.places[v.name]].reshape(v.shape) for v in self.variables
        }


def links(core: Problem) -> Match:
    powers = _Powers(core.variables)
    require_at_most(powers.count, "receivers")
    low, high = powers.bounds()
    plain = core.substituted({v: _as_amplitude(v) for v in core.variables})
    form = tables_as_written(plain.objective, plain.sense, plain.constraints)
    if not isinstance(rate := form.objective, SumRate) or rate.ratio.numerator.constant.any():
        raise Unsupported(UNKNOWN)
    signal, crosstalk = map(powers.weights, (rate.ratio.numerator, rate.ratio.denominator))
    own = _own_transmitters(signal)
    if crosstalk[np.arange(len(own)), own].any():
        raise Unsupported("cannot handle a link that interferes with itself")

    rows = {name: (powers.weights(c.rows), c.rows.constant) for name, c in form.constraints.items()}
    for weights, constant in rows.values():
        for row in np.flatnonzero((weights >= 0).all(axis=1)):
            used = weights[row] > 0
            high[used] = np.minimum(high[used], -constant[row] / weights[row, used])
    if not (np.isfinite(high).all() and high.min() >= 0):
        raise Unsupported("needs a limit on each link's power")
    dropped = [
        name
        for name, (weights, constant) in rows.items()
        if form.constraints[name].sense == "==" or (weights.clip(0) @ high + constant).max() > SAME
    ]

    # A transmitter whose link has no rate in the objective keeps a weight of zero.
    gains, weights = np.zeros((powers.count, powers.count)), np.zeros(powers.count)
    gains[own] = (signal + crosstalk) * high / rate.ratio.denominator.constant[:, None]
    weights[own] = rate.weights
    return Match(
        Links(gains, weights),
        lambda found: powers.point(found["powers"] * high),
        named(dropped) + ("a least power",) * bool(low.any()),
    )


def _as_amplitude(variable: Variable) -> Expression:
    plain = Variable(variable.name, variable.shape)
    return Square(plain) if variable.is_real else plain


def _own_transmitters(signal: Array) -> Array:
    """A different one for each receiver. One who hears no signal gets any that is left."""
    own, served = signal.argmax(axis=1), signal.any(axis=1)
    spare = np.flatnonzero(~signal.any(axis=0))
    if max((signal > 0).sum(axis=axis).max() for axis in (0, 1)) > 1 or len(own) > signal.shape[1]:
        raise Unsupported("needs one transmitter for each link")
    own[~served] = spare[: np.count_nonzero(~served)]
    return np.asarray(own)
