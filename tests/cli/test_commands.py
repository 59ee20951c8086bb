import json
import os
import select
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import ccsim
from ccsim._delivery import decoder
from tests.cases import ROOT, hear_ctrl_c, random_files
from tests.video.test_video import frames_of, write_video

PAPER = "--t 2 --capacities 1/10,1/20,1/30,1/40,1/50"


@pytest.fixture
def answer(cli):
    def run(line, *more, **options):
        return json.loads(
            cli(f"{line} --json", *more, **options).stdout, parse_constant=pytest.fail
        )

    return run


def test_plan_shows_the_papers_codewords(cli, answer):
    text = cli(f"plan {PAPER} --time-limit 10").stdout
    assert "3 s  Y_3({0,1,2}) = W_{1,2}(0) ⊕ W_{0,2}(1) ⊕ W_{0,1}(2)" in text
    assert "full delivery takes 45 s, and the cheapest codeword 1 s" in text
    assert "nothing fits" in cli(f"plan {PAPER} --time-limit 900ms").stdout
    assert "everything fits" in cli(f"plan {PAPER} --time-limit 100%").stdout
    plan = answer(f"plan {PAPER} --time-limit 10 --solver pdt --out plan.json")
    assert (plan["qoe"], plan["qoe_per_user"], plan["duration"]) == (10, [6, 3, 1, 0, 0], 10)
    assert ccsim.Schedule.load("plan.json").choices.tolist() == plan["choices"]


@pytest.mark.parametrize(
    ("flags", "key", "value"),
    [
        (f"{PAPER} --time-limit 40%", "time_limit", 18),
        (f"{PAPER} --time-limit 400ms", "time_limit", 0.4),
        (f"{PAPER} --time-limit 10 --floors 1", "qoe", 8),
        (f"{PAPER} --time-limit 10 --solver max-min", "objective", 1),
        (f"{PAPER} --time-limit 10 --weights 0,0,0,0,3", "objective", 6),
        ("--t 0 --snr-db -10,0dB,\u221210", "capacities", [0.1375035, 1, 0.1375035]),
        ("--t 0 --snr-db=0 --users 2", "capacities", [1, 1]),
        ("--t 0 --snr-db 0 --bandwidth 20MHz --file-size 1MB", "capacities", [2.5]),
        ("--t 1 --bit-rates 8kbit/s,2Mbps --file-size 1000", "capacities", [1, 250]),
        ("--users 22 --files 22 --cache-size 15", "descriptors", 170_544),
        ("--users 4 --files 8 --cache-size 3", "scheme", "memory-sharing"),
        ("--users 9 --t 3 --scheme yan", "descriptors", 9),
        ("--users 4 --t 1.2 --scheme decentralized:50", "t", 1.2),
    ],
)
def test_values_as_people_type_them(flags, key, value, answer):
    assert answer(f"plan {flags}")[key] == pytest.approx(value)


def test_plan_counts_past_the_listing_limit(cli, answer):
    plan = answer("plan --users 40 --t 20 --time-limit 10%")
    assert plan["method"] == "counting"
    assert 0 <= plan["upper_bound"] - plan["qoe"] <= 21 < sum(plan["qoe_per_user"]) == plan["qoe"]
    assert "by counting" in cli("plan --users 40 --t 20 --time-limit 10%").stdout


def test_plan_and_run_take_a_moment_of_a_trace(answer):
    Path("t.csv").write_text("time,cqi_1,cqi_2\n0,1,1\n1,15,0\n")
    assert answer("plan --t 1 --trace t.csv --at 1s")["capacities"] == [5.5547, 0]
    assert answer("run --t 1 --trace t.csv")["qoe_per_user"] == [1, 1]


def test_ordinary_files_come_back_identical(cli):
    files = dict(zip(("a.bin", "b c.txt", "d"), random_files(43, 1000, 0), strict=True))
    for name, data in files.items():
        Path(name).write_bytes(data)
    assert "\nverified" in cli("run --t 2 --snr-db 9,3,-3,0 --out out", *files).stdout
    for k, name in enumerate([*files, "a.bin"]):
        assert Path(f"out/user{k}-{name}").read_bytes() == files[name]
    cli("run --t 2 --snr-db 9,3,-3,0 --time-limit 0 --out part", *files)
    assert Path("part/user1-b c.txt.partial").read_bytes().count(0) > 490


