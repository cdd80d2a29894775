"""Survey the sheets of xlsx and ods workbooks, which are XML."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from instances.formats.cells.values import UNSAVED_FORMULA
from instances.formats.cells.workbook.survey import Merge, Survey, Surveys
from instances.formats.messages import naming

_ZEROS = ("0", "0.0")  # A program that cannot calculate saves these for its formulas.


def survey_xlsx(part: Callable[[str], bytes]) -> Surveys:
    book, paths = part("xl/workbook.xml"), sheet_paths(part("xl/_rels/workbook.xml.rels"))
    is_uncalculated = bool(re.search(rb"fullCalcOnLoad=.(?:1|true)", book))

    def survey(link: str) -> Survey:
        found, row = Survey(), -1
        for cells in _elements(part(paths[link]), "row"):
            row, column = int(cells.get("r", row + 2)) - 1, -1
            for cell in cells:
                letters = cell.get("r", "").rstrip("0123456789")
                column = _column_number(letters) if letters else column + 1
                if len(cell):
                    found.add(row, column, _xlsx_fault(cell, is_uncalculated))
        return found.checked()

    links = [v for x in _elements(book, "sheet") for k, v in x.items() if _local(k) == "id"]
    is_1904 = bool(re.search(rb"date1904=.(?:1|true)", book))
    return Surveys([partial(survey, link) for link in links], is_1904)


def _xlsx_fault(cell: Element, is_uncalculated: bool) -> str:
    parts = {_local(part.tag): (part.text or "").strip() for part in cell}
    value = parts.get("v", "")
    if cell.get("t") == "e":
        return value or "#ERROR!"
    if "f" not in parts or "is" in parts or (value and value not in _ZEROS):
        return ""
    has_value = value or ("v" in parts and cell.get("t") == "str")
    return "" if has_value and not is_uncalculated else UNSAVED_FORMULA


def sheet_paths(links: bytes) -> dict[str, str]:
    """Give the part of an xlsx or xlsb workbook that each of its links leads to."""
    targets = {x.attrib["Id"]: x.attrib["Target"] for x in _elements(links, "Relationship")}
    return {key: path[1:] if path[:1] == "/" else f"xl/{path}" for key, path in targets.items()}


def survey_ods(content: bytes) -> Surveys:
    """Survey all the sheets at once, since calamine loads them all at once."""
    sheets: list[Callable[[], Survey]] = []
    found, row = Survey(), 0
    for element in _elements(content, "table", "table-row"):
        if _local(element.tag) == "table":  # A table ends after its rows.
            with naming(f"sheet {element.get('table:name', '')!r}"):
                sheets.append(found.checked().checked)
            found, row = Survey(), 0
            continue
        rows, column = range(row, row + _count(element, "rows-repeated")), 0
        for cell in element:
            columns = range(column, column + _count(cell, "columns-repeated"))
            if any(key.startswith(("office:", "table:formula")) for key in cell.attrib):
                found.add(rows[-1], columns[-1])
                if fault := _ods_fault(cell):
                    found.checked().faults |= dict.fromkeys(product(rows, columns), fault)
            height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if height * width > 1:  # A repeated row holds the same value in each of its copies.
                bottom = max(row + height - 1, rows[-1])
                found.merges.append(Merge(row, column, bottom, column + width - 1))
            column = columns.stop
        row = rows.stop
    return Surveys(sheets, b'null-date table:date-value="1904' in content, is_ods=True)


def _ods_fault(cell: Element) -> str:
    if cell.get("calcext:value-type") == "error":
        return "".join(cell.itertext()).strip() or "#ERROR!"
    saved = {value for key, value in cell.items() if re.fullmatch(r"office:(\w+-)?value", key)}
    is_unsaved = "table:formula" in cell.attrib and not len(cell) and saved <= {"", *_ZEROS}
    return UNSAVED_FORMULA if is_unsaved else ""


def _count(element: Element, name: str) -> int:
    return max(int(element.get(f"table:number-{name}", 1)), 1)


@cache
def _column_number(letters: str) -> int:
    return sum((ord(x) - 64) * 26**k for k, x in enumerate(reversed(letters[:7].upper()))) - 1


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _elements(xml: bytes, *names: str) -> Iterator[Element]:
    """Yield the elements of these names, with any prefix, and empty each one afterwards.

    `iterparse` would refuse a prefix that is not declared, which calamine accepts.
    """
    builder, parser, finished = TreeBuilder(), expat.ParserCreate(), list[Element]()
    parser.StartElementHandler, parser.CharacterDataHandler = builder.start, builder.data
    parser.EndElementHandler = lambda tag: finished.append(builder.end(tag))
    xml = xml.lstrip()
    for start in range(0, len(xml), 2**16):
        parser.Parse(xml[start : start + 2**16], start + 2**16 >= len(xml))
        for element in finished:
            if _local(element.tag) in names:
                yield element
                element.clear()
        finished.clear()
