import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import beamcompare as bc
from beamcompare import machine
from beamcompare.compilers.convex import backends

GIB = 2**30
V1 = "36 32 0:33 {} /sys/fs/cgroup/memory rw,relatime shared:7 - cgroup cgroup rw,memory"
V2 = "42 32 0:39 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw"
V1_CPU = "35 32 0:32 {} /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu,cpuacct"


def write_groups(root, groups, mount, files):
    files = {f"sys/fs/cgroup/{name}": f"{text}\n" for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, "proc/self/mountinfo": mount, **files}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


@pytest.mark.parametrize(
    ("groups", "mount", "files", "limits"),
    [
        ("0::/", V2, {"memory.max": GIB}, [GIB]),
        ("0::/", V2, {"memory.max": "max"}, []),
        ("0::/job/step", V2, {"job/memory.max": GIB, "job/step/memory.max": "max"}, [GIB]),
        ("0::/job", V2, {"other/memory.max": GIB}, []),
        ("4:memory:/a\n1:cpu:/", V1.format("/"), {"memory/a/memory.limit_in_bytes": GIB}, [GIB]),
        ("4:memory:/box/a", V1.format("/box/a"), {"memory/memory.limit_in_bytes": GIB}, [GIB]),
        ("", "", {}, []),
    ],
)
def test_control_groups(tmp_path, groups, mount, files, limits):
    write_groups(tmp_path, groups, mount, files)
    assert list(machine._cgroup_limits(tmp_path)) == limits


def v1_quota(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("groups", "mount", "files", "cores"),
    [
        ("0::/", V2, {"cpu.max": "200000 100000"}, 2),
        ("0::/", V2, {"cpu.max": "max 100000"}, 16),
        ("0::/", V2, {"cpu.max": "350000 100000"}, 3),
        ("0::/", V2, {"cpu.max": "50000 100000"}, 1),
        ("0::/", V2, {"cpu.max": "6400000 100000"}, 16),
        ("0::/", V2, {"cpu.max": "100000 0"}, 16),
        ("0::/a/b", V2, {"a/cpu.max": "100000 25000", "a/b/cpu.max": "800000 100000"}, 4),
        ("3:cpu,cpuacct:/a\n2:cpuset:/b", V1_CPU.format("/"), v1_quota("cpu/a", 300000), 3),
        ("3:cpu,cpuacct:/a\n2:cpuset:/b", V1_CPU.format("/"), v1_quota("cpu/b", 300000), 16),
        ("3:cpu,cpuacct:/box", V1_CPU.format("/box"), v1_quota("cpu", 200000), 2),
        ("3:cpu,cpuacct:/", V1_CPU.format("/"), v1_quota("cpu", -1), 16),
        ("", "", {}, 16),
    ],
)
def test_the_cores_keep_to_a_quota(tmp_path, monkeypatch, groups, mount, files, cores):
    write_groups(tmp_path, groups, mount, files)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(16), raising=False)
    assert machine.available_cores(tmp_path) == cores


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("name", "field"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_the_memory_guard_keeps_to_what_ulimit_leaves(request, name, field):
    import resource

    kind = getattr(resource, name)
    before = resource.getrlimit(kind)
    machine.memory_limit.cache_clear()
    request.addfinalizer(machine.memory_limit.cache_clear)
    mapped = getattr(psutil.Process().memory_info(), field)
    resource.setrlimit(kind, (mapped + GIB // 2, before[1]))
    try:
        with pytest.raises(bc.Unsupported, match=r"0\.5 GiB is available"):
            backends.check_size("qics", [100], 300)
    finally:
        resource.setrlimit(kind, before)


@pytest.mark.parametrize("job", [{"MEM_PER_NODE": 512}, {"MEM_PER_CPU": 128, "CPUS_ON_NODE": 4}])
def test_the_memory_guard_keeps_to_a_slurm_job(monkeypatch, request, job):
    backends.check_size("qics", [100], 300)  # about 0.45 GiB
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    for name, value in job.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    machine.memory_limit.cache_clear()
    request.addfinalizer(machine.memory_limit.cache_clear)
    with pytest.raises(bc.Unsupported, match=r"0\.5 GiB is available"):
        backends.check_size("qics", [100], 300)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX owners and modes")
def test_a_read_only_install_works_without_a_home(tmp_path):
    """A file in the place of each cache folder stops even the superuser."""
    root = Path(__file__).resolve().parents[1]
    for name in ("beamcompare", "problems", "solvers"):
        shutil.copytree(root / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for package in [file.parent for file in tmp_path.rglob("__init__.py")]:
        (package / "__pycache__").touch()
    env = {"HOME": os.devnull, "TMPDIR": str(tmp_path)}
    command = [sys.executable, "-m", "beamcompare", "list"]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert list(tmp_path.glob("beamcompare-*/numba/kernels*"))


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX owners and modes")
def test_a_spare_cache_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(machine.tempfile, "tempdir", str(tmp_path))
    first = machine._spare_cache("numba")
    assert machine._spare_cache("numba") == first
    first.parent.chmod(0o777)
    assert machine._spare_cache("numba") not in (first, None)
