import csv
import io
import re
import subprocess
import sys
from typing import get_args

import polars as pl
import pytest

from instances.errors import InputError
from instances.text import printable
from runner.cli.report import TableName
from runner.report import gap_table
from runner.report.analysis import analyse
from runner.report.formats.console import console_text
from runner.report.formats.csv import csv_text
from runner.report.formats.fitting import Ruler, fitted
from runner.report.formats.latex import latex_text
from runner.report.formats.table import ReportCell, ReportRow, ReportTable, plain_row
from runner.report.render import named_frame, named_table

PAPER = ["min-min", "acta", "hasa", "ga", "ma", "ma-plain", "mip", "hybrid"]


def rows(shown):
    """The body of a Markdown table."""
    lines = [line for line in shown.stdout.splitlines() if line.startswith("| ")]
    return [line[2:-2].split(" | ") for line in lines[2:]]


def test_the_papers_table_is_one_block_of_80_columns(searches, report):
    lines = report(searches(PAPER)).stdout.splitlines()
    assert lines[2].split() == ["size", "proven", *PAPER]
    assert max(map(len, lines)) <= 80


def test_thirty_variants_continue_in_blocks(searches, report):
    labels = [f"ma[population={k:03}]" for k in range(30)]
    shown = report(searches(labels, count=1)).stdout
    assert max(map(len, shown.splitlines())) <= 80
    assert all(label in shown for label in labels)


def test_a_heading_spans_the_columns_and_a_cell_is_never_cut(monkeypatch):
    monkeypatch.setenv("TERM", "dumb")  # rich takes such a terminal to be 80 columns wide.
    monkeypatch.setenv("FORCE_COLOR", "1")
    long = "[b]" + "x" * 90
    body = [
        ReportRow([ReportCell("a heading wider than its column")], "heading"),
        ReportRow([ReportCell("한글"), ReportCell("1.5", best=True), ReportCell("2")]),
        plain_row("sum", "1.5", "2")._replace(kind="total"),
    ]
    lines = console_text(ReportTable("T", ["row", "a", long], body), 20).plain.splitlines()
    assert lines[2:8] == [
        "row      a",
        "─" * 10,
        "a heading wider than its column",
        "한글  *1.5",
        "─" * 10,
        "sum    1.5",
    ]
    assert lines[9].split() == ["row", long]


def test_the_same_results_give_the_same_digits(searches):
    folder = searches(PAPER, count=10)
    assert len({gap_table(folder).write_csv() for _ in range(10)}) == 1


def test_counts_marks_and_the_overall_row(results, report):
    """`lucky` failed on the large instance, so its low mean there is not the best."""
    folder = results(
        {
            "lucky": {"x": [100, 100], "y": [None, None], "z": [100, None]},
            "steady": {"x": [110], "y": [200], "z": [120]},
        },
        instances={"x": {}, "y": {}, "z": {"n_jobs": 20}},
    )
    shown = report(folder, "--format", "markdown", "--table", "makespan")
    assert rows(shown) == [
        ["10 × 2", "100.00 (2/4)", "155.00"],
        ["20 × 2", "**100.00 (1/2)**", "120.00"],
        ["overall", "**100.00 (3/4)**", "115.00"],
    ]
    assert "use 2 instances. They leave out 1 that not every algorithm completed" in shown.stdout


def test_an_unproven_row_shows_the_bound_and_a_mixed_one_rpd(results, report):
    runs = {
        "x": [{"makespan": 11.0, "lower_bound": 10.0}],
        "y": [{"makespan": 990.0, "lower_bound": 900.0}],
    }
    folder = results({"a": runs}, instances={"x": {"best_known": 10.0}})
    assert rows(report(folder, "--format", "markdown")) == [
        ["10 × 2", "1/2", "1.0010"],
        ["to bound", "", "1.1000"],
        ["rpd %", "", "5.00"],
    ]


def test_the_csv_is_the_frame(searches, report):
    folder = searches(["a", "b"])
    expected = gap_table(folder)
    text = report(folder, "--format", "csv").stdout
    assert pl.read_csv(io.StringIO(text), schema=expected.schema).equals(expected)


