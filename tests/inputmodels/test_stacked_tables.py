"""A table under another is never read as more of it without a word."""

import io
import re

import openpyxl
import pytest

from inputmodels import InputError, read_column

UPPER = "day,who,wait|2024-01-01,Ann,1.5|2024-01-02,Bo,2.5|2024-01-03,Ann,3.5|"
LOWER = "2024-02-01,Cy,7|2024-02-02,Di,8"
BOTH = [1.5, 2.5, 3.5, 7, 8]


def as_text(lines):
    return io.StringIO("\n".join(lines))


def as_sheet(lines):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in lines:
        book.active.append(
            [float(cell) if re.fullmatch(r"[\d.]+", cell) else cell for cell in line.split(",")]
        )
    book.save(file)
    return io.BytesIO(file.getvalue())


@pytest.fixture(params=[as_text, as_sheet])
def read(request):
    return lambda content, *column, **options: read_column(
        request.param(content.split("|")), *column, **options
    )


def offered(option, message):
    return {option: int(re.search(rf"{option}=(\d+)", str(message))[1])}


@pytest.mark.parametrize("between", ["|", "day,who,wait|", "|Day,Who,Wait|", "Waits|day,who,wait|"])
def test_joined_exports_are_one_table(read, between):
    found = read(f"Waits|{UPPER}{between}{LOWER}", "wait")
    assert list(found) == BOTH
    assert not [warning for warning in found.warnings if "table" in warning]


def test_an_average_between_joined_exports_is_named(read):
    found = read("day,x|Mon,1|Tue,3|Average,2||day,x|Wed,5|Thu,7", "x")
    assert re.search(r"sum up .* (line|row) 4", found.warnings[0])


def test_a_repeated_header_of_years_is_no_observation(read):
    assert list(read("region,2019,2020|north,5,6|south,7,8|region,2019,2020|east,1,2", "2020")) == [6, 8, 2]


@pytest.mark.parametrize(
    ("between", "row"),
    [
        ("day,who,cost|", 5),
        ("|day,wait,who|", 6),
        ("|week,shift,hours|", 6),
        ("Total,,7.5||Costs||date,item,cost|", 7),
    ],
)
def test_another_column_below_is_refused_and_the_remedies_work(read, between, row):
    content = UPPER + between + LOWER
    with pytest.raises(InputError, match=rf"(line|row) {row} .* begins another table") as refusal:
        read(content, "wait")
    assert list(read(content, "wait", **offered("footer", refusal.value))) == BOTH[:3]
    assert list(read(content, 3, **offered("header", refusal.value))) == BOTH[3:]


@pytest.mark.parametrize(
    ("between", "row"),
    [("Ward B|", 5), ("|Ward B,,|", 6), ("|Ward B|day,who,wait|", 6), ("date,name,wait,cost|", 5)],
)
def test_what_may_be_the_same_column_is_read_with_a_warning(read, between, row):
    found = read(UPPER + between + LOWER, "wait")
    assert list(found) == BOTH
    assert re.search(rf"(line|row) {row} .* second table", found.warnings[0])
    upper = read(UPPER + between + LOWER, "wait", **offered("footer", found.warnings[0]))
    assert (list(upper), upper.warnings) == (BOTH[:3], [])


@pytest.mark.parametrize(
    ("content", "column", "options", "message"),
    [
        (f"{UPPER}|day,item,wait|{LOWER}", "who", {}, "'item' in place of column 'who'"),
        (f"{UPPER}|day,who,cost|{LOWER}", "wait", {"where": "who != who"}, "'cost' in place"),
        ("a,b|u,v|w,z||a,c|p,q|r,s", "b", {}, "'c' in place"),
        ("area,2019|north,5|south,7|area,2020|east,1|west,3", "2019", {}, "'2020' in place"),
        ("wait|1|2|3||cost|5|6", "wait", {}, "second table seems to begin at (line|row) 6"),
        ("day,x|Mon,1|Tue,2|item,cost|a,5|b,6", "x", {}, "second table seems to begin at (line|row) 4"),
    ],
)
def test_no_form_of_reading_hides_it(read, content, column, options, message):
    with pytest.raises(InputError, match=message):
        read(content, column, **options)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"drop_unreadable": True}, BOTH),
        ({"footer": 0, "missing": "cost"}, BOTH),
        ({"where": "who = Bo"}, [2.5]),
    ],
)
def test_options_that_choose_the_rows_get_the_warning_alone(read, options, values):
    found = read(f"{UPPER}|day,who,cost|{LOWER}", "wait", **options)
    assert list(found) == values
    assert "second table" in found.warnings[0]


def test_a_table_above_the_one_that_is_read_is_named(read):
    found = read("day,x|Mon,1|Tue,2||id,who,ward,x,y|" + "1,a,b,5,6|" * 30, "x")
    assert "header=1" in found.warnings[0]


def test_a_table_far_down_among_joined_exports_is_found():
    content = UPPER * 600 + "day,who,cost|" + LOWER
    with pytest.raises(InputError, match="line 2401"):
        read_column(as_text(content.split("|")), "wait")


@pytest.mark.parametrize(
    ("rows", "missing"),
    [("Mon,closed|", None), ("|Mon,|", None), ("|Sun,closed|", "closed"), ("Sun,|", None)],
)
def test_a_row_without_a_value_begins_no_table(read, rows, missing):
    assert read(f"day,x|Mon,1|Tue,2|{rows}Wed,4|Thu,5", "day", missing=missing).warnings == []


@pytest.mark.parametrize("total", ["Subtotal,3|Wed,4", "Wed,4|,7"])
def test_a_total_that_the_option_footer_lets_in_is_named(read, total):
    assert "read as data" in read(f"day,x|Mon,1|Tue,2|{total}|The end", "x", footer=1).warnings[0]