def test_videos_get_a_playable_copy_a_lossless_one_and_a_report(cli, answer):
    names = [write_video(Path(name)) for name in ("<img src=x>&.mkv", "b.mkv")]
    run = answer("run --t 1 --snr-db 20,15,-10 --time-limit 20% --frames 1:5 --out out", *names)
    assert (run["verified"], run["qoe_per_user"]) == (True, [2, 2, 0])
    assert [len(frames_of(path)) for path in Path("out").glob("*.mp4")] == [4] * 3
    source = ccsim.Library.from_videos(["b.mkv"], frames=range(1, 5)).clip(0)
    assert ccsim.Library.from_videos(["out/user1-b.y4m"]).clip(0) == source
    page = Path("out/report.html").read_text()
    assert "&lt;img src=x&gt;&amp;.mkv" in page and "<img src=x" not in page
    assert page.count('src="') == page.count('src="data:image/png') == 9
    assert page.count("<i ") == 4
    assert json.loads(Path("out/result.json").read_text()).items() >= run.items()


def test_an_input_is_never_overwritten(cli):
    Path("a.bin").write_bytes(b"first")
    Path("user0-a.bin").write_bytes(b"second")
    done = cli("run a.bin user0-a.bin --t 1 --users 2 --out .", code=2)
    assert "would overwrite an input" in done.stderr
    assert {p.name: p.read_bytes() for p in Path().iterdir()} == {
        "a.bin": b"first",
        "user0-a.bin": b"second",
    }


def test_22_users_with_caches_of_15_files_have_a_whole_t(answer):
    Path("a.bin").write_bytes(random_files(170_544 // 8)[0])
    run = answer("run --users 22 --cache-size 15", *["a.bin"] * 22)
    assert (run["scheme"], run["t"], run["verified"], run["load"]) == (
        "centralized",
        15,
        True,
        7 / 16,
    )


def test_sixty_users_with_loss(answer):
    run = answer("run --users 60 --t 20 --scheme grouped:10 --loss 10% --frames 1 --scale 0.25")
    assert (run["verified"], run["intact"]) == (False, True)
    assert 30 < sum(run["lost_per_user"]) == 600 - run["qoe"] < 100


@pytest.mark.parametrize("line", ["run", "run --loss 0.1", "stream --segments 2 --delay 1"])
def test_a_wrong_bit_exits_with_one(line, answer, monkeypatch):
    monkeypatch.setattr(decoder, "xor_rows", lambda *given, **named: None)
    assert not answer(f"{line} --t 1 --capacities 9,9 --frames 1", code=1)["intact"]


def test_stream_writes_its_report(answer):
    report = answer("stream --t 1 --snr-db 9,0,-3 --segments 5 --alpha 1 --scale 0.2 --out out")
    assert (report["verified"], report["segments"]) == (True, 5)
    videos = [f"stream-user{k}-clip{k}.mp4" for k in range(3)]
    tables = ["stream.csv", "stream.html", "stream.json", "stream.png"]
    assert sorted(os.listdir("out")) == videos + tables


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan --t 7 --users 5", "t must be between 0 and users=5, not 7"),
        ("plan --users 5", "--t T"),
        ("plan --t 1", "--users"),
        ("plan --t 1 --users 3 --capacities 1,2", "users=3"),
        ("plan --t 1 --capacities 1,-2", "capacities[1]"),
        ("plan --t 1 --capacities 1,nan", "--capacities"),
        ("plan --t 1 --capacities 1,1/0", "--capacities"),
        ("plan --t 1e999999 --users 2", "--t"),
        ("plan --t 1 --users 99999999999", "10000"),
        ("plan --t 1 --users 2 --time-limit -1", "--time-limit"),
        ("plan --t 1 --users 2 --time-limit 3MHz", "--time-limit"),
        ("plan --t 1 --snr-db 1,2 --capacities 1,2", "once"),
        ("plan --t 1 --snr-db 1,2 --bandwidth 1MHz", "--file-size"),
        ("plan --t 1 --capacities 1,2 --bandwidth 1MHz", "does not apply"),
        ("plan --t 1 --users 2 --column x", "needs --trace"),
        ("plan --cache-size 1 --users 2", "--files"),
        ("plan --cache-size 1 --files 2 --t 2 --users 2", "KM/N = 1"),
        ("plan --t 1 --users 3 --scheme magic", "grouped:SETS"),
        ("plan --scheme pda:missing.txt", "missing.txt"),
        ("plan --t 20 --users 40 --solver pdt", "131,282,408,400 groups"),
        ("plan --t 1 --users 3 --solver sdt --floors 1,0,0", "cannot honour"),
        ("plan --t 1 --users 2 --out missing/plan.json", "cannot write"),
        ("plan --t 5000 --users 10000", "at most 200 users"),
        ("run --t 1 --users 2 a.mp4 file", "--raw"),
        ("run --t 20 --users 40", "listing limit"),
        ("run --t 1 --users 2 missing.bin", "cannot read missing.bin"),
        ("run --t 1 --users 2 .", "is a folder, and not a video"),
        ("run --t 1 --users 2 file --frames 3", "not a video"),
        ("run --t 1 --users 2 --out file/out", "cannot write"),
        ("run --t 1 --users 2 --demands 0,2 --out out", "demands[1]"),
        ("run --t 1 --users 2 --loss 2", "loss[0]"),
        ("run --t 1 --users 2 --frames 99999999999", "--frames"),
        ("run --t 1 --users 2 --seed -1", "--seed"),
        ("stream --t 1 --users 2 --segments 0", "--segments"),
        ("stream --t 1 --users 2 --segments 99999999999", "fewer segments"),
        ("stream --t 1 --users 2 --margin 2", "margin"),
        ("stream --t 1 --trace file", "no rows of numbers"),
        ("sweep --t 1 --out a.csv", "--users"),
        ("sweep --t 1 --users 1..999999999 --out a.csv", "--users"),
        ("sweep --t 3 --users 8 --solver exhaustive --out a.csv", "'optimal'"),
        ("sweep --t 1 --users 3 --trials 99999999999 --out a.csv", "at most"),
        ("sweep --t 1 --users 3 --out file", "not a sweep's results file"),
        ("plot file", "not a sweep's results file"),
        ("plot missing.csv", "cannot read"),
        ("paper --out file", "cannot write"),
    ],
)
def test_bad_input_gets_a_clear_error_and_leaves_nothing(line, message, cli):
    Path("file").write_text("words\n")
    done = cli(line, code=2)
    assert message in done.stderr and not done.stdout
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"file": "words\n"}


