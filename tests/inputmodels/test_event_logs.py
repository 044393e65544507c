"""Durations, gaps, totals and filters."""

import io

import numpy as np
import pandas as pd
import pytest

from inputmodels import InputError, read_column


def read(content, column=None, **options):
    return read_column(io.StringIO(content.replace("|", "\n")), column, **options)


SPAN = {"start": "a", "end": "b"}


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("0:01:30", 90),
        ("100:00:00", 360000),
        ("00:00:01.25", 1.25),
        ("1:02.5", 62.5),
        ("1 days 00:00:10", 86410),
        ("1 day, 0:00:10", 86410),
        ("1h 30m", 5400),
        ("2.5 min", 150),
        ("PT1M5S", 65),
    ],
)
def test_durations(cell, seconds):
    assert list(read(f'x|"{cell}"', "x")) == [seconds]


def test_units():
    assert list(read("x|0:01:30", unit="min")) == [1.5]
    assert list(read("x|12:30", from_unit="minutes")) == [750]
    assert list(read("x|12:30", from_unit="hours", unit="hours")) == [12.5]
    assert list(read("x|90", from_unit="seconds", unit="minutes")) == [1.5]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S+05:30",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S",
        "%d-%b-%y %H:%M:%S",
        "%A, %B %d, %Y %I:%M:%S%p",
        "%d/%b/%Y:%H:%M:%S -0700",
        "%Y%m%dT%H:%M:%S",
    ],
)
def test_end_minus_start_in_any_form(form):
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2023-12-01") + pd.to_timedelta(rng.integers(0, 10**7, 200), "s")
    seconds = rng.integers(0, 10**5, 200)
    frame = pd.DataFrame({"a": start, "b": start + pd.to_timedelta(seconds, "s")})
    assert list(read(frame.to_csv(date_format=form), **SPAN)) == list(seconds)


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("a,b|23:50,00:10|9:00,9:30", SPAN, [20, 30]),
        ("a,b|11:50 PM,12:10 AM", SPAN, [20]),
        ("a,b|9:00,8:00", SPAN | {"overnight": True}, [23 * 60]),
        ("a,b|0950,1010|2355,5", SPAN | {"from_unit": "hhmm"}, [20, 10]),
        ("a,b|9.5,10.05|10,10.3", SPAN | {"from_unit": "hhmm"}, [15, 30]),
        ("a,b|60,180", SPAN | {"from_unit": "seconds"}, [2]),
        ("a,b|45000.25,45000.5", SPAN | {"from_unit": "days"}, [360]),
        ("a,b|20240131,20240201", SPAN, [1440]),
        ("a,b|2024-01-31 23:50,00:10", SPAN, [20]),
        ("d,a,b|2024-01-31,23:50,00:10", {"start": ["d", "a"], "end": ["d", "b"]}, [20]),
        ("d,a,e,b|1/31/24,23:50,2/2/24,0:10", {"start": ["d", "a"], "end": ["e", "b"]}, [1460]),
        ("a,b|03/04/2024 9:00,03/04/2024 9:30", SPAN, [30]),
        ("a,b|03/04/2024,04/04/2024", SPAN | {"date_order": "dmy"}, [1440]),
        ("a,b|03/04/2024,04/04/2024", SPAN | {"date_order": "mdy"}, [31 * 1440]),
        ("a,b|2024-03-31 00:30+00:00,2024-03-31 02:30+01:00", SPAN, [60]),
        ("a,b|2024-03-31 00:30,2024-03-31 02:30", SPAN | {"timezone": "Europe/London"}, [60]),
        ("a,b|2024-10-27 00:30,2024-10-27 02:30", SPAN | {"timezone": "Europe/London"}, [180]),
        ("a,b|2024-10-27 01:50,2024-10-27 01:10", SPAN | {"timezone": "Europe/London"}, [20]),
        (
            "d,a,b|2024-03-30,23:00,03:00",
            {"start": ["d", "a"], "end": ["d", "b"], "timezone": "Europe/London"},
            [180],
        ),
        ("t|9:00|9:10|9:10|9:40", {"gaps": True}, [10, 0, 30]),
        ("t|9:40|9:10|9:00", {"gaps": True}, [10, 30]),
        ("t|23:50|23:55|0:05", {"gaps": True}, [5, 10]),
        ("t|9:00|16:00|9:10|9:30", {"gaps": True, "drop_negative": True}, [420, 20]),
        ("t|2024-01-01 9:10|2024-01-01 9:00|2024-01-01 9:30", {"gaps": True}, [10, 20]),
        ("t|3/4/24 9:00|3/4/24 9:10|4/4/24 9:00|4/4/24 9:30", {"gaps": True, "within": "day"}, [10, 30]),
        ("g,t|a,9:00|b,9:01|b,9:03|a,9:10", {"time": "t", "gaps": True, "within": "g"}, [2, 10]),
        ("d,t|2024-01-01,23:00|2024-01-02,1:00", {"time": ["d", "t"], "gaps": True}, [120]),
        (
            "t|2024-10-27 00:50|2024-10-27 01:40|2024-10-27 01:10|2024-10-27 01:50|2024-10-27 02:00",
            {"gaps": True, "timezone": "Europe/London"},
            [50, 30, 40, 10],
        ),
    ],
)
def test_minutes(content, options, values):
    assert list(read(content, unit="minutes", **options)) == values


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x|12:30|1:05", {}, r"line 2: '12:30'.*from_unit="),
        ("x|0:00:10|0:61:00|0:00:20", {}, "line 3: '0:61:00'"),
        ("x|0:00:10|-0:00:05", {}, "line 3: the duration is negative.*drop_negative"),
        ("x|90", {"unit": "minutes"}, "from_unit="),
        ("x|2024-01-01|2024-01-02", {}, "gaps, per or rates"),
        ("a,b|9:00,9:10|9:30,9:29", SPAN, r"line 3: the duration is negative, -60 seconds.*overnight"),
        ("a,b|03/04/2024,04/04/2024", SPAN, r"line 2.*'03/04/2024'.*date_order="),
        (
            "a,b|13/04/2024,14/04/2024|04/15/2024,04/15/2024|20/04/2024,21/04/2024",
            SPAN,
            "line 3: '04/15/2024'",
        ),
        ("a,b|2023-02-28,2023-02-29|2023-02-01,2023-02-02", SPAN, "line 2: '2023-02-29'"),
        (
            "a,b|2024-03-31 01:30,2024-03-31 03:00",
            SPAN | {"timezone": "Europe/London"},
            "line 2.*never showed",
        ),
        ("a,b|2024-03-31 01:30,2024-03-31 03:00", SPAN | {"timezone": "Europe/Londn"}, "Europe/London"),
        ("a,b|45000.25,45000.5", SPAN, 'from_unit="days"'),
        ("a,b|1,2", {"start": "a"}, "needs the option end"),
        ("t|9:00|16:00|9:10|9:30", {"gaps": True}, "line 4: the gap is negative.*within"),
        ("t|9:00|9:10", {"gaps": True, "within": "day"}, "have no date"),
        ("t|03/04/2024|04/04/2024", {"per": "day"}, "date_order="),
        ("k,x|a,1", {"column": "x", "where": "k = b"}, "never holds 'b'"),
        ("k,x|a,1", {"column": "x", "where": "x > 5"}, "no row passes"),
        ("k,x|a,1", {"column": "x", "where": "k = a or x = 1"}, "Cannot read the filter"),
        ("k,x|a,1", {"column": "x", "by": "k"}, "read_input"),
    ],
)
def test_refusals(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_dropped_rows_are_counted():
    found = read("a,b|9:00,9:10|9:30,9:29|9:40,Unknown", **SPAN, drop_negative=True)
    assert (list(found), found.skipped, found.unit) == ([600], 2, "seconds")


def test_warnings_say_which_option_is_missing():
    assert "timezone" in read("a,b|2024-03-31 00:30,2024-03-31 02:30", **SPAN).warnings[0]
    assert not read("a,b|2024-03-24 00:30,2024-03-24 02:30", **SPAN).warnings
    days = "|".join(f"2024-01-0{day} 9:{minute}0" for day in (1, 2, 3) for minute in range(4))
    assert 'within="day"' in read(f"t|{days}", gaps=True).warnings[0]
    weekdays = "|".join(pd.bdate_range("2024-01-03", periods=30).strftime("%F"))
    assert "Saturday or Sunday" in read(f"t|{weekdays}", per="day").warnings[0]
    assert "incomplete" in read(f"t|{weekdays}", per="week").warnings[0]
    assert "mistyped" in read(f"t|2014-01-03|{weekdays}", per="day").warnings[-1]


@pytest.mark.parametrize(("per", "rule"), [("hour", "h"), ("day", "D"), ("week", "W"), ("month", "MS")])
def test_totals_agree_with_pandas(per, rule):
    rng = np.random.default_rng(0)
    when = pd.Timestamp("2023-11-01") + pd.to_timedelta(rng.integers(0, 10**7, 90), "s")
    frame = pd.DataFrame({"when": when, "sold": rng.integers(1, 9, 90)})
    periods = frame.resample(rule, on="when")["sold"]
    assert list(read(frame.to_csv(), "sold", time="when", per=per)) == list(periods.sum())
    assert list(read(frame.to_csv(), "when", per=per)) == list(periods.size())


SALES = """day,item,n
2024-01-01,tea,1
2024-01-02,Fish and chips,2
2024-01-02,tea,3
2024-01-04,Fish and chips,4
2024-01-05,tea,5"""


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"where": "item = TEA"}, [1, 3, 5]),
        ({"where": "item == 'tea' and n >= 3"}, [3, 5]),
        ({"where": "item = Fish and chips and n < 3"}, [2]),
        ({"where": "item != Fish and n > 1 and item != Fish and chips"}, [3, 5]),
        ({"where": ["item != tea", "n in 1, 4.0"]}, [4]),
        ({"where": "n not in (1, 2)"}, [3, 4, 5]),
        ({"where": {"item": "tea", "n": [1, 5]}}, [1, 5]),
        ({"where": "day > 2024-01-02"}, [4, 5]),
        ({"where": "weekday in Mon, Friday"}, [1, 5]),
        ({"per": "day"}, [1, 5, 0, 4, 5]),
        ({"per": "day", "drop_empty": True}, [1, 5, 4, 5]),
        ({"per": "day", "where": "item != tea"}, [0, 2, 0, 4, 0]),
        ({"per": "day", "where": "day >= 2024-01-02"}, [5, 0, 4, 5]),
        ({"per": "day", "where": "weekday != Tuesday"}, [1, 0, 4, 5]),
    ],
)
def test_filters_and_empty_days(options, values):
    assert list(read(SALES, "n", **options)) == values


@pytest.mark.parametrize(
    "where",
    [
        "age in <18, >65",
        "age not in '18-65'",
        "days in bed in 1, 3",
        "days in bed not in 2",
        "days in bed != 2",
    ],
)
def test_a_filter_tells_its_own_words_from_those_of_names_and_labels(where):
    assert list(read("age,days in bed|<18,1|18-65,2|>65,3", "days in bed", where=where)) == [1, 3]


def test_hhmm_on_a_column_of_values_says_that_it_converts_nothing():
    column = read_column(pd.DataFrame({"stay": [130, 45]}), "stay", from_unit="hhmm")
    assert list(column) == [130, 45]
    assert "is not read as 1:30" in column.warnings[0]
