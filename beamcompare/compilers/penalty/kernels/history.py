"""The count and the best point of a search, in arrays that compiled code can write too."""

from typing import NamedTuple

import numpy as np

from ....spec.arrays import Array

# The entries of a tally. The first `LOG_COLUMNS` are also the columns of the log.
EVALUATIONS, OBJECTIVE, VIOLATION, LOGGED, IMPROVED = range(5)
LOG_COLUMNS = 3
_CAPACITY = 1024


class History(NamedTuple):
    """What a penalty form has scored so far.

    `tally` has the number of EVALUATIONS, the OBJECTIVE and VIOLATION of the `best` point, how
    many rows are LOGGED, and whether `best` has IMPROVED since it was last read. `log` gains a
    row at each improvement, until `take_rows` empties it.
    """

    tally: Array
    best: Array
    log: Array

    @classmethod
    def blank(cls, size: int) -> "History":
        tally = np.zeros(IMPROVED + 1)
        tally[OBJECTIVE] = tally[VIOLATION] = np.inf
        return cls(tally, best=np.zeros(size), log=np.zeros((_CAPACITY, LOG_COLUMNS)))

    def note(self, z: Array, objectives: Array, violations: Array) -> bool:
        """Count a batch, and say whether it held a better point."""
        tally, k = self.tally, np.lexsort((objectives, violations))[0]
        first = not tally[EVALUATIONS]
        tally[EVALUATIONS] += len(z)
        if not (first or (violations[k], objectives[k]) < (tally[VIOLATION], tally[OBJECTIVE])):
            return False
        self.best[:], tally[OBJECTIVE], tally[VIOLATION] = z[k], objectives[k], violations[k]
        self.log[0], tally[LOGGED], tally[IMPROVED] = tally[:LOG_COLUMNS], 1, 1
        return True

    def take_rows(self) -> Array:
        rows, self.tally[LOGGED] = self.log[: int(self.tally[LOGGED])].copy(), 0
        return rows

    def take_improved(self) -> bool:
        """Whether `best` has changed since this was last asked."""
        improved, self.tally[IMPROVED] = bool(self.tally[IMPROVED]), 0
        return improved
