"""What a researcher asks of a report each day: own measures, versions, a control and CPU time."""

import io
import itertools
import json
import re

import polars as pl
import pytest

from instances.errors import InputError
from runner.report import figures, gap_table, statistics
from runner.report.analysis import analyse
from runner.report.comparison import compare
from runner.report.formats.console import console_text
from runner.report.formats.fitting import Ruler, fitted
from runner.report.plots import plan_plots
from runner.report.plots.layout import figure
from runner.report.render import named_table
from runner.report.significance import compute_statistics


def recorded(name, *points, **columns):
    numbers = [{"name": name, "generation": g, "seconds": 0.1, "value": v} for g, v in points]
    other = {"name": "other", "generation": 9, "seconds": 0.2, "value": -1.0}
    return {"makespan": 10.0, "measurements": [*numbers, other], **columns}


def measured(results, name="diversity", **details):
    own = {
        "x": [recorded(name, (0, 9.0), (4, 1.0)), recorded(name, (0, 5.0), (2, 3.0))],
        "y": [recorded(name, (1, 7.0), (4, 10.0)), recorded(name, (0, 99.0), status="error")],
    }
    return results({"mine": own, "ma": {"x": [9], "y": [9]}}, **details)


def csv(report, *words):
    return pl.read_csv(io.StringIO(report(*words, "--format", "csv").stdout))


def test_a_measure_is_the_mean_of_last_numbers_and_missing_for_a_built_in(results, report):
    folder = measured(results)
    table = csv(report, folder, "--measure", "diversity")
    assert table.select("algorithm", "mean").rows() == [("mine", (2 + 10) / 2), ("ma", None)]
    assert re.search(r"10 × 2 +6.00 \(3/4\) +–\n", report(folder, "--measure", "diversity").stdout)
    assert "mean" not in csv(report, folder).columns


def test_a_factor_called_mean_keeps_its_name(results, report):
    factor = {"factors": json.dumps({"mean": 50})}
    folder = measured(results, instances={"x": factor, "y": factor})
    table = csv(report, folder, "--measure", "diversity", "--by", "mean")
    assert table.select("mean", "mean_").row(0) == (50, 6)


def test_the_course_waits_for_every_run_and_bridges_gaps(results):
    """At 1: ((7 + 4) / 2 + 7) / 2. From 2 on, the second run keeps its 3."""
    common = compare(analyse(measured(results), measure="diversity")).common
    plot = plan_plots(common, compute_statistics(common), ())[0]
    [line] = figure(plot).axes[0].lines
    assert (plot.name, list(plot.legend)) == ("measure-diversity", ["mine"])
    assert line.get_xydata().tolist() == [[1, 6.25], [2, 6], [3, 6], [4, 6]]


def test_a_program_counts_no_generations_so_its_course_is_drawn_over_time(results):
    numbers = [{"name": "n", "generation": 0, "seconds": s, "value": 10 * s} for s in (0.1, 0.5)]
    program = {"makespan": 10.0, "measurements": numbers}
    folder = results({"program": {"x": [program]}, "mine": {"x": [recorded("n", (2, 1.0))]}})
    common = compare(analyse(folder, measure="n")).common
    counted, timed, *_ = plan_plots(common, compute_statistics(common), ())
    assert (counted.name, list(counted.legend)) == ("measure-n", ["mine"])
    assert (timed.name, list(timed.legend)) == ("measure-n-time", ["program", "mine"])
    assert figure(timed).axes[0].lines[0].get_xydata()[[0, -1]].tolist() == [[0.1, 1], [0.5, 5]]


def test_the_largest_float_can_be_drawn(results, report, tmp_path):
    runs = [recorded("best", (1, 1.797e308), (2, 5.0))] * 2
    report(results({"mine": {"x": runs}}), "--measure", "best", "--plots", tmp_path / "p")
    assert (tmp_path / "p" / "measure-best.pdf").exists()


def test_the_name_of_a_measure_stays_text(results, report, tmp_path):
    name = "../<b>{x}$^$"
    folder = measured(results, name)
    page = report(folder, "--measure", name, "--format", "html", "--plots", tmp_path / "p").stdout
    assert "Mean ../&lt;b&gt;{x}$^$ by size" in page
    assert name not in page
    assert (tmp_path / "p" / "measure.pdf").exists()


def test_an_unknown_measure_lists_the_names(results, report):
    with pytest.raises(InputError, match="choose from: diversity, other"):
        report(measured(results), "--measure", "zzz")
    with pytest.raises(InputError, match=r"search\.record"):
        report(results({"a": {"x": [1]}}), "--measure", "zzz")
    with pytest.raises(InputError, match="only one"):
        report(measured(results), "--measure", "other", "--table", "gap")


