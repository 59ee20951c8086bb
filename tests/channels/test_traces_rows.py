"""Every row of a trace counts, no column is dropped in silence, and a guess refuses nothing."""

import pytest

from tests.channels.test_traces import mbps, read

__all__ = ["read"]
pytestmark = pytest.mark.usefixtures("folder")


def after_many(header, row, *last):
    return "\n".join([header, *(row.format(n) for n in range(450)), *last]) + "\n"


def test_a_late_change_of_unit_is_followed(read):
    text = after_many("", "7,Mbit/s", "300,Kbit/s", "20,bit/s")
    assert mbps(read(text, quantity="mbps"))[0][-3:] == pytest.approx([7, 0.3, 2e-5])
    assert mbps(read(text))[0][-3:] == pytest.approx([7, 0.3, 2e-5])


def test_a_stated_quantity_overrules_one_unit_for_all_rows(read):
    assert mbps(read("rate,unit\n5,kbps\n6,kbps\n", quantity="mbps")) == [[5, 6]]
    assert "against the unit" in read.notes


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (after_many("time,way,mbps", "{},DL,9", "450,UL,1"), "mixes downlink"),
        (after_many("", "{},car1,9", "0,car2,1", "1,car2,1"), "holds the user"),
        ("time,link,mbps\n0,up,1\n0,down,9\n1,up,1\n1,down,9\n", "mixes downlink"),
    ],
    ids=["uplink", "user", "side by side"],
)
def test_rows_of_another_kind_are_noticed_wherever_they_are(read, text, error):
    with pytest.raises(ValueError, match=error):
        read(text, quantity="mbps")


def test_a_late_decimal_comma_tells_what_earlier_points_were(read):
    text = after_many("time;kbps", "{};2.000", "450;1.500,5")
    assert mbps(read(text))[0][-2:] == [2, 1.5005]


def test_an_empty_interval_keeps_the_last_reading_and_not_the_last_mean(read):
    assert mbps(read("time,mbps\n0.9,2\n0,8\n0.5,8\n3,1\n")) == [[6, 2, 2, 1]]


@pytest.mark.parametrize(
    "times",
    [
        ("+0ns", "+1e+09ns", "+3e+09ns"),
        ("0 ms", "1s", "3000000us"),
        ("2024-12-31 23:59:59 UTC", "2025-01-01 00:00:00 UTC", "2025-01-01 00:00:02 UTC"),
        ("2025-03-30 01:59:59 CET", "2025-03-30 03:00:00 CEST", "2025-03-30 03:00:02 CEST"),
        ("2025-03-04 10:00:00 +0100", "2025-03-04 09:00:01 +0000", "2025-03-04 09:00:03 +0000"),
        ("31/12/2024 23:59:59", "01/01/2025 00:00:00", "01/01/2025 00:00:02"),
        ("1/31/25 11:59:59 PM", "2/1/25 12:00:00 AM", "2/1/25 12:00:02 AM"),
        ("Fri Feb 28 23:59:59 2025", "Sat Mar 1 00:00:00 2025", "Sat Mar 1 00:00:02 2025"),
        (
            "[28/Feb/2025:23:59:59 +0000]",
            "[01/Mar/2025:00:00:00 +0000]",
            "[01/Mar/2025:00:00:02 +0000]",
        ),
        ("20250304105959", "20250304110000", "20250304110002"),
        ("20250304_105959", "20250304_110000", "20250304_110002"),
        ("10:59", "11:00", "11:02"),
    ],
    ids=lambda times: times[0],
)
def test_times_are_read_in_full(read, times):
    rows = "".join(f"{time},{rate}\n" for rate, time in enumerate(times, 1))
    assert mbps(read("time,mbps\n" + rows)) == [[1, 2, 2, 3]]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("time,mbps\n20.05.2025 09:00,1\n22.05.2025 10:00,2\n", ""),
        ("date,time,mbps\n2025-05-20,09:00:00,1\n2025-05-22,10:00:00,2\n", ""),
        ("2025-05-20 09:00:00 1\n2025-05-22 10:00:00 2\n", ""),
        ("time,mbps\n02/05/2025 09:00,1\n04/05/2025 10:00,2\n", "read the day first"),
        ("time,mbps\n05/02/2025 09:00,1\n05/04/2025 10:00,2\n", "read the month first"),
    ],
)
def test_no_part_of_a_date_is_dropped(read, text, note):
    assert mbps(read(text, interval=3600, quantity="mbps")) == [[1] * 49 + [2]]
    assert note in read.notes and ("first in dates" in read.notes) == bool(note)


def test_two_fields_of_a_time_are_read_as_the_user_says(read):
    text = "time,mbps\n10:59,1\n11:00,2\n"
    assert len(read(text, interval=60)) == 2 and "as hours and minutes" in read.notes
    assert len(read(text, time_unit="min")) == 61 and "'10:59'" not in read.notes
    assert len(read(text, interval=60, time_unit="s")) == 1


