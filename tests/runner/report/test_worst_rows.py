"""A page with more rows than it can show, its sorting, and its CSV."""

import csv
import io
import json

import pytest

from runner.report import gap_table, write_page


@pytest.fixture(autouse=True)
def _no_plots(monkeypatch):
    monkeypatch.setattr("runner.report.page.plan_plots", lambda *_: [])


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_above_500_instances_each_algorithms_worst_are_shown_and_that_is_said(results, saved):
    """`poor` is worst on the first instances. `good` is near the reference even on its worst."""
    names = [f"x{k}" for k in range(600)]
    poor = {name: [2000 - k] for k, name in enumerate(names)} | {"x598": [None]}
    good = {name: [1000] for name in names} | {"x599": [1001]}
    listed = {name: {"best_known": 1000.0} for name in names}
    folder = results({"poor": poor, "good": good}, instances=listed)
    page = write_page(folder).read_text()
    files = saved(page)
    *rows, overall, _ = records(files["gap-by-instance-worst.csv"])
    assert [row["instance"] for row in rows[::2]] == [*names[:498], "x598", "x599"]
    gap = (sum(2000 - k for k in range(600)) - 1402) / 599 / 1000
    assert (overall["group"], float(overall["gap"])) == ("overall", pytest.approx(gap))
    for text in page, files["gap-by-instance-worst.tex"]:
        assert "Only the 500 worst of 600 instances are shown" in text
        last_rows = text.partition("x599")[2]
        assert f"{gap:.4f}" in last_rows.partition("overall")[2][:200]


def test_many_algorithms_keep_their_table_by_instance(results, saved, monkeypatch):
    monkeypatch.setattr("runner.report.page.MOST_ROWS", 25)
    folder = results({f"a{a}": {f"x{k}": [100 + a * k] for k in range(40)} for a in range(30)})
    files = saved(write_page(folder).read_text())
    assert "Only the 20 worst of 40 instances" in files["gap-by-instance-worst.tex"]
    assert "\n    x39 & " in files["gap-by-instance-worst.tex"]
    for name in "gap", "ranks", "algorithms":
        assert "Only the first 25 of 30 rows" in files[f"{name}.tex"]
        assert "a29" in files[f"{name}.csv"]
    assert r"\midrule proven" in files["gap.tex"]


@pytest.fixture
def two_groups(results):
    instances = {
        name: {"group": group, "factors": json.dumps({"high": high})}
        for name, group, high in [("w", "g", 1), ("x", "g", 2), ("y", "h", 1), ("z", "h", 2)]
    }
    b = {"w": [130], "x": [110], "y": [120], "z": [140]}
    return results({"a": {name: [100] for name in b}, "b": b}, instances=instances)


def test_a_saved_csv_ends_with_the_overall_row_and_the_commands_csv_has_none(
    two_groups, saved, report
):
    files = saved(write_page(two_groups).read_text())
    for name, key, column, value in [
        ("gap", "group", "gap", 1.25),
        ("rpd", "group", "rpd", 25),
        ("gap-by-high", "high", "gap", 1.25),
        ("gap-by-instance", "group", "gap", 1.25),
    ]:
        last = records(files[f"{name}.csv"])[-1]
        assert (last[key], last["algorithm"]) == ("overall", "b")
        assert float(last[column]) == pytest.approx(value)
    plain = report(two_groups, "--format", "csv").stdout
    assert files["gap.csv"].splitlines()[:-2] == plain.splitlines()
    assert gap_table(two_groups).height == 4


def test_sorting_goes_across_groups_and_can_be_undone(browser, two_groups):
    page = browser.new_page()
    page.goto(write_page(two_groups).as_uri())
    part = page.locator("details", has_text="Gap by instance")
    part.locator("summary").click()
    orders = []
    for _ in range(3):
        part.locator("thead th").last.click()
        orders.append(part.locator("tbody th:visible").all_inner_texts())
    assert orders == [
        ["g: x", "h: y", "g: w", "h: z", "overall"],
        ["h: z", "g: w", "h: y", "g: x", "overall"],
        ["g", "w", "x", "subtotal", "h", "y", "z", "subtotal", "overall"],
    ]
