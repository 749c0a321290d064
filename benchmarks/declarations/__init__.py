"""Random declarations, each built twice: in the language, and in plain NumPy.

Whatever beamcompare says of one is held against its NumPy twin, on which SciPy seeks witnesses.
"""

import multiprocessing
from collections import Counter

from threadpoolctl import threadpool_limits

from ..timing import table
from .audit import Audit, audit
from .recipes import FAMILIES

COUNT = 3000
_CLAIMS = ("values", "statuses", "bounds", "optimal", "infeasible", "unbounded")


def measure(seeds: range = range(COUNT)) -> list[str]:
    with multiprocessing.get_context("spawn").Pool() as pool:
        audits = pool.map(_on_one_thread, seeds, chunksize=5)
    rows = []
    for family in [*FAMILIES, "all"]:
        own = [each for each in audits if family in (each.family, "all")]
        claims = sum((each.claims for each in own), Counter[str]())
        faults = sum(bool(each.faults) for each in own)
        rows.append([family, len(own), *(f"{claims[kind]:,}" for kind in _CLAIMS), faults])
    header = ["Family", "Declarations", *map(str.capitalize, _CLAIMS), "With a fault"]
    found = [f"- seed {each.seed}: {fault}" for each in audits for fault in each.faults]
    return [*table(header, rows), *found]


def _on_one_thread(seed: int) -> Audit:
    with threadpool_limits(1):
        return audit(seed)