def test_a_time_that_cannot_be_read_is_named(read):
    assert mbps(read("time,mbps\nmorning,1\nnoon,2\n")) == [[1, 2]]
    assert "'time' holds no times" in read.notes


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,brate\n0,500k\n1,2.0M\n2,0\n", {"quantity": "bps"}),
        ("time,kbps\n0,500\n1,2 Mbps\n2,0\n", {}),
        ("time,rate\n0s,500 kbit/s\n1s,2Mbps\n2s,0 bps\n", {}),
        ("500k\n2M\n0k\n", {"quantity": "bps"}),
    ],
)
def test_a_number_with_a_unit_is_a_reading(read, text, options):
    assert mbps(read(text, **options)) == [[0.5, 2, 0]] and not read.notes


def test_names_with_units_are_still_a_header(read):
    assert read("10Mbps,20Mbps\n1,2\n3,4\n", quantity="mbps").names == ("10Mbps", "20Mbps")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("time,mbps,rnti\n0,1,70\n1,2,0\n2,3,71\n3,4,0\n", "read as one user"),
        ("time,mbps,rnti\n0,1,70\n1,2,71\n2,3,70\n3,4,70\n", "read as one user"),
        ("time,mbps,state\n0,1,UP\n1,2,DOWN\n2,3,UP\n3,4,UP\n", "kept all rows"),
        ("rnti mbps\n70 1\n70 2\n\nrnti  mbps\n70 3\n70 4\n", ""),
        ("time,mbps,remark\n0,1\n1,2,left the tunnel\n2,3\n3,4\n", ""),
        ("time mbps remark\n0 1\n1 2 tunnel\n2 3 ok\n3 4 a long one\n", ""),
        ("time,mbps\n0,1\n52,13,7\n1,2\n52,13,8\n2,3\n3,4\n", "too many fields: 2 of 6"),
    ],
)
def test_a_guess_is_at_most_a_warning(read, text, note):
    assert mbps(read(text)) == [[1, 2, 3, 4]]
    assert note in read.notes and bool(note) == bool(read.notes)


def test_times_far_apart_are_seconds_with_a_warning(read):
    assert len(read("time,mbps\n0,1\n300,2\n")) == 301 and "--time-unit ms" in read.notes


def test_a_stated_quantity_means_that_rising_numbers_are_no_packet_times(read):
    assert mbps(read("500\n" * 60 + "2000\n" * 60, quantity="kbps")) == [[0.5] * 60 + [2] * 60]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("mbps,download_time\n5,0.8s\n6,1.2s\n7,0.4s\n", {}),
        ("mbps,time\n5,23ms\n6,25ms\n7,21ms\n", {}),
        ("0 5 23ms\n1 6 25ms\n2 7 27ms\n", {"quantity": "mbps"}),
    ],
)
def test_durations_are_no_clock(read, text, options):
    assert mbps(read(text, **options)) == [[5, 6, 7]] and read.notes


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,unit,rate\n0,Mbps,12\n1,kbps,800\n", {}),
        ("time,rate,rtt,unit\n0,12,30,Mbps\n1,800,31,kbps\n", {"quantity": "mbps"}),
        ("0,Mbps,12\n1,kbps,800\n", {"quantity": "mbps"}),
        ("time rate\n0 12 Mbps\n1 800 kbps\n", {}),
        ("time,dl_mbps,ul,unit\n0,12,1,Mbps\n1,0.8,1,kbps\n", {"column": "dl_mbps"}),
        ("time,mbps,note\n0,12\n1,0.8\n", {}),
        ("time,mbps\n0,12\nTime,Mbps\n1,0.8\n", {}),
    ],
)
def test_units_are_found_wherever_they_stand(read, text, options):
    assert mbps(read(text, **options)) == [[12, pytest.approx(0.8)]]


@pytest.mark.parametrize("second", ["time,kbps", "mbps,time", "time_ms,mbps"])
def test_a_second_header_that_changes_the_meaning_is_refused(read, second):
    with pytest.raises(ValueError, match="a second header has .* split the file"):
        read(f"time,mbps\n0,12\n1,12\n{second}\n2,800\n")


@pytest.mark.parametrize(
    ("evening", "morning"),
    [
        *[("Dec 31", "Jan  1"), ("12-31", "01-01"), ("Feb 28", "Mar  1"), ("Feb 28", "Feb 29")],
        *[("Feb 29", "Mar  1"), ("25-03-04", "25-03-05"), ("04/03/25", "05/03/25")],
    ],
)
def test_midnight_passes_in_dates_with_a_short_year_or_none(read, evening, morning):
    text = f"time,mbps\n{evening} 23:59:58,1\n{evening} 23:59:59,2\n{morning} 00:00:00,3\n"
    assert mbps(read(text)) == [[1, 2, 3]]
