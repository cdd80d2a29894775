"""What the shop floor gets: names that show, a readable print, and no advice for a command line."""

import html
import io
import math
import re
import shlex
import zipfile
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from instances.working_time import Calendar
from runner.planning.clock import Clock
from runner.planning.labels import labels_of

pypdf = pytest.importorskip("pypdf")

CLOCK = '--begin "2027-01-04 06:00" --shifts "Mon-Fri 06:00-22:00"'
PRESSES = [f"Injection moulding press {letter} Engel 500t" for letter in "ABC"]
GEARS = [f"Gear blank {100 + job}" for job in range(30)]
BRACKETS = [f"자동차 범퍼 브래킷 {job}" for job in range(24)]
TEN = "Customer Material Colour Remark Drawing Address Contact Packaging Project Comment"


@pytest.fixture
def plan(lab):
    """Write a shop with times of 2 to 14 hours, and plan it by a rule. Give what is printed."""

    def plan(jobs, *kinds, machines=PRESSES, columns=(), cell="", options=""):
        rows = [["Order", *(f"{name} (h)" for name in machines), *columns]]
        for job, name in enumerate(jobs):
            times = [str(2 + (5 * job + 3 * machine) % 13) for machine in range(len(machines))]
            rows.append([name, *times, *[cell] * len(columns)])
        lab.write("shop.csv", "\n".join(map(",".join, rows)))
        outputs = "".join(f" --output plan.{kind}" for kind in kinds)
        words = f"solve shop.csv --algorithm min-min {CLOCK} {options} {outputs}"
        status, printed, error = lab.cli(*shlex.split(words))
        assert status == 0, error
        return printed

    return plan


def opened(browser):
    page = browser.new_page()
    page.goto(Path("plan.html").resolve().as_uri())
    return page


def sheet(name):
    book = CalamineWorkbook.from_path("plan.xlsx")
    return book.get_sheet_by_name(name, load_merged_cells=False).to_python()


def page_text():
    page = Path("plan.html").read_text("utf-8")
    return " ".join(html.unescape(re.sub(r"(?s)<(style|script).*?</\1>|<.*?>", " ", page)).split())


def svg_text():
    return " ".join(" ".join(ElementTree.parse("plan.svg").getroot().itertext()).split())


def read_pdf(content):
    """Give the text without its spaces, and the smallest font size in points."""
    sizes = []

    def visit(text, outer, inner, _, size):
        if text.strip():
            sizes.append(size * math.hypot(*outer[:2]) * math.hypot(*inner[:2]))

    pages = pypdf.PdfReader(io.BytesIO(content)).pages
    text = "".join(page.extract_text(visitor_text=visit) for page in pages)
    return "".join(text.split()), min(sizes)


# For each label of a chart: its words, and whether it lies within one bar.
LABELS = """chart => [...document.querySelectorAll(chart + ' svg svg text')].map(text => {
    const own = text.getBoundingClientRect();
    const bars = [...text.parentNode.parentNode.querySelectorAll('.job')];
    return [[...text.children].map(line => line.textContent).join(' '),
            bars.map(bar => bar.getBoundingClientRect()).some(bar =>
                bar.left - 2 <= own.left && own.right <= bar.right + 2 &&
                bar.top - 2 <= own.top && own.bottom <= bar.bottom + 2)];
})"""


@pytest.mark.parametrize("jobs", [GEARS, BRACKETS], ids=["words", "korean"])
def test_every_bar_has_its_whole_name(plan, browser, jobs):
    plan(jobs, "html", "svg")
    page = opened(browser)
    for media, chart, width in ("screen", ".chart", 360), ("print", ".band", 688):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 700})
        labels = page.evaluate(LABELS, chart)
        assert {tuple(label) for label in labels} == {(job, True) for job in jobs}
    assert "No room" not in svg_text()
    assert all(f"{name} " in svg_text() for name in [*jobs, *PRESSES])


