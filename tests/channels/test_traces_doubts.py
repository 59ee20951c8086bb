"""Where a guess about a trace could be wrong, the reader asks or warns."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccsim.channels import read_trace


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The rates in Mbit/s, a row for each user; and the text of the warnings."""
    path = tmp_path_factory.mktemp("traces") / "a.csv"

    def run(text, **options):
        path.write_text(text)
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            trace = read_trace(path, **options)
        return (trace.rates.T / 1e6).round(9).tolist(), " ".join(str(n.message) for n in notes)

    return run


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@given(st.lists(st.integers(-40, 40), min_size=4, max_size=30), st.sampled_from([1, 2, 10]))
def test_jitter_leaves_each_row_in_its_own_interval(read, errors, per_second):
    errors = [errors[0], errors[0] - 1, errors[0], *errors[1:]]
    ticks = np.arange(len(errors) // per_second * per_second or per_second)
    times = 1.7e9 + (ticks + np.resize(errors, len(ticks)) / 1000) / per_second
    rates = 1 + ticks * 7 % 11
    found, notes = read(table("time,mbps", times, rates))
    assert found[0] == pytest.approx(rates.reshape(-1, per_second).mean(axis=1)) and not notes


def test_each_user_has_its_own_jitter(read):
    times = [0.002, 0.5, 1.001, 1.5, 2.003, 2.5, 3.0, 3.5]
    assert read(table("time,user,mbps", times, "abababab", range(8)))[0] == [
        [0, 2, 4, 6],
        [1, 3, 5, 7],
    ]


@pytest.mark.parametrize(
    ("times", "rates"), [([0, 0.95, 1.9, 2.85], [1.5, 3, 4]), ([0, 0.4, 0.97, 1.6], [2, 4])]
)
def test_a_clock_that_is_fast_or_irregular_is_not_moved(read, times, rates):
    assert read(table("time,mbps", times, [1, 2, 3, 4]))[0] == [rates]


def test_rows_that_still_share_an_interval_are_counted(read):
    times = np.arange(40) * 0.97 + np.resize([0, 0.01], 40)
    assert "nearly a whole interval earlier: 2" in read(table("time,mbps", times, [1] * 40))[1]


@pytest.mark.parametrize(
    ("winter", "summer"),
    [
        ("GMT+0100", "GMT+0200"),
        ("UTC+1", "UTC+2"),
        ("GMT-05:00", "GMT-04:00"),
        ("GMT+0100 (Central European Standard Time)", "GMT+0200 (Central European Summer Time)"),
        ("CET+0100", "CEST+0200"),
        ("+0100", "+0200"),
    ],
)
def test_an_offset_after_a_zones_name_keeps_its_sign(read, winter, summer):
    stamps = [f"Sun Mar 30 2025 01:59:59 {winter}", f"Sun Mar 30 2025 03:00:00 {summer}"]
    assert read(table("time,mbps", stamps, [4, 5])) == ([[4, 5]], "")


@pytest.mark.parametrize("name", ["Heart Rate (bpm)", "frame rate [fps]", "loss rate (%)"])
def test_a_rate_in_another_unit_is_no_throughput(read, name):
    with pytest.raises(ValueError, match="cannot tell which column.*'download'.*--column"):
        read(f"time,download,upload,{name}\n0,120,9,71\n1,80,8,72", quantity="mbps")


@pytest.mark.parametrize("name", ["heart_rate", "rate", "phy rate"])
def test_a_column_that_is_picked_for_a_bare_rate_gets_a_warning(read, name):
    found, notes = read(f"time,download,{name}\n0,120,71\n1,80,72", quantity="mbps")
    assert found == [[71, 72]] and "not 'download'" in notes and "--column" in notes
    assert read(f"time,{name}\n0,71\n1,72", quantity="mbps") == ([[71, 72]], "")


def test_names_that_differ_by_more_than_an_index_may_be_measures(read):
    text = "time,bitrate_kbps,throughput_kbps\n0,1000,2000\n1,1000,3000"
    found, notes = read(text)
    assert found == [[1, 1], [2, 3]] and "as 2 users" in notes and "--column" in notes
    assert not read(text, users=2)[1] and not read(text, column=[2, 3])[1]
    for names in "ue1_kbps,ue2_kbps", "kbps_a,kbps_b":
        assert not read(text.replace("bitrate_kbps,throughput_kbps", names))[1]


@pytest.mark.parametrize("other", [[1500, 1700], [48.1371, 48.1375]])
def test_unnamed_columns_of_unlike_scale_may_be_measures(read, other):
    assert "unlike size or spread" in read(table("", [12.5, 3], other), quantity="mbps")[1]
    assert not read(table("", [12.5, 3], [30, 20]), quantity="mbps")[1]


def test_phones_that_overlap_in_time_are_asked_about(read):
    phones = [1] * 5 + [2] * 5 + [1] * 5 + [2] * 5
    with pytest.raises(ValueError, match="holds the user.*'RNTI'.*--user-column"):
        read(table("time,RNTI,mbps", range(20), phones, [1] * 20))
    assert "connects again" in read(table("time,RNTI,mbps", range(15), phones[:15], [1] * 15))[1]


TWO_CELLS = table("time,CellId,RNTI,mbps", [0] * 4 + [1] * 4, "13131313", "11221122", range(8))


def test_an_identifier_may_be_unique_only_in_its_cell(read):
    found, notes = read(TWO_CELLS, user_column="RNTI")
    assert found == [[0.5, 4.5], [2.5, 6.5]] and "differ in 'CellId'" in notes
    assert read(TWO_CELLS, user_column=["CellId", "RNTI"]) == ([[n, n + 4] for n in range(4)], "")


def test_a_handover_is_no_reason_to_warn(read):
    assert not read(table("time,user,cell,mbps", range(6), "aaaaaa", "111333", range(6)))[1]


def test_the_command_takes_several_columns_of_users(cli, folder):
    (folder / "a.csv").write_text(TWO_CELLS)
    line = "plan --t 1 --trace a.csv --file-size 1MB --user-column CellId --user-column RNTI"
    assert "4 users" in cli(line).stdout


@pytest.mark.parametrize("name", ["server_ip", "host", "AP MAC address"])
def test_an_address_that_need_not_be_a_users_is_no_reason_to_refuse(read, name):
    found, notes = read(table(f"time,{name},mbps", range(6), "xyxyxy", range(6)))
    assert found == [[0, 1, 2, 3, 4, 5]] and "read as one user" in notes


def test_addresses_of_clients_or_at_the_same_times_are_asked_about(read):
    for name, times in ("client_ip", range(6)), ("ip", [0, 0, 1, 1, 2, 2]):
        with pytest.raises(ValueError, match="--user-column"):
            read(table(f"time,{name},mbps", times, "xyxyxy", range(6)))


@pytest.mark.parametrize("mark", ",;\t")
def test_a_short_row_that_has_every_needed_column_is_read(read, mark):
    text = "time,mbps,rsrp1,rsrp2\n0,11\n1,12,-95\n2,13,-96,-104\n3,14\n4,15,-97,-103\n"
    assert read(text.replace(",", mark)) == ([[11, 12, 13, 14, 15]], "")


def test_a_short_row_is_still_dropped_where_it_could_have_shifted(read):
    between_spaces = "time mbps rsrp\n0 1 -9\n1 2\n2 3 -7"
    lacks_it = "time,rsrp,mbps\n0,-9,1\n1,2\n2,-7,3"
    has_the_next = "time,mbps,rsrp\n0,1,90\n1,88\n2,3,91"
    for text in between_spaces, lacks_it, has_the_next:
        found, notes = read(text)
        assert found == [[1, 1, 3]] and "too few or too many fields: 1" in notes


def test_a_log_of_sentences_is_said_not_to_be_a_table(read):
    block = "[MAC] Frame 0.{0}\nUE a1 in sync PH 40 dB RSRP -80\nUE a1: CQI {0}, RI 1\n"
    with pytest.raises(ValueError, match="is not a table"):
        read("".join(map(block.format, range(5))), quantity="cqi")


def test_a_late_first_row_moves_no_other(read):
    assert read("time,mbps\n0.15,100\n1,0\n2,80\n3,0\n") == ([[100, 0, 80, 0]], "")


def test_jitter_is_removed_on_both_sides_of_a_pause(read):
    jitter = np.resize([3, 1, 4, 2, 2], 40) / 1000
    times = np.append(np.arange(20), 30.4 + np.arange(20)) + jitter
    (found,), _ = read(table("time,mbps", times, range(40)))
    assert found[:20] + found[30:] == list(range(40))


@pytest.mark.parametrize(
    ("header", "before", "short"),
    [("time,cell,dl_mbps,ul_mbps", "A", "130,8"), ("time,rsrp,dl_mbps,ul_mbps", -95, "130,8")],
)
def test_a_short_row_that_lost_a_cell_before_its_reading_is_skipped(read, header, before, short):
    text = f"{header}\n0,{before},110,9\n1,{before},6,10\n2,{short}\n3,{before},140,5\n"
    found, notes = read(text, column="dl_mbps")
    assert found == [[110, 6, 6, 140]] and "too few or too many fields: 1" in notes


@pytest.mark.parametrize("end", ["", "\n"])
def test_a_last_line_that_may_be_cut_off_gets_a_warning(read, end):
    _, notes = read("time,kbps,place\n0,12000,A\n1,13000,A\n2,12500,B\n3,12" + end)
    assert ("may be cut off" in notes) == (not end)


@pytest.mark.parametrize("name", ["Bandwidth (MHz)", "bandwidth_mhz", "Bandwidth [PRB]"])
def test_a_bandwidth_in_hertz_is_no_throughput(read, name):
    with pytest.raises(ValueError, match="cannot tell which column holds the readings"):
        read(f"time,download,upload,{name}\n0,120,9,20\n1,80,8,20\n", quantity="mbps")


@pytest.mark.parametrize("options", [{}, {"user_column": "rnti"}])
@pytest.mark.parametrize("name", ["cellId", "NCI", "ECI", "CID", "eNodeB", "BSSID"])
def test_one_identifier_in_two_cells_at_once_gets_a_warning(read, name, options):
    text = table(f"time,{name},rnti,mbps", np.arange(6) / 2, [1, 2] * 3, [1] * 6, [100, 2] * 3)
    assert f"differ in '{name}'" in read(text, **options)[1]


def test_a_phone_whose_identifiers_return_can_be_said_to_be_one(read):
    text = table("time,rnti,mbps", range(12), ([1] * 3 + [2] * 3) * 2, range(12))
    with pytest.raises(ValueError, match="--users 1"):
        read(text)
    assert read(text, users=1)[0] == [list(range(12))]
