"""`dabno inspect`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

_FILE, _CELLS, _LOGS, _STRUCTURE = "The file", "Its cells", "Event logs", "Inputs with structure"
_PAIR = "Give it twice for a date column and a time column."


def _option(name: str, panel: str | None, text: str) -> Any:
    return typer.Option(f"--{name.replace('_', '-')}", help=text, rich_help_panel=panel, show_default=False)


Text = str | None
Texts = list[str] | None


def inspect(
    file: Annotated[Path, typer.Argument(help="A text file or a workbook.", show_default=False)],
    column: Annotated[Texts, _option("column", None, "The column's name, or its number from 1.")] = None,
    as_json: Annotated[bool, _option("json", None, "Print one JSON object.")] = False,
    sheet: Annotated[Text, _option("sheet", _FILE, "The sheet's name, or its number from 1.")] = None,
    encoding: Annotated[Text, _option("encoding", _FILE, "Such as cp1250.")] = None,
    delimiter: Annotated[Text, _option("delimiter", _FILE, "A character, or tab, space or none.")] = None,
    header: Annotated[int | None, _option("header", _FILE, "The header's line; 0 for none.")] = None,
    footer: Annotated[int | None, _option("footer", _FILE, "Rows at the end to leave out.")] = None,
    decimal: Annotated[Text, _option("decimal", _CELLS, "The decimal mark: . or ,")] = None,
    date_order: Annotated[Text, _option("date_order", _CELLS, "dmy, mdy or ymd.")] = None,
    timezone: Annotated[Text, _option("timezone", _CELLS, "The log's clock, such as Europe/London.")] = None,
    missing: Annotated[Texts, _option("missing", _CELLS, "A marker of no value. Repeat for more.")] = None,
    labels: Annotated[bool, _option("labels", _CELLS, "Read categories, even if they are numbers.")] = False,
    drop_unreadable: Annotated[bool, _option("drop_unreadable", _CELLS, "Skip text among numbers.")] = False,
    where: Annotated[Texts, _option("where", _CELLS, "A row filter, such as 'ward = A'.")] = None,
    start: Annotated[Texts, _option("start", _LOGS, f"Read end minus start. {_PAIR}")] = None,
    end: Annotated[Texts, _option("end", _LOGS, "See --start.")] = None,
    overnight: Annotated[bool, _option("overnight", _LOGS, "Any earlier end is on the next day.")] = False,
    drop_negative: Annotated[bool, _option("drop_negative", _LOGS, "Skip negative durations.")] = False,
    time: Annotated[Texts, _option("time", _LOGS, f"When each row happened. {_PAIR}")] = None,
    gaps: Annotated[bool, _option("gaps", _LOGS, "Read the gaps between timestamps.")] = False,
    within: Annotated[
        Texts, _option("within", _LOGS, "Keep gaps within a day, or a column's groups.")
    ] = None,
    per: Annotated[Text, _option("per", _LOGS, "Read totals an hour, day, week or month.")] = None,
    drop_empty: Annotated[bool, _option("drop_empty", _LOGS, "Leave out periods with no rows.")] = False,
    unit: Annotated[Text, _option("unit", _LOGS, "Convert to seconds, minutes, hours, days...")] = None,
    from_unit: Annotated[Text, _option("from_unit", _LOGS, "The unit of the file's bare numbers.")] = None,
    rates: Annotated[Text, _option("rates", _STRUCTURE, "Arrivals by hour, weekday or weekday-hour.")] = None,
    by: Annotated[Text, _option("by", _STRUCTURE, "Split by a column, or hour, weekday or month.")] = None,
    cycle: Annotated[int | None, _option("cycle", _STRUCTURE, "Split by place in a cycle of rows.")] = None,
    columns: Annotated[Texts, _option("columns", _STRUCTURE, "Whole rows. Give it for each column.")] = None,
) -> None:
    """Show what is read from a data file, and how models fit it."""
    given = dict(locals())

    from inputmodels import InputError
    from inputmodels.files.options import OPTION_NAMES
    from studies.commands.inspection import as_flags, examine, show

    try:
        findings = examine(file, {name: given[name] for name in OPTION_NAMES if given[name] != []})
    except InputError as error:
        raise InputError(as_flags(str(error))) from None
    findings["warnings"] = list(map(as_flags, findings["warnings"]))
    if as_json:
        print(json.dumps(findings))
    else:
        show(findings)
    for warning in findings["warnings"]:
        typer.echo(f"Warning: {warning}", err=True)
