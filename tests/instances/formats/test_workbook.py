import datetime
import re
import struct
import zipfile
from math import inf

import pytest
import xlsxwriter

from instances import read
from instances.formats import read_explained
from instances.formats.cells import workbook as reader

ROWS = [["Job", "Mill", "Lathe"], [101, 14, 22.5], [102, 25, None]]
TIMES = [[14, 22.5], [25, inf]]


def with_cell(write):
    """A table whose cell C3 is written by `write(sheet, book)`."""

    def fill(sheet, book):
        for index, row in enumerate(ROWS):
            sheet.write_row(index, 0, row)
        write(sheet, book)

    return fill


def test_finds_the_one_sheet_with_a_table(workbook):
    cover = [["Plan"], ["Week", 12], ["Made", datetime.date(2026, 3, 1).isoformat()]]
    instance, explanation = read_explained(workbook(Cover=cover, Times=ROWS, Spare=[]))
    assert instance.times.tolist() == TIMES
    assert instance.jobs == ("101", "102")
    assert "sheet 'Times'" in explanation


def test_several_tables_need_a_choice(workbook, refusal):
    path = workbook(March=ROWS, April=ROWS[:2])
    assert all(word in refusal(path) for word in ("March", "April", "--sheet"))
    assert read(path, sheet="april").n_jobs == 1
    assert "did you mean 'April'" in refusal(path, sheet="Apirl")


def test_a_workbook_is_known_by_its_content(workbook, tmp_path):
    assert read(workbook(Times=ROWS).rename(tmp_path / "shop.csv")).times.tolist() == TIMES


def test_merged_title_and_merged_time(workbook):
    def fill(sheet, book):
        sheet.merge_range("B2:D2", "Week 12")
        sheet.write_row("B4", ROWS[0])
        sheet.write("B5", "Shaft")
        sheet.merge_range("C5:D5", 7)

    assert read(workbook(Times=fill)).times.tolist() == [[7, 7]]


@pytest.mark.parametrize("style", ["h:mm", "[h]:mm", "hh:mm:ss"])
def test_time_cells_are_minutes_also_past_a_day(workbook, style):
    minutes = [70, 1440, 1560, 6000]

    def fill(sheet, book):
        sheet.write_row("A1", ["Job", "A", "B", "C", "D"])
        sheet.write("A2", "Shaft")
        sheet.write_row("B2", [m / 1440 for m in minutes], book.add_format({"num_format": style}))

    assert read(workbook(Times=fill)).times.tolist() == [minutes]


def test_a_formula_gives_its_saved_value(workbook):
    path = workbook(Times=with_cell(lambda s, _: s.write_formula("C3", "=B3*2", None, 50)))
    assert read(path).times[1, 1] == 50


@pytest.mark.parametrize(
    ("write", "word"),
    [
        (lambda s, _: s.write_formula("C3", "=1/0", None, "#DIV/0!"), "#DIV/0!"),
        (lambda s, _: s.write_formula("C3", "=B3*2", None, ""), "formula without its value"),
        (lambda s, b: s.write("C3", 46091, b.add_format({"num_format": "d-mmm"})), "2026-03-10"),
        (lambda s, _: s.write("C3", True), "True"),
    ],
)
def test_a_faulty_cell_is_not_taken_for_a_blank(workbook, refusal, write, word):
    message = refusal(workbook(Times=with_cell(write)))
    assert "C3" in message
    assert word in message


def test_refuses_a_cell_so_far_off_that_memory_would_run_out(workbook, refusal):
    assert "limit" in refusal(workbook(Times=with_cell(lambda s, _: s.write("XFD1048576", 1))))


def test_refuses_a_workbook_that_unpacks_too_large(workbook, refusal, monkeypatch):
    monkeypatch.setattr(reader, "MAX_UNPACKED", 1000)
    assert "unpacks" in refusal(workbook(Times=ROWS))


def test_refuses_a_workbook_cut_short(workbook, save, refusal):
    assert "cut short" in refusal(save(workbook(Times=ROWS).read_bytes()[:3000], ".xlsx"))