def test_a_name_is_wrapped_but_never_cut():
    for name in "Gear blank 123", "X" * 40, "自動車用バンパーブラケット左側", " ":
        labels = labels_of(name, len)
        assert {"".join(x.lines).replace(" ", "") for x in labels} == {name.replace(" ", "")}
    assert ["Gear", "blank", "123"] in [x.lines for x in labels_of("Gear blank 123", len)]


def test_long_names_of_machines_stay_whole_and_lose_their_unit(plan, browser):
    printed = plan(GEARS, "html", "xlsx").partition("\nMakespan")[2]
    assert [printed.splitlines().count(name) for name in PRESSES] == [2, 2, 2]
    assert [row[0] for row in sheet("Machines")[1:4]] == PRESSES
    page = opened(browser)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.locator(".row > a").all_inner_texts() == PRESSES
    is_whole = "all => all.every(x => x.firstChild.offsetHeight <= x.offsetHeight)"
    assert page.locator(".row > a").evaluate_all(is_whole)
    assert "(h)" not in printed + page.inner_text("body")


@pytest.mark.parametrize(
    ("jobs", "columns"),
    [(["X" * 150, *GEARS], []), (GEARS, TEN.split()), (GEARS, ["Remark" + "s" * 140])],
    ids=["long name", "ten columns", "long heading"],
)
def test_no_sheet_is_shrunk_and_no_cell_is_lost(plan, browser, jobs, columns):
    plan(jobs, "html", columns=columns, cell="Hochleistungswerkzeugbau")
    page = opened(browser)
    for paper in "A4", "Letter":
        text, smallest = read_pdf(page.pdf(format=paper))
        assert smallest >= 8
        assert text.count("Hochleistungswerkzeugbau") == len(jobs) * len(columns)
        assert all(job.replace(" ", "") in text for job in jobs)


def test_a_long_chart_is_printed_on_several_sheets_of_a4(plan):
    jobs = [f"SO-{1000 + job}" for job in range(400)]
    plan(jobs, "pdf", machines=[f"Press {machine}" for machine in range(24)])
    pages = pypdf.PdfReader("plan.pdf").pages
    assert len(pages) > 1
    assert {(round(x.mediabox.width), round(x.mediabox.height)) for x in pages} == {(842, 595)}
    text, smallest = read_pdf(Path("plan.pdf").read_bytes())
    assert smallest >= 8
    assert all(job in text for job in jobs)


def test_on_a_phone_the_name_of_a_job_stays_in_view(plan, browser):
    plan(["X" * 150, *GEARS], "html", columns=TEN.split(), cell="Brightline")
    page = opened(browser)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    scroll = "all => all.map(x => { x.scrollLeft = 400; return x.scrollLeft; })"
    assert page.locator(".list").evaluate_all(scroll) == [400] * 3
    for job in 0, 1, 2:
        box = page.locator(f"#job-{job} > td").first.bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] < 200


def test_advice_for_the_command_line_is_only_in_the_terminal(plan):
    printed = plan(GEARS, "html", "svg", "xlsx", columns=["Workers"], cell="two")
    assert "--ignore Workers" in printed
    for text in page_text(), svg_text(), str(sheet("Machines")):
        assert "only if 'Workers' does not matter" in text
        assert "'Workers' is left out" in text
        assert "--" not in text


def test_order_numbers_stay_numbers_in_the_workbook(plan):
    plan(["4711", "450000123456", "12.5", "007", "1.10", "1e3", "1" * 17], "xlsx")
    names = {row[0] for row in sheet("Schedule")[1:]}
    assert names == {4711, 450000123456, 12.5, "007", "1.10", "1e3", "1" * 17}
    with zipfile.ZipFile("plan.xlsx") as archive:  # The names and the headings stay in view.
        assert b'xSplit="1" ySplit="1"' in archive.read("xl/worksheets/sheet1.xml")


