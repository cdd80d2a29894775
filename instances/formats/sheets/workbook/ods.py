"""Prepare the XML of an ods workbook for calamine, and find its merged cells."""

import re
from collections import defaultdict
from xml.parsers import expat

from instances.formats.sheets.cells import UNSAVED_FORMULA
from instances.formats.sheets.grid import Extent
from instances.formats.sheets.workbook.merges import Merge

_ATTRIBUTES = rb'(?:\s+[\w:-]+="[^"]*")*'
_FORMULA_CELL = re.compile(
    rb"<table:table-cell(?=%b\s+table:formula=)(%b)\s*(?:/>|>(.*?)</table:table-cell>)"
    % (_ATTRIBUTES, _ATTRIBUTES),
    re.DOTALL,
)


def with_faults_as_text(xml: bytes) -> bytes:
    """Put text in place of errors and of formulas that have no saved value."""
    if b"table:formula" in xml:
        xml = _FORMULA_CELL.sub(_replace_unsaved, xml)
    return re.sub(rb'<table:table-cell [^>]*value-type="error"', lambda x: _text_cell(x[0]), xml)


def _replace_unsaved(cell: re.Match[bytes]) -> bytes:
    """Replace a formula that shows nothing, and whose value is missing or is a placeholder."""
    attributes, content = cell[1], cell[2] or b""
    values = re.findall(rb'office:(?:\w+-)?value="([^"]*)"', attributes)
    if b"<text:p" in content or set(values) - {b"", b"0", b"0.0"}:
        return cell[0]
    text = b"><text:p>%b</text:p></table:table-cell>" % UNSAVED_FORMULA.encode()
    return _text_cell(attributes) + text


def _text_cell(attributes: bytes) -> bytes:
    """Begin the tag of a cell of text, with the repeats and spans of the cell that it replaces."""
    kept = re.findall(rb' table:number-[a-z-]+="\d+"', attributes)
    return b'<table:table-cell office:value-type="string"' + b"".join(kept)


def survey(xml: bytes) -> dict[str, list[Merge]]:
    """List the merged ranges of each sheet, which calamine does not report for this format.

    Refuse a sheet that is too large. A few bytes can repeat a cell a billion times.
    """
    merges: dict[str, list[Merge]] = defaultdict(list)
    sheet, row, next_row, column, width, filled = "", 0, 0, 0, 0, 0

    def on_tag(tag: str, attributes: dict[str, str]) -> None:
        nonlocal sheet, row, next_row, column, width, filled

        def count(name: str) -> int:
            return max(int(attributes.get(f"table:number-{name}", 1)), 1)

        if tag == "table:table":
            sheet, next_row, width, filled = attributes.get("table:name", ""), 0, 0, 0
        elif tag == "table:table-row":
            row, next_row, column = next_row, next_row + count("rows-repeated"), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            # A repeated row holds the same value in each of its copies.
            bottom = max(row + count("rows-spanned"), next_row) - 1
            if count("rows-spanned") * count("columns-spanned") > 1:
                right = column + count("columns-spanned") - 1
                merges[sheet].append(Merge(row, column, bottom, right))
            column += count("columns-repeated")
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                width, filled = max(width, column), filled + 1
                Extent(next_row, width, filled).check(sheet)

    if b"-spanned" in xml or b"-repeated" in xml:
        parser = expat.ParserCreate()
        parser.StartElementHandler = on_tag
        parser.Parse(xml, True)
    return merges
