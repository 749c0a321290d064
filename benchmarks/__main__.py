"""`python -m benchmarks [PART]...` prints the tables of docs/performance.md and docs/gate.md."""

import argparse
from importlib import import_module

import scipy.linalg  # noqa: F401  (the thread limit reaches only libraries already loaded)
from threadpoolctl import threadpool_limits

PARTS = (
    "speed",
    "scale",
    "quality",
    "harness",
    "report",
    "verdicts",
    "optima",
    "duality",
    "field",
    "forms",
    "sweep",
    "truth",
    "declarations",
    "corpus",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    chosen = parser.parse_args().parts or PARTS
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    threadpool_limits(1)
    for part in chosen:
        lines = import_module(f"benchmarks.{part}").measure()
        print(f"## {part}\n", *lines, "", sep="\n", flush=True)
