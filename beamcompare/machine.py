"""What this machine grants a process: memory, cores, and a place for caches."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath


@cache
def memory_limit() -> int:
    """Bytes: the installed memory, or less if a container, a SLURM job or `ulimit` allows less."""
    import psutil

    installed = int(psutil.virtual_memory().total)
    return min([installed, *_cgroup_limits(Path("/")), *_slurm_limits(), *_ulimits()])


def available_cores(root: Path = Path("/")) -> int:
    """The cores this process may use, which under a batch system or in a container is not all.

    A quota is rounded down, since a worker that is held back would record too long a time.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(min([cores or 1, *_cpu_quotas(root)])))


def _cgroup_limits(root: Path) -> Iterator[int]:
    """The control groups' limits on memory. Where there is none, version 2 says "max"."""
    for folder in _cgroup_folders(root, "memory"):
        texts = _lines(folder / "memory.max") or _lines(folder / "memory.limit_in_bytes")
        yield from (int(text) for text in texts if text.isdecimal())


def _cpu_quotas(root: Path) -> Iterator[float]:
    """The control groups' quotas, in cores: time allowed per period, unless that is "max" or -1."""
    for folder in _cgroup_folders(root, "cpu"):
        texts = _lines(folder / "cpu.max") or [
            *_lines(folder / "cpu.cfs_quota_us"),
            *_lines(folder / "cpu.cfs_period_us"),
        ]
        quota, _, period = " ".join(texts).partition(" ")
        if quota.isdecimal() and period.isdecimal() and int(period):
            yield int(quota) / int(period)


def _cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, in versions 1 and 2."""
    groups = {}
    for line in _lines(root / "proc/self/cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, system = line.partition(" - ")
        _, _, _, top, folder, *_ = mount.split()
        kind = system.partition(" ")[0]
        if kind in groups:
            # A container may mount only its own group, and still list it by the host's name.
            own = groups[kind]
            inner = own.relative_to(top) if own.is_relative_to(top) else PurePosixPath()
            yield from (root / folder.lstrip("/") / level for level in (inner, *inner.parents))


def _ulimits() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave. They count all that is mapped, used or not."""
    if sys.platform != "linux":  # others lack these limits, or do not enforce them
        return
    import resource

    import psutil

    mapped = psutil.Process().memory_info()
    for kind, used in ((resource.RLIMIT_AS, mapped.vms), (resource.RLIMIT_DATA, mapped.data)):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield max(limit - used, 0)


def _slurm_limits() -> Iterator[int]:
    """Some clusters enforce a job's memory by polling, with no control group. 0 means all."""

    def number(name: str) -> int:
        text = os.environ.get(f"SLURM_{name}", "")
        return int(text) if text.isdecimal() else 0

    mebibytes = number("MEM_PER_NODE") or number("MEM_PER_CPU") * (number("CPUS_ON_NODE") or 1)
    if mebibytes:
        yield mebibytes * 2**20


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []


def numba_cache(source: Path) -> Path | None:
    """The folder in which Numba will cache the package in `source`; None if it can write nowhere.

    Numba refuses to define a cached function if none of its own three places can be written, so
    then it is given a fourth.
    """
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for folder in (chosen and Path(chosen), source / "__pycache__", _user_cache() / "numba"):
        if folder and _writable(folder):
            return folder
    if spare := _spare_cache("numba"):
        os.environ["NUMBA_CACHE_DIR"] = str(spare)
        if numba := sys.modules.get("numba"):
            numba.config.reload_config()
    return spare


def provide_matplotlib_cache() -> None:
    """Without a home folder, Matplotlib would complain and list the fonts again on every run."""
    if "MPLCONFIGDIR" in os.environ or _writable(_user_cache()):
        return
    if spare := _spare_cache("matplotlib"):
        os.environ["MPLCONFIGDIR"] = str(spare)


def _user_cache() -> Path:
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform)
    return Path(os.path.expanduser(usual or os.environ.get("XDG_CACHE_HOME") or "~/.cache"))


def _writable(folder: Path) -> bool:
    if folder.parts[:1] == ("~",):  # there is no home to expand it to
        return False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _spare_cache(name: str) -> Path | None:
    """A folder among the temporary files. A cache holds code, so no other user may write to it."""
    with suppress(OSError):
        user = os.getuid() if sys.platform != "win32" else 0
        folder = Path(tempfile.gettempdir(), f"beamcompare-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        private = found.st_uid == user and found.st_mode == stat.S_IFDIR | 0o700
        if not (private or sys.platform == "win32"):  # there, each user has their own
            folder = Path(tempfile.mkdtemp(prefix="beamcompare-"))
        if _writable(folder / name):
            return folder / name
    return None
