"""One sample, saved in many forms, gives the same values or a message that names the cause."""

import csv
import datetime as dt
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from inputmodels import InputError, read_column
from inputmodels.files.parsing import columns as cells
from inputmodels.files.sources import grid as limits


def read(content, column=None, **options):
    return read_column(
        io.BytesIO(content.encode() if isinstance(content, str) else content), column, **options
    )


@st.composite
def tables(draw):
    """Return a file in a random dialect, the values in its column "service time", and the number missing."""
    delimiter = draw(st.sampled_from(",;\t|"))
    decimal, thousands = draw(
        st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")])
    )
    places = draw(st.integers(0, 4))
    around = draw(st.sampled_from(["{}", "${}" if decimal == "." else "kr {}", "{} €", " {} "]))
    scaled = draw(st.lists(st.integers(-(10**5), 10**9), min_size=3, max_size=25))
    values = [number / 10**places for number in scaled]

    def written(value):
        return around.format(f"{value:,.{places}f}".translate({ord(","): thousands, ord("."): decimal}))

    others = draw(st.lists(st.sampled_from(["id", "date", "who"]), unique=True))
    names = draw(st.permutations([*others, "service time"]))
    header = [draw(st.sampled_from([str, str.upper, str.title, " {} ".format]))(name) for name in names]
    who = st.sampled_from(["Zoë", "Müller, Ann", 'a 5" pipe', "two\nlines", "a;b", "Max"])
    rows, missing = [], 0
    for i, value in enumerate(values):
        row = {"id": i + 1, "date": f"2024-05-{i + 1:02}", "who": draw(who), "service time": written(value)}
        rows.append([row[name] for name in names])
        extra = draw(st.integers(0, 24))
        if extra == 0:
            rows.append([])
        elif extra == 1 and i < len(values) - 1:
            rows.append(header)
        elif extra == 2:
            rows.append([{**row, "service time": "N/A"}[name] for name in names])
            missing += 1
        elif extra == 3 and names[-1] != "service time":
            rows[-1].pop()
    above = draw(
        st.sampled_from([[], [["Report"]], [["Waits, May 2024"], []], [["Exported:", "2024-06-01"], []]])
    )
    total = [written(sum(values)) if name == "service time" else "" for name in names]
    below = [["Total", *total[1:]]] if names[0] != "service time" and draw(st.booleans()) else []
    below += draw(st.sampled_from([[], [[], ["Source: the booking system"]], [["* provisional"]]]))

    out = io.StringIO()
    ending = draw(st.sampled_from(["\n", "\r\n"]))
    if draw(st.booleans()):
        out.write(f"sep={delimiter}{ending}")
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(out, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(
        [*above, header, *rows, *below]
    )
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    return out.getvalue().encode(encoding), decimal, values, missing


@settings(max_examples=500, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(tables())
def test_random_dialects_read_back(table):
    content, decimal, values, missing = table
    told = read(content, "service time", decimal=decimal)
    assert list(told) == values
    assert told.skipped == missing
    try:
        untold = read(content, "service time")
    except InputError as error:
        assert "decimal=" in str(error)
    else:
        # By convention, where every mark is a point before three digits, it is a decimal point.
        assert list(untold) in (values, [value / 1000 if abs(value) >= 1000 else value for value in values])
        assert list(untold) == values or decimal == ","


@pytest.mark.parametrize("form", ["{!r}", "{:.18e}", "{:.17g}", "{:.25f}", "{:.3E}", "{:.0f}"])
def test_every_digit_counts_as_it_does_for_float(form):
    rng = np.random.default_rng(0)
    numbers = np.r_[rng.normal(size=5000) * 10.0 ** rng.integers(-12, 15, 5000), 2.0 ** np.arange(-20, 20), 0]
    lines = [form.format(number) for number in [*numbers.tolist(), *np.nextafter(numbers[-41:], 0).tolist()]]
    assert list(read("\n".join(lines), decimal=".")) == list(map(float, lines))


def test_blocks_join_up(monkeypatch):
    monkeypatch.setattr(cells, "_BLOCK", 7)
    labels = ["a", "b,\n" * 30 + "b", "a longer label", "a"] * 9
    content = pd.DataFrame({"label": labels, "x": np.arange(36) ** 5 / 4}).to_csv(index=False)
    assert list(read(content, "label")) == labels
    assert list(read(content, "x")) == list(np.arange(36) ** 5 / 4)


@pytest.mark.parametrize(
    ("content", "column", "values"),
    [
        ("1.5\n2\n3", None, [1.5, 2, 3]),
        ("7", None, [7]),
        ("wait\n1,5\n2,25\n", None, [1.5, 2.25]),
        ("1,5\n2\n2,25\n", None, [1.5, 2, 2.25]),
        ("Waits, 2024\n\nwait\n1,5\n2,25\n", "wait", [1.5, 2.25]),
        ("id,wait\n1,5\n2,25\n", None, [5, 25]),
        ("id,wait\n1,5\n2,25\n", 2, [5, 25]),
        ("1,5\n2,25\n", 2, [5, 25]),
        ("wait\r1\r2\r", "WAIT", [1, 2]),
        ("  id   wait\n   1    2.5\n  22   13.0\n", "wait", [2.5, 13]),
        ("# a comment\n# wait\n1.5\n# more\n2.5\n", None, [1.5, 2.5]),
        ("x\n1,234,567\n2,345\n", None, [1234567, 2345]),
        ("x\n0,234\n2,345\n", None, [0.234, 2.345]),
        ("x\n1.234\n2.345\n", None, [1.234, 2.345]),
        ("x\n1.125\n2\n", None, [1.125, 2]),
        ("x;y\n1.234;2,5\n2.345;3\n", "x", [1234, 2345]),
        ('x,y\n"1,234",2.5\n"2,345",3\n', "x", [1234, 2345]),
        ("x\n$1,234\n($2,345)\n", None, [1234, -2345]),
        ("x\n−1\n2-\n+3\n", None, [-1, -2, 3]),
        ("x\n12,34,567.5\n1\n", None, [1234567.5, 1]),
        ("x\n12%\n5.5 %\n", None, [0.12, 0.055]),
        ('x\n="12"\n\'13\n１４\n', None, [12, 13, 14]),
        ('part,x\n5" pipe,1\n"bolt, long",2\n3" pipe,3\n', "x", [1, 2, 3]),
        ("a,x\nu,1,a note\nv,2\nw,3,,\n", "x", [1, 2, 3]),
        ("id;x\n1;5;\n2;6;\n", "x", [5, 6]),
        ("A,x\nA,1\nB,2\nA,x\nA,5\n", "a", ["A", "B", "A"]),
        ("who,x\nAnn,1\nwho,x\n" + "Bo,2\n" * 20, "x", [1] + [2] * 20),
        ("day,x\n,(min)\nMon,1\nTue,2\n", "x", [1, 2]),
        ("region,2019,2020\nnorth,5,6\nsouth,7,8\n", "2020", [6, 8]),
        ("x\n\nday,x\nMon,1\nTue,2\n", "x", [1, 2]),
        ("x,y\n1,a\n2,b\nJune\n3,c\n", "x", [1, 2, 3]),
        ("day,x\nMon,1\nTue,2\nSubtotal,3\nWed,4\nGrand Total,7\nAverage,2.3\n", "x", [1, 2, 4]),
        ("day,x\nMon,1\nTue,2\nWed,4\n,7\n", "x", [1, 2, 4]),
        ("x\n1\n2\n4\n\n7\n", "x", [1, 2, 4]),
        ("x\n1\n2\n3\n", "x", [1, 2, 3]),
        ("x\n2.5\n3.5\n-----\n6.0\n", "x", [2.5, 3.5]),
        ("n,x\nA,2\nB,4\nTotal sales,6\nMean,3\nMax,4\n", "x", [2, 4]),
        ("n,x\nA,2\nB,4\nAverage,3\n", "x", [2, 4]),
        ("n,x\nAverage,2\nGood,4\nAverage,3\n", "x", [2, 4, 3]),
        ("Waits\nWeek 12\n\n1.5\n2.5\n", None, [1.5, 2.5]),
        ("day,x\nMon,1\nTue,2\n\nRows:,2\nChecked by Ann\n", "x", [1, 2]),
        ("who,x\nAnn,1\nBo,2\nMax,3\n", "x", [1, 2, 3]),
        ("what,x\nTotal knee,1\nHip,2\nTotal hip,5\n", "x", [1, 2, 5]),
        ("kind\nred\nNone\n\nNA\nred\n", "kind", ["red", "None", "red"]),
        ("red\nblue\nred\n", None, ["red", "blue", "red"]),
        ("ok\nTRUE\nFALSE\n", None, [True, False]),
    ],
)
def test_forms(content, column, values):
    assert list(read(content, column)) == values


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("x\n1,234\n2,345\n", None, r"line 2: '1,234'.*1234 or 1\.234.*decimal="),
        ("x;y\n1.234;a\n987;b\n", "x", "decimal="),
        ("x\n1.5\n2,5\n", None, r"line 3: '2,5'.*not written like '1\.5' in line 2"),
        ("x\n$1\n€2\n", None, "one unit"),
        ("x\n1%\n2\n", None, "one unit"),
        ("1,5\n2,25\n", 1, "delimiter="),
        ("x\n1\nabout 5\n3\n", None, r"line 3: 'about 5'.*not a number"),
        ("x\ninf\n2\n3\n", None, "line 2: 'inf'"),
        ("x\n7\n8\n>100\n", None, "line 4: '>100'"),
        ("12x\n2\n3\n", None, "line 1: '12x'"),
        ("d,x\n2024-01-01,oops\n2024-01-02,2\n2024-01-03,3\n", None, "line 2: 'oops'"),
        ('n,x\n"a\nb",1\nc,5\nd,oops\n', "x", "line 5: 'oops'"),
        ("x\nsoon\nlater\nnever\n3\n", "x", "line 2: 'soon'.*labels"),
        ("x\n12 kg\n13 kg\n", None, "line 2: '12 kg'"),
        ("id,x\n7,2,5\n8,3\n", "x", r"line 2.*more cells.*cut in two"),
        ('"a"\t"x"\n"1"\t5\t7\n"2"\t6\t8\n', "x", "line 2.*more cells"),
        ("who,n,x\nAnn,1,2\nLee, Bo,3,4\nCy,5,6\n", "x", "line 3.*more cells"),
        ("x,x\n1,2\n", "x", "more than one column.*1 or 2"),
        ("wait,b\n1,2\n", "wiat", "Did you mean 'wait'"),
        ("a,b\n5,2\n3,4\n", None, "several columns"),
        ("x\nNA\nNA\n", "x", "no observations"),
        ("x\n", "x", "no rows"),
        ("a,b\nTotal,2\nTotal,3\n", "b", "no rows"),
        ("", None, "empty"),
        ('{"x": [1, 2]}', None, "JSON"),
        (bytes(range(256)) * 4, None, "neither text nor a workbook"),
        (b"PK\x03\x04 broken", None, "cannot be read as a workbook"),
    ],
)
def test_refusals_name_the_cause(content, column, message):
    with pytest.raises(InputError, match=message):
        read(content, column)


