"""A second run into one folder leaves nothing stale, and removes nothing that is not its own."""

import json
import os
from pathlib import Path

import pytest

WHOLE = "run a.bin --t 1 --users 3 --out out"
PARTIAL = "run a.bin --t 1 --users 2 --time-limit 0 --out out"
SECOND_RUN = {"report.html", "result.json", "user0-a.bin.partial", "user1-a.bin.partial"}


@pytest.fixture(autouse=True)
def first_run(cli):
    Path("a.bin").write_bytes(bytes(range(60)))
    cli(WHOLE)


def edit_index(**changes):
    fields = json.loads(Path("out/result.json").read_text()) | changes
    kept = {key: value for key, value in fields.items() if key != "outputs" or value}
    Path("out/result.json").write_text(json.dumps(kept))


@pytest.mark.parametrize("release_1", [False, True])
def test_earlier_outputs_go_and_other_files_stay(release_1, cli):
    if release_1:
        edit_index(outputs=None)
    Path("out/user7-a.bin").write_text("mine")
    cli(PARTIAL)
    assert set(os.listdir("out")) == SECOND_RUN | {"user7-a.bin"}


def test_an_edited_output_and_an_input_stay(cli):
    Path("out/user1-a.bin").write_text("edited")
    done = cli("run out/user2-a.bin --t 1 --users 2 --out out")
    assert not Path("out/user0-a.bin").exists()
    assert Path("out/user1-a.bin").exists() and Path("out/user2-a.bin").exists()
    assert done.stderr.count("Keeping") == 2


def test_a_failed_run_removes_nothing(cli):
    before = set(os.listdir("out"))
    cli(f"{PARTIAL} --demands 0,5", code=2)
    assert set(os.listdir("out")) == before


def test_an_index_cannot_reach_outside_its_folder(cli):
    digest = json.loads(Path("out/result.json").read_text())["outputs"]["user0-a.bin"]
    Path("copy.bin").write_bytes(Path("a.bin").read_bytes())
    edit_index(outputs={"../copy.bin": digest, str(Path("copy.bin").resolve()): digest})
    cli(PARTIAL)
    assert Path("copy.bin").exists()
