"""Options work together, or the command says that they do not. None is silently ignored."""

import itertools
import json

import pytest

SMALL = "--users 4 --t 2 --time-limit 50%"
TINY_VIDEO = "--frames 2 --scale 32x32"
RUN, STREAM = f"run {SMALL} {TINY_VIDEO}", f"stream {SMALL} {TINY_VIDEO} --segments 2"
SWEEP = "sweep --users 4 --t 2 --trials 1 --workers 1 --out a.csv"
DEADLINES = "deadlines --users 3 --t 1 --antennas 2 --trials 1 --workers 1"
COMPARE = f"compare {SMALL} {TINY_VIDEO} --segments 1"

BEAMS = "--planner beamforming --antennas 2"
PLANNERS = ["--planner shared-demands", "--planner superposition", BEAMS]
NEW_PLANNERS = [
    "--planner nested",
    *(f"--planner {n} --antennas 2" for n in ("multicast", "zero-forcing")),
]
SCHEMES = [
    f"--scheme {name}"
    for name in ("uncoded", "yan", "grouped:2", "decentralized:12", "most-popular:2", "cyclic")
]
SOLVERS = ["--solver pdt", "--solver max-min", "--weights 1,2,3,4", "--utility log"]
CODECS = ["a.bin b.bin", "a.mp4 b.mp4 --raw", f"{TINY_VIDEO} --video-rate 300kbps --levels 2"]
LINKS = ["--loss 20%", "--gap-db 3", "--zipf 1", "--demands 0"]
ESTIMATES = ["--delay 1", "--noise-db 3", "--margin 20%"]


def pairs(*kinds):
    for first, second in itertools.combinations(kinds, 2):
        yield from map(" ".join, itertools.product(first, second))


def refusal(pair):
    """Words of the error that this pair must get, or None if it must work."""
    is_plain = "shared-demands" in pair or "superposition" in pair
    if "--planner" in pair and any(each in pair for each in SOLVERS[: None if is_plain else 2]):
        return "cannot honour"
    if "--link" in pair and "--planner" in pair and "shared-demands" not in pair:
        return "share the air"
    if "--link qam" in pair and ("--loss" in pair or "--gap-db" in pair):
        return "does not go with --link qam"
    if "cyclic" in pair and "--antennas" in pair and BEAMS not in pair:
        return "kind subsets for multicast"
    if "most-popular" in pair and "shared-demands" not in pair:
        return "--planner shared-demands"
    if "cyclic" in pair and BEAMS not in pair:
        return "--t must be at most spatial_streams=1"
    return None


@pytest.fixture
def plain_files(folder):
    for number, name in enumerate(("a.bin", "b.bin", "a.mp4", "b.mp4")):
        (folder / name).write_bytes(bytes(range(number, 200)))


def check_pair(cli, command, pair):
    own_files = command.startswith(("plan", "sweep")) or any(codec in pair for codec in CODECS)
    line = f"{command} {pair} --json {'' if own_files else TINY_VIDEO}"
    if words := refusal(pair):
        assert words in cli(line, code=2).stderr, pair
        return None
    fields = json.loads(cli(line).stdout)
    if "intact" in fields:
        may_lose = any(flag in pair for flag in ("--loss", "--delay", "--noise-db"))
        assert fields["intact"], pair
        assert fields["verified"] or (may_lose and sum(fields["lost_per_user"])), pair
    return fields


def test_pairs_in_plan(cli):
    for pair in pairs(PLANNERS, SCHEMES, SOLVERS, LINKS[1:]):
        if fields := check_pair(cli, f"plan {SMALL}", pair):
            assert fields["duration"] <= fields["time_limit"] * (1 + 1e-9), pair


def test_pairs_in_run(cli, plain_files):
    for pair in pairs(PLANNERS, SCHEMES, SOLVERS, CODECS[:2], LINKS):
        check_pair(cli, f"run {SMALL}", pair)


@pytest.mark.parametrize("first", [*NEW_PLANNERS, "--link datagrams", "--link qam"])
def test_each_planner_and_link_is_refused_or_changes_the_result(first, cli, plain_files):
    finer = "--scheme refined:2", "--scheme shared-caches:2"
    planners = [*PLANNERS, *NEW_PLANNERS] if "--link" in first else []
    for other in *planners, *SCHEMES[1::2], *finer, *SOLVERS[::2], *CODECS[1:], *LINKS[:2]:
        if both := check_pair(cli, f"run {SMALL}", f"{first} {other}"):
            alone = check_pair(cli, f"run {SMALL}", other)
            keys = "planner", "capacities", "header_bits"
            assert [both[key] for key in keys] != [alone[key] for key in keys], other


