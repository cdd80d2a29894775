"""Read the sheets of a workbook (xlsx, xlsb, xls or ods) as grids.

calamine reads the cells. It gives a blank for an error, for a formula without a saved value and for
most merged cells, and a blank would mean "cannot run". The modules of this folder find those cells.
"""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.parsers.expat import ExpatError

from instances.errors import InputError, unknown
from instances.formats.limits import MAX_UNPACKED
from instances.formats.sheets.cells import Cell
from instances.formats.sheets.grid import Extent, Grid, make_grid
from instances.formats.sheets.workbook import binary, ods, xlsx
from instances.formats.sheets.workbook.merges import Merge, fill_merged

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "the workbook is damaged, cut short or locked by a password; save it again, or as CSV"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


class Workbook:
    """An open workbook. Each sheet is read when it is first asked for."""

    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        with _refusing_damage():
            parts = _unpack(data) if data.startswith(_ZIP) else {}
            self._data = _with_faults_as_text(parts) if parts else data
            self._extents = _extents(parts)
            self._is_binary = not parts or "xl/workbook.bin" in parts
            self._ods_merges = ods.survey(parts.get("content.xml", b""))
            xlsb = (part for name, part in parts.items() if re.match(r"xl/worksheets/.*bin$", name))
            self._xlsb_merges = [merge for part in xlsb for merge in binary.find_xlsb_merges(part)]
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(self._data))
            sheets = [x for x in self._book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self._grids: dict[str, Grid] = {}
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def find(self, wanted: str) -> str:
        """Return the exact name of the sheet that the user means. It may be a hidden one."""
        alike = [x for x in self.names if x.strip().casefold() == wanted.strip().casefold()]
        if not alike:
            raise InputError(f"--sheet: {unknown('sheet', wanted, self.names)}")
        return wanted if wanted in alike else alike[0]

    def grid(self, name: str) -> Grid:
        if name not in self._grids:
            with _refusing_damage():
                self._grids[name] = make_grid(self._rows(name))
        return self._grids[name]

    def visible_grids(self) -> dict[str, Grid]:
        return {name: self.grid(name) for name in self.visible}

    def _rows(self, name: str) -> list[list[Cell]]:
        if name in self._extents:
            self._extents[name].check(name)
        sheet = self._book.get_sheet_by_name(name)
        if sheet.start is None or sheet.end is None:
            return []
        # An xls sheet is first measured here. In any format, a filled cell takes 6 bytes or more.
        Extent(sheet.end[0] + 1, sheet.end[1] + 1, len(self._data) // 6).check(name)
        rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
        for row, column in binary.find_errors(self._data, name) if self._is_binary else ():
            rows[sheet.start[0] + row][sheet.start[1] + column] = "#ERROR!"
        merges = [Merge(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
        for merge in merges or self._ods_merges.get(name, []):
            fill_merged(rows, merge)
        if not merges:
            _check_xlsb_merges(rows, self._xlsb_merges)
        return rows


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Turn the errors that a damaged workbook causes into an `InputError`."""
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        unreadable = CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError
        invalid = ValueError, RuntimeError, OverflowError, ExpatError
        # A panic in calamine is not an Exception, and its class cannot be imported.
        if isinstance(error, unreadable + invalid) or type(error).__name__ == "PanicException":
            raise InputError(_DAMAGED) from None
        raise


def _unpack(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED:
            raise InputError(
                f"the workbook unpacks to more than the limit of {MAX_UNPACKED >> 20} MB; "
                "save its table as CSV"
            )
        if not any(m.filename.startswith(("xl/", "content.xml")) for m in members):
            raise InputError("this is a zip archive or a document, and not a workbook")
        parts = {}
        for member in members:
            with archive.open(member) as file:
                parts[member.filename] = file.read(member.file_size)
    return parts


def _extents(parts: dict[str, bytes]) -> dict[str, Extent]:
    """Find how far each sheet of an xlsx or xlsb workbook reaches, without loading it."""
    parts = {name.lower(): part for name, part in parts.items()}  # calamine ignores case too.
    is_xlsb = "xl/workbook.bin" in parts
    book = "workbook.bin" if is_xlsb else "workbook.xml"
    links = (binary.xlsb_sheet_links if is_xlsb else xlsx.sheet_links)(parts.get(f"xl/{book}", b""))
    targets = xlsx.link_targets(parts.get(f"xl/_rels/{book}.rels", b""))
    sheets = {name: parts.get(targets.get(link, "").lower(), b"") for name, link in links.items()}
    measure = binary.xlsb_extent if is_xlsb else xlsx.extent_of
    return {name: measure(sheet) for name, sheet in sheets.items()}


def _with_faults_as_text(parts: dict[str, bytes]) -> bytes:
    """Pack a workbook again, with text in place of errors and of formulas without a value."""
    is_uncalculated = xlsx.asks_for_calculation(parts.get("xl/workbook.xml", b""))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            if name == "content.xml":
                part = ods.with_faults_as_text(part)
            elif re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
                part = xlsx.with_faults_as_text(part, is_uncalculated)
            archive.writestr(name, part)
    return packed.getvalue()


def _check_xlsb_merges(rows: list[list[Cell]], merges: list[Merge]) -> None:
    """Refuse a sheet whose values these ranges would change. They may be of any sheet."""
    for merge in merges:
        covered = [row.copy() for row in rows[merge.top : merge.bottom + 1]]
        fill_merged(covered, merge._replace(top=0, bottom=merge.bottom - merge.top))
        for before, after in zip(rows[merge.top :], covered, strict=False):
            if any(old == "" != new for old, new in zip(before, after, strict=True)):
                raise InputError(
                    f"row {merge.top + 1} has merged cells, which cannot be read in an xlsb file; "
                    "save the workbook as xlsx"
                )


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