def test_digits_that_were_text_in_a_workbook_stay_text(lab):
    with xlsxwriter.Workbook("shop.xlsx") as book:
        table = book.add_worksheet()
        for row, cells in enumerate([["Order", "Mill", "Saw"], [4711, 1, 2], ["4712", 2, 1]]):
            table.write_row(row, 0, cells)
    lab.cli("solve", "shop.xlsx", "--algorithm", "min-min", "--output", "plan.xlsx")
    assert [row[0] for row in sheet("Schedule")[1:]] == [4711, "4712"]


def test_the_name_of_a_sheet_is_in_each_heading(lab):
    with xlsxwriter.Workbook("shop.xlsx") as book:
        for name in "Week 12", "Week 13":
            table = book.add_worksheet(name)
            for row, cells in enumerate([["Order", "Mill", "Saw"], ["a", 1, 2], ["b", 2, 1]]):
                table.write_row(row, 0, cells)
    outputs = [word for kind in ("html", "svg", "xlsx") for word in ("--output", f"plan.{kind}")]
    lab.cli("solve", "shop.xlsx", "--sheet", "Week 13", "--algorithm", "min-min", *outputs)
    for text in page_text(), svg_text(), str(sheet("Machines")):
        assert "shop.xlsx, Week 13" in text
    assert "Saw – shop.xlsx, Week 13" in page_text()


SHOP = """\
Order,Mould,Setup (h),Due date,Press 1 (h),Press 2 (h),Press 3 (h)
101,Cap,1,2027-01-04,3,-,-
102,Lid,1,2027-01-05,40,-,-
103,Lid,1,2027-01-06,-,8,-
104,Tray,1,2027-01-15,-,5,30
Shifts,,,,Mon-Fri 06:00-22:00,Mon-Fri 06:00-14:00,Mon-Fri 06:00-22:00
"""
# On Monday, 104 is planned for next week on Press 3, which then breaks down.
MONDAY = """\
job,machine,setup_at,start_at,end_at
101,Press 1,2027-01-04 06:00,2027-01-04 07:00,2027-01-04 10:00
102,Press 1,2027-01-04 10:00,2027-01-04 11:00,2027-01-06 19:00
103,Press 2,2027-01-07 06:00,2027-01-07 07:00,2027-01-11 07:00
104,Press 3,2027-01-11 06:00,2027-01-11 07:00,2027-01-12 21:00
"""
CLOSED = "machine,from,to\n,2027-01-08,2027-01-08\nPress 3,2027-01-07,2027-01-29\n"


@pytest.fixture
def wednesday(lab):
    """Plan again from an earlier plan, and write every form. Give what is printed."""
    lab.write("shop.csv", SHOP)
    lab.write("monday.csv", MONDAY)

    def wednesday(earlier="monday.csv", closed=CLOSED):
        lab.write("closed.csv", closed)
        words = 'solve shop.csv --objective tardiness --algorithm edd --begin "2027-01-06 10:00"'
        words += f" --role Mould=tool --closed closed.csv --replan {earlier}"
        words += " --output plan.html --output plan.svg --output plan.xlsx"
        status, printed, error = lab.cli(*shlex.split(words))
        assert status == 0, error
        return printed

    return wednesday


def test_every_form_lists_what_is_late_and_what_has_changed(wednesday):
    printed = wednesday()
    for text in printed, page_text(), svg_text(), str(sheet("Machines")):
        for words in "Taken as done (1)", "102 on Press 1, until Wed 6 Jan 19:00", "Fri 8 Jan":
            assert words in text
        assert "104 from Press 3 to Press 2" in text
    for text in printed, svg_text():
        assert "102 on Press 1: late by 19 h, due Tue 5 Jan" in text
    assert "Late (2) Job Late by Due End Machine 102 19 h Tue 5 Jan Wed 6 Jan 19:00" in page_text()
    assert sheet("Late")[1:] == [
        [102, "19 h", "Tue 5 Jan", "Press 1"],
        [103, "4 d 7 h", "Wed 6 Jan", "Press 2"],
    ]
    assert "102 (late, running)" in printed
    assert "104 (moved)" in printed