def test_versions_share_their_references_and_other_reports_keep_theirs(lab):
    lab.write("two.txt", "2 2\n1 3\n3 1\n")
    mine = 'label = "mine"\npython = "edited.py:f"'
    grid = 'label = "g"\npython = "edited.py:f"\ngrid.k = [1]'
    lab.study(mine, grid, instances='[[instances]]\nfiles = "two.txt"')
    for schedule in "[0, 1]", "[1,  0]":  # The makespans are 1 and 3.
        lab.write("edited.py", f"def f(instance, search, *, k=0):\n    return {schedule}\n")
        lab.run()

    def gaps(*names, **options):
        return dict(gap_table("out", algorithms=names, **options)["algorithm", "gap"].rows())

    assert gaps() == {"mine": 1, "g(k=1)": 1}
    assert gaps("mine@2") == {"mine@2": 1}
    assert gaps("mine@1", "mine") == {"mine": 3, "mine@1": 1}
    assert gaps("mine@1", "mine@2") == {"mine@2": 3, "mine@1": 1}
    assert gaps("g@1", "g@2") == {"g(k=1)@2": 3, "g(k=1)@1": 1}
    assert gaps("mine", reference="mine@1") == {"mine": 3}
    assert gaps("mine@1", reference="mine@2") == {"mine@1": pytest.approx(1 / 3)}
    for control, other, worse in ("mine@1", "mine", "mine"), ("mine@2", "mine@1", "mine@2"):
        tests = statistics("out", algorithms=[other], control=control)["pairs"]
        assert tests.select("algorithm", "against", "wins").rows() == [("mine@1", worse, 1)]
    said = lab.cli("report", "out", "--algorithm", "mine@3")
    assert (said.status, "mine@1, mine@2" in said.err) == (2, True)

    lab.study(mine)  # The first version never ran on these instances.
    lab.run()
    warnings = lab.cli("report", "out", "--control", "mine@1").err
    assert ("mine@1 has only 0 of 1 run." in warnings, "unfinished" in warnings) == (True, False)


def test_a_label_with_an_at_sign_wins_over_a_version(results):
    folder = results({"a": {"x": [10]}, "a@1": {"x": [20]}})
    assert gap_table(folder, algorithms=["a@1"])["algorithm", "gap"].rows() == [("a@1", 2)]


def test_the_scatter_has_a_point_for_each_instance_and_shows_in_a_notebook(results):
    folder = results({"a": {"x": [100], "y": [220]}, "b": {"x": [140, 160], "y": [200]}})
    drawn = figures(folder, control="b")["scatter"]
    [axes] = drawn.axes
    assert axes.lines[-1].get_xydata().round(6).tolist() == [[50, 0], [0, 10]]
    assert (axes.get_title("left"), axes.get_xlabel()) == ("a", "Gap of b")
    assert axes.get_xlim() == axes.get_ylim()
    assert drawn._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("form", "short", "note"),
    [
        ("ma(population={},mutation={})", "ma(1,2)", "written as ma(population,mutation)."),
        ("a long label of the user's own, {} {}", "[1]", "[1] is a long label"),
    ],
)
def test_pairs_with_long_labels_stay_one_table(results, report, form, short, note):
    labels = [form.format(*point) for point in itertools.product([1, 2], [2, 3])]
    folder = results({label: {"x": [10 + k]} for k, label in enumerate(labels)})
    piped = report(folder, "--table", "pairs").stdout
    assert (piped.count("against"), piped.count(labels[0])) == (1, 3)
    shown = console_text(fitted(named_table(analyse(folder), "pairs", "size"), Ruler(80))).plain
    assert (shown.count("against"), shown.count(f"\n{short}  ")) == (1, 3)
    assert note in shown
    assert max(map(len, shown.splitlines())) <= 80
    assert report(folder, "--table", "pairs", "--format", "latex").stdout.count("toprule") == 1


def test_a_limit_of_cpu_time_is_named_and_a_busy_machine_does_not_matter(results, report):
    trace = [{"seconds": 0.1, "generation": 0, "makespan": 10.0}]
    run = {"makespan": 10.0, "stop": "time", "seconds": 900.0, "cpu_seconds": 10.0, "trace": trace}
    folder = results({"a": {"x": [run]}, "b": {"x": [run]}}, algorithms={"a": {"clock": "cpu"}})
    alone, both = report(folder, "--algorithm", "a"), report(folder)
    assert ("10 s of CPU time" in " ".join(alone.stdout.split()), alone.stderr) == (True, "")
    assert "10 s of CPU time for a; 10 s for b" in " ".join(both.stdout.split())
    assert "1 of 1 timed run got under 70% as much CPU time as wall time: 1 by b." in both.stderr
    [axes] = figures(folder, algorithms=["a"])["convergence-time"].axes
    assert axes.get_xlabel() == "CPU seconds"
    assert axes.lines[0].get_xdata()[-1] == pytest.approx(10)
