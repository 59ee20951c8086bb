import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest

from ccsim import _size_limits
from ccsim.channels import from_cqi, from_snr_db, read_trace

SNR = [[12.5, -3.25], [11.0, -4.5], [9.75, 0.5]]
WIDE = "time,snr_a,snr_b\n0,12.5,-3.25\n1,11.0,-4.5\n2,9.75,0.5\n"
BODY = WIDE.partition("\n")[2]
EUROPEAN = WIDE.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(folder):
    """Reads texts as files. The warnings are left in `read.notes`."""

    def run(*texts, encoding="utf-8", **options):
        for n, text in enumerate(texts):
            Path(f"{n}.csv").write_bytes(text.encode(encoding))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            trace = read_trace([f"{n}.csv" for n in range(len(texts))], **options)
        run.notes = " ".join(str(warning.message) for warning in caught)
        return trace

    return run


def mbps(trace):
    return (trace.rates.T / 1e6).tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        WIDE.upper(),
        WIDE.strip(),
        WIDE.replace("\n", "\r\n"),
        WIDE.replace("\n", "\r"),
        WIDE.replace("\n", ",\n"),
        WIDE.replace("\n", "\n\n,,\n"),
        WIDE.replace(",", ", "),
        WIDE.replace(",", "\t"),
        WIDE.replace(",", " "),
        WIDE.replace(",", "    "),
        WIDE.replace("-", "\u2212"),
        EUROPEAN,
        EUROPEAN.replace(";", "\t"),
        EUROPEAN.replace(";", " "),
        "sep=;\n" + EUROPEAN,
        "".join('"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()),
        "Drive test 7, north route\n\n" + WIDE,
        "Drive test,,\nYear,2024,\n" + WIDE,
        "Drive test 7\n" + WIDE.replace(",", " "),
        "# logged by car 2\n# " + WIDE,
        "time,snr_a,snr_b\ns,dB,dB\n" + BODY,
        ",time,snr_a,snr_b\n" + "".join(f"{n},{row}\n" for n, row in enumerate(BODY.split())),
        "Time (ms),SNR 1 (dB),SNR 2 (dB)\n0,12.5,-3.25\n1000,11.0,-4.5\n2000,9.75,0.5\n",
        "at,snr_a,snr_b\n23:59:59,12.5,-3.25\n00:00:00,11.0,-4.5\n00:00:01,9.75,0.5\n",
        "at,snr_a,snr_b\n" + "".join(f"2024-03-01 10:00:0{row}\n" for row in BODY.split()),
        "time,user,snr\n0,a,12.5\n0,b,-3.25\n1,A,11\n1,b,-4.5\n2,b,0.5\n2,a,9.75\n",
        "time;user;snr\n"
        + "".join(
            f"10:00:0{s};{k};{SNR[s][k]}\n".replace(".", ",") for s in range(3) for k in (0, 1)
        ),
        "at,snr_a,snr_b\n" + "".join(f"1 March 2024 10:00:0{row}\n" for row in BODY.split()),
        WIDE.replace("-3.25", "(3.25)").replace("-4.5", "4.5-").replace("12", "\uff11\uff12"),
        "user,snr\n1,12.5\n1,11\n1,9.75\n2,-3.25\n2,-4.5\n2,0.5\n",
    ],
)
def test_a_trace_is_read_as_people_save_it(text, encoding, read):
    trace = read(text, encoding=encoding)
    assert trace.rates == pytest.approx(from_snr_db(SNR))
    assert (trace.unit, read.notes) == ("files/s", "")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("5\n7\n", {}, [[5, 7]]),
        ("rate\n5,5\n7,5\n", {}, [[5.5, 7.5]]),
        ("5,5\n7\n", {}, [[5.5, 7]]),
        ("5,9\n7,8\n", {}, [[5, 7], [9, 8]]),
        ("5 9\n7 8\n", {"column": 2}, [[9, 8]]),
        ("1.0\t5\n2.0\t7\n", {}, [[5, 7]]),
        ("1,5\n2,7\n", {"users": 2}, [[1, 2], [5, 7]]),
        ("x,5\ny,9\nx,7\ny,8\n", {"user_column": 1}, [[5, 7], [9, 8]]),
        ("alice,bob\n5,9\n7,8\n", {}, [[5, 7], [9, 8]]),
        ("time,1,2\n0,5,9\n1,7,8\n", {}, [[5, 7], [9, 8]]),
        ("a,b,c\n5,0,9\n7,0,8\n", {"column": ["C", "a"]}, [[9, 8], [5, 7]]),
        ('t,rate\n0,"1,234.5"\n1,"2,000"\n', {}, [[1234.5, 2000]]),
        ("t;rate\n0;1.234,5\n1;2.000\n", {}, [[1234.5, 2000]]),
        ('t_ms,rate\n0,5.5\n"1,000",7\n', {}, [[5.5, 7]]),
        ("t_ms;rate\n0;5,5\n1.000;7\n", {}, [[5.5, 7]]),
        ("t;rate\n1.000;5,5\n2.000;7\n", {}, [[5.5, 7]]),
        ("t,mode,rate\n0,C,5\n1,4,7\n2,4,8\n", {}, [[5, 7, 8]]),
        ("rate\n1\n2\n3\n4\n5\n", {"users": 2}, [[1, 2], [3, 4]]),
        ("time,rate\n45352.41666667,5\n45352.41667824,7\n", {}, [[5, 7]]),
        ("10:00:00;a;5,5\n10:00:01;a;7,5\n", {}, [[5.5, 7.5]]),
        ("t,rate\n0,2\n1,4\n2,6\n3,8\n", {"interval": 2}, [[3, 7]]),
    ],
)
def test_layouts(text, options, expected, read):
    assert mbps(read(text, quantity="mbps", **options)) == expected


