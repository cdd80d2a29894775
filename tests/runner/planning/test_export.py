import csv
import itertools
import json
import re
import zipfile
from xml.etree import ElementTree

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from python_calamine import CalamineWorkbook

from algorithms import solve
from instances import InputError, Instance, generate
from instances.bounds import Tolerance
from runner.planning import Solution, check_output, export
from runner.planning.fonts import fonts_for
from runner.planning.gantt import draw
from runner.planning.verdict import describe_quality

JOBS = ["=1+1", "<b>축</b>", "$x_$\x1b"]
MACHINES = ["@Mill", "</svg><script>"]


@pytest.fixture
def solution():
    """The first machine runs job 1, a setup of 2, then job 0; the second runs job 2."""
    setups = [[[0, 9, 9], [2, 0, 9], [9, 9, 0]]] * 2
    instance = Instance([[3, 9], [4.5, 9], [9, 5]], setups, jobs=JOBS, machines=MACHINES)
    return Solution(instance, solve(instance, lambda *_: [[1, 0], [2]]))


def written(solution, path):
    export(solution, path)
    assert list(path.parent.iterdir()) == [path]
    return path


def test_csv_guards_formulas(solution, tmp_path):
    with written(solution, tmp_path / "a.CSV").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file)) == [
            ["job", "machine", "start", "end", "setup"],
            [JOBS[1], "'@Mill", "0", "4.5", "0"],
            ["'=1+1", "'@Mill", "6.5", "9.5", "2"],
            [JOBS[2], MACHINES[1], "0", "5", "0"],
        ]


def test_xlsx_holds_names_as_text(solution, tmp_path):
    path = written(solution, tmp_path / "a.xlsx")
    rows = (
        CalamineWorkbook.from_path(path).get_sheet_by_index(0, load_merged_cells=False).to_python()
    )
    assert rows[2] == ["=1+1", "@Mill", 6.5, 9.5, 2]
    with zipfile.ZipFile(path) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_json(solution, tmp_path):
    found = json.loads(written(solution, tmp_path / "a.json").read_text())
    assert (found["makespan"], found["schedule"], found["jobs"]) == (9.5, [[1, 0], [2]], JOBS)


def test_svg_holds_names_as_text(solution, tmp_path):
    texts = set(ElementTree.parse(written(solution, tmp_path / "a.svg")).getroot().itertext())
    assert {"=1+1", "<b>축</b>", "$x_$\\x1b", *MACHINES, "setup"} <= texts


def test_page_is_escaped_and_stands_alone(solution, tmp_path):
    page = written(solution, tmp_path / "a.html").read_text(encoding="utf-8")
    before, plan = page.split('<script type="application/json" id="plan">')
    plan, after = plan.split("</script>")
    assert not re.search(r'<script|<b>|(src|href)="http', before + after)
    assert not re.search("[<>&]", plan)
    assert (json.loads(plan)["jobs"], json.loads(plan)["machines"]) == (JOBS, MACHINES)
    assert "<title>=1+1 on @Mill: 6.5 to 9.5</title>" in page


@pytest.mark.parametrize(("suffix", "signature"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_pictures(solution, tmp_path, suffix, signature):
    assert written(solution, tmp_path / f"a.{suffix}").read_bytes().startswith(signature)


def test_warns_of_a_name_that_no_font_can_draw(tmp_path):
    instance = Instance([[0]], jobs=["\U0010fffd"])
    (warning,) = export(Solution(instance, solve(instance, lambda *_: [0])), tmp_path / "a.png")
    assert "no installed font" in warning
    assert fonts_for("Fräse, Станок") == (["DejaVu Sans"], set())


@pytest.mark.parametrize(("family", "jobs"), [("paper", 6), ("setups", 60), ("uniform", 500)])
def test_chart_names_every_job_and_no_names_overlap(family, jobs):
    instance = generate(family, jobs=jobs, machines=5)
    figure = draw(Solution(instance, solve(instance, lambda *_: [j % 5 for j in range(jobs)])))
    texts = [text for owner in (figure, *figure.axes) for text in owner.texts]
    assert set(instance.jobs) <= {word for text in texts for word in text.get_text().split()}
    renderer = FigureCanvasAgg(figure).get_renderer()
    for axes in figure.axes:
        boxes = [text.get_window_extent(renderer).padded(-1.5) for text in axes.texts]
        assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


@pytest.mark.parametrize(
    ("makespan", "bound", "words"),
    [
        (37, 37, "proven optimal"),
        (101, 100, "at most 1.0% above"),
        (1_000_001, 1_000_000, "at most 0.00010% above"),
        (100, 90, "at most 12% above"),
        (5, 0, "not proven"),
    ],
)
def test_the_distance_to_the_optimum_is_rounded_up(makespan, bound, words):
    assert describe_quality(makespan, bound, Tolerance(whole=True)).startswith(words)


def test_bad_outputs_are_refused(tmp_path):
    shop = tmp_path / "shop.csv"
    shop.touch()
    (tmp_path / "soft.csv").symlink_to(shop)
    (tmp_path / "hard.csv").hardlink_to(shop)
    (tmp_path / "folder.csv").mkdir()
    causes = dict.fromkeys(["shop.csv", "soft.csv", "hard.csv"], "overwrite the input")
    causes |= {"a.doc": "extension", "gone/a.csv": "no folder", "folder.csv": "a folder"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            check_output(tmp_path / name, [shop])
