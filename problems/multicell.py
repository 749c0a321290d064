"""Several stations, from an interference channel to a cell-free network."""

import numpy as np
from numpy.typing import ArrayLike

from beamcompare import InputError, Problem, Variable, antenna_power, maximize, problem
from beamcompare.options import Array, Count

from ._parts import per_antenna, positive
from ._rates import TO_USERS, beams_shape, flags, total_rate
from ._scenarios import cells


@problem(
    "multicell",
    scenario=cells,
    axes={"H": TO_USERS, "power_w": ("station",), "station_antennas": ("station",)},
)
def multicell(
    H: Array,
    serves: ArrayLike | None = None,
    power_w: ArrayLike = 10.0,
    noise_w: ArrayLike = 1.0,
    weights: ArrayLike = 1.0,
    stations: Count | None = None,
    station_antennas: ArrayLike | None = None,
    streams: Count | None = None,
    antenna_power_w: ArrayLike | None = None,
) -> Problem:
    """Largest weighted sum rate with a budget per station and a mask of who serves whom.

    The stations' antennas follow one another in H. Without `serves`, all stations serve everyone.
    """
    antennas, columns = beams_shape(H, streams)
    owns = _ownership(antennas, stations, station_antennas, serves, power_w)
    mask = None
    if serves is not None and not (served := flags(serves, "serves")).all():
        if not served.any():
            raise InputError("serves is all false; let a station serve a user.")
        mask = (owns.T @ served).repeat(columns // served.shape[1], axis=1)
    W = Variable("W", (antennas, columns), mask=mask)
    busy = np.ones(len(owns), bool) if mask is None else served.any(axis=1)
    budgets = np.broadcast_to(positive(power_w, "power_w"), len(owns))
    return Problem(
        maximize(total_rate(H, W, noise_w, weights)),
        antenna=per_antenna(antenna_power_w, W),
        budget=owns[busy] @ antenna_power(W) <= budgets[busy],
    )


def _ownership(
    antennas: int, stations: int | None, sizes: ArrayLike | None, *others: ArrayLike | None
) -> Array:
    """(station, antenna): 1 where the antenna is the station's. `others` have a row per station."""
    counts = {np.shape(x)[0] for x in (sizes, *others) if x is not None and np.ndim(x)}
    if stations:
        counts.add(stations)
    elif not counts and sizes is not None:
        counts.add(max(1, int(antennas // positive(sizes, "station_antennas"))))
    if len(counts) != 1:
        raise InputError(
            "stations, station_antennas, serves and power_w must give one number of stations, "
            f"but give {' and '.join(map(str, sorted(counts))) or 'none; set stations'}."
        )
    (count,) = counts
    each = np.broadcast_to(antennas / count if sizes is None else sizes, count)
    if each.sum() != antennas or each.min() < 1 or (each % 1).any():
        raise InputError(
            f"the {antennas} antennas of H do not divide among {count} stations; give "
            f"station_antennas as whole numbers that add up to {antennas}."
        )
    return np.eye(count).repeat(each.astype(int), axis=1)