def ods(path, last_cell, repeat=1):
    def text(value):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return cell.format(value)

    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="Times">'
        f"<table:table-row>{text('Job')}{text('Mill')}{text('Lathe')}</table:table-row>"
        f'<table:table-row table:number-rows-repeated="{repeat}">{text("Shaft")}'
        '<table:table-cell office:value-type="time" office:time-value="PT01H30M00S"/>'
        f"{last_cell}</table:table-row></table:table></office:spreadsheet></office:body>"
        "</office:document-content>"
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", content)
    return path


def test_reads_ods(tmp_path, refusal):
    long = '<table:table-cell office:value-type="time" office:time-value="PT26H00M00S"/>'
    assert read(ods(tmp_path / "a.ods", long)).times.tolist() == [[90, 1560]]
    assert "limit" in refusal(ods(tmp_path / "b.ods", long, repeat=10**9))
    error = (
        '<table:table-cell office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#REF!</text:p></table:table-cell>'
    )
    assert "C2 holds '#REF!'" in refusal(ods(tmp_path / "c.ods", error))


def xls(rows):
    """Make a minimal Excel 97 file with one sheet that starts at B2. None becomes #DIV/0!."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(row, column, value):
        at = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            return record(0x204, at + struct.pack("<HB", len(value), 0) + value.encode())
        return (
            record(0x203, at + struct.pack("<d", value)) if value else record(0x205, at + b"\7\1")
        )

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def entry(name, kind, child, start, size):
        name = name.encode("utf-16-le") + b"\0\0"
        return struct.pack("<64sHBBiii36xiQ", name, len(name), kind, 1, -1, -1, child, start, size)

    stream = begin(5) + record(0x85, struct.pack("<IHBB", 37, 0, 1, 0) + b"S") + record(0xA)
    cells = [cell(r, c, x) for r, row in enumerate(rows, 1) for c, x in enumerate(row, 1)]
    stream += begin(0x10) + b"".join(cells) + record(0xA)
    head = struct.pack(
        "<8s16x5H6x9i", bytes.fromhex("d0cf11e0a1b11ae1"), 62, 3, 0xFFFE, 9, 6,
        0, 1, 1, 0, 4096, -2, 0, -2, 0,
    )  # fmt: skip
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = (head + bytes(4)).ljust(512, b"\xff"), chain.ljust(512, b"\xff")
    return b"".join([*sectors, folder.ljust(512, b"\0"), stream.ljust(4096, b"\0")])


def test_reads_xls(save, refusal):
    assert read(save(xls(ROWS[:2]), ".xls")).times.tolist() == TIMES[:1]
    assert "D4 holds '#ERROR!'" in refusal(save(xls(ROWS), ".xls"))


def edited(path, *changes):
    """Change the XML of a workbook, to write a cell as another program would."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            for old, new in changes:
                xml = re.sub(old, new, xml)
            archive.writestr(name, xml)
    return path


CALCULATED = ' fullCalcOnLoad="1"', ""
FORMULA = '<c r="C3"><f>B3-25</f><v>0</v></c>'


@pytest.fixture
def with_formula(workbook):
    return workbook(Times=with_cell(lambda sheet, _: sheet.write_formula("C3", "=B3-25")))


@pytest.mark.parametrize(
    "changes",
    [
        [],
        [CALCULATED, (FORMULA, '<c r="C3" t="str"><f>B3-25</f></c>')],
        [(FORMULA, '<c t="str" r="C3"><f>B3-25</f><v></v></c>')],
        [CALCULATED, (FORMULA, '<c r="C3">\n <f t="shared" si="0"/>\n <v/>\n</c>')],
        [CALCULATED, (FORMULA, '<x:c r="C3" xmlns:x="x"><x:f>B3-25</x:f></x:c>')],
    ],
)
def test_a_formula_without_its_value_is_refused_however_it_is_spelled(
    with_formula, refusal, changes
):
    assert "C3 holds '#FORMULA!'" in refusal(edited(with_formula, *changes), zero="ineligible")


