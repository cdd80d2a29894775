"""Find what calamine does not report in the binary formats, xls and xlsb."""

import re
import struct

from instances.formats.sheets.workbook.merges import Merge

# In xlsb, one record counts a sheet's merged ranges. A record of four numbers follows for each.
_MERGE_RECORDS = re.compile(rb"\xb1\x01\x04.{4}((?:\xb0\x01\x10.{16})+)", re.DOTALL)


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
