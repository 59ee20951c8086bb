"""Limits of control groups, on a made-up /proc and /sys."""

import os
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

import ccsim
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


def test_memory_in_use_is_not_free_where_there_is_no_proc(system, monkeypatch):
    system({})
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=9e9, available=7))
    assert machine.free_memory() == 7


@pytest.mark.parametrize("encoding", ["cp932", "ascii"])
def test_a_character_that_the_output_lacks_is_no_error(encoding, folder):
    (folder / "é€.csv").write_text("snr_a,snr_b\n1,2")
    for line in "-h", "plan --t 1 --trace é€.csv":
        command = [sys.executable, "-m", "ccsim", *line.split()]
        done = subprocess.run(
            command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding}
        )
        assert (done.returncode, done.stderr) == (0, b"") and done.stdout


def test_windows_is_told_that_file_modes_do_not_hide_a_key(folder, monkeypatch):
    monkeypatch.setattr("ccsim._network.site.sys", SimpleNamespace(platform="win32"))
    with pytest.warns(UserWarning, match="on Windows, whoever may read site can read the key"):
        ccsim.place(ccsim.Library.from_bytes([b"AB"]), ccsim.schemes.centralized(2, 1), "site")
