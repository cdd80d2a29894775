"""Read the sheets of a workbook (xlsx, xlsb, xls or ods) as grids.

calamine reads the cells. It gives a blank for an error, for a formula without a saved value and for
most merged cells, and a blank would mean "cannot run". It also takes memory for every cell up to a
sheet's last. So each sheet is first surveyed, by the module for its format.
"""

import datetime
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any
from xml.parsers.expat import ExpatError

from instances.errors import InputError
from instances.formats.cells.grid import Grid, make_grid
from instances.formats.cells.values import NUMBER, Cell, kind
from instances.formats.cells.workbook import binary, markup
from instances.formats.cells.workbook.survey import Merge, Surveys
from instances.formats.limits import MAX_UNPACKED
from instances.formats.messages import naming

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "the workbook is damaged, cut short or locked by a password; save it again, or as CSV"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


class Workbook:
    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        with _refusing_damage():
            self._surveys = _surveys(data)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            sheets = [x for x in self._book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self.grid = cache(self._grid)

    def _grid(self, name: str) -> Grid:
        with _refusing_damage(), naming(f"sheet {name!r}"):
            survey = self._surveys.sheets[self._book.sheet_names.index(name)]()
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=not self._surveys.is_ods)
            found = sheet.to_python(skip_empty_area=False) if sheet.start else []
            rows = [list(map(_cell, row)) for row in found]
            for (row, column), text in survey.faults.items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = text
            merges = survey.merges
            if not self._surveys.is_ods:
                merges = [Merge(*first, *last) for first, last in sheet.merged_cell_ranges]
            for merge in merges:
                _fill_merged(rows, merge)
            grid = make_grid(rows)
        return replace(grid, written=grid.written | True, is_1904=self._surveys.is_1904)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Turn the errors that a damaged workbook causes into an `InputError`."""
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        unreadable = CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError, struct.error
        invalid = ValueError, LookupError, RuntimeError, OverflowError, ExpatError
        # A panic in calamine is not an Exception, and its class cannot be imported.
        if isinstance(error, unreadable + invalid) or type(error).__name__ == "PanicException":
            raise InputError(_DAMAGED) from None
        raise


def _surveys(data: bytes) -> Surveys:
    if data.startswith(_COMPOUND_FILE):
        return binary.survey_xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        raise InputError(
            f"the workbook unpacks to more than the limit of {MAX_UNPACKED >> 20} MB; "
            "save its table as CSV"
        )
    paths = {name.lower(): name for name in archive.namelist()}  # calamine ignores case too.

    def part(path: str) -> bytes:
        return archive.read(paths[path.lower()])

    if "content.xml" in paths:
        return markup.survey_ods(part("content.xml"))
    if "xl/workbook.bin" in paths:
        return binary.survey_xlsb(part)
    if "xl/workbook.xml" in paths:
        return markup.survey_xlsx(part)
    raise InputError("this is a zip archive or a document, and not a workbook")


def _fill_merged(rows: list[list[Cell]], merge: Merge) -> None:
    """Copy a merged value into all its cells. A merged title or heading stays one cell."""
    covered = rows[merge.top : merge.bottom + 1]
    if not covered or covered[0][merge.left : merge.left + 1] in ([], [""]):
        return
    value = covered[0][merge.left]
    if merge.left == merge.right:
        is_data = all(NUMBER in map(kind, row) for row in covered)
    else:
        is_data = any(covered[0][: merge.left]) and bool(re.match(r"\d{4}-\d\d-\d\d", str(value)))
    if is_data or kind(value) == NUMBER:
        for row in covered:
            row[merge.left : merge.right + 1] = [value] * len(row[merge.left : merge.right + 1])


def _cell(value: Any) -> Cell:
    """Convert a value from calamine to a cell. Dates and durations become text."""
    if isinstance(value, str | bool):
        return str(value).strip()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    elif isinstance(value, datetime.date):
        moment = datetime.datetime.fromisoformat(value.isoformat())
        if moment.year not in (1900, 1904):
            return str(moment).removesuffix(" 00:00:00")
        value = moment - _day_zero(moment)
    minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
    clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return f"-{clock}" if value.total_seconds() < 0 else clock


def _day_zero(moment: datetime.datetime) -> datetime.datetime:
    """In the format h:mm, 26 hours arrive as a date just after the zero of the workbook's calendar.

    Excel has two calendars. The one that starts in 1900 wrongly includes 29 February of that year.
    """
    if moment.year == 1904:
        return datetime.datetime(1904, 1, 1)
    return datetime.datetime(1899, 12, 31 if moment.month < 3 else 30)
