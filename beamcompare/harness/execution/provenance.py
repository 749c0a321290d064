"""What a run records about the software and the machine."""

import platform
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from ... import __version__
from ...machine import available_cores

_PACKAGES = ("numpy", "scipy", "numba", "cvxpy", "clarabel", "scs", "qics", "cma", "niapy")


def cpu_name() -> str:
    with suppress(OSError):
        for line in (
            Path("/proc/cpuinfo").read_text(encoding="utf-8", errors="replace").splitlines()
        ):
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def provenance() -> dict[str, str]:
    facts = {
        "date": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        "beamcompare": __version__,
        "python": platform.python_version(),
    }
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            facts[package] = metadata.version(package)
    return facts | {
        "system": f"{platform.system()} {platform.machine()}",
        "CPU": cpu_name(),
        "cores": str(available_cores()),
        "threads": "1 per worker",
    }