def test_every_chart_shows_closed_times_and_tools(wednesday, browser):
    printed = wednesday()
    for text in printed, page_text(), svg_text():
        assert all(key in text for key in ("machine closed", "wait for tool", "tool in use"))
    assert re.search(r"Press 2  .*~.*x.*\n +└Lid─", printed)
    assert all(words in svg_text() for words in ("Lid", "Tray", "closed Fri 8 Jan", "moved job"))
    page = opened(browser)
    assert page.locator(".chart a:has(.moved)").get_attribute("href") == "#job-2"
    assert page.locator(".chart a:has(.running)").get_attribute("href") == "#job-0"
    assert page.locator(".chart g:has(.held) title").all_text_contents()[:2] == [
        "Lid on Press 1: Wed 6 Jan 10:00 to Wed 6 Jan 19:00",
        "Lid on Press 2: Thu 7 Jan 06:00 to Mon 11 Jan 07:00",
    ]
    closed = page.locator(".chart g:has(.closed) title").all_text_contents()
    assert "machine closed on Press 2: Wed 6 Jan 14:00 to Wed 6 Jan 22:00" in closed
    assert page.locator("#job-1 td").all_inner_texts()[:4] == [
        "103",
        "Thu 7 Jan 06:00",  # the start of its setup
        "1",
        "Thu 7 Jan 07:00",
    ]
    assert "moved from Press 3" in page.inner_text("#job-2")


@pytest.mark.parametrize("kind", ["xlsx", "html"])
def test_the_workbook_and_the_page_can_be_planned_from_again(wednesday, kind):
    wednesday()
    done, schedule = sheet("Done"), sheet("Schedule")
    assert done[1][:2] == [101, "Press 1"]
    assert done[1][done[0].index("end_at")] == datetime(2027, 1, 4, 10)
    assert [row[:2] for row in schedule[1:3]] == [[102, "Press 1"], [103, "Press 2"]]
    Path(f"plan.{kind}").rename(f"earlier.{kind}")
    assert "1 job done and 1 running. This one moves 0 jobs" in wednesday(f"earlier.{kind}")


def test_advice_inside_a_caveat_stays_off_the_print(wednesday):
    printed = wednesday(closed=CLOSED + "Press 1,2027-01-06 08:00,2027-01-06 12:00\n")
    assert "--begin" in printed
    for text in page_text(), svg_text(), str(sheet("Machines")):
        assert "'Press 1' was closed before" in text
        assert "--" not in text


def clock(begin):
    return Clock("hours", Calendar(datetime.fromisoformat(begin), ["Mon-Fri 06:00-22:00"]))


def test_the_axis_has_hours_and_names_each_day_once():
    assert clock("2027-01-08 06:00").ticks(0, 32, 4) == [
        (0, "06:00", "Fri 8 Jan"),
        (8, "14:00", ""),
        (16, "06:00", "Mon 11 Jan"),
        (24, "14:00", ""),
    ]


@pytest.mark.parametrize("begin", ["2027-01-04 06:00", "2027-01-08 21:23", "2027-01-09 12:00"])
@pytest.mark.parametrize("hours", [0.1, 3, 17, 80, 900, 50_000])
def test_each_mark_is_true_and_has_room(begin, hours):
    ticks, day = clock(begin).ticks(0, hours, 14), None
    assert len(ticks) >= 4
    for tick, following in zip(ticks, [*(x.at for x in ticks[1:]), hours], strict=True):
        day = tick.day or day
        assert f"{day} {tick.label}" == clock(begin).start(tick.at)
        assert following - tick.at >= 0.99 * hours / 14
