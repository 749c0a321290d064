"""From continuous phases to b-bit ones, where the beams for a setting cost next to nothing.

`search_settings` takes any discrete variables, and improves one rounding, as each trial is dear.
This search improves every rounding, each towards its own rotation, which ends better on surfaces.
"""

from collections.abc import Callable

import numpy as np

from beamcompare.options import Array

_ROTATIONS = 8
_MOVES = 32  # changes tried in one sweep
_TRIALS = 250


def quantise(theta: Array, bits: int, cost: Callable[[Array], tuple[float, float]]) -> Array:
    """The best b-bit setting found near `theta`. `cost` chooses the beams for each anew.

    Several common rotations of `theta` are rounded. From the best, single elements move to a
    neighbouring phase, the most doubtful first, for as long as that helps.
    """
    levels = 2**bits
    known: dict[tuple[int, ...], tuple[float, float]] = {}

    def setting(steps: Array | tuple[int, ...]) -> Array:
        return np.asarray(np.exp(2j * np.pi * np.asarray(steps) / levels))

    def value(steps: Array) -> tuple[float, float]:
        key = tuple((steps.astype(int) % levels).tolist())
        if key not in known:
            known[key] = cost(setting(key))
        return known[key]

    exact = np.angle(theta) * levels / (2 * np.pi)
    turns = np.arange(_ROTATIONS) / _ROTATIONS
    rotations: list[Array] = [exact + turn - (turn > 0.5) for turn in turns]
    for wanted in sorted(rotations, key=lambda wanted: value(wanted.round())):
        steps, improved = np.round(wanted), True
        while improved and len(known) < _TRIALS:
            improved = False
            for n in np.argsort(-np.abs(wanted - steps))[:_MOVES]:
                moved = steps.copy()
                moved[n] += 1 if wanted[n] > steps[n] else -1
                if value(moved) < value(steps):
                    steps, improved = moved, True
    return setting(min(known, key=known.__getitem__))
