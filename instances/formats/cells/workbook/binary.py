"""Survey the sheets of xls and xlsb workbooks, which are lists of binary records."""

import io
import struct
from collections.abc import Callable, Iterator
from functools import partial

from instances.formats.cells.workbook.markup import sheet_paths
from instances.formats.cells.workbook.survey import Survey, Surveys
from instances.formats.messages import naming

_ERROR = "#ERROR!"
# These are the types of records, as [MS-XLSB] and [MS-XLS] number them.
_ROW, _CELLS, _ERRORS, _PROPERTIES, _SHEET = 0, range(2, 12), (3, 11), 153, 156
_XLS_BEGIN, _XLS_END, _XLS_1904, _XLS_SHEET = 0x809, 0xA, 0x22, 0x85
_XLS_FORMULA, _XLS_FLAG_OR_ERROR, _XLS_NUMBERS = 0x6, 0x205, 0xBD
_XLS_CELLS = (_XLS_FORMULA, _XLS_FLAG_OR_ERROR, _XLS_NUMBERS, 0xFD, 0x203, 0x204, 0x27E)


def survey_xlsb(part: Callable[[str], bytes]) -> Surveys:
    paths = sheet_paths(part("xl/_rels/workbook.bin.rels"))

    def survey(link: str) -> Survey:
        found, row = Survey(), 0
        for kind, content in _xlsb_records(part(paths[link])):
            first = int.from_bytes(content[:4], "little")
            if kind == _ROW:
                row = first
            elif kind in _CELLS:
                found.add(row, first, _ERROR if kind in _ERRORS else "")
        return found.checked()

    sheets: list[Callable[[], Survey]] = []
    is_1904 = False
    for kind, content in _xlsb_records(part("xl/workbook.bin")):
        is_1904 |= kind == _PROPERTIES and bool(content[0] & 1)
        if kind == _SHEET:  # After 8 bytes, it has the length of its link, and then the link.
            end = 12 + 2 * int.from_bytes(content[8:12], "little")
            sheets.append(partial(survey, content[12:end].decode("utf-16-le")))
    return Surveys(sheets, is_1904)


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    stream = io.BytesIO(part)

    def number(shift: int = 0) -> int:
        """Read a number with 7 bits in each of up to 4 bytes."""
        byte = stream.read(1)[0]
        return (byte & 0x7F) << shift | (number(shift + 7) if byte > 0x7F and shift < 21 else 0)

    while stream.tell() < len(part):
        yield number(), stream.read(number())


def survey_xls(data: bytes) -> Surveys:
    """Survey all the sheets at once, since calamine loads them all at once."""
    import olefile

    container = olefile.OleFileIO(io.BytesIO(data))
    stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    book, sheets = list(_xls_records(stream, 0)), list[Callable[[], Survey]]()
    for number, entry in enumerate(content for kind, content in book if kind == _XLS_SHEET):
        found = Survey()
        for kind, content in _xls_records(stream, int.from_bytes(entry[:4], "little")):
            if kind in _XLS_CELLS:
                row, column = struct.unpack_from("<HH", content)
                is_error = (kind == _XLS_FLAG_OR_ERROR and content[7] == 1) or (
                    kind == _XLS_FORMULA and content[6] == 2 and content[12:14] == b"\xff\xff"
                )
                for more in range(len(content) // 6 - 1 if kind == _XLS_NUMBERS else 1):
                    found.add(row, column + more, _ERROR if is_error else "")
        with naming(f"sheet {number + 1}"):
            sheets.append(found.checked().checked)
    return Surveys(sheets, (_XLS_1904, b"\1\0") in book)


def _xls_records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Yield the records of the part that begins here, without those of the charts in it."""
    depth = 0
    while position < len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        depth += (kind == _XLS_BEGIN) - (kind == _XLS_END)
        if depth == 0:
            return
        if depth == 1:
            yield kind, stream[position + 4 : position + 4 + size]
        position += 4 + size