@pytest.mark.parametrize(
    ("cell", "time"), [(FORMULA, 0), ('<c r="C3" t="str"><f>IF(1,"")</f><v></v></c>', inf)]
)
def test_a_calculated_zero_or_empty_text_is_a_value(with_formula, cell, time):
    assert read(edited(with_formula, CALCULATED, (FORMULA, cell)), zero="time").times[1, 1] == time


def test_formulas_in_ods(tmp_path, refusal):
    cell = '<table:table-cell table:formula="of:=[.B2]*2"{}'
    for rest in "/>", ' office:value-type="float" office:value="0"></table:table-cell>':
        assert "formula" in refusal(ods(tmp_path / "a.ods", cell.format(rest)))
    empty = cell.format("><text:p/></table:table-cell>")
    assert read(ods(tmp_path / "b.ods", empty)).times.tolist() == [[90, inf]]


def test_merged_cells_in_ods(tmp_path):
    path = ods(tmp_path / "a.ods", "<table:covered-table-cell/>")
    edited(path, ('PT01H30M00S"', 'PT01H30M00S" table:number-columns-spanned="2"'))
    assert read(path).times.tolist() == [[90, 90]]


def test_a_date_that_is_merged_over_several_jobs_holds_for_each(workbook):
    def fill(sheet, book):
        with_cell(lambda *_: None)(sheet, book)
        sheet.write("D1", "Release")
        sheet.merge_range("D2:D3", 46392, book.add_format({"num_format": 31}))  # a Korean date

    assert read(workbook(Times=fill), begin="2027-01-04", unit="h").release.tolist() == [24, 24]


@pytest.mark.parametrize("style", ["h:mm", "[h]:mm", 32])
def test_long_durations_in_the_calendar_of_1904(tmp_path, style):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["Job", "A", "B"])
        sheet.write("A2", "Shaft")
        sheet.write_row("B2", [0.5, 1.5], book.add_format({"num_format": style}))
    assert read(tmp_path / "a.xlsx").times.tolist() == [[720, 2160]]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["Job", "Needed"], [101, 200], [102, 240]], "left out"),
        ([["Machine", "Busy until"], ["Mill", 30], ["Lathe", 0]], "left out"),
        ([["", 101, 102], [101, 0, 3], [102, 4, 0]], "--setups"),
        ([["Job", "Customer"], [101, "North"], [102, "South"]], None),
        ([["Job", "Mill", "Lathe"], [101, 1, 0], [102, 1, 1]], "left out"),
        ([["Job", "Mill", "Lathe"], [201, 9, 9], [202, 9, 9]], None),
        ([["Job", "Machine", "Start", "End"], [101, "Mill", 0, 14], [102, "Mill", 14, 39]], None),
    ],
)
def test_another_sheet_that_could_matter_gives_a_caveat(workbook, rows, words):
    path = workbook(Times=ROWS, More=rows)
    caveat = read_explained(path, sheet="Times")[1].partition("caveat")[2]
    assert (words in caveat and "'More'" in caveat) if words else not caveat
    for name in "More", "sheet More":
        assert "caveat" not in read_explained(path, ignore=name)[1]


@pytest.fixture
def no_loading(monkeypatch):
    """Fail if calamine is asked for a sheet's cells."""
    monkeypatch.setattr("python_calamine.CalamineWorkbook.get_sheet_by_name", None)


def stray_cell(sheet, book):
    sheet.write("A1", 5)
    sheet.write("Z1048576", "x")


def test_a_stray_cell_in_xlsx_is_refused_before_the_sheet_is_loaded(workbook, refusal, no_loading):
    message = refusal(workbook(**{"A & B": stray_cell}))
    assert "sheet 'A & B': it reaches to row 1,048,576 and column Z" in message


def test_a_stray_cell_in_another_sheet_gives_only_a_caveat(workbook):
    path = workbook(Times=ROWS, Notes=stray_cell)
    assert "'Notes' is left out (it cannot be read)" in read_explained(path)[1]
    assert read(path, ignore="Notes").times.tolist() == TIMES