def test_units(read):
    assert read("cqi\n7\n", bandwidth_hz=10).rates == from_cqi(7, 10)
    assert read("Throughput (kbit/s)\n7\n").rates == read("rate_kbps\n7\n").rates == 7000
    assert read("rate\n7\n", quantity="bps").unit == "bit/s"


def test_files_are_aligned_on_their_own_starts(read):
    trace = read("time,mbps\n100,1\n101,2\n102,3\n", "time,mbps\n7000,5\n7001,6\n")
    assert (mbps(trace), trace.names) == ([[1, 2], [5, 6]], ("0", "1"))


def test_repairs_follow_the_rule_and_are_counted(read):
    rows = "0,-\n1,4\n1,6\n2,\n3,NaN\n4,-7\n7,8\n6,2\n,3\n8,oops\n"
    assert mbps(read("time,mbps\n" + rows)) == [[5, 5, 5, 5, 5, 5, 2, 8, 8]]
    assert read.notes == (
        "0.csv: missing readings: 4; impossible readings: 1; rows without a time: 1; "
        "repeated time stamps: 1; time stamps out of order: 1; uneven time steps: 2"
    )
    assert read("sinr\n10\n2032\n").rates.tolist() == [[from_snr_db(10)]] * 2
    assert "impossible readings: 1" in read.notes


@pytest.mark.parametrize(
    "text",
    [
        "t,cell,mbps,rsrp\n0,1,5,90\n1,7,90\n2,1,6,90\n",
        "t,cell,mbps,rsrp,\n0,1,5,90,\n1,7,90,\n2,1,6,90,\n",
        "t,cell,mbps,rsrp\n0,1,5,90\n1,1,7,5,90\n2,1,6,90\n",
        "t  cell  mbps  rsrp\n0  1  5  90\n1  7 90\n2  1  6  90\n",
        "t cell mbps rsrp\n0 1 5 90\n1 7 90\n2 1 6 90\n",
    ],
)
def test_a_row_of_the_wrong_length_never_shifts(text, read):
    assert mbps(read(text)) == [[5, 5, 6]]
    assert "too few or too many fields: 1" in read.notes


def test_an_empty_cell_between_single_spaces_keeps_its_place(read):
    assert mbps(read("t cell mbps rsrp\n0 1 5 90 \n1  7 90 \n2 1 6 90 \n")) == [[5, 7, 6]]


@pytest.mark.parametrize(
    ("name", "bits"),
    [
        ("a_Bps", 8),
        ("rate (kB/s)", 8e3),
        ("rateMBps", 8e6),
        ("bytes_per_second", 8),
        ("KBytes/sec", 8e3),
        ("MiB/s", 2**23),
        ("rate (M bit/s)", 1e6),
        ("Mbits/sec", 1e6),
        ("rate_k_bps", 1e3),
        ("Gbps", 1e9),
        ("MBPS", 1e6),
        ("Mb/s", 1e6),
        ("megabits per second", 1e6),
    ],
)
def test_the_unit_of_a_rate_comes_from_its_name(name, bits, read):
    assert read(f"time,{name}\n0,3\n").rates.tolist() == [[3 * bits]]


def test_a_doubtful_spelling_gets_a_warning(read):
    read("RATE_KBPS\n5\n")
    assert "as bits, not bytes" in read.notes
    read('t,kbps\n0,900\n1,"1,200"\n')
    assert "'1,200' as a decimal" in read.notes


