"""The commands of a real delivery, each in its own process, on loopback."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import ccsim
from tests.cases import ROOT, free_port, hear_ctrl_c, random_files


@pytest.fixture
def start(folder):
    started = []

    def start(line):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-m", "ccsim", *shlex.split(line)]
        started.append(subprocess.Popen(command, **pipes, preexec_fn=hear_ctrl_c))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def output(process, code=0):
    out, errors = process.communicate(timeout=60)
    assert process.returncode == code and "Traceback" not in errors, out + errors
    return out if code < 2 else errors


def test_four_receivers_of_the_manual_write_their_videos_bit_for_bit(cli, start):
    text = (ROOT / "docs" / "network.md").read_text().replace("9000", str(free_port()))
    place, serve, receive = re.findall(r"^(?:for .*; do )?ccsim (.*?)(?: &.*)?$", text, re.M)
    library = ccsim.Library.synthetic(4, frames=10)
    for n, name in enumerate("abcd"):
        library.clip(n).save(f"{name}.y4m")
    cli(place)
    receivers = [start(receive.replace("$k", str(k)) + " --json") for k in range(4)]
    result = json.loads(output(start(f"{serve} --json")))
    assert (result["verified"], result["qoe_per_user"]) == (True, [3] * 4)
    for k, process in enumerate(receivers):
        told = json.loads(output(process))
        assert told["verified"] and told["dropped"]["on purpose"]
        assert (
            Path(f"got/user{k}-{'abcd'[k]}.y4m").read_bytes()
            == Path(f"{'abcd'[k]}.y4m").read_bytes()
        )
    table = (ROOT / "docs" / "cli.md").read_text()
    for name, keys in ("serve", result), ("receive", told):
        rows = "".join(re.findall(rf"^\| [^|]*`{name}`[^|]*\|(.*)", table, re.M))
        assert {key for key in keys if f"`{key}`" not in rows} == set()


@pytest.mark.slow
def test_the_examples_of_help_run_together(cli, start):
    address = f"127.0.0.1:{free_port()}"
    place, serve, receive = (
        re.search(r"Example:\s+ccsim (.*)", cli(f"{name} --help").stdout)[1]
        for name in ("place", "serve", "receive")
    )
    cli(place)
    receive = receive.replace("127.0.0.1:9000", address)
    receivers = [start(receive.replace("user0", f"user{k}")) for k in range(3)]
    assert "\nverified" in output(start(f"{serve} --listen {address}"))
    assert all("\nverified" in output(process) for process in receivers)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_ctrl_c_ends_both_sides_clearly_with_nothing_written(stop, cli, start, folder):
    cli("place --users 1 --t 0 --out site")
    server = start("serve site --listen 127.0.0.1:0 --bit-rates 10kbps")
    address = server.stderr.readline().split()[-1]
    first, second = (start(f"receive site/user0.cache --server {address} --out got") for _ in "12")
    while first.poll() is None and second.poll() is None:
        time.sleep(0.05)
    joined, late = (first, second) if first.poll() is None else (second, first)
    assert "Error: the server" in output(late, 2)
    server.send_signal(stop)
    assert "Interrupted." in output(server, 130)
    assert "stopped before the delivery was over" in output(joined, 2)
    assert not list(folder.glob("got/*")) + list(folder.glob("got/.*"))


@pytest.mark.slow
def test_serve_without_a_limit_says_who_was_verified(cli, start):
    cli("place --users 2 --t 1 --frames 1 --out site")
    address = f"127.0.0.1:{free_port()}"
    receiver = start(f"receive site/user1.cache --server {address} --wait 60s")
    ran = cli(f"serve site --bit-rates 9Mbps --listen {address} --wait 3s")
    output(receiver)
    assert "every user who came" in ran.stdout


def test_placing_again_warns_that_old_caches_stop_working(cli):
    line = "place --users 2 --t 1 --frames 1 --out site"
    assert not cli(line).stderr and "earlier placement no longer work" in cli(line).stderr


@pytest.mark.slow
def test_a_killed_receiver_resumes_and_no_stale_copy_stays(cli, start, folder):
    Path("a.bin").write_bytes(file := random_files(200_000)[0])
    cli("place a.bin --users 1 --t 0 --scheme refined:40 --out site")
    address = f"127.0.0.1:{free_port()}"
    serve = f"serve site --listen {address} --bit-rates 500kbps"
    receive = f"receive site/user0.cache --server {address} --out got --resume kept --json"
    Path("got").mkdir()
    Path("got/user0-a.bin").write_bytes(b"earlier")

    receiver = start(receive)
    cli(f"{serve} --time-limit 20%")
    output(receiver)
    assert sorted(os.listdir("got")) == ["user0-a.bin.earlier", "user0-a.bin.partial"]

    server, receiver = start(f"{serve} --replan --json"), start(receive)
    while Path("kept").stat().st_size < 80_000:
        time.sleep(0.02)
    receiver.kill()
    told, result = json.loads(output(start(receive))), json.loads(output(server))
    assert result["verified"] and result["cached_per_user"] == [told["resumed"]]
    assert told["resumed"] >= 16 and told["resumed"] + told["qoe"] == 40
    assert sorted(os.listdir("got")) == ["user0-a.bin", "user0-a.bin.earlier"]
    assert Path("got/user0-a.bin").read_bytes() == file


@pytest.mark.slow
def test_repeated_demands_point_to_their_planner(cli, start):
    cli("place --users 2 --t 0 --frames 1 --out site")
    address = f"127.0.0.1:{free_port()}"
    for user in range(2):
        start(f"receive site/user{user}.cache --server {address} --want 1")
    assert "--planner shared-demands" in cli(f"serve site --listen {address}").stdout
