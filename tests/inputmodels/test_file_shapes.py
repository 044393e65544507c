"""Orders, events on separate rows, values across a row, and data in several or packed files."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from inputmodels import InputError, read_column, read_input
from inputmodels.files.sources import grid as limits


def read(content, column=None, **options):
    return read_column(io.StringIO(content.replace("|", "\n")), column, **options)


LINES = "order,at,qty|7,9:00,1|7,9:00,2|7,9:00,4|2,9:10,1|2,9:10,1|3,9:30,5"


def test_one_row_for_each_order():
    assert 'one_per="order"' in read(LINES, "at", gaps=True).warnings[0]
    assert list(read(LINES, "at", gaps=True, one_per="order", unit="minutes")) == [10, 20]
    assert list(read(LINES, per="order")) == [3, 2, 1]
    assert list(read(LINES, "qty", per="order")) == [7, 2, 5]
    with pytest.raises(InputError, match="Did you mean 'day'"):
        read(LINES, per="dya")


def events(rows):
    return "case,event,time|" + "|".join(
        f"{row[0]},{row[1:-5]},2024-03-04 {row[-5:]}" for row in rows.split()
    )


PAIRS = {"start": "event = start", "end": "event = complete", "within": "case", "unit": "minutes"}


def test_starts_and_ends_on_separate_rows():
    log = events(
        "1start09:00 2start09:05 1complete09:10 2note09:20 2complete09:35 1start13:00 1complete13:20"
    )
    found = read(log, **PAIRS)
    assert (list(found), found.warnings) == ([10, 30, 20], [])
    assert 'start="event = start"' in read(log, "time", gaps=True, within="case").warnings[0]
    with pytest.raises(InputError, match="separate rows"):
        read(log, start="time", end="time")


def test_events_without_a_partner_are_counted_or_censored():
    log = events(
        "1complete08:00 1start09:00 1start09:30 1complete09:40 2start09:35 3start09:00 3complete09:50"
    )
    found = read(log, **PAIRS)
    assert (list(found), found.skipped, len(found.warnings)) == ([10, 50], 3, 3)
    found = read(log, **PAIRS, until="last")
    assert (list(found), found.censored.tolist()) == ([10, 15, 50], [False, True, False])
    with pytest.raises(InputError, match="line 3: this starts before the last has ended"):
        read(events("1start09:00 1start09:05 1complete09:10 1complete09:20"), **PAIRS)


WIDE = "part,code,Jan-24,Feb-24,Mar-24,Total|P1,701,0,2,1,3|P2,702,1,5,,6"


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        (WIDE, {"where": "part = P1"}, [0, 2, 1]),
        (WIDE, {}, [0, 2, 1, 1, 5]),
        (WIDE, {"column": ["Feb-24", "Mar-24"]}, [2, 1, 5]),
        ("3.5 4.1 9.0|2.2 7.3 1.5|5.0", {}, [3.5, 4.1, 9, 2.2, 7.3, 1.5, 5]),
        ("id,a,b|1001,1,2|1002,3,4", {}, [1, 2, 3, 4]),
        ("Jan,Feb|1,4|2,4|3,1", {}, [1, 4, 2, 4, 3, 1]),
        ("3.5,4.1,9.0", {}, [3.5, 4.1, 9]),
        ("part,2022,2023|P1,4,5|P2,6,7", {}, [4, 5, 6, 7]),
    ],
)
def test_across_the_rows(content, options, values):
    found = read(content, across=True, **options)
    assert (list(found), found.warnings) == (values, [])


def test_text_among_the_columns_across_is_refused():
    with pytest.raises(InputError, match="across reads numbers"):
        read("part,Jan,Feb,Mar|P1,1,n,3|P2,3,n,5", across=True)


def test_several_files_keep_their_own_layouts(tmp_path):
    (tmp_path / "9.csv").write_text("Waits\n\nward,wait\nA,1\nB,5\nC,2\n,8\n")
    (tmp_path / "10.csv").write_text("Wait;Ward;more\n2,0;A;x\n;B;y\n6;A;z\n")
    (tmp_path / "README.txt").write_text("Two months.")
    for source in (tmp_path, tmp_path / "*.csv", [tmp_path / "9.csv", tmp_path / "10.csv"]):
        found = read_column(source, "wait")
        assert list(found) == [1, 5, 2, 2, 6] and "line 3 of 10.csv" in found.warnings[-1]
    assert list(read_column(tmp_path, "wait", where="ward = A")) == [1, 2, 6]
    with pytest.raises(InputError, match=r"9\.csv has no column 'more'"):
        read_column(tmp_path, "more")
    with pytest.raises(InputError, match="no data files"):
        read_column(tmp_path / "*.xlsx")


def test_files_are_groups_and_may_overlap(tmp_path):
    (tmp_path / "a.csv").write_text("at\n2024-03-04 9:00\n2024-03-04 9:01\n")
    (tmp_path / "b.csv").write_text("at\n2024-03-04 9:01\n2024-03-04 9:03\n")
    found = read_column(tmp_path, "at", gaps=True, within="file")
    assert list(found) == [60, 120] and "overlap" in found.warnings[0]


def zipped(*contents):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
            archive.writestr(f"__MACOSX/._{number}.csv", b"\0\5")
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_packed_files(pack, monkeypatch):
    packed = pack(b"wait\n" + b"4\n6\n" * 500)
    assert np.mean(read_column(io.BytesIO(packed))) == 5
    with pytest.raises(InputError, match=r"cannot be (unpacked|read)"):
        read_column(io.BytesIO(packed[:-20]))
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit"):
        read_column(io.BytesIO(packed))


def test_an_archive_of_several_files():
    assert list(read_column(io.BytesIO(zipped("wait\n1\n", "wait\n2\n")))) == [1, 2]


def test_json():
    records = ['{"wait": 3.5, "who": {"kind": "a"}}', '{"wait": null}', '{"wait": 4, "who": {"kind": "b"}}']
    for content in ("|".join(records), f"[{',|'.join(records)}]"):
        assert (list(read(content, "wait")), read(content, "wait").skipped) == ([3.5, 4], 1)
        assert list(read(content, "wait", where="who.kind = b")) == [4]
    with pytest.raises(InputError, match="line 2 is not JSON"):
        read('{"wait": 1}|{"wait": oops}')


def test_parquet():
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"wait": [1.5, None, 2.5], "ward": ["a", "a", "b"]})
    assert list(read_column(io.BytesIO(frame.to_parquet()), "wait", where="ward = a")) == [1.5]


def test_parquet_names_its_extra(monkeypatch):
    for engine in ("pyarrow", "fastparquet"):
        monkeypatch.setitem(sys.modules, engine, None)
    with pytest.raises(InputError, match=r"dabno\[parquet\]"):
        read_column(io.BytesIO(b"PAR1....PAR1"))


@pytest.mark.parametrize("comment", ["# exported on Monday", "// " + "a long licence " * 40])
def test_json_lines_may_have_comments(comment):
    assert list(read(f'{comment}|{{"wait": 1, "who": "#7"}}|# a restart|{{"wait": 2}}', "wait")) == [1, 2]
    with pytest.raises(InputError, match="line 3 is not JSON"):
        read(f'{comment}|{{"wait": 1}}|{{"wait": oops}}')


def test_an_offset_in_a_filter_is_honoured_or_refused():
    def hours(offset, where, **options):
        rows = "|".join(f"2024-03-01 {hour}:00{offset},{hour}" for hour in range(10, 15))
        return list(read(f"at,hour|{rows}", "hour", where=where, **options))

    assert hours("+02:00", "at >= 2024-03-01 11:00Z") == [13, 14]
    assert hours("+02:00", "at >= 2024-03-01 13:00") == [13, 14]
    assert hours("", "at < 2024-03-01T06:00-05:00", timezone="Europe/Paris") == [10, 11]
    for offset, where in (("", "at >= 2024-03-01 11:00+02:00"), ("Z", "at >= 11:00+02:00")):
        with pytest.raises(InputError, match=r"offset from UTC .* the log's own clock"):
            hours(offset, where)


def test_an_empty_column_of_counts_is_named():
    rows = "at,calls|2024-03-01 09:00,|2024-03-01 10:00,|2024-03-01 11:00,".replace("|", "\n")
    with pytest.raises(InputError, match="'calls' holds no counts"):
        read_input(io.StringIO(rows), "at", rates="hour", counts="calls")
