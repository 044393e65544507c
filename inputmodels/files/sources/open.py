"""Opening what a user hands over: files of any kind, folders, archives or a pandas object."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from inputmodels.errors import InputError, choices_hint
from inputmodels.files.options import Options, wanted_names
from inputmodels.files.parsing.columns import folded
from inputmodels.files.parsing.kinds import is_value
from inputmodels.files.sources.grid import Grid, limit_size
from inputmodels.files.sources.packed import data_files, read_frame, unpacked
from inputmodels.files.sources.text import TextGrid
from inputmodels.files.sources.typed import FrameGrid, SheetGrid

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LAYOUT = ("sheet", "encoding", "delimiter", "header")


def open_grids(source: Any, options: Options) -> tuple[str, list[Grid]]:
    """Return a name for the source, and a grid for each file in it."""
    if hasattr(source, "iloc") or hasattr(source, "to_series"):
        _refuse_options(options, _LAYOUT, "a pandas object")
        return "", [FrameGrid(source)]
    several = isinstance(source, list | tuple) and source and all(map(_is_path, source))
    grids, size = [], 0
    for each in source if several else [source]:
        for name, raw in (member for file in _read(each) for member in unpacked(*file)):
            limit_size(name, size=(size := size + len(raw)))
            grids.append(_open(name, raw, options))
    return str(source) if _is_path(source) else f"{grids[0].name} and {len(grids) - 1} more", grids


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _open(name: str, raw: bytes, options: Options) -> Grid:
    if raw.startswith(_WORKBOOKS):
        _refuse_options(options, ("encoding", "delimiter"), f"the workbook {name}")
        return _open_sheet(raw, name, options)
    if (frame := read_frame(name, raw)) is not None:
        _refuse_options(options, _LAYOUT, name)
        return FrameGrid(frame, name)
    _refuse_options(options, ("sheet",), f"{name}, which is a text file")
    return TextGrid(raw, name, options)


def _refuse_options(options: Options, names: Sequence[str], source: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise InputError(f"The option {name} does not apply to {source}. Leave it out.")


def _read(source: Any) -> Iterator[tuple[str, bytes]]:
    if hasattr(source, "read"):
        name, content = str(getattr(source, "name", "The file")), source.read()
        yield name, content.encode() if isinstance(content, str) else content
        return
    if not _is_path(source):
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a file's path or a pandas object; "
            "a list of observations goes straight to fit."
        )
    given = path = Path(source).expanduser()
    try:
        paths = [str(given)]
        if given.is_dir():
            paths = data_files(str(given), [str(each) for each in given.iterdir() if each.is_file()])
        elif not given.exists() and re.search(r"[*?]", str(given)):
            found = glob.glob(str(given).replace("[", "[[]"), recursive=True)  # noqa: PTH207 (it is absolute)
            paths = data_files(str(given), [each for each in found if Path(each).is_file()], any_type=True)
        for path in map(Path, paths):
            limit_size(str(path), size=path.stat().st_size)
            yield str(path), path.read_bytes()
    except FileNotFoundError:
        beside = sorted(each.name for each in path.parent.glob("*") if each.is_file())
        hint = choices_hint(path.name, beside) if beside else "Check the path."
        raise InputError(f"There is no file {path}. {hint}") from None
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Close it in other programs.") from None


def _open_sheet(raw: bytes, name: str, options: Options) -> Grid:
    from inputmodels.files.sources.workbook import TOP, UNREADABLE, Workbook

    try:
        book = Workbook(raw, name)
        suitable = sheets = book.sheets
        if options.sheet is not None:
            suitable = [_find_sheet(options.sheet, sheets, name)]
        elif len(sheets) > 1:
            tops = ((sheet, SheetGrid(book.top(sheet), book.title(sheet), TOP)) for sheet in sheets)
            suitable = [sheet for sheet, top in tops if _holds_the_data(top, wanted_names(options))]
        if len(suitable) == 1:
            # The option footer counts from the last row of all, so then none may be left out beforehand.
            sheet, warnings = book.load(suitable[0], keep_all=options.footer is not None)
            grid = SheetGrid(sheet, book.title(suitable[0]))
            grid.warnings += warnings
            return grid
    except InputError:
        raise
    except UNREADABLE as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). If it is "
            "damaged or has a password, save it again as xlsx or CSV."
        ) from None
    cause = "more than one could be meant" if suitable else "none has the columns asked for"
    raise InputError(
        f"{name} has {len(sheets)} sheets, and {cause}. Name one with the option sheet. "
        f"{choices_hint('', sheets)}"
    )


def _find_sheet(wanted: str | int, sheets: list[str], name: str) -> str:
    for sheet in sorted(sheets, key=lambda sheet: sheet != wanted):
        if folded(sheet) == folded(wanted):
            return sheet
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise InputError(f"{name} has no sheet {wanted!r}. {choices_hint(wanted, sheets)}")


def _holds_the_data(grid: Grid, wanted: list[str]) -> bool:
    rows = grid.rows(0, grid.size)
    if wanted:
        return any(set(map(folded, set(row))) >= set(wanted) for row in rows)
    return sum(any(map(is_value, set(row))) for row in rows) >= 2
