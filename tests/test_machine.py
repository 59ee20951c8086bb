"""Limits of control groups, on a made-up /proc and /sys."""

import os

import pytest

from ccsim import _machine as machine

UNLIMITED = "9223372036854771712"
SLURM_V1 = {
    "proc/self/cgroup": "4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm/job_7\n0::/",
    "proc/self/mountinfo": "1 0 0:1 / ROOT/memory rw - cgroup cgroup rw,memory\n"
    "2 0 0:2 / ROOT/cpu rw shared:3 - cgroup cgroup rw,cpu,cpuacct",
    "memory/slurm/job_7/step_0/memory.limit_in_bytes": UNLIMITED,
    "memory/slurm/job_7/step_0/memory.stat": "rss 10\ntotal_rss 10",
    "memory/slurm/job_7/memory.limit_in_bytes": "5000",
    "memory/slurm/job_7/memory.stat": "rss 0\ntotal_cache 3000\ntotal_rss 1000",
    "cpu/cpu.cfs_quota_us": "-1",
    "cpu/cpu.cfs_period_us": "100000",
    "cpu/slurm/job_7/cpu.cfs_quota_us": "250000",
    "cpu/slurm/job_7/cpu.cfs_period_us": "100000",
}
DOCKER_V1 = {
    "proc/self/cgroup": "4:memory:/docker/abc\n3:cpu:/docker/abc",
    "proc/self/mountinfo": "1 0 0:1 /docker/abc ROOT/memory ro - cgroup cgroup rw,memory\n"
    "2 0 0:2 /docker/abc ROOT/cpu ro - cgroup cgroup rw,cpu",
    "memory/memory.limit_in_bytes": "5000",
    "memory/memory.stat": "total_rss 1000",
    "cpu/cpu.cfs_quota_us": "300000",
    "cpu/cpu.cfs_period_us": "100000",
}
SYSTEMD_V2 = {
    "proc/self/cgroup": "0::/user.slice/run.scope",
    "proc/self/mountinfo": "1 0 0:1 / ROOT/all rw - cgroup2 cgroup2 rw,nsdelegate",
    "all/user.slice/run.scope/memory.max": "max",
    "all/user.slice/run.scope/cpu.max": "max 100000",
    "all/user.slice/memory.max": "5000",
    "all/user.slice/memory.stat": "anon 1000\nfile 3000",
    "all/user.slice/cpu.max": "150000 50000",
}


@pytest.fixture
def system(tmp_path, monkeypatch):
    def make(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text.replace("ROOT", str(tmp_path)) + "\n")
        monkeypatch.setattr(machine, "_PROC", tmp_path / "proc")
        monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)

    return make


@pytest.mark.parametrize("files", [SLURM_V1, DOCKER_V1, SYSTEMD_V2])
def test_the_tightest_control_group_sets_the_limits(files, system):
    system(files)
    assert (machine.free_memory(), machine.cores()) == (4000, 3)


def test_a_system_without_control_groups_has_all_its_cores(system):
    system({})
    assert machine.cores() == 64 and machine.free_memory() > 1e8
