"""No table is too wide or too small on a terminal, on a printed sheet or in LaTeX."""

import io
import itertools
import json
import math
import re
from collections import Counter

import pytest

from runner.report import write_page
from runner.report.formats.console import console_text
from runner.report.formats.fitting import Ruler, fitted, wrap
from runner.report.formats.latex import latex_text
from runner.report.formats.table import ReportCell, ReportRow, ReportTable, plain_row

LONG = "annealing(cooling_schedule=geometric,heat={},moves={},restart_policy=after_stagnation)"
GRIDS = {
    "3 × 3": ("ma(mutation_rate=0.0{},population={}00)", range(1, 4)),
    "4 × 4 with long labels": (LONG, range(1, 5)),
}


@pytest.fixture(params=GRIDS)
def page_of_grid(request, results):
    """A grid of variants, on a grid of 3 × 3 groups."""
    form, values = GRIDS[request.param]
    variants = {
        form.format(a, b): {"grid": "g", "given": {"a": a, "b": b, "note": "some words " * 12}}
        for a, b in itertools.product(values, repeat=2)
    }
    instances = {
        f"an-instance-with-a-long-name-{low}-{high}": {
            "group": f"uniform(correlation=machines,high={high},low={low})",
            "factors": json.dumps({"high": high, "low": low}),
        }
        for low, high in itertools.product([1, 2, 3], [10, 100, 1000])
    }
    makespans = {
        label: {name: [10000 + 100 * k + i] for i, name in enumerate(instances)}
        for k, label in enumerate(variants)
    }
    return write_page(results(makespans, instances=instances, algorithms=variants))


def assert_fits(pdflatex, folder, tables, size="10pt"):
    body = "\n\\clearpage\n".join(tables)
    (folder / "paper.tex").write_text(
        rf"\documentclass[{size}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
        f"\n{body}\\end{{document}}"
    )
    assert re.findall("Overfull.*|Float too large.*", pdflatex(folder / "paper.tex")) == []


def test_a_grid_is_whole_and_legible_in_print_and_in_latex(
    browser, page_of_grid, saved, pdflatex, tmp_path
):
    tables = [text for name, text in saved(page_of_grid.read_text()).items() if ".tex" in name]
    assert len(tables) == 16
    assert_fits(pdflatex, tmp_path, tables)

    page, sizes = browser.new_page(), set()
    page.goto(page_of_grid.as_uri())
    cells = page.locator("#tables :is(section > .scroll, details:not(.unprinted) .scroll) td")
    numbers = Counter(x for x in cells.all_text_contents() if re.fullmatch(r"\d+\.\d+", x))

    def note_size(text, page_matrix, text_matrix, font, size):
        if text.strip():
            sizes.add(size * math.hypot(*page_matrix[:2]) * math.hypot(*text_matrix[:2]))

    sheets = pytest.importorskip("pypdf").PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    printed = " ".join(sheet.extract_text(visitor_text=note_size) for sheet in sheets)
    assert min(sizes) >= 6
    assert numbers.total() > 300
    assert numbers <= Counter(printed.split())
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") <= 700


def hard_tables():
    """Tables of the widest and the narrowest characters, of bold numbers, and of long texts."""
    for char in "Wm0i_=@%<.r-~©Œλ한":
        names = [char * n for n in (3, 9, 14, 30, 40 if char == "한" else 100)]
        rows = [ReportRow([ReportCell(names[-1])], "heading")]
        rows += [plain_row(name, *"12345") for name in names]
        yield ReportTable(names[-1], ["row", *names], rows, [names[-1]])
    for digits in range(1, 12):
        cells = [ReportCell("500 × 10"), *[ReportCell("8" * digits + ".5", best=True)] * 20]
        kinds = ["plain", "detail", "total"] * (25 if digits == 11 else 1)
        yield ReportTable("T", list("x" * 21), [ReportRow(cells, kind) for kind in kinds])
    for words in 100, 150, 300, 2000:
        rows = [plain_row("word " * words, "1"), *[plain_row("a", "1")] * 60]
        yield ReportTable("T", ["a", "b" * 400], rows, ["Some words. " * (words // 2)])
    pairs = [plain_row("leader", LONG.format(k, k), *["-12.345"] * 6) for k in range(70)]
    yield ReportTable("Pairs", list("abcdefgh"), pairs, label_columns=2, lists_pairs=True)


@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_no_latex_table_is_too_wide_or_too_high(pdflatex, tmp_path, size):
    tables = [latex_text(table, f"t{k}") for k, table in enumerate(hard_tables())]
    assert_fits(pdflatex, tmp_path, tables, size)


def test_the_papers_gap_table_is_one_latex_table():
    labels = ["min-min", "acta", "hasa", "ga", "ma", "ma-plain", "mip", "hybrid"]
    cells = [ReportCell("500 × 10"), ReportCell("yes"), *[ReportCell("1.0000", best=True)] * 8]
    table = ReportTable("Gap", ["size", "proven", *labels], [ReportRow(cells)], label_columns=2)
    assert latex_text(table, "gap").count(r"\toprule") == 1


def test_a_terminal_wraps_a_long_label_and_keeps_all_of_it():
    label = LONG.format(1, 2)
    table = ReportTable("T", ["algorithm", "Gap"], [plain_row(label, "1.2345")])
    lines = console_text(fitted(table, Ruler(40)), 40).plain.splitlines()
    assert max(map(len, lines)) <= 40
    assert "".join(line.split()[0] for line in lines[4:]) == label
    assert lines[4].endswith("1.2345")


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("size = 5, rate = 0.1", ["size = 5, ", "rate = 0.1"]),
        ("sa(mutation_rate=0.25)", ["sa(", "mutation_rate=", "0.25)"]),
        ("x" * 15, ["x" * 14, "x"]),
    ],
)
def test_a_line_ends_at_the_best_place(text, lines):
    assert wrap(text, 14, len) == lines


def test_a_heading_that_is_wrapped_for_print_stays_text(results, monkeypatch):
    monkeypatch.setattr("runner.report.page.plan_plots", lambda *_: [])
    labels = [f"sa(heat=<i>,size=<i>{k},cooling=<i>)" for k in range(4)]
    page = write_page(results({label: {"x": [5]} for label in labels})).read_text()
    assert "sa(<br>heat=&lt;i&gt;,<br>" in page
    assert "sa(<wbr>heat=&lt;i&gt;,<wbr>" in page  # A screen may end a line at these places.
    assert "<i>" not in page
