"""Find what calamine does not report in the binary formats, xls and xlsb."""

import re
import struct
from collections.abc import Iterator

from instances.formats.sheets.grid import Extent
from instances.formats.sheets.workbook.merges import Merge

# In xlsb, one record counts a sheet's merged ranges. A record of four numbers follows for each.
_MERGE_RECORDS = re.compile(rb"\xb1\x01\x04.{4}((?:\xb0\x01\x10.{16})+)", re.DOTALL)
# These are types of records in xlsb. Type 1 is a cell that has only a format.
_ROW, _FILLED_CELLS, _SHEET = 0, range(2, 12), 156


def find_errors(data: bytes, sheet_name: str) -> list[tuple[int, int]]:
    """Find the error cells in a sheet, counted from its first filled cell."""
    import fastexcel

    try:
        sheet = fastexcel.read_excel(data).load_sheet(sheet_name, header_row=None, dtypes="float")
        report = sheet.to_arrow_with_errors()[1]
    except fastexcel.FastExcelError as error:
        raise ValueError(error) from None
    errors = report.errors if report else []
    return [error.position for error in errors if "'Error(" in error.detail]


def find_xlsb_merges(sheet: bytes) -> list[Merge]:
    records = b"".join(_MERGE_RECORDS.findall(sheet))
    ranges = struct.iter_unpack("<3x4I", records)
    return [Merge(top, left, bottom, right) for top, bottom, left, right in ranges]


def xlsb_extent(sheet: bytes) -> Extent:
    row = rows = columns = filled = 0
    for kind, content in _records(sheet):
        if kind == _ROW:
            row = int.from_bytes(content[:4], "little")
        elif kind in _FILLED_CELLS:
            column = int.from_bytes(content[:4], "little")
            rows, columns, filled = max(rows, row + 1), max(columns, column + 1), filled + 1
    return Extent(rows, columns, filled)


def xlsb_sheet_links(workbook: bytes) -> dict[str, str]:
    """Give each sheet's name, with the id of the link to its part."""
    links = {}
    for kind, content in _records(workbook):
        if kind == _SHEET:  # After 8 bytes, it has the two texts, each after its length.
            end = 12 + 2 * int.from_bytes(content[8:12], "little")
            link, name = content[12:end], content[end + 4 :]
            links[name.decode("utf-16-le")] = link.decode("utf-16-le")
    return links


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the type and the content of each record in a part of an xlsb workbook."""
    position = 0
    while position < len(part):
        kind, position = _number_at(part, position)
        size, position = _number_at(part, position)
        yield kind, part[position : position + size]
        position += size


def _number_at(part: bytes, position: int) -> tuple[int, int]:
    """Read a number with 7 bits in each of up to 4 bytes. Also return the position after it."""
    number = 0
    for count, byte in enumerate(part[position : position + 4]):
        number |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return number, position + count + 1
    raise ValueError("a record is cut short")