def test_a_user_called_k_is_no_prefix(read):
    assert read("j_bps,k_bps\n3,4\n").rates.tolist() == [[3, 4]]


def test_bytes_per_second(read):
    assert read("rate\n3\n", quantity="bytes-per-second").rates.tolist() == [[24]]


def test_linear_snr(read):
    for name in ("sinr_linear", "SNR (lin)", "linearSinr"):
        assert read(f"{name}\n15\n").rates.item() == pytest.approx(4)
    assert read("sinr\n255\n", quantity="snr-linear").rates.item() == pytest.approx(8)
    read("sinr\n63\n3\n")
    assert "--quantity snr-linear" in read.notes


def test_the_unit_of_time(read):
    rows = "0,2\n500,4\n1000,8\n"
    assert mbps(read("time,mbps\n" + rows, time_unit="ms")) == [[3, 8]]
    assert mbps(read("millis,mbps\n" + rows)) == [[3, 8]]
    assert len(read("time (s),mbps\n" + rows)) == 1001
    assert "998 of 1,001 intervals have no row" in read.notes
    assert len(read("time (min),mbps\n0,1\n1,2\n")) == 61


def test_a_connection_that_changes_once_is_one_user_with_a_warning(read):
    assert mbps(read("time,rnti,mbps\n0,70,5\n1,70,6\n2,71,7\n")) == [[5, 6, 7]]
    assert "--user-column" in read.notes


@pytest.mark.parametrize("rows", ["0,9.5,-2,4\n1,8,3,5\n", "0,9,2,4\n1,8,3,5\n"])
def test_a_column_of_measurements_names_no_user(rows, read):
    trace = read("time,phone,tablet,laptop\n" + rows, quantity="snr-db")
    assert trace.names == ("phone", "tablet", "laptop")


@pytest.mark.parametrize(
    ("text", "options", "expected", "note"),
    [
        ("0,1\n5.5,6.0\n4.0,7.0\n", {}, [[5.5, 4], [6, 7]], "--no-header"),
        (",0,1\n0,5,6\n1,4,7\n", {}, [[5, 4], [6, 7]], "--no-header"),
        ("0,1,2\n9,8,7\n", {}, [[9], [8], [7]], "--no-header"),
        ("0\n5.5\n4.0\n", {}, [[5.5, 4]], "--no-header"),
        ("0,1\n1,5\n2,7\n", {}, [[1, 5, 7]], "--header"),
        ("0,1,2\n9,8,7\n", {"header": False, "users": 3}, [[0, 9], [1, 8], [2, 7]], ""),
        ("101,102\n5,6\n", {"header": True}, [[5], [6]], ""),
    ],
)
def test_a_header_of_numbers(text, options, expected, note, read):
    assert mbps(read(text, quantity="mbps", **options)) == expected
    assert note in read.notes if note else not read.notes


def test_a_stray_user_is_named_and_can_be_left_out(read):
    text = "time,user,mbps\n0,bob,1\n1,bob,2\n2,bbo,3\n"
    read(text)
    assert "'bbo' has only one row" in read.notes
    assert mbps(read(text, where="user!=bbo")) == [[1, 2]]


RAGGED = "way,time,mbps,ok\n" + "".join(f"DL,{s},{s + 5},,1\nUL,{s},1,1\n" for s in range(3))


def test_only_some_rows_are_kept(read):
    assert mbps(read(RAGGED, where="way=dl")) == [[5, 6, 7]]
    mostly_padded = RAGGED + "".join(f"DL,{s},9,,1\n" for s in range(3, 12))
    assert mbps(read(mostly_padded, where="way=DL")) == [[5, 6, 7] + [9] * 9]
    text = "cell,ok,mbps\n1,y,5\n2.0,y,6\n3,y,7\n1,n,8\n"
    assert mbps(read(text, where=["cell=1", "cell=2", "ok!=n"])) == [[5, 6]]


def test_a_value_can_stand_for_a_missing_reading(read):
    assert mbps(read("mbps\n5\n0\n999\n7\n", missing=[0, 999])) == [[5, 5, 5, 7]]
    assert "missing readings: 2" in read.notes


