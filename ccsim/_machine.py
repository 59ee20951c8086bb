"""The memory and the cores that this process may use, also under Docker, Slurm or systemd."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_PROC = Path("/proc")
# Each source of limits exists on some systems only.
_unknown = suppress(OSError, ValueError, IndexError, AttributeError, ImportError)


def cores() -> int:
    """The cores that this process may run on, and has a quota for."""
    allowed = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        allowed = len(os.sched_getaffinity(0))
    return math.ceil(min(allowed, _cpu_quota(_PROC)))


def free_memory() -> float:
    """Bytes that this process may still take, as far as the system tells."""
    import psutil

    known: list[float] = [psutil.virtual_memory().available]
    for group in _control_groups(_PROC, "memory"):
        # The page cache can be given back, so only anonymous memory counts as used.
        with _unknown:
            limit = int((group / "memory.max").read_text())
            known.append(limit - _counter(group / "memory.stat", "anon"))
        with _unknown:
            limit = int((group / "memory.limit_in_bytes").read_text())
            known.append(limit - _counter(group / "memory.stat", "total_rss"))
    with _unknown:
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
            if (limit := resource.getrlimit(kind)[0]) > 0:
                known.append(limit - 1024 * _counter(_PROC / "self" / "status", used))
    return max(min(known), 0)


@cache
def _cpu_quota(proc: Path) -> float:
    """The least share of processor time that any control group allows, in cores."""
    quotas = [math.inf]
    for group in _control_groups(proc, "cpu"):
        with _unknown:
            quota, period = (group / "cpu.max").read_text().split()
            quotas.append(int(quota) / int(period))
        with _unknown:
            quota = (group / "cpu.cfs_quota_us").read_text()
            quotas.append(int(quota) / int((group / "cpu.cfs_period_us").read_text()))
    return min(quota for quota in quotas if quota > 0)


@cache
def _control_groups(proc: Path, controller: str) -> list[Path]:
    """The folders of this process's control groups and their parents, in versions 1 and 2."""
    folders = []
    with _unknown:
        own = {}
        for line in (proc / "self" / "cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers:
                own["cgroup2"] = PurePosixPath(path)
            elif controller in controllers.split(","):
                own["cgroup"] = PurePosixPath(path)
        for line in (proc / "self" / "mountinfo").read_text().splitlines():
            place, _, system = line.partition(" - ")
            root, mount = place.split()[3:5]
            kind, *_, options = system.split()
            if kind in own and (kind == "cgroup2" or controller in options.split(",")):
                inside = own[kind].relative_to(root if own[kind].is_relative_to(root) else "/")
                folders += [Path(mount, folder) for folder in (inside, *inside.parents)]
    return folders


def _counter(path: Path, name: str) -> int:
    words = path.read_text().split()
    return int(words[words.index(name) + 1])