def xlsb(path, cells, merges=()):
    """A workbook with the sheet Times. `cells` has a text, a number or None for an error."""

    def record(kind, content=b""):
        head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*head, len(content)]) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, bytes(16)) + record(145)
    for (row, column), value in sorted(cells.items()):
        kind, content = (
            (6, text(value)) if type(value) is str else (5, struct.pack("<d", value or 0))
        )
        kind, content = (3, b"\7") if value is None else (kind, content)
        sheet += record(0, struct.pack("<I21x", row))
        sheet += record(kind, struct.pack("<I4x", column) + content)
    merged = b"".join(record(176, struct.pack("<4I", *merge)) for merge in merges)
    book = record(156, bytes(8) + text("rId1") + text("Times")) + record(144) + record(157)
    link = '<Relationship Id="rId1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + merged + record(130))
    return path


def test_reads_xlsb(tmp_path):
    cells = {(i, k): x for i, row in enumerate(ROWS) for k, x in enumerate(row) if x is not None}
    assert read(xlsb(tmp_path / "a.xlsb", cells)).times.tolist() == TIMES


def test_a_stray_cell_in_xlsb_is_refused_before_the_sheet_is_loaded(tmp_path, refusal, no_loading):
    path = xlsb(tmp_path / "a.xlsb", {(0, 0): 5, (999_999, 16_383): "x"})
    assert "sheet 'Times': it reaches to row 1,000,000 and column XFD" in refusal(path)


def test_a_stray_cell_in_ods_is_refused_before_the_book_is_loaded(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    rows = (
        f"<table:table-row>{cell}</table:table-row>"
        '<table:table-row table:number-rows-repeated="9998"><table:table-cell/></table:table-row>'
        f'<table:table-row><table:table-cell table:number-columns-repeated="701"/>'
        f"{cell}</table:table-row>"
    )
    with zipfile.ZipFile(tmp_path / "far.ods", "w") as archive:
        archive.writestr("content.xml", f"<table:table>{rows}</table:table>")
    assert "row 10,000 and column ZZ" in refusal(tmp_path / "far.ods")


def test_merged_cells_and_errors_in_xlsb(tmp_path, refusal):
    cells = {(0, 0): "Job", (0, 1): "Mill", (0, 2): "Saw", (1, 0): "Shaft", (1, 1): 7}
    assert read(xlsb(tmp_path / "a.xlsb", cells, [(1, 1, 1, 2)])).times.tolist() == [[7, 7]]
    assert "C2 holds '#ERROR!'" in refusal(xlsb(tmp_path / "b.xlsb", cells | {(1, 2): None}))


@pytest.mark.parametrize(("written", "minutes"), [("P1DT2H", 1560), ("PT26H10M30.6S", 1570.51)])
def test_every_duration_of_ods(tmp_path, written, minutes):
    cell = f'<table:table-cell office:value-type="time" office:time-value="{written}"/>'
    assert read(ods(tmp_path / "a.ods", cell)).times[0, 1] == pytest.approx(minutes)


@pytest.mark.parametrize("quote", ['"', "'"])
def test_an_error_is_found_wherever_its_sheet_lies(workbook, refusal, tmp_path, quote):
    path = workbook(Times=with_cell(lambda s, _: s.write_formula("C3", "=1/0", None, "#DIV/0!")))
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "moved.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode().replace(' t="e"', f" t={quote}e{quote}")
            new.writestr(*(x.replace("worksheets/sheet1", "tabs/first") for x in (name, xml)))
    assert "C3 holds '#DIV/0!'" in refusal(tmp_path / "moved.xlsx")


@pytest.mark.parametrize(("is_1904", "number"), [(False, 46392), (True, 44930)])
def test_a_bare_date_counts_in_the_calendar_of_its_workbook(tmp_path, is_1904, number):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"date_1904": is_1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["Job", "Mill", "Saw", "Release"])
        sheet.write_row("A2", ["Shaft", 2, 3, number])
    assert read(tmp_path / "a.xlsx", begin="2027-01-04", unit="h").release.tolist() == [24]