def test_the_command_line_says_which_cqi_table_it_uses(cli, folder):
    Path("cqi.csv").write_text("cqi_a,cqi_b\n15,2\n")
    plain = cli("plan --t 1 --json --trace cqi.csv")
    assert json.loads(plain.stdout)["capacities"] == [5.5547, 0.2344]
    assert "64QAM table" in plain.stderr
    chosen = cli("plan --t 1 --json --trace cqi.csv --cqi-table 256QAM")
    assert (json.loads(chosen.stdout)["capacities"], chosen.stderr) == ([7.4063, 0.377], "")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("snr\n1\n", {"time_unit": "ms"}, "does not apply"),
        ("snr\n1\n", {"cqi_table": "64qam"}, "holds no CQI"),
        ("snr\n1\n", {"header": False}, "has the header"),
        ("snr\n1\n", {"where": "snr>0"}, "COLUMN=VALUE"),
        ("snr\n1\n", {"where": "snr=2"}, "no row"),
        ("snr_lin\n1\n", {"quantity": "snr-db"}, "is linear"),
        ("snr_dB\n1\n", {"quantity": "snr-linear"}, "is in dB"),
        ("rate (bit/s/Hz)\n1\n", {}, "cannot tell the unit"),
        ("time,rnti,snr\n0,1,5\n0.5,2,6\n1,1,5\n1.5,2,6\n", {}, "'rnti' with user_column"),
        ("time,session,snr\n" + "0,a,5\n" * 401 + "0,b,6\n", {}, "'session' with user_column"),
        ("time,way,snr\n0,DL,5\n1,UL,6\n", {}, "'way=DL'"),
        (RAGGED, {}, "mixes downlink .*--where.*'1=DL'"),
        ("snr,cqi\n1,2\n", {}, "'snr', 'cqi' with column="),
        ("DL_bitrate,UL_bitrate\n1,2\n", {"quantity": "kbps"}, "'DL_bitrate', 'UL_bitrate'"),
        ("lat,speed,value\n1,2,3\n", {"quantity": "cqi"}, "--column"),
        ("rate\n1\n", {}, "mbps, kbps, bps with quantity="),
        ("1\n2\n", {}, "snr-db, cqi, mbps"),
        ("deviceId,snr\na,1\nb,2\n", {}, "'deviceId' with user_column="),
        ("a,1\nb,2\n", {"quantity": "cqi"}, "--user-column"),
        ("snr\n1\n", {"column": "sinr"}, "one of 'snr'.*not 'sinr'"),
        ("snr,snr\n1,2\n", {"column": "snr"}, "1 or 2"),
        ("snr\n", {}, "no rows of numbers"),
        ("\n", {}, "is empty"),
        ("cqi\n99\n", {}, "no valid reading"),
        (WIDE, {"users": 3}, "users must be 2"),
        ("snr\n1\n", {"users": 3}, "1 interval, not 3"),
        ("time,snr\n0,1\n1700000000,2\n", {}, "time stamps"),
        ("mbps\n1\n", {"bandwidth_hz": 5}, "does not apply"),
    ],
)
def test_what_cannot_be_read_says_what_to_do(text, options, message, read):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_the_size_limit(read, monkeypatch):
    monkeypatch.setattr(_size_limits, "TRACE_VALUES", 5)
    with pytest.raises(ValueError, match="limit of 5 readings"):
        read(WIDE)


SAMPLES = Path(os.environ.get("CCSIM_TRACE_DIR") or "no samples")
public = pytest.mark.skipif(not SAMPLES.is_dir(), reason="CCSIM_TRACE_DIR is not set")


@public
@pytest.mark.parametrize(
    ("pattern", "flags", "note"),
    [
        ("ucc5g_*.csv", "--column SNR", "missing readings: 66; repeated time stamps: 41"),
        ("ucc5g_*.csv", "--quantity cqi", "repeated time stamps: 35; uneven time steps: 33"),
        ("wifi_*.csv", "--user-column receiverId --quantity mbps", ""),
        ("cicv5g_*.txt", "--users 3", "impossible readings: 2"),
        ("lumos5g_*.tsv", "--users 4 --quantity mbps", "column 1 as seconds"),
        ("5gophers_*.csv", "--users 4", ""),
    ],
)
def test_each_public_sample_streams_verified(pattern, flags, note, cli):
    traces = [word for path in sorted(SAMPLES.glob(pattern)) for word in ("--trace", path)]
    done = cli(f"stream {flags} --t 1 --segments 20 --json", *traces)
    report = json.loads(done.stdout)
    assert report["verified"] and report["qoe"] > 0
    assert note in done.stderr


@public
def test_the_public_samples_have_their_known_zeros():
    path = SAMPLES / "wifi_vehicles_4users.csv"
    trace = read_trace(path, user_column="receiverId", quantity="mbps")
    zeros = dict(zip(trace.names, np.sum(trace.rates == 0, axis=0), strict=True))
    assert zeros == {"m1": 7, "w1": 67, "w2": 52, "w3": 119}
