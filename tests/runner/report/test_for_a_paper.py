"""Factors, large grids, honest statistics, and the page on paper and as files."""

import io
import itertools
import json
import re
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.text import Text
from scipy import stats

from runner.planning.fonts import fonts_for
from runner.report import figures, statistics, write_page
from runner.report.analysis import analyse
from runner.report.means import effects, means_by
from runner.report.plots.layout import has_postscript_outlines

LABELS = ["min-min", "acta", "hasa", "ga", "ma", "ma-plain", "mip", "hybrid"]


def text_of(folder):
    return " ".join(
        re.sub("<[^>]*>", " ", write_page(folder).read_text().partition("<body>")[2]).split()
    )


@pytest.fixture
def factorial(results):
    levels = list(itertools.product([10, 20], [99, 9], range(3)))
    instances = {
        f"{n}-{h}-{k}": {"n_jobs": n, "factors": json.dumps({"high": h})} for n, h, k in levels
    }
    makespans = {
        "a": {name: [100] for name in instances},
        "b": {f"{n}-{h}-{k}": [100 + h // 9 + k] for n, h, k in levels},
    }
    return results(makespans, instances=instances)


def test_rows_by_factors_have_subtotals_except_in_csv(factorial, report):
    words = factorial, "--table", "rpd", "--by", "n_jobs", "--by", "high", "--format"
    rows = [line.split("|")[1::3] for line in report(*words, "markdown").stdout.splitlines()[4:13]]
    assert [[cell.strip(" *\\") for cell in row] for row in rows] == [
        *(["n\\_jobs = 10", ""], ["9", "2.00"], ["99", "12.00"], ["subtotal", "7.00"]),
        *(["n\\_jobs = 20", ""], ["9", "2.00"], ["99", "12.00"], ["subtotal", "7.00"]),
        ["overall", "7.00"],
    ]
    lines = report(factorial, "--by", "high", "--format", "csv").stdout.splitlines()
    assert [line.split(",")[0] for line in lines] == ["high", "9", "9", "99", "99"]


def test_the_means_have_students_intervals(factorial):
    means = means_by(analyse(factorial), "factor:high")["99"]
    sample = [11, 12, 13] * 2
    low, high = stats.t.interval(0.95, 5, np.mean(sample), stats.sem(sample))
    assert (means.mean[1], means.margin[1]) == pytest.approx((12, (high - low) / 2))
    assert {"means", "means-high", "means-n_jobs"} <= set(figures(factorial))


@pytest.fixture
def grid(results):
    points = list(itertools.product(range(6, 0, -1), range(9)))
    labels = {
        f"sa(heat={h},size={s})": {"grid": "sa", "given": {"heat": h, "size": s}} for h, s in points
    }
    makespans = {
        label: {f"x{k}": [100 + 10 * (h - 1) + s] for k in range(12)}
        for label, (h, s) in zip(labels, points, strict=True)
    }
    return results(makespans, algorithms=labels, instances={"x0": {"n_jobs": 99}})


def test_many_variants_are_rows_best_first_and_only_the_leader_is_tested(grid, report):
    lines = report(grid).stdout.splitlines()
    assert len(lines) < 70
    assert lines[2].split()[:2] == ["algorithm", "overall"]
    assert lines[4].split()[:2] == ["sa(heat=1,size=0)", "*1.0000"]
    assert (
        report(grid, "--table", "pairs", "--format", "markdown").stdout.count("| sa(heat=1,size=0)")
        == 53
    )
    assert statistics(grid)["pairs"].height == 54 * 53 // 2


def test_each_parameter_has_its_effect(grid):
    found = effects(analyse(grid)).filter(parameter="heat")
    assert found["deviation"].to_list() == pytest.approx([54, 44, 34, 24, 14, 4])
    assert len(figures(grid)["effects-sa"].axes) == 2


def test_six_instances_are_too_few_for_three_pairs_but_not_for_one(results, report):
    folder = results(
        {a: {f"x{k}": [100 + gap * (k + 1)] for k in range(6)} for gap, a in enumerate("abc")}
    )
    page = text_of(folder)
    assert "too few instances" in page
    assert "at least 7 instances" in page
    assert "not significant" not in page
    assert statistics(folder)["pairs"]["p_holm"].to_list() == [3 / 32] * 3
    assert (
        "0.0312"
        in report(folder, "--table", "pairs", "--algorithm", "a", "--algorithm", "b").stdout
    )
    tested = statistics(folder, control="c")["pairs"]
    assert tested.select("algorithm", "against", "p_holm").rows() == [
        ("a", "c", 1 / 16),
        ("b", "c", 1 / 16),
    ]


def test_the_overall_deviation_has_one_value_and_a_dropped_instance_is_named(results, report):
    runs = {"a": {"x": [10, 10], "y": [10, 10], "z": [10, 10]}}
    runs["b"] = {"x": [20, None], "y": [10, 10], "z": [None, None]}
    folder = results(runs, instances={"x": {"n_jobs": 5}})
    assert re.search(r"overall.* 50\.00", report(folder, "--table", "rpd").stdout)
    assert re.search(r"b .* 50\.00", report(folder, "--table", "ranks").stdout)
    assert "10 × 2 (1 of 2 instances)" in report(folder, "--table", "intervals").stdout


def test_every_failed_run_is_listed_with_its_command(results):
    folder = results({"a": {"x": [None] * 3, "y": [None, None, 5]}})
    assert text_of(folder).count(f"makespan replay {folder} ") == 5
    assert '<a href="#failures">See the failed runs.</a>' in write_page(folder).read_text()


def test_each_plot_and_table_can_be_saved(searches, hostile, saved):
    page = write_page(searches(hostile[:3])).read_text()
    files = saved(page)
    assert sum(name.endswith(".svg") for name in files) == page.count("<figure")
    assert sum(name.endswith(".tex") for name in files) == page.count('role="region"')
    assert hostile[0] in set(ElementTree.fromstring(files["profile.svg"]).itertext())
    assert files["rpd.csv"].startswith("group,n_jobs,n_machines,algorithm,source,rpd\n")
    assert r"\toprule" in files["ranks.tex"]


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_printed_page_is_whole_and_short(browser, searches, paper):
    pypdf = pytest.importorskip("pypdf")
    page = browser.new_page()
    page.goto(
        write_page(searches(LABELS, sizes=[(n, m) for n in (5, 9, 20) for m in (2, 3)])).as_uri()
    )
    sheets = [x.extract_text() for x in pypdf.PdfReader(io.BytesIO(page.pdf(format=paper))).pages]
    assert len(sheets) <= 9
    assert "".join(sheets).count("mip hybrid") >= 8  # Each table has its last column.
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") <= 700


def test_a_long_table_keeps_its_header_and_can_be_sorted(browser, searches):
    page = browser.new_page()
    page.goto(write_page(searches(LABELS[:2], count=30, seeds=1)).as_uri())
    part = page.locator("details.unprinted").first
    part.locator("summary").click()
    for sign in 1, -1:
        part.locator("thead th").last.click()
        gaps = [sign * float(x) for x in part.locator("tr.plain td:last-child").all_inner_texts()]
        assert gaps == sorted(gaps)
    part.locator(".scroll").evaluate("frame => frame.scrollTo(0, 500)")
    frame, heading = (part.locator(x).last.bounding_box() for x in (".scroll", "thead th"))
    assert abs(heading["y"] - frame["y"]) < 2


def test_a_font_with_postscript_outlines_is_not_embedded_as_truetype(searches, report, tmp_path):
    families, missing = fonts_for("한글")
    if missing or "Noto Sans CJK" not in families[-1]:
        pytest.skip("no Korean font in the format CFF")
    assert list(map(has_postscript_outlines, families)) == [False, True]
    report(searches(["한글", "b"]), "--plots", tmp_path / "figures")
    assert b"/CIDFontType2" not in (tmp_path / "figures" / "means.pdf").read_bytes()


@pytest.mark.filterwarnings("error")
def test_a_korean_label_has_a_font_wherever_the_figure_is_saved(searches):
    if fonts_for("한글")[1]:
        pytest.skip("no Korean font")
    for figure in figures(searches(["_한글", "b"], sizes=[(50, 5)])).values():
        figure.savefig(io.BytesIO(), format="png")  # A missing character would be a warning.
        assert "_한글" in [text.get_text() for text in figure.findobj(Text)]


def test_latex_prints_korean_where_kotex_is_loaded(searches, report, pdflatex, tmp_path):
    if subprocess.run(["kpsewhich", "kotex.sty"], capture_output=True).returncode:
        pytest.skip("no kotex")
    pypdf = pytest.importorskip("pypdf")
    report(searches(["한글", "b"]), "--output", tmp_path / "table.tex")
    for packages, is_printed in ("booktabs,kotex", True), ("booktabs", False):
        (tmp_path / "paper.tex").write_text(
            rf"\documentclass{{article}}\usepackage{{{packages}}}"
            r"\begin{document}\input{table}\end{document}"
        )
        pdflatex(tmp_path / "paper.tex")
        text = pypdf.PdfReader(tmp_path / "paper.pdf").pages[0].extract_text()
        assert ("U+D55C" not in text) == is_printed
