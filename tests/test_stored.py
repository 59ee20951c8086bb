"""Stored data. The samples in data/v1 are frozen: every later release must open them."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from matplotlib.figure import Figure

import ccsim
from ccsim import Library, Link, Schedule, Server, User, plots, record, replay, solve
from tests.cases import DATA, EXAMPLE, FIVE, example, problems
from tests.planners.test_shared_demands import SERVER

V1, V2 = DATA / "v1", DATA / "v2"
FILES = [bytes(range(n, n + 43)) for n in range(5)]


def fresh_users(library=None):
    server = Server(library or Library.from_bytes(FILES), FIVE)
    return [User(server.fill_cache(k)) for k in range(5)]


@given(problems())
def test_a_schedule_survives_its_file(tmp_path_factory, problem):
    path, schedule = tmp_path_factory.getbasetemp() / "schedule.json", solve(*problem, "sdt")
    schedule.save(path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    loaded = Schedule.load(path)
    assert loaded == schedule
    assert (loaded.duration, loaded.upper_bound) == (schedule.duration, schedule.upper_bound)


def test_the_frozen_schedules_open():
    assert Schedule.load(V1 / "schedule.json") == solve(FIVE, EXAMPLE, 10)
    fair = Schedule.load(V1 / "schedule-array.json")
    assert fair.scheme == ccsim.schemes.yan(2, 1)
    assert (fair.solver, fair.objective, fair.qoe_per_user) == ("max-min", 1, (1, 1, 1, 1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "version 3, not 4"),
        ({"version": 3}, "'held' is missing"),
        ({"version": 3, "held": [[10]] * 5}, r"each of held\[0\]"),
        ({"format": "other"}, "not a ccsim schedule"),
        ({"choices": [3] * 10}, "must fit"),
        ({"capacities": [1]}, "capacities"),
        ({"scheme": {"name": "pda", "array": [[0, 0]]}}, "does not decode"),
        ({"scheme": {"name": "centralized", "users": 900, "t": 400}}, "users=900"),
        ({"scheme": {}}, "'name' is missing"),
    ],
)
def test_a_changed_schedule_is_refused(change, message, tmp_path):
    path = tmp_path / "a.json"
    path.write_text(json.dumps(json.loads((V1 / "schedule.json").read_text()) | change))
    with pytest.raises(ValueError, match=f"a.json.*{message}"):
        Schedule.load(path)


def test_the_frozen_packet_and_broadcast_decode():
    users = fresh_users()
    users[2].receive((V1 / "packet.bin").read_bytes())
    assert users[2].delivered[0].to01() == f"{int.from_bytes(FILES[2][:5]):040b}"[:35]
    replay(V1 / "broadcast.bin", users)
    assert [user.file() for user in users] == FILES


def test_the_frozen_broadcast_of_a_video_decodes():
    library = Library.from_videos([V1 / "clip.y4m"])
    users = fresh_users(library)
    replay(V1 / "broadcast-video.bin", users)
    assert all(user.clip() == library.clip(0) for user in users)


def test_a_replay_goes_through_a_link(tmp_path):
    library, schedule = example()
    record(tmp_path / "a.bin", Server(library, FIVE).transmit(schedule, batch=1))
    users = fresh_users(library)
    replay(tmp_path / "a.bin", users[2:0:-1], Link([0.1, 0.04, *EXAMPLE[2:]]))
    assert [len(user.delivered) for user in users] == [0, 1, 1, 0, 0]


def test_a_damaged_recording_changes_no_user(tmp_path):
    whole, users = (V1 / "broadcast.bin").read_bytes(), fresh_users()
    flipped = [whole[:n] + bytes([whole[n] ^ 16]) + whole[n + 1 :] for n in range(len(whole))]
    for data in [*flipped, *(whole[:n] for n in range(len(whole))), whole + b"x"]:
        (tmp_path / "a.bin").write_bytes(data)
        with pytest.raises(ValueError, match="a.bin"):
            replay(tmp_path / "a.bin", users)
    assert all(user.demand is None for user in users)


def test_the_frozen_sweep_resumes_with_the_same_draws(folder):
    grid = {
        "users": 4,
        "t": [1, 2],
        "time_limit": "40%",
        "solver": ["optimal", "sdt"],
        "workers": 1,
    }
    shutil.copy(V1 / "sweep.csv", "old.csv")
    done = ccsim.sweep("old.csv", trials=3, **grid)
    assert (done.resumed, done.written) == (8, 4)
    ccsim.sweep("new.csv", trials=2, **grid)
    old, new = pd.read_csv(V1 / "sweep.csv"), pd.read_csv("new.csv")
    assert old.qoe_by_rank.equals(new.qoe_by_rank)
    assert np.allclose(old.full_duration, new.full_duration)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_the_frozen_stream_plots(version):
    ax = plots.stream(V1.parent / version / "stream.csv", ax=Figure().add_subplot())
    assert ax.patches[-1].get_data().values.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("line", "name"),
    [("run --frames 1", "result.json"), ("stream --segments 3 --frames 1", "stream.json")],
)
def test_result_files_keep_their_frozen_keys(line, name, cli, folder):
    cli(f"{line} --t 1 --capacities 2,1 --out .")
    old, new = (json.loads((place / name).read_text()) for place in (V1, folder))
    assert {key: type(value) for key, value in old.items()} == {key: type(new[key]) for key in old}
    assert (old["version"], old["qoe_per_user"]) == (new["version"], new["qoe_per_user"])


@pytest.mark.parametrize(
    "options", [{}, {"solver": "exhaustive"}, {"solver": "max-min"}, {"weights": [1, 2, 3, 4, 5]}]
)
def test_a_loaded_schedule_is_proved_only_if_it_is_still_the_best(options, tmp_path):
    path = tmp_path / "a.json"
    solve(FIVE, EXAMPLE, 10, **options).save(path)
    assert Schedule.load(path).proved_optimal
    path.write_text(json.dumps(json.loads(path.read_text()) | {"time_limit": 20}))
    edited = Schedule.load(path)
    assert not edited.proved_optimal
    assert edited.upper_bound == solve(FIVE, EXAMPLE, 20, **options).objective


def test_the_frozen_packet_of_version_2_decodes():
    users = [User(SERVER.fill_cache(k)) for k in range(5)]
    for user in users:
        user.receive((V2 / "packet.bin").read_bytes())
    # It is the sum of three descriptors, of which user 0 lacks only one.
    assert dict(users[0].delivered) == {5: SERVER.descriptor(0, 5)}


def curves(path, y, **options):
    ax = plots.metric(path, y, ax=Figure().add_subplot(), **options)
    return sorted(bars.lines[0].get_xydata().tolist() for bars in ax.containers)


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.rename(columns=str.upper),
        lambda table: table[table.columns[::-1]],
        lambda table: table[sorted(table.columns)],
        lambda table: table.drop(columns="descriptors"),
    ],
)
def test_a_sweep_keeps_its_axes_when_its_columns_change(change, folder):
    table = pd.read_csv(V2 / "sweep.csv")
    change(table).to_csv("a.csv", index=False)
    for loss, rows in table.groupby("loss"):
        (line,) = curves("a.csv", "qoe", x="t", where={"loss": loss})
        assert line == [[1, rows.qoe.mean()]]


def collected(**options):
    grid = {"T": [1, 2], "Loss": [0, 1000]}
    return ccsim.collect("a.csv", lambda rng, T, Loss: {"y": T + Loss}, grid, workers=1, **options)


def test_the_parameters_of_collect_keep_their_case(folder):
    collected(trials=1)
    assert curves("a.csv", "y", x="T") == [[[1, 1], [2, 2]], [[1, 1001], [2, 1002]]]


def test_parameters_that_left_their_place_are_noticed(folder):
    collected(trials=1)
    table = pd.read_csv("a.csv")
    table[[*table.columns.drop("Loss"), "Loss"]].to_csv("a.csv", index=False)
    with pytest.warns(UserWarning, match="line 3: .* between seed and trial"):
        curves("a.csv", "y", x="T")
    table[table.columns[::-1]].to_csv("a.csv", index=False)
    for read in (lambda: curves("a.csv", "y"), lambda: collected(trials=2)):
        with pytest.raises(ValueError, match="a.csv must have its columns in the order"):
            read()


def test_a_thousands_mark_is_not_read_as_a_decimal_comma(folder):
    start = "format_version,ccsim_version,seed,n,trial,y,z\n1,1.1.0,0,1,0,"
    (folder / "a.csv").write_text(start + '"1,125",0.5\n')
    with pytest.raises(ValueError, match="line 2: y must .* no thousands mark, not '1,125'"):
        curves("a.csv", "y", x="n")
    for text in (start + '"1,125","0,5"\n', start.replace(",", ";") + "1,125;1\n"):
        (folder / "a.csv").write_text(text)
        assert curves("a.csv", "y", x="n") == [[[1, 1.125]]]


@pytest.mark.parametrize("kept", ["user == 1", "segment != 1", "segment > 0"])
def test_a_stream_with_rows_cut_out_is_not_renumbered(kept, folder):
    pd.read_csv(V2 / "stream.csv").query(kept).to_csv("a.csv", index=False)
    with pytest.raises(ValueError, match="every segment and user from 0 up"):
        plots.stream("a.csv", ax=Figure().add_subplot())


@pytest.mark.parametrize(
    ("command", "name"), [("run", "result.json"), ("stream --segments 2", "stream.json")]
)
def test_results_of_compressed_video_keep_their_frozen_keys(command, name, cli, folder):
    cli(f"{command} --frames 1 --video-rate 1M --t 1 --capacities 2,1 --out .")
    old, new = (json.loads((place / name).read_text()) for place in (V2, folder))
    assert {key: type(value) for key, value in old.items()} == {key: type(new[key]) for key in old}
    assert (old["version"], old["qoe_per_user"]) == (new["version"], new["qoe_per_user"])


def test_a_broken_first_row_of_a_trace_is_reported(folder):
    rows = ["time,user,cqi", '0,"ann', 'b",1', "0,bob,2", "1,ann,3", "1,bob,4", "2,ann,5"]
    (folder / "a.csv").write_text("\n".join(rows))
    with pytest.warns(UserWarning, match="a.csv: .*: 2"):
        assert ccsim.channels.read_trace("a.csv").names == ("bob", "ann")


def test_a_stored_schedule_of_refined_shared_caches_opens():
    schedule = ccsim.Schedule.load(DATA / "v3" / "refined.json")
    assert schedule.scheme == ccsim.schemes.refined(ccsim.schemes.shared_caches([0, 0, 1], 1), 2)
    assert schedule.qoe_per_user == (2, 1, 0)
