"""Reports on sums, whose references may be zero. All expected numbers are worked by hand."""

import base64
import re

import numpy as np
import polars as pl
import pytest

from runner.report import figures, gap_table, statistics
from runner.study.design import Published

TABLES = [
    *("gap", "makespan", "value", "rpd", "rdi", "best", "spread", "time", "optima"),
    *("intervals", "ranks", "pairs", "effects"),
]
# The references are 0, 10 and 0, and the worst runs 40, 30 and 0.
# So the indices of `a` are 1/8, 0 and 0, and those of `b` are 3/4, 3/4 and 0.
WORKED = {
    "a": {"x": [0, 10], "y": [10, 10], "z": [0, 0]},
    "b": {"x": [20, 40], "y": [20, 30], "z": [0, 0]},
}


@pytest.fixture
def sums(results):
    """Like `results`, with values. Every schedule has a makespan of 500."""

    def run(given):
        columns = given if isinstance(given, dict) else {"value": given}
        return None if given is None else {"makespan": 500.0} | columns

    def write(values, objective="tardiness", **details):
        runs = {a: {x: list(map(run, own[x])) for x in own} for a, own in values.items()}
        return results(runs, objective=objective, **details)

    return write


def words(result):
    return " ".join(result.stdout.split())


def test_the_csv_speaks_of_the_value_and_keeps_the_makespan(sums):
    table = gap_table(sums(WORKED))
    assert table["instances"].to_list() == [3, 3]
    assert table["mean_makespan"].to_list() == [500, 500]
    assert table["mean_value"].to_list() == pytest.approx([15 / 3, 55 / 3])
    assert table["best_makespan"].to_list() == pytest.approx([10 / 3, 40 / 3])
    assert table["gap"].to_list() == pytest.approx([1.5, 5.5])
    assert table["rdi"].to_list() == pytest.approx([1 / 24, 1 / 2])
    assert table["rpd"].to_list() == [None, None]
    assert table["optima_found"].to_list() == [2, 1]


def test_the_makespan_is_its_own_value_and_has_an_index(results):
    table = gap_table(results({"a": {"x": [100, 110]}, "b": {"x": [120]}}))
    assert table.columns[-3:] == ["source", "mean_value", "rdi"]
    assert table.select("mean_value", "rdi").rows() == [(105, 0.25), (120, 1)]


def test_the_worst_is_among_the_successful_runs_shown(sums):
    crashed = {"status": "crashed", "value": 900}
    folder = sums({"a": {"x": [0]}, "b": {"x": [10, 30, crashed]}, "c": {"x": [80]}})
    assert gap_table(folder)["rdi"].to_list() == [0, 0.25, 1]
    assert gap_table(folder, algorithms=["b"])["rdi"].to_list() == pytest.approx([2 / 3])
    assert gap_table(folder, reference="c")["rdi"].to_list() == [0, 0.25, 1]


def test_rounding_error_makes_no_index(sums):
    folder = sums({"a": {"x": [0.3]}, "b": {"x": [0.1 + 0.2]}}, instances={"x": {"whole": False}})
    assert gap_table(folder)["rdi"].to_list() == [0, 0]


def test_a_published_value_has_an_index_and_no_makespan(sums):
    """It is the worst on x. On y it lies below the reference, which is also the worst."""
    theirs = Published("p", "paper", [("g", "x", 40.0), ("g", "y", 8.0)], [])
    folder = sums({"a": {"x": [0, 20], "y": [10, 10]}}, published=[theirs])
    table = gap_table(folder, by="instance")
    assert table["rdi"].to_list() == [0.25, 1, 0, -1]
    assert table["mean_value"].to_list() == [10, 40, 10, 8]
    assert table["mean_makespan"].to_list() == [500, None, 500, None]


def test_a_bound_of_zero_counts_in_the_gap_to_the_bound(sums):
    runs = {"x": [{"value": 4, "lower_bound": 0}], "y": [{"value": 11, "lower_bound": 10}]}
    assert gap_table(sums({"a": runs}))["gap_to_bound"].to_list() == [1.5]


def test_no_instance_drops_out_of_the_statistics(sums):
    tables = statistics(sums(WORKED))
    assert tables["ranks"]["instances"].to_list() == [3, 3]
    assert tables["ranks"]["mean_rank"].to_list() == pytest.approx([3.5 / 3, 5.5 / 3])
    for name in "ranks", "intervals":
        assert tables[name]["rdi"].to_list() == pytest.approx([1 / 24, 1 / 2])
    assert tables["pairs"].select("wins", "ties", "losses").row(0) == (2, 1, 0)
    assert tables["pairs"]["lead"][0] == pytest.approx(11 / 24)


def test_a_lead_is_tested_where_every_reference_is_zero(sums):
    """A lead of 1 in 100 million is no tie."""
    values = {"a": 0, "b": 1, "c": 1e8}
    folder = sums({a: {x: [value] for x in "stuvwxyz"} for a, value in values.items()})
    assert statistics(folder)["pairs"].select("wins", "p").rows() == [(8, 2 / 256)] * 3