def test_pairs_with_compressed_video(cli):
    pytest.importorskip("av")
    for other in (*PLANNERS, SCHEMES[3], "--utility psnr", "--loss 20%"):
        check_pair(cli, f"run {SMALL}", f"{other} {CODECS[2]}")
    assert "--video-rate" in cli(f"{RUN} --frames 1000 --video-rate 1e12", code=2).stderr


def test_pairs_in_stream(cli, plain_files):
    for pair in pairs(PLANNERS, [*SCHEMES[3:], *SOLVERS[::2], CODECS[0]], [*LINKS[:2], *ESTIMATES]):
        check_pair(cli, f"stream {SMALL} --segments 2", pair)


def test_pairs_in_sweep(cli, folder):
    for pair in pairs(PLANNERS, [SCHEMES[1], SOLVERS[0], *LINKS[:3], "--normalize", "--plan-only"]):
        if fields := check_pair(cli, SWEEP, pair):
            assert (fields["written"], fields["unverified"]) == (1, 0), pair
            (folder / "a.csv").unlink()


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        (f"{SWEEP} --plan-only --descriptor-bytes 64", "--descriptor-bytes"),
        (f"stream {SMALL} --segments 1 a.bin b.bin --quality", "--quality"),
        (f"{STREAM} --capacities 1 --delay 1", "--delay"),
        (f"plan {SMALL} --snr-db 5 --seed 3", "--seed"),
        (f"run {SMALL} --snr-db 5 a.bin b.bin --rng 3", "--seed"),
        (f"stream {SMALL} --segments 1 --capacities 1 a.bin b.bin --seed 3", "--seed"),
    ],
)
def test_a_released_option_without_effect_gets_a_warning(line, flag, cli, plain_files):
    assert f"Warning: {flag} has no effect" in cli(line).stderr


@pytest.mark.parametrize(
    "line",
    [
        f"plan {SMALL}",
        f"plan {SMALL} --snr-db 5 --rayleigh",
        f"plan {SMALL} --snr-db 5 --zipf 0",
        f"plan {SMALL} --snr-db 5 {BEAMS}",
        f"plan {SMALL} --snr-db 5 --scheme decentralized:100",
        f"{RUN} --snr-db 5",
        f"run {SMALL} --snr-db 5 a.bin b.bin --loss 50%",
        f"stream {SMALL} --segments 2 --capacities 1 a.bin b.bin --noise-db 3",
    ],
)
def test_a_seed_without_a_warning_changes_the_result(line, cli, plain_files):
    first, second = (cli(f"{line} --json --seed {seed}") for seed in (1, 2))
    assert first.stdout != second.stdout
    assert "no effect" not in first.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{RUN} --planner superposition --solver optimal", "leave out --solver"),
        (f"{RUN} --video-rate 1M --levels 1 --level-ratio 3", "--level-ratio needs"),
        (f"{RUN} --video-rate 1M --levels 100% --level-ratio 3", "--level-ratio needs"),
        (f"{RUN} --levels 2", "--levels needs --video-rate"),
        (f"run {SMALL} a.bin --raw --video-rate 1M", "--video-rate does not apply with --raw"),
        (f"{RUN} --antennas 2", "--antennas needs --planner beamforming"),
        (f"{RUN} {BEAMS} --spatial-streams 3", "must be"),
        (f"{RUN} {BEAMS} --spatial-streams 2 --scheme yan", "--spatial-streams must be 1"),
        (f"{RUN} --capacities 1 --gap-db 3", "--gap-db needs each user's SNR"),
        (f"{RUN} --demands 0 --zipf 1", "--zipf does not go with --demands"),
        (f"{STREAM} --planner superposition --alpha 1", "cannot honour alpha"),
        (f"plan {SMALL} --planner superposition --out a.json", "--out saves only"),
        (f"{SWEEP} --plan-only --loss 0.1", "--loss must be left out"),
        (f"{SWEEP} --channel fixed --normalize", "--normalize must be left out"),
        (f"{SWEEP} --antennas 2", "--antennas must come with"),
        (f"{SWEEP} --share-of uncoded", "--share-of must come with"),
    ],
)
def test_a_new_option_without_effect_is_refused(line, words, cli, plain_files):
    assert words in cli(line, code=2).stderr


