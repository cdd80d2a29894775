"""Read the sheets of a workbook (xlsx, xlsb, xls or ods) as grids."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from instances.errors import InputError, unknown
from instances.formats.limits import MAX_UNPACKED
from instances.formats.sheets.cells import UNSAVED_FORMULA, Cell
from instances.formats.sheets.grid import Grid, check_size, make_grid

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "the workbook is damaged, cut short or locked by a password; save it again, or as CSV"
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(data: bytes, only: str | None = None) -> dict[str, Grid]:
    """Read the sheet that is named `only`, or else every visible sheet."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _refusing_damage():
        binary = data.startswith(_COMPOUND_FILE) or b"xl/workbook.bin" in data
        if data.startswith(_ZIP):
            data = _with_errors_as_text(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if only is None:
            names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        else:
            names = [_find_sheet(only, [sheet.name for sheet in sheets])]
        return {
            name: _grid(book.get_sheet_by_name(name), _binary_errors(data, name) if binary else [])
            for name in names
        }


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
        invalid = ValueError, RuntimeError, OverflowError
        # A panic in calamine is not an Exception, and its class cannot be imported.
        if isinstance(error, unreadable + invalid) or type(error).__name__ == "PanicException":
            raise InputError(_DAMAGED) from None
        raise


def _find_sheet(wanted: str, names: list[str]) -> str:
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not alike:
        raise InputError(f"--sheet: {unknown('sheet', wanted, names)}")
    return wanted if wanted in alike else alike[0]


def _with_errors_as_text(data: bytes) -> bytes:
    """Copy a workbook, with text in place of errors and of formulas that have no saved value.

    calamine reads both as blanks, and a blank would mean "cannot run".
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED:
            raise InputError(
                f"the workbook unpacks to more than the limit of {MAX_UNPACKED >> 20} MB; "
                "save its table as CSV"
            )
        if not any(m.filename.startswith(("xl/", "content.xml")) for m in members):
            raise InputError("this is a zip archive or a document, and not a workbook")
        rewritten = io.BytesIO()
        with zipfile.ZipFile(rewritten, "w") as copy:
            for name, member in {member.filename: member for member in members}.items():
                with archive.open(member) as file:
                    copy.writestr(name, _rewrite_member(name, file.read(member.file_size)))
    return rewritten.getvalue()


def _rewrite_member(name: str, xml: bytes) -> bytes:
    if name == "content.xml":
        _check_repeats(xml)
        return re.sub(rb'<table:table-cell [^>]*value-type="error"', _as_ods_text, xml)
    if not re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
        return xml
    _check_extent(xml)
    as_text = rb'<c r="\1" t="str"><v>' + UNSAVED_FORMULA.encode() + b"</v></c>"
    xml = _FORMULA_WITHOUT_VALUE.sub(as_text, xml) if b"<f" in xml else xml
    return xml.replace(b' t="e"', b' t="str"')


def _as_ods_text(cell: re.Match[bytes]) -> bytes:
    repeats = re.findall(rb' table:number-columns-repeated="\d+"', cell[0])
    return b'<table:table-cell office:value-type="string"' + b"".join(repeats)


def _check_extent(xml: bytes) -> None:
    """Refuse a sheet with a cell so far away that calamine would run out of memory.

    calamine stores the whole rectangle up to the last filled cell.
    """
    filled = rb'<(?:\w+:)?c [^>]*?\br="%b"[^>]*(?<!/)>'
    columns = set(re.findall(filled % rb"([A-Z]{1,7})\d+", xml))
    rows = set(re.findall(filled % rb"[A-Z]+(\d{1,18})", xml))
    widths = (sum((c - 64) * 26**k for k, c in enumerate(reversed(name))) for name in columns)
    check_size(max(map(int, rows), default=0), max(widths, default=0))


def _check_repeats(xml: bytes) -> None:
    """Refuse an ods sheet that is too large. A few bytes can repeat a cell a billion times."""
    for row in xml.split(b"<table:table-row")[1:]:
        if b"value-type" in row and (down := re.match(rb'[^>]*rows-repeated="(\d{1,18})"', row)):
            across = re.findall(rb'columns-repeated="(\d{1,18})"[^>]*(?<!/)>', row)
            check_size(int(down[1]), row.count(b"office:value-type") + sum(map(int, across)))


def _binary_errors(data: bytes, name: str) -> list[tuple[int, int]]:
    """Find the error cells in a sheet of an xls or xlsb file, counted from its first cell."""
    import fastexcel

    try:
        sheet = fastexcel.read_excel(data).load_sheet(name, header_row=None, dtypes="float")
        report = sheet.to_arrow_with_errors()[1]
    except fastexcel.FastExcelError:
        raise InputError(_DAMAGED) from None
    return (
        [error.position for error in report.errors if "'Error(" in error.detail] if report else []
    )


def _grid(sheet: Any, errors: list[tuple[int, int]]) -> Grid:
    if sheet.start is None:
        return make_grid([])
    check_size(sheet.end[0] + 1, sheet.end[1] + 1)
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for row, column in errors:
        rows[sheet.start[0] + row][sheet.start[1] + column] = "#ERROR!"
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        _fill_merged(rows[top : bottom + 1], left, right)
    return make_grid(rows)


def _fill_merged(rows: list[list[Cell]], left: int, right: int) -> None:
    """Copy a time into all the cells that it is merged over. A merged title stays one cell."""
    if rows and left < len(rows[0]):
        value = rows[0][left]
        if isinstance(value, float) or re.fullmatch(r"\d+:\d\d:\d\d", value):
            for row in rows:
                row[left : right + 1] = [value] * len(row[left : right + 1])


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
        if moment.year > 1900:
            return str(moment).removesuffix(" 00:00:00")
        # In the format h:mm, 26 hours arrive as 2:00 on the first day of Excel's calendar.
        # That calendar wrongly includes 29 February 1900.
        value = moment - datetime.datetime(1899, 12, 31 if moment.month < 3 else 30)
    minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
    clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return f"-{clock}" if value.total_seconds() < 0 else clock
