"""Exports that are easily misread give the right values, or a warning that names the option."""

import datetime as dt
import io
import os
import subprocess
import sys
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

from inputmodels import InputError, read_column


def read(content, column=None, **options):
    return read_column(io.StringIO(content.replace("|", "\n")), column, **options)


def warned(found):
    return " ".join(found.warnings)


@pytest.mark.parametrize(
    ("name", "day"), [("date", "2024-03-04"), ("date", "240304"), ("when", "4 Mar 2024")]
)
def test_gaps_within_a_date_do_not_depend_on_the_order_of_the_rows(name, day):
    rows = [f"{day},{time}" for time in ("8:00:00", "12:00:00", "21:00:00", "8:30:00", "16:30:00")]
    found = read("|".join([f"{name},at", *rows]), "at", gaps=True, within=name, unit="minutes")
    assert list(found) == [30, 210, 270, 270]


def test_the_order_of_groups_with_long_labels_is_the_same_in_every_process():
    """A stored run checks its data when it resumes, so Python's own `hash` of a text would not do."""
    rows = [f"{'x' * 70}{group},9:{minute}" for group in "abcd" for minute in (10, ord(group) - 60, 11)]
    script = "import sys, inputmodels; print(inputmodels.read_column(sys.stdin, 'at', gaps=True, within='g'))"
    run = partial(subprocess.check_output, [sys.executable, "-c", script], input="\n".join(["g,at", *rows]))
    assert len({run(text=True, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "123"}) == 1


def test_a_night_shift_passes_midnight_within_its_date():
    found = read("date,at|2024-03-04,22:00|2024-03-04,23:50|2024-03-04,0:10", "at", gaps=True, within="date")
    assert list(found) == [6600, 1200] and "read as the next day" in warned(found)


def shop(sells):
    """Six weeks of bread from Monday to Saturday, and the tarts that `sells` gives for each day's number."""
    days = pd.bdate_range("2024-03-04", periods=36, freq="C", weekmask="1111110").strftime("%F")
    return "date,item,qty|" + "|".join(f"{d},bread,5" + f"|{d},tart,2" * sells(i) for i, d in enumerate(days))


def test_drop_empty_keeps_the_open_days_on_which_one_item_did_not_sell():
    found = read(shop(lambda i: i % 5 == 1), "qty", per="day", where="item = tart", drop_empty=True)
    assert list(found) == [2 * (i % 5 == 1) for i in range(36)] and not found.warnings


@pytest.mark.parametrize(
    ("sells", "days"), [(lambda i: i % 6 != 5, 30), (lambda i: 20 * (i not in (8, 17)), 34)]
)
def test_drop_empty_leaves_out_the_days_on_which_only_the_filtered_part_was_closed(sells, days):
    found = read(shop(sells), "qty", per="day", where="item = tart", drop_empty=True)
    assert len(found) == days and min(found) > 0 and "as closed" in warned(found)


@pytest.mark.parametrize(
    "rows",
    [
        "A,10|A,12|A Total,22|B,30|B,32|B Total,62",
        "A,10|A,12|Total A,22|B,30|B,32|Total for B,62|Grand Total,84",
        "A,10|,12|A Total,22|B,30|,32|B Total,62",
        "A,10|A,12|A Average,11|B,30|B,32|B Average,31",
        "A,10|A Subtotal,10|B,12|B,30|B,32|B Subtotal,74",
        "2023,10|2023,12|2023 Total,22|2024,30|2024,32|2024 Total,62",
        "1/13/24,10|1/13/24,12|1/13/24 Total,22|1/14/24,30|1/14/24,32|1/14/24 Total,62",
    ],
)
def test_labelled_subtotals_are_left_out(rows):
    found = read(f"ward,minutes|{rows}", "minutes")
    assert list(found) == [10, 12, 30, 32] and "totals" in warned(found)


@pytest.mark.parametrize(
    ("cells", "count"),
    [
        ([*range(200, 210), 2046], 11),  # near the sum, but counts are not rounded
        ([*range(200, 210), 2045], 10),
        ([*np.arange(200.25, 210), 2047.51], 10),  # within what rounding explains
        ([*np.arange(200.25, 210), 2048.75], 11),
    ],
)
def test_a_last_row_is_a_total_only_if_it_adds_up(cells, count):
    found = read("|".join(map(str, ["x", *cells])))
    assert len(found) == count and "total of those above" in warned(found)


def test_a_numbered_row_is_no_total():
    assert len(read("n,x|" + "|".join(f"{n},1" for n in range(1, 10)) + "|10,9", "x")) == 10


def test_a_label_on_the_first_row_of_its_group():
    content = "ward,minutes|A,10|,12|,14|B,30|,32|,34"
    assert 'fill_down="ward"' in warned(read(content, "minutes", where="ward = A"))
    found = read(content, "minutes", where="ward = A", fill_down="ward")
    assert (list(found), found.warnings) == ([10, 12, 14], [])
    dates = "date,qty|2024-03-04,1|,2||2024-03-05,4|,1|,1"
    assert 'fill_down="date"' in warned(read(dates, "qty", per="day"))
    assert list(read(dates, per="day", fill_down="date")) == [2, 3]


@pytest.mark.parametrize(
    "top", ["2022,2023,2024", "Sales||2024,2023,2022", "2024-01-01,2024-02-01,2024-03-01", "2022,2023,total"]
)
def test_a_header_of_periods_is_no_observation(top):
    assert list(read(f"{top}|4,6,7|15,5,20|8,2,9|10,4,5", 2)) == [6, 5, 2, 4]


def test_a_header_of_years_alone_is_no_data():
    with pytest.raises(InputError, match="no rows"):
        read("part,2021,2022,2023", across=True)


def test_the_label_of_a_filter_shows_the_code_page():
    assert list(
        read_column(io.BytesIO("city,x\nŁódź,1\nRome,2\n".encode("cp1250")), "x", where="city = Łódź")
    ) == [1]


def test_years_that_are_data_stay_data():
    assert list(read("2001,2002|1999,2004|2010,2011", 2)) == [2002, 2004, 2011]


def test_a_repeated_day():
    days = [1, 2, 3, 4, 4, 5, 6, 7, 8]
    content = "date,riders|" + "|".join(f"2024-03-0{day},{100 + day}" for day in days)
    for options in ({}, {"per": "day"}):
        assert "one_per" in warned(read(content, "riders", **options))
        found = read(content, "riders", one_per="date", **options)
        assert (np.mean(found), found.warnings) == (104.5, [])


def test_a_partial_first_or_last_day():
    content = "time,qty|" + "|".join(
        pd.date_range("2024-02-29 20:10", periods=125, freq="h").strftime("%F %R,1")
    )
    found = warned(read(content, "qty", per="day"))
    assert 'where="time > 2024-02-29"' in found and 'where="time < 2024-03-06"' in found
    found = read(content, "qty", per="day", where="time > 2024-02-29 and time < 2024-03-06")
    assert (list(found), found.warnings) == ([24] * 5, [])


def test_ordinary_logs_draw_no_warning():
    rng = np.random.default_rng(0)
    for rate in (1, 3, 30):
        times = pd.Timestamp("2024-05-01") + pd.to_timedelta(np.sort(rng.random(60 * rate)) * 60, "D")
        frame = pd.DataFrame({"at": times.floor("s"), "qty": rng.integers(1, 4, len(times))})
        for options in ({"column": "qty"}, {"column": "qty", "per": "day"}, {"per": "day"}, {"gaps": True}):
            assert read(frame.to_csv(), **options).warnings == []


@pytest.mark.parametrize("epoch", [dt.datetime(1899, 12, 30), dt.datetime(1904, 1, 1)])
def test_long_durations_in_the_format_of_a_clock(epoch):
    hours, book, file = [2.5, 24, 48, 30.25, 1500.5, 9000], openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch
    book.active.append(["took"])
    for row, each in enumerate(hours, 2):
        book.active.cell(row, 1, each / 24).number_format = "h:mm"
    book.save(file)
    assert list(read_column(io.BytesIO(file.getvalue()), unit="hours")) == hours
    assert list(read_column(pd.read_excel(file, engine="openpyxl"), unit="hours")) == hours


@pytest.mark.parametrize(("ten", "zero"), [(" $10.00 ", " $-   "), ("10 €", "- €"), ("£ 10", "£ -")])
def test_the_accounting_zero(ten, zero):
    found = read(f"visit,cost|1,{zero}|2,{ten}|3,{zero}", "cost")
    assert (list(found), found.skipped) == ([0, 10, 0], 0)


@pytest.mark.parametrize("marker", ["9,999", 9.999, "9,9990"])
def test_a_marker_for_missing_may_have_the_decimal_comma_of_the_file(marker):
    found = read("ward;x|A;1,5|A;9,999|B;2,25", "x", missing=marker)
    assert (list(found), found.skipped) == ([1.5, 2.25], 1)


def test_the_comma_in_a_filter_is_not_taken_for_thousands_in_silence():
    content = "ward;x|A;1,1|A;1,5|B;2,25"
    assert 'decimal=","' in warned(read(content, "x", where="x < 1,250"))
    found = read(content, "x", where="x < 1,250", decimal=",")
    assert (list(found), found.warnings) == ([1.1], [])


@pytest.mark.parametrize("slip", ["North.", "Nor th"])
def test_a_label_with_a_slip_is_pointed_out(slip):
    content = f"ward,x|North,1|{slip},2|A+,3|A-,4|North,5"
    assert repr(slip) in warned(read(content, "ward"))
    assert repr(slip) in warned(read(content, "x", where="ward = north"))
    assert not read(content, "x", where=f"ward in North, {slip}, A+").warnings


def test_the_shorter_of_two_columns_has_no_missing_values():
    found = read("a,b|1.5,2.5|3.5,4.5|5.5,|6.5,", "b")
    assert (list(found), found.skipped, found.warnings) == ([2.5, 4.5], 0, [])
    assert read("day,a,b|Mon,1.5,2.5|Tue,3.5,4.5|Wed,5.5,|Thu,6.5,", "b").skipped == 2


@pytest.mark.parametrize(
    ("form", "step", "options"),
    [
        ("%y%m%d", "3D", {}),
        ("%d%m%y", "3D", {"date_order": "dmy"}),
        ("%m%d%Y", "3D", {}),
        ("%Y%m", "MS", {}),
        ("%b-%y", "MS", {}),
        ("%B %Y", "MS", {}),
        ("%Y-%m", "MS", {}),
        ("%G-W%V", "W-MON", {}),
        ("%d-%b-%y %I.%M.%S.%f %p", "1999min", {}),
        ("%d-%m-%Y:%H.%M", "1999min", {}),
        ("%Y%m%d%H%M%S", "1999min", {}),
        ("%Y%m%d%H", "29h", {"date_format": "%Y%m%d%H"}),
        ("%j of %Y at %H%M +0100", "1999min", {"date_format": "%j of %Y at %H%M %z"}),
    ],
)
def test_spellings_of_dates(form, step, options):
    times = pd.date_range("2023-11-01", periods=20, freq=step)
    found = read("|".join(["when", *times.strftime(form)]), "when", gaps=True, unit="days", **options)
    assert list(found) == pytest.approx(list(times.diff()[1:] / pd.Timedelta("1D")))


def test_numbers_that_only_look_like_times_stay_numbers():
    assert list(read("date x|2024-01-01 10.30|2024-01-02 12.45")) == [10.3, 12.45]
    assert read("t|41130|41201|41202", gaps=True, from_unit="days", unit="days")[0] == 71


def test_a_format_covers_a_pair_and_holds_for_every_cell():
    pair = {"time": ["d", "t"], "gaps": True, "date_format": "%y%m%d %H%M%S"}
    assert list(read("d,t|90131,235950|90201,12345", **pair)) == [10 + 5025]
    with pytest.raises(InputError, match="line 3: '04/15/2024'"):
        read("t|13/04/2024|04/15/2024|20/04/2024", gaps=True, date_format="%d/%m/%Y")
    with pytest.raises(InputError, match="date_format cannot be"):
        read("t|13/04/2024|20/04/2024", gaps=True, date_format="%Q")


def test_what_may_be_a_date_is_not_guessed_in_silence():
    content = "date|240130|240130|240131|240131|240201"
    assert list(found := read(content, time="date", per="day")) == [2, 2, 1] and "%y%m%d" in warned(found)
    assert 'date_format="%y%m%d"' in warned(read(content, gaps=True))
    assert list(read(content, time="date", per="day", where="date > 2024-01-30", date_order="ymd")) == [2, 1]
    with pytest.raises(InputError, match="a year or a day"):
        read("t|Jan-24|Jan-25|Jan-26", gaps=True)
    assert list(read("month,x|Jan-24,1|Feb-24,2", "month")) == ["Jan-24", "Feb-24"]
