"""How the command ends when its surroundings fail it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from ccsim.planners._time_sharing.planner import TimeSharing
from tests.cases import hear_ctrl_c

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs a shell and /dev/full"),
    pytest.mark.usefixtures("folder"),
]
RUN = "run --t 1 --users 2 --frames 1 --out out"


def shell(line, before="", **options):
    command = f"{before} exec {sys.executable} -m ccsim {line}"
    return subprocess.run(["bash", "-c", command], text=True, timeout=60, **options)


@pytest.mark.parametrize("closing", [">&-", "2>&-"])
def test_a_closed_stream_is_not_a_failed_verification(closing):
    done = shell(f"{RUN} --json {closing}", capture_output=True)
    assert done.returncode == 0 and "Wrote" not in done.stdout


@pytest.mark.parametrize(("line", "code"), [(RUN, 0), ("--help", 0), ("plan --wrong", 2)])
def test_a_pipe_without_a_reader_changes_no_exit_code(line, code):
    reader, writer = os.pipe()
    os.close(reader)
    assert shell(line, stdout=writer, stderr=writer).returncode == code
    os.close(writer)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("plan --t 1 --users 2 > /dev/full", "to standard output"),
        (RUN, "out/user0-clip0.y4m"),
        ("sweep --users 3 --t 1 --workers 1 --out a.csv", "a.csv"),
    ],
)
def test_a_failed_write_names_its_file(line, name):
    done = shell(line, before="ulimit -f 4;", capture_output=True)
    assert done.returncode == 2
    assert done.stderr.startswith(f"Error: cannot write {name}: ") and done.stderr.count("\n") == 1
    assert set(os.listdir()) <= {"a.csv"}


@pytest.mark.parametrize("module", ["click", "numpy"])
def test_ctrl_c_while_modules_load_ends_quietly(module):
    # The working folder comes first on the path, so this stands in for the real module.
    Path(f"{module}.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)")
    done = shell("plan --t 1 --users 2", capture_output=True, preexec_fn=hear_ctrl_c)
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")


def test_running_out_of_memory_advises_only_flags_that_the_command_has(cli, monkeypatch):
    def greedy(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr(TimeSharing, "plan", greedy)
    assert "--frames" not in cli("plan --t 1 --users 2", code=2).stderr
    assert "--frames" in cli("run --t 1 --users 2", code=2).stderr
