"""Prepare the XML of an xlsx sheet for calamine, and find how far the sheet reaches."""

import re
from xml.parsers import expat

from instances.formats.sheets.cells import UNSAVED_FORMULA
from instances.formats.sheets.grid import Extent

# Some programs give each tag a prefix, as in `<x:c>`.
_FORMULA_CELL = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>(?:\s[^>]*)?)(?<!/)>\s*"
    rb"<(?P=prefix)f\b[^>]*?(?:/>|>[^<]*</(?P=prefix)f>)\s*"
    rb"(?P<saved><(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<value>[^<]*)</(?P=prefix)v>)?\s*"
    rb"</(?P=prefix)c>"
)


def asks_for_calculation(workbook_xml: bytes) -> bool:
    """Whether the file was written by a program that cannot calculate formulas."""
    return bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', workbook_xml))


def with_faults_as_text(xml: bytes, is_uncalculated: bool) -> bytes:
    """Put text in place of errors and of formulas that have no saved value."""

    def replaced(cell: re.Match[bytes]) -> bytes:
        if _has_value(cell, is_uncalculated):
            return cell[0]
        place = b"".join(re.findall(rb'\sr="\w+"', cell["attributes"]))
        parts = {b"x": cell["prefix"], b"place": place, b"text": UNSAVED_FORMULA.encode()}
        return b'<%(x)bc%(place)b t="str"><%(x)bv>%(text)b</%(x)bv></%(x)bc>' % parts

    if b"<f" in xml or b":f" in xml:
        xml = _FORMULA_CELL.sub(replaced, xml)
    return xml.replace(b' t="e"', b' t="str"')


def _has_value(cell: re.Match[bytes], is_uncalculated: bool) -> bool:
    """Whether a formula has its value. A program that cannot calculate saves 0 or empty text."""
    value = (cell["value"] or b"").strip()
    if value not in (b"", b"0", b"0.0"):
        return True
    is_empty_text = bool(cell["saved"]) and b't="str"' in cell["attributes"]
    return not is_uncalculated and (bool(value) or is_empty_text)


def extent_of(xml: bytes) -> Extent:
    filled = rb'<(?:\w+:)?c [^>]*?\br="%b"[^>]*(?<!/)>'
    columns = set(re.findall(filled % rb"([A-Z]{1,7})\d+", xml))
    rows = re.findall(filled % rb"[A-Z]+(\d{1,18})", xml)
    widths = (sum((c - 64) * 26**k for k, c in enumerate(reversed(name))) for name in columns)
    return Extent(max(map(int, set(rows)), default=0), max(widths, default=0), len(rows))


def sheet_links(workbook_xml: bytes) -> dict[str, str]:
    """Give each sheet's name, with the id of the link to its part."""
    sheets = _elements(workbook_xml, "sheet")
    return {sheet.get("name", ""): sheet.get("id", "") for sheet in sheets}


def link_targets(links_xml: bytes) -> dict[str, str]:
    """Give the part that each of the workbook's links leads to. xlsb has the same list."""
    targets = {x.get("Id", ""): x.get("Target", "") for x in _elements(links_xml, "Relationship")}
    return {key: "xl/" + path.lstrip("/").removeprefix("xl/") for key, path in targets.items()}


def _elements(xml: bytes, wanted: str) -> list[dict[str, str]]:
    """List the attributes of each element of this name. Prefixes are dropped."""
    found = []

    def on_tag(tag: str, attributes: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == wanted:
            found.append({name.rpartition(":")[2]: value for name, value in attributes.items()})

    parser = expat.ParserCreate()
    parser.StartElementHandler = on_tag
    if xml:
        parser.Parse(xml.lstrip(), True)
    return found