def test_options_settle_what_the_file_does_not():
    assert list(read("x\n1,234\n", decimal=",")) == [1.234]
    assert list(read("x\n1,234\n", decimal=".")) == [1234]
    assert list(read("x\n1\n2\n4\n\n7\n", footer=0)) == [1, 2, 4, 7]
    assert list(read("2024\n1\n2\n9\n", header=1, footer=1)) == [1, 2]
    assert list(read("x\n01\n2\n", labels=True)) == ["01", "2"]
    assert list(read("город\nМосква\nТверь\n".encode("cp1251"), "город")) == ["Москва", "Тверь"]
    assert list(read("k\nżółw\n".encode("cp1250"), "k", encoding="cp1250")) == ["żółw"]
    with pytest.raises(InputError, match="Did you mean 'decimal'"):
        read("1\n", decimals=",")


def test_whatever_is_left_out_is_counted_or_reported():
    found = read(
        "id,x\n1,5\n2,\n\n3,n/a\n4,-999\n5,lost\n6,oops\n7,6\nTotal,11\n",
        "x",
        missing=[-999, "lost"],
        drop_unreadable=True,
    )
    assert (list(found), found.skipped) == ([5, 6], 5)
    assert "line 8 ('oops')" in str(found.warnings[1])
    assert "line 10 ('Total,11')" in found.warnings[0]
    assert read("x\n1.5\n2.5\n").warnings == []
    assert "missing=-999" in read("x\n" + "5\n7\n" * 6 + "-999\n").warnings[0]


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in [
        ["Waits"],
        [],
        [None, "day", "Wait ", "took"],
        [None, "Mon", 1.234, dt.time(0, 1, 30)],
        [None, None, "2,5", dt.timedelta(hours=26)],
        [None, "Tue", "#N/A", "0:00:05"],
        [None, "Total", 3.734],
    ]:
        sheet.append(row)
    sheet.merge_cells("B4:B5")
    path = tmp_path / "book.xlsx"
    book.save(path)
    found = read_column(path, "wait")
    assert (list(found), found.skipped) == ([1.234, 2.5], 1)
    assert list(read_column(path, "took", sheet=2)) == [90, 26 * 3600, 5]
    assert list(read_column(path, "day", sheet="data")) == ["Mon", "Mon", "Tue"]
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match=r"3 sheets.*option sheet.*'Data Copy'"):
        read_column(path, "wait")