def test_names_cannot_steer_the_terminal(cli):
    assert "\\x1b[2J" in cli("run --t 1 --users 2", "\x1b[2J.bin", code=2).stderr


@pytest.mark.parametrize(
    ("module", "extra", "line", "code"),
    [
        ("av", "video", "run a.mp4 --t 1 --users 2", 2),
        ("av", "video", "run --t 1 --users 2 --out out", 0),
        ("highspy", "milp", f"plan {PAPER} --time-limit 9 --solver max-min", 2),
        ("matplotlib", "plot", "paper --out out", 2),
        ("distributed", "cluster", "sweep --t 1 --users 2 --out a.csv --scheduler x", 2),
    ],
)
def test_a_missing_extra_says_how_to_install_it(module, extra, line, code, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (requirement,) = project["optional-dependencies"][extra]
    assert f'pip install "{requirement}"' in cli(line, code=code).stderr


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_leaves_nothing(folder):
    ours, theirs = os.openpty()
    line = "-m ccsim run --users 400 --t 200 --scheme grouped:100 --files 2 --scale 2 --out out"
    environment = os.environ | {"TERM": "xterm", "TTY_INTERACTIVE": "1"}
    process = subprocess.Popen(
        [sys.executable, *line.split()], stderr=theirs, env=environment, preexec_fn=hear_ctrl_c
    )

    def read_until(word):
        seen = b""
        while word not in seen:
            assert select.select([ours], [], [], 60)[0], seen
            seen += os.read(ours, 4096)
        return seen

    try:
        read_until(b"%")
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in read_until(b"Interrupted.")
        assert process.wait(30) == 130
    finally:
        process.kill()
    assert not list(folder.iterdir())
