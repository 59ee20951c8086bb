"""Traces in other formats than delimited text."""

import gzip
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from ccsim import _size_limits
from ccsim.channels import from_snr_db, read_trace

pytestmark = pytest.mark.usefixtures("folder")


def saved(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def lines(times):
    return "".join(f"{time}\n" for time in times)


def array_bytes(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def zipped(member):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(member, "1")
    return file.getvalue()


def kbps(name, **options):
    return (read_trace(name, **options).rates[:, 0] / 1000).tolist()


def periods(*pairs):
    return json.dumps([{"duration_ms": ms, "bandwidth_kbps": rate} for ms, rate in pairs])


PACKETS = lines([*range(2, 1000, 4), *range(2000, 3000, 2), 2999])


@pytest.mark.parametrize("name", ["link.up", "link.down", "link", "link.txt", "link.down.gz"])
def test_mahimahi_has_a_packet_on_each_line(name):
    content = gzip.compress(PACKETS.encode()) if name.endswith("gz") else PACKETS
    assert kbps(saved(name, content)) == [250 * 12, 0, 501 * 12]


def test_a_steady_mahimahi_link_is_steady_to_its_end():
    assert kbps(saved("a.up", "1\n")) == [12_000]
    assert kbps(saved("b", lines(range(1, 2001))), interval=0.5) == [12_000] * 4
    assert kbps(saved("c", lines(range(5, 1500, 10)))) == [1200, 1200]


def test_a_rising_column_is_packets_only_where_that_is_plain_or_asked_for():
    short = saved("short", "500\n1000\n")
    with pytest.raises(ValueError, match="--trace-format mahimahi"):
        read_trace(short)
    assert kbps(short, trace_format="mahimahi") == [24]
    assert kbps(short, quantity="kbps") == [500, 1000]
    assert kbps(saved("long", PACKETS), trace_format="text", quantity="kbps")[:2] == [2, 6]
    with pytest.warns(UserWarning, match="--trace-format"):
        assert kbps(saved("ramp", lines(range(30))), quantity="kbps") == list(range(30))
    with pytest.raises(ValueError, match="line 3: .* not '4'"):
        read_trace(saved("bad", "1\n5\n4\n"), trace_format="mahimahi")


def test_sabre_periods_are_weighted_by_their_time():
    name = saved("net.json", periods((500, 100), (1500, 300), (0, 9), (250, 40)))
    assert kbps(name) == pytest.approx([200, 300, 40])


@pytest.mark.parametrize("content", [PACKETS, periods((1000, 5))], ids=["mahimahi", "sabre"])
@pytest.mark.parametrize(
    "option",
    [
        {"column": 1},
        {"user_column": 1},
        {"time_column": 1},
        {"time_unit": "ms"},
        {"quantity": "mbps"},
        {"where": "1=2"},
        {"missing": 0},
        {"header": False},
        {"cqi_table": "256qam"},
        {"bandwidth_hz": 5},
    ],
)
def test_no_option_is_ignored(content, option):
    kind = "sabre" if "bandwidth_kbps" in content else "mahimahi"
    with pytest.raises(ValueError, match="does not apply"):
        read_trace(saved("trace", content), trace_format=kind, **option)


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "i2"])
@pytest.mark.parametrize("order", "CF")
def test_an_array_has_a_column_for_each_user(dtype, order):
    snr = np.array([[9, -2, 4], [7, 3, 0]], dtype, order=order)
    for content in (array_bytes(snr), gzip.compress(array_bytes(snr))):
        name = saved("snr.npy", content)
        assert read_trace(name, quantity="snr-db").rates == pytest.approx(from_snr_db(snr))
    assert read_trace(name, quantity="snr-db", column=2).rates[:, 0] == pytest.approx(
        from_snr_db([-2, 3])
    )


def test_the_header_of_an_array_is_checked_before_its_data_is_read():
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 4)}
    np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match="past the limit"):
        read_trace(saved("huge.npy", file.getvalue()), quantity="cqi")


def test_gzip_is_unpacked_up_to_a_limit(monkeypatch):
    name = saved("car.csv.gz", gzip.compress(("kbps\r\n" + "5\r\n" * 500).encode("utf-16")))
    assert (kbps(name), read_trace(name).names) == ([5] * 500, ("car",))
    monkeypatch.setattr(_size_limits, "TEXT_BYTES", 1000)
    with pytest.raises(ValueError, match="unpacks to over the limit of 1,000"):
        read_trace(name)


REFUSED = {
    "plain numbers, not 'object'": array_bytes(np.array([{}])),
    "from_gains": array_bytes(np.array([1j])),
    "not the shape": array_bytes(np.ones((2, 2, 2))),
    "cut off": array_bytes(np.ones(4))[:-1],
    "one array in each file": array_bytes(np.ones(4)) * 2,
    "header is damaged": array_bytes(np.ones(4))[:30],
    "does not say its unit": array_bytes(np.ones(4)),
    "damaged gzip": gzip.compress(b"snr\n1\n2\n")[:-6],
    "MATLAB .*writematrix": b"MATLAB 5.0 MAT-file\0\0",
    "xlsx .*CSV": zipped("[Content_Types].xml"),
    "npz .*numpy.save": zipped("snr.npy"),
    "zip .*unpack": zipped("snr.csv"),
    "iperf3 report": "[  4]   0.00-1.00   sec  1 MBytes  8.39 Mbits/sec\n",
    "iperf3 report.*time,bps": '{"intervals": [{"sum": {"bits_per_second": 5}}]}',
    "JSON of another kind": "[[1, 2],\n[3, 4]]",
    "not one JSON value": periods((1, 1))[:-1],
    "period 2: bandwidth_kbps": periods((1, 1), (1, -1)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_read_is_refused_by_name(message):
    with pytest.raises(ValueError, match=message):
        read_trace(saved("trace", REFUSED[message]))