@pytest.mark.parametrize("planner", PLANNERS[1:])
def test_nothing_fits_exactly_below_the_cheapest_codeword(planner, cli):
    line = f"plan --t 1 --snr-db 20,10,0,-3 --gap-db 2 {planner}"
    cheapest = json.loads(cli(f"{line} --json").stdout)["cheapest_duration"]
    below, above = (cli(f"{line} --time-limit {cheapest * k}").stdout for k in (0.999, 1.001))
    assert "QoE 0 " in below and "nothing fits" in below
    assert "QoE 0 " not in above and "nothing fits" not in above


def test_a_planners_proof_says_what_it_covers(cli):
    line = "plan --t 1 --snr-db 20,10,0 --time-limit 30%"
    assert "proved optimal for this way to send" in cli(f"{line} --planner superposition").stdout
    assert "not proved optimal" in cli(f"{line} {BEAMS}").stdout


def test_the_output_tells_the_antennas_streams_and_gap(cli):
    flags = "--planner beamforming --antennas 3 --gap-db 2"
    for command in (f"plan {SMALL}", RUN, STREAM):
        line = "beamforming: 3 antennas, 2 spatial streams, a gap to capacity of 2 dB\n"
        assert line in cli(f"{command} {flags}").stdout
    fields = json.loads(cli(f"{RUN} {flags} --json").stdout)
    assert (fields["antennas"], fields["spatial_streams"], fields["gap_db"]) == (3, 2, 2)


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        (f"plan {SMALL} --planner beamforming", "antennas spatial-streams gap-db zipf demands"),
        (f"{RUN} --video-rate 200kbps", "video-rate levels level-ratio"),
        (STREAM, "floors"),
        (f"{SWEEP} --planner beamforming", "antennas spatial-streams gap-db"),
        (SWEEP, "files loss floors zipf channel planner share-of"),
        ("sweep --users 2 --files 2 --out a.csv", "cache-size"),
        ("tradeoff --users 2", "users files"),
        (DEADLINES, "users t gap-db antennas trials workers seed"),
        (f"{COMPARE} --video-rate 200kbps", "video-rate segments correlation zipf"),
    ],
)
def test_a_bad_value_is_refused_with_its_flag_rule_and_value(command, flags, cli):
    for flag, (value, shown) in itertools.product(
        flags.split(), [("nan", "nan"), ("-7", "-7"), ("1e30", "30"), ("1..1e9", "1..1e9")]
    ):
        error = cli(f"{command} --{flag} {value}", code=2).stderr.splitlines()[-1]
        assert f"--{flag}" in error and " must " in error, error
        assert shown in error.rpartition(", not ")[2], error


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{SWEEP} --zipf 1..1e9", "at most 10,000 values in a range"),
        (f"{SWEEP} --zipf {'1..9999,' * 5000}", "at most 100,000 values"),
        (f"{SWEEP} --loss {'1..9999;' * 5000}", "at most 100,000 values"),
        (f"{STREAM} {BEAMS} --antennas 256 --segments 1e6", "not 1,000,000 x 4 x 256"),
        ("deadlines --users 200 --t 1 --antennas 256", "--antennas must be fewer"),
    ],
    ids=["range", "ranges", "points", "gains", "streams"],
)
def test_oversized_input_is_refused_before_it_is_built(line, words, cli):
    assert words in cli(line, code=2).stderr


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        (f"{RUN} --link datagrams --loss 1%", "burst round-trip datagram-bytes margin"),
        (f"{SWEEP} --link datagrams --loss 1%", "burst round-trip"),
        ("tradeoff --users 2 --out a.png", "width"),
        ("serve nowhere --bit-rates 1Mbps", "margin ttl"),
    ],
)
def test_a_bad_value_of_a_link_or_a_figure_is_refused(command, flags, cli):
    for flag, value in itertools.product(flags.split(), ["nan", "-7", "1e200", "1..1e9"]):
        error = cli(f"{command} --{flag} {value}", code=2).stderr.splitlines()[-1]
        assert flag in error and " must " in error, error


@pytest.mark.parametrize(
    "name",
    [
        "refined:0",
        "refined:999999999999",
        "refined:2:refined:2",
        "shared-caches:0",
        "shared-caches:9",
    ],
)
def test_a_bad_name_of_a_finer_or_shared_scheme_is_refused(name, cli):
    assert cli(f"plan {SMALL} --scheme {name}", code=2).stderr.startswith("Error: ")