def test_pandas_objects():
    start = pd.to_datetime(["2024-03-31 00:30", "2024-03-31 00:45", None])
    frame = pd.DataFrame(
        {
            "x": pd.array([1, None, 3], "Int64"),
            "text": ["1,5", None, "2"],
            "kind": pd.Categorical(["a", "b", None]),
            "took": pd.to_timedelta(["90.5s", "2 days", None]),
            "start": start.tz_localize("Europe/London"),
            "end": start.tz_localize("Europe/London") + pd.Timedelta("1h"),
        }
    )
    assert (list(read_column(frame["x"])), read_column(frame, "X").skipped) == ([1, 3], 1)
    assert list(read_column(frame, "text")) == [1.5, 2]
    assert list(read_column(frame, "kind")) == ["a", "b"]
    assert list(read_column(frame, "took")) == [90.5, 172800]
    assert list(read_column(frame, start="start", end="end", unit="hours")) == [1, 1]
    assert list(read_column(start, gaps=True)) == [900]
    assert list(
        read_column(pd.Series([1.234, 5.0], pd.to_datetime(["2024-01-01", "2024-01-03"])), per="day")
    ) == [1.234, 0, 5]


def test_an_array_is_sent_to_fit():
    with pytest.raises(InputError, match="straight to fit"):
        read_column(np.arange(3.0), per="day")


def test_the_size_limit(monkeypatch, tmp_path):
    assert limits.MAX_ROWS > 5_000_000
    monkeypatch.setattr(limits, "MAX_ROWS", 1000)
    assert len(read("1\n" * 1000)) == 1000
    for source in (io.StringIO("1\n" * 1200), pd.Series(range(1200))):
        with pytest.raises(InputError, match="over the limit"):
            read_column(source)
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    (tmp_path / "big.csv").write_text("1\n" * 10)
    with pytest.raises(InputError, match="over the limit"):
        read_column(tmp_path / "big.csv")


def test_a_missing_file_names_its_neighbours(tmp_path):
    (tmp_path / "waits.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'waits\.csv'"):
        read_column(tmp_path / "wait.csv")
