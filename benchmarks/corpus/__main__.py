"""`python -m benchmarks.corpus [NAME]...` lists where spellings disagree or have no bound."""

import argparse

import scipy.linalg  # noqa: F401  (the thread limit reaches only libraries already loaded)
from threadpoolctl import threadpool_limits

from . import CORPUS
from .runner import shortfalls

if __name__ == "__main__":
    named = {entry.name: entry for entry in CORPUS}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.corpus", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(named)}")
    chosen = parser.parse_args().names or list(named)
    if unknown := set(chosen) - set(named):
        parser.error(f"unknown problem {unknown.pop()!r}; choose from {', '.join(named)}")
    threadpool_limits(1)
    for line in shortfalls([named[name] for name in chosen]):
        print(line, flush=True)
