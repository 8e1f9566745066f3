"""Excel workbooks (xlsx)."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any
from zipfile import ZipFile

from uavlib.errors import InputError

from ..cells import Unreadable, is_value
from ..hints import Hints
from ..table import MOST_COLUMNS, Row, Table, choose_sheet, filled, find_header, from_rows

MOST_UNPACKED_MB = 50


def read_workbook(archive: ZipFile, data: bytes, name: str, hints: Hints) -> Table:
    import openpyxl

    if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED_MB * 1e6:
        raise InputError(f"{name} unpacks to more than the limit of {MOST_UNPACKED_MB} MB")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            zero_is_unstored = _never_calculated(archive)
            sheets = {sheet.title: filled(_rows(sheet, zero_is_unstored)) for sheet in book.worksheets}
            visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(f"{name} cannot be read as an xlsx workbook: {error}") from None
    if not any(sheets.values()):
        raise InputError(f"{name} is empty")

    merits = {title: _merit(rows, title in visible, hints) for title, rows in sheets.items()}
    likely = [title for title, merit in merits.items() if merit == max(merits.values())]
    title = choose_sheet(name, list(sheets), likely, hints)
    return from_rows(name if len(sheets) == 1 else f"{name}, sheet {title!r}", sheets[title], hints)


def _merit(rows: list[Row], visible: bool, hints: Hints) -> tuple[bool, ...]:
    """Which sheet is meant: one that could hold sites, then a visible one, then one with the best header."""
    found = find_header(rows, hints)
    has_numbers = any(sum(map(is_value, cells)) >= 2 for _, cells in rows[:50])
    sureness = found.sureness if found else 0
    return bool(found) or has_numbers, bool(rows), visible, sureness > 0, sureness == 4


def _never_calculated(archive: ZipFile) -> bool:
    """Some programs store 0 for every formula, and ask Excel to calculate them all when it opens the file."""
    settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))


def _rows(sheet: Any, zero_is_unstored: bool) -> Iterator[Row]:
    """The cells that the sheet stores, in one pass.

    This uses the parser beneath openpyxl's ``iter_rows``. That method makes every empty cell up to the last
    formatted one, and gives either a cell's formula or its value, but not both.
    """
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> dict[str, Any]:
            cell = super().parse_cell(element)
            unstored = cell["value"] is None and cell["data_type"] != "str"  # "str" is a stored empty text
            if element.find(FORMULA_TAG) is not None and (unstored or (zero_is_unstored and cell["value"] == 0)):
                cell["value"] = Unreadable(
                    f"the cell {get_column_letter(cell['column'])}{cell['row']} holds a formula with no stored "
                    "value. Open the workbook in a spreadsheet program, recalculate it and save it"
                )
            return cell

    with sheet._get_source() as source:
        parser = Parser(source, sheet._shared_strings, data_only=True, date_formats=sheet.parent._date_formats)
        for number, cells in parser.parse():
            values = {c["column"]: c["value"] for c in cells if c["value"] is not None and c["column"] <= MOST_COLUMNS}
            yield number, [values.get(column) for column in range(1, max(values, default=0) + 1)]