def test_labels_stay_text(searches, report, hostile):
    folder = searches(hostile)
    shown = report(folder).stdout
    assert all(printable(label) in shown for label in hostile)
    assert "\x1b" not in shown

    table = csv.DictReader(io.StringIO(report(folder, "--format", "csv").stdout))
    assert [row["algorithm"] for row in table][:2] == [hostile[0], "'=1+1"]

    header = report(folder, "--format", "markdown").stdout.splitlines()[2]
    assert r"&lt;b&gt;5%\_\$x\^\$\|" in header
    assert len(re.findall(r"(?<!\\)\|", header)) == len(hostile) + 3


@pytest.mark.parametrize("table", ["gap", "pairs"])
def test_latex_compiles_alone_and_inside_a_document(
    searches, report, hostile, tmp_path, pdflatex, table
):
    folder = searches(hostile + PAPER)
    report(folder, "--table", table, "--output", tmp_path / "table.tex")
    assert "Overfull" not in pdflatex(tmp_path / "table.tex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        r"\input{table}\input{table}\typeout{carried on}\end{document}"
    )
    assert "carried on" in pdflatex(tmp_path / "paper.tex")


def test_latex_compiles_with_every_character(tmp_path, pdflatex, caplog):
    characters = "".join(map(chr, [*range(0x500), *range(0x1E00, 0x2200)]))
    body = [plain_row(characters[k : k + 8], "1") for k in range(0, len(characters), 8)]
    (tmp_path / "table.tex").write_text(latex_text(ReportTable("T", ["a", "b"], body), "key"))
    assert "Output written" in pdflatex(tmp_path / "table.tex")
    assert not caplog.records


@pytest.mark.parametrize(
    ("label", "written"),
    [("é", r"\'e"), ("ǎ", r"\v{a}"), ("a--b", "a{-}-b"), ("[1]", "{[}1{]}"), ("Ħ", "[U+0126]")],
)
def test_latex_writes_the_character_or_its_code_point(label, written):
    assert written in latex_text(ReportTable("T", ["a", "b"], [plain_row(label, "1")]), "key")


def test_every_table_of_an_odd_study(odd_study, report):
    assert report(odd_study[0]).exit_code == 0
    analysis = analyse(odd_study[0])
    for name in get_args(TableName):
        table, frame = named_table(analysis, name, "size"), named_frame(analysis, name, "size")
        for text in console_text(table).plain, latex_text(table, name), csv_text(frame):
            assert not re.search(r"\b(nan|NaN|None|inf)\b", text), name


@pytest.mark.parametrize("name", ["runs/gap.csv", "makespan.json", "runs/../runs/runs.parquet"])
def test_the_stored_results_are_never_written_over(results, report, name):
    folder = results({"a": {"x": [1]}})
    with pytest.raises(InputError, match="among the stored results"):
        report(folder, "--output", folder / name)


def test_a_grid_too_wide_for_the_page_has_stacked_headings(results, report):
    labels = [f"sa(cooling=0.9{k},heat=0.001)" for k in range(4)]
    folder = results({label: {"x": [5]} for label in labels})
    latex = report(folder, "--format", "latex").stdout
    assert latex.count(r"\toprule") == 1
    assert r"\shortstack[r]{sa(\\cooling=0.93,\\heat=0.001)}" in latex
    shown = console_text(
        fitted(named_table(analyse(folder), "gap", "size"), Ruler(80))
    ).plain.splitlines()
    assert shown[4].split() == ["size", "proven", *["heat=0.001)"] * 4]
    assert all(label in report(folder).stdout for label in labels)


def test_an_output_that_cannot_be_written(results, report, tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        report(results({"a": {"x": [1]}}), "--output", tmp_path)


def test_a_table_is_not_passed_off_as_a_workbook(results, report, tmp_path):
    with pytest.raises(InputError, match=r"as \.xlsx; .* \.csv"):
        report(results({"a": {"x": [1]}}), "--output", tmp_path / "gap.xlsx")
    assert not (tmp_path / "gap.xlsx").exists()


def test_the_gap_table_needs_neither_scipy_nor_matplotlib(results):
    code = (
        "import sys, pathlib, runner.cli.report as cli\n"
        "cli.report(pathlib.Path(sys.argv[1]))\n"
        "sys.exit(bool({'scipy', 'matplotlib', 'numba'} & set(sys.modules)))"
    )
    folder = results({"a": {"x": [1]}})
    done = subprocess.run([sys.executable, "-c", code, folder], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "1.0000" in done.stdout