def test_positive_references_keep_percent_deviations(sums, report):
    folder = sums({"a": {"x": [100]}, "b": {"x": [120]}}, "completion")
    assert statistics(folder)["ranks"]["deviation"].to_list() == pytest.approx([0, 20])
    assert "Gap is the mean weighted completion time divided by" in words(report(folder))


def test_the_default_table_is_the_index_and_says_why(sums, report):
    text = words(report(sums(WORKED), "--by", "instance"))
    assert text.startswith("Relative deviation index by instance")
    assert "x yes *0.1250 0.7500" in text
    assert "overall 2/3 *0.0417 0.5000" in text
    assert "The reference is zero on 2 instances" in text


def test_a_gap_that_does_not_exist_has_the_index_below_it(sums, report):
    text = words(report(sums(WORKED), "--by", "instance", "--table", "gap"))
    assert "x yes – – rdi 0.1250 0.7500" in text
    assert "A positive weighted tardiness has no Gap to a reference of zero." in text


@pytest.mark.parametrize("table", TABLES)
def test_every_table_is_finite_and_names_no_makespan(sums, report, table):
    grid = {a: {"grid": "g", "given": {"t": a}} for a in WORKED}
    folder = sums(WORKED, "tardy-jobs", algorithms=grid)
    text, csv = (words(report(folder, "--table", table, "--format", x)) for x in ("table", "csv"))
    assert not re.search(r"\b(inf|nan)\b", text + csv, re.IGNORECASE)
    assert ("makespan" in text) == (table == "makespan")
    assert ("RDI" in text) == (table in ["gap", "rdi", *TABLES[-4:]])


def test_records_and_late_offers_are_of_the_value(sums, report):
    runs = {"a": {"x": [{"value": 8, "late_makespan": 6}]}}
    notices = report(sums(runs, instances={"x": {"best_known": 9.0}})).stderr
    assert "x (8 by a, listed 9)" in notices
    assert "25.00% better" in notices


def height(line, x):
    return line.get_ydata()[np.searchsorted(line.get_xdata(), x, side="right") - 1]


def test_plots_show_the_index_of_every_instance(sums):
    drawn = figures(sums(WORKED))
    [means], [profile] = drawn["means"].axes, drawn["profile"].axes
    assert (means.get_xlabel(), profile.get_xlabel()) == ("mean RDI", "RDI (log scale)")
    assert [line.get_xdata()[0] for line in means.lines] == pytest.approx([1 / 24, 1 / 2])
    shares = [3 * height(line, percent) for line in profile.lines for percent in (1, 13, 76)]
    assert shares == pytest.approx([2, 3, 3, 1, 1, 3])


def test_convergence_counts_a_schedule_beyond_the_worst_as_one(sums):
    """The worst runs are 40 on x and 0 on y. At 2: (1 + 1) / 2. At 20: (1/4 + 0) / 2."""

    def traced(*steps):
        trace = [{"seconds": s, "generation": 0, "makespan": value} for s, value in steps]
        return {"value": steps[-1][1], "trace": trace, "seconds": 100.0}

    own = {"x": [traced((1, 90), (10, 10), (50, 0))], "y": [traced((1, 7), (10, 0))]}
    drawn = figures(sums({"a": own, "b": {"x": [40], "y": [0]}}), targets=[1.05])
    curve, share = (drawn[name].axes[0].lines[0] for name in ("convergence-time", "targets"))
    assert [height(curve, x) for x in (2, 20, 100)] == pytest.approx([100, 12.5, 0])
    assert [height(share, x) for x in (2, 20, 100)] == [0, 0.5, 1]


@pytest.mark.parametrize("name", ["value", "rdi", "mean_value"])
def test_a_factor_keeps_a_name_that_a_new_column_has(sums, name):
    levels = {x: {"factors": f'{{"{name}": {1 + (x == "x")}}}'} for x in "xyz"}
    table = gap_table(sums(WORKED, instances=levels), by=name)
    assert table[name].to_list() == [1, 1, 2, 2]
    assert table["rdi_" if name == "rdi" else "rdi"].to_list() == [0, 0.375, 0.125, 0.75]


def test_the_page_leads_with_the_index_also_by_a_factor_of_that_name(sums, report):
    levels = {x: {"factors": f'{{"rdi": {1 + (x == "x")}}}'} for x in "xyz"}
    page = report(sums(WORKED, instances=levels), "--format", "html").stdout
    assert "Over 3 instances, its weighted tardiness is on average at an RDI of 0.0417." in page
    assert re.findall("<h3>(.*?)</h3>", page)[0] == "Relative deviation index by size"
    [content] = re.findall('download="rdi-by-rdi.csv" href="[^,]*,([^"]*)', page)
    frame = pl.read_csv(base64.b64decode(content))
    assert frame.select("rdi", "algorithm", "rdi_").row(-3) == ("2", "b", 0.75)
