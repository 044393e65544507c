"""Loading no more of a workbook than is needed: the top of each sheet to choose by, then the one chosen."""

import io
import zipfile
import zlib
from functools import cached_property
from typing import Any
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from inputmodels.files.sources.extent import FilledRow, find_strays, may_be_sparse, ods_extents, xlsx_rows
from inputmodels.files.sources.grid import limit_size

UNREADABLE = (CalamineError, zipfile.BadZipFile, zlib.error, ExpatError, ElementTree.ParseError, ValueError)

TOP = 100  # rows by which a sheet is chosen


class Workbook:
    """A workbook whose worksheets are named in `sheets`. Only those of an xlsx file can be loaded in part."""

    def __init__(self, raw: bytes, name: str) -> None:
        self._name = name
        self._parts: dict[str, str] = {}  # the file in the archive that holds each xlsx sheet
        if raw.startswith(b"PK"):
            self._archive = zipfile.ZipFile(io.BytesIO(raw))
            limit_size(name, size=sum(part.file_size for part in self._archive.infolist()))
            self._refuse_sparse_ods()
            self._parts = _xlsx_parts(self._archive)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        self.sheets = [
            each.name for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet
        ]

    def title(self, sheet: str) -> str:
        return f"{self._name}, sheet {sheet!r}"

    def top(self, sheet: str) -> Any:
        """Return calamine's sheet, with at least the first `TOP` rows."""
        return self._tops.get_sheet_by_name(sheet)

    def load(self, sheet: str, keep_all: bool) -> tuple[Any, list[str]]:
        """Return calamine's sheet, and warnings. Strays far below are left out, unless `keep_all`."""
        if sheet not in self._parts:
            return self._book.get_sheet_by_name(sheet), []
        xml = self._archive.read(self._parts[sheet])
        whole, above, strays = find_strays(xlsx_rows(xml) if may_be_sparse(xml) else ())
        if not whole.is_sparse():
            return self._book.get_sheet_by_name(sheet), []
        if keep_all or above.is_sparse():
            raise whole.refusal(self.title(sheet))
        listed = ", ".join(f"row {row.number} (up to cell {row.last_cell})" for row in strays)
        warning = (
            f"{self.title(sheet)}: left out as stray cells, far below the rest: {listed}. "
            "If they are data, move them up to the table."
        )
        book = self._with_sheets({self._parts[sheet]: _without_rows_from(strays[0], xml)})
        return book.get_sheet_by_name(sheet), [warning]

    @cached_property
    def _tops(self) -> CalamineWorkbook:
        tops = {}
        for part in self._parts.values():
            xml = self._archive.read(part)
            below = next((row for row in xlsx_rows(xml) if row.number > TOP), None)
            tops[part] = xml if below is None else _without_rows_from(below, xml)
        return self._with_sheets(tops) if tops else self._book

    def _with_sheets(self, replaced: dict[str, bytes]) -> CalamineWorkbook:
        """Return a copy of the workbook in which only these sheets have cells."""
        file, emptied = io.BytesIO(), set(self._parts.values())
        with zipfile.ZipFile(file, "w") as copy:
            for part in set(self._archive.namelist()):
                if part in emptied:
                    copy.writestr(part, replaced.get(part, b"<worksheet><sheetData/></worksheet>"))
                elif part.lower().endswith((".xml", ".rels")):
                    copy.writestr(part, self._archive.read(part))
        file.seek(0)
        return CalamineWorkbook.from_filelike(file)

    def _refuse_sparse_ods(self) -> None:
        """Calamine loads every sheet of an ods file on opening it."""
        if "content.xml" in self._archive.namelist():
            with self._archive.open("content.xml") as content:
                for sheet, extent in ods_extents(content).items():
                    if extent.is_sparse():
                        raise extent.refusal(self.title(sheet))


def _xlsx_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    files = {file.lower().replace("\\", "/"): file for file in archive.namelist()}
    index, links = files.get("xl/workbook.xml"), files.get("xl/_rels/workbook.xml.rels")
    if index is None or links is None:
        return {}
    targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(archive.read(links))}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read(index)).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        path = "xl/" + targets.get(link, "").lower().removeprefix("/").removeprefix("xl/")
        if path in files:
            parts[sheet.attrib["name"]] = files[path]
    return parts


def _without_rows_from(row: FilledRow, xml: bytes) -> bytes:
    """What follows the rows is kept, since it says which cells are merged."""
    end = xml.rindex(b"</", row.offset, xml.rindex(b"sheetData"))
    return xml[: row.offset] + xml[end:]
