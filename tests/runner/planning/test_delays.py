"""How the outputs of `solve` show ready times, release dates and first setups."""

import csv
from xml.etree import ElementTree

import pytest
from python_calamine import CalamineWorkbook

from algorithms import solve
from instances import Instance, generate
from runner.cli.solve.view import show
from runner.planning import Solution, export
from runner.planning.gantt import draw

TABLES = {
    "ready": [10, 0, 90, 20],
    "release": [0, 30, 8],
    "first_setups": [[4, 4, 4], [2, 2, 2], [0, 0, 0], [0, 0, 0]],
}


def solution_with(*names, **tables):
    """Machine 0 runs jobs 0 and 1, machine 1 runs job 2, and the other two get no job."""
    instance = Instance([[10] * 4] * 3, **{name: TABLES[name] for name in names}, **tables)
    return Solution(instance, solve(instance, lambda *_: [[0, 1], [2], [], []]))


@pytest.fixture
def solution():
    return solution_with(*TABLES)


def printed(solution, capsys, monkeypatch, columns=49):
    monkeypatch.setenv("COLUMNS", str(columns))
    show(solution, "mine")
    return [line.rstrip() for line in capsys.readouterr().out.splitlines()]


def test_each_delay_has_its_cause(solution):
    assert sorted(solution.delays, key=lambda delay: delay[1:]) == [
        ("busy", 0, 0, 10),
        ("setup", 0, 10, 14),
        ("wait", 0, 24, 30),
        ("wait", 1, 0, 6),
        ("setup", 1, 6, 8),
        ("busy", 2, 0, 90),
        ("busy", 3, 0, 20),
    ]


def test_ready_time_load_and_wait_add_up_to_the_end():
    instance = generate("setups", 40, 4, ready_max=99, release_max=900, first_setup_max=20)
    solution = Solution(instance, solve(instance, lambda *_: [j % 4 for j in range(40)]))
    assert all(ready + load + wait == end for ready, load, wait, end in solution.totals)
    assert max(totals.end for totals in solution.totals) == solution.result.makespan
    assert solution.causes == ["setup", "busy", "wait"]


def test_rounding_makes_no_wait():
    instance = Instance([[0.1]] * 9, [[[0.7] * 9] * 9], ready=[0.3], release=[0] * 9)
    assert Solution(instance, solve(instance, lambda *_: [0] * 9)).causes == ["setup", "busy"]


def test_the_terminal_shows_each_cause_without_colour(solution, capsys, monkeypatch):
    assert printed(solution, capsys, monkeypatch)[5:] == [
        "Machine  Ready  Load  Wait  End  Jobs",
        "M0          10    24     6   40  J0, J1",
        "M1           0    12     6   18  J2",
        "M2          90     0     0    -  (none)",
        "M3          20     0     0    -  (none)",
        "",
        "M0       //////////░░░░█J0███████······▓J1▓▓▓▓▓▓▓",
        "M1       ······░░█J2███████",
        "M2       ///////////////////////////////////////>",
        "M3       ////////////////////",
        "         0                                     40",
        "         ░ setup",
        "         / machine busy",
        "         · wait for release",
    ]


@pytest.mark.parametrize(
    ("tables", "labels"),
    [
        ({}, []),
        ({"ready": [0] * 4, "release": [0, 10, 0], "first_setups": [[0] * 3] * 4}, []),
        ({"ready": TABLES["ready"]}, ["machine busy"]),
        ({"release": TABLES["release"]}, ["wait for release"]),
        ({"first_setups": TABLES["first_setups"]}, ["setup"]),
    ],
)
def test_a_legend_names_only_what_occurs(tables, labels, capsys, monkeypatch):
    solution = solution_with(**tables)
    texts = [text.get_text() for legend in draw(solution).legends for text in legend.texts]
    assert texts[1:] == labels
    axis = printed(solution, capsys, monkeypatch, 100)[-1]
    assert [it for it in ("setup", "machine busy", "wait for release") if it in axis] == labels


def test_the_chart_cuts_a_late_ready_time_at_its_edge_and_names_it(solution, tmp_path):
    (axes,) = draw(solution).axes
    (hatched,) = (shapes for shapes in axes.collections if shapes.get_hatch())
    ends = [path.vertices[:, 0].max() for path in hatched.get_paths()]
    assert ends == [10, axes.get_xlim()[1], 20]
    assert axes.get_xlim()[1] < 41
    export(solution, tmp_path / "a.svg")
    assert "busy until 90" in set(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())


def test_first_setups_alone_give_the_setup_column(tmp_path):
    export(solution_with("first_setups"), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open() as file:
        assert [row["setup"] for row in csv.DictReader(file)] == ["4", "0", "2"]


def test_the_workbook_and_the_page_keep_the_load_apart_from_the_end(solution, tmp_path):
    export(solution, tmp_path / "a.xlsx")
    rows = (
        CalamineWorkbook.from_path(tmp_path / "a.xlsx")
        .get_sheet_by_name("Machines", load_merged_cells=False)
        .to_python()
    )
    assert rows[0] == ["machine", "jobs", "ready", "load", "wait", "end"]
    assert (rows[1], rows[3]) == (["M0", 2, 10, 24, 6, 40], ["M2", 0, 90, 0, 0, ""])
    export(solution, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "2 jobs, load 24, ends at 40. Busy until 10. Waits 6 in all." in page
    assert "No jobs. Busy until 90." in page
