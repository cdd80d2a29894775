import itertools
import json

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from instances.errors import InputError
from runner.report import figures
from runner.report.names import short_names
from runner.report.plots.quality import cliques
from runner.report.plots.style import styles

NAMES = [
    "means",
    *("distribution", "convergence-time", "convergence-generations"),
    *("targets", "profile", "critical-difference"),
]


def traced(*improvements, end=100.0):
    trace = [{"seconds": s, "generation": int(s), "makespan": m} for s, m in improvements]
    return {"makespan": improvements[-1][1], "trace": trace, "seconds": end, "generations": 100}


def height(line, x):
    """Where a line of steps is at `x`, or None before it starts."""
    place = np.searchsorted(line.get_xdata(), x, side="right")
    return line.get_ydata()[place - 1] if place else None


@pytest.fixture
def anytime(results):
    runs = {
        "x": [traced((1, 150.0), (10, 100.0)), traced((2, 130.0), (50, 110.0))],
        "y": [traced((1, 330.0), (20, 300.0)), None],
    }
    return figures(results({"a": runs}), targets=[1.1])


@pytest.mark.parametrize("name", ["convergence-time", "convergence-generations"])
def test_convergence_averages_seeds_first_and_waits_for_every_run(anytime, name):
    """At 5: (140 + 330) / 400. At 15: (115 + 330) / 400. At the end: (105 + 300) / 400."""
    [line] = anytime[name].axes[0].lines
    assert [height(line, x) for x in (1.5, 5, 15, 100)] == pytest.approx([None, 17.5, 11.25, 1.25])


def test_a_failed_run_never_reaches_a_target(anytime):
    [line] = anytime["targets"].axes[0].lines
    assert [height(line, x) for x in (5, 15, 100)] == [0.25, 0.5, 0.75]


def test_targets_are_in_shares_of_a_limit_that_is_a_formula(results):
    runs = {
        "x": [traced((5, 9.0)) | {"time_limit": 10.0}],
        "y": [traced((5, 9.0)) | {"time_limit": 100.0}],
    }
    folder = results({"a": runs}, algorithms={"a": {"formula": "n * m"}})
    [axes] = figures(folder, targets=[1])["targets"].axes
    assert axes.get_xlabel() == "share of the time limit"
    assert [height(axes.lines[0], x) for x in (0.1, 0.6)] == [0.5, 1]


def test_the_profile_counts_instances_within_a_factor_of_the_best(results):
    folder = results(
        {"a": {"x": [100], "y": [110], "z": [150]}, "b": {"x": [120], "y": [100], "z": [100]}}
    )
    a, b = figures(folder)["profile"].axes[0].lines
    assert [3 * height(a, percent) for percent in (0, 15, 51)] == pytest.approx([1, 2, 3])
    assert [3 * height(b, percent) for percent in (0, 15, 21)] == pytest.approx([2, 2, 3])


def test_bars_join_the_longest_stretches_without_a_significant_pair():
    significant = ["ac", "ad", "ae", "be", "ce", "de"]
    pairs = pl.DataFrame(
        [(*pair, 0.01) for pair in significant], ["algorithm", "against", "p_holm"], orient="row"
    )
    assert cliques(list("abcde"), pairs) == [(0, 1), (1, 3)]


def test_an_algorithm_keeps_its_look_when_others_are_left_out(searches):
    folder = searches(["a", "b", "c"], sizes=[(50, 5)])
    whole, part = (
        figures(folder, algorithms=chosen)["profile"].axes[0].lines[-1]
        for chosen in (None, ["b", "c"])
    )
    assert (whole.get_color(), whole.get_marker()) == (part.get_color(), part.get_marker())


def test_a_figure_of_many_sizes_fits_a_page(searches):
    folder = searches(["a"], sizes=[(n, 5) for n in (10, 20, 30)], count=1, seeds=1)
    assert max(figure.get_figwidth() for figure in figures(folder).values()) < 7.5


def test_thirty_algorithms_differ_without_colour():
    looks = styles([str(k) for k in range(30)]).values()
    assert len({(look.marker, look.linestyle) for look in looks}) == 30


@pytest.mark.filterwarnings("ignore:Glyph")
def test_labels_are_drawn_as_text_and_inside_the_figure(searches, hostile):
    labels = [*hostile, "ma[population=1000,mutation=0.001]"]
    drawn = figures(searches(labels))
    assert list(drawn) == ["means", "means-n_jobs", "means-n_machines", *NAMES[1:]]
    for figure in drawn.values():
        FigureCanvasAgg(figure).draw()
        texts = {text.get_text(): text for text in figure.findobj(Text)}
        assert not texts[hostile[0]].get_parse_math()
        assert hostile[3] in texts
        inches = figure.get_tightbbox()
        assert (inches.min >= 0).all()
        assert (inches.max <= figure.get_size_inches()).all()


@pytest.mark.parametrize(("extension", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_saving_plots(searches, report, tmp_path, extension, start):
    folder = searches(["a", "b"], sizes=[(50, 5)])
    report(folder, "--plots", tmp_path / "plots", "--plot-format", extension)
    for name in NAMES:
        assert (tmp_path / "plots" / f"{name}.{extension}").read_bytes().startswith(start)


def test_a_user_can_give_an_axis_a_formula(searches):
    [axes] = figures(searches(["a", "b"], sizes=[(50, 5)]))["profile"].axes
    assert axes.set_xlabel(r"$\tau$").get_parse_math()


def test_a_target_below_one_is_refused(results):
    with pytest.raises(InputError, match="give a Gap"):
        figures(results({"a": {"x": [1]}}), targets=[0.01])


def test_many_runs_are_sampled_and_the_page_says_so(searches, report, monkeypatch):
    monkeypatch.setattr("runner.report.plots.traces.MOST_RUNS", 20)
    page = report(searches(["a", "b"], sizes=[(50, 5)], seeds=5), "--format", "html").stdout
    assert page.count("This uses a sample of one run in 3.") == 3


@pytest.mark.parametrize("count", [3, 13])
def test_the_ranks_are_drawn_for_few_instances_and_for_many_algorithms(searches, count):
    folder = searches([f"a{k}" for k in range(count)], sizes=[(50, 5)], seeds=1)
    assert "critical-difference" in figures(folder)


def test_a_colour_comes_round_again_with_another_shape_filling_and_dashes():
    looks = [style.line() for style in styles([str(k) for k in range(40)]).values()]
    for first, again in zip(looks, looks[10:], strict=False):
        assert all(first[key] != again[key] for key in ("marker", "markerfacecolor", "linestyle"))
        assert {first["marker"], again["marker"]}.isdisjoint("hHp8")  # These look like circles.


@pytest.mark.parametrize(
    ("form", "values", "most", "expected"),
    [
        ("ma(size={})", [1, 2], 48, "ma(size=1)"),
        ("search(cooling=geometric,heat={},restart=never)", [0.25, 0.5], 20, "search…heat=0.25…"),
        ("search(cooling=geometric,heat={},restart=never)", [-1, 1], 8, "…-1…"),
        ("search(cooling=geometric,heat={})", [1e-05, 1e-06], 20, "search…heat=1e-05"),
        ("benchmarks/instances_of_{}_from_the_year_2011", "AB", 20, "benchmarks…of_A…"),
        ("IteratedLocalSearchWith{}MovesAndRestarts", ["Swap", "Insert"], 14, "…WithSwap…"),
        ("x" * 30 + "{}" + "x" * 30, "ab", 10, "xx…xxxx #1"),
    ],
)
def test_a_name_is_shortened_to_what_differs(form, values, most, expected):
    assert short_names(map(form.format, values), most)[form.format(values[0])] == expected


@given(st.lists(st.text("aB1.,=( #…\n", max_size=30), max_size=12, unique=True), st.integers(8, 20))
def test_short_names_differ_and_fit(names, most):
    short = short_names(names, most).values()
    assert len(set(short)) == len(names)
    assert all(len(name) <= most for name in short)


@pytest.mark.parametrize("sizes", [1, 7])
def test_no_two_algorithms_groups_or_levels_share_a_name_in_a_plot(results, sizes):
    """With 7 sizes in each group, a panel stands for a whole group."""
    alike = [f"a_long_and_equal_beginning_{x}_and_a_long_and_equal_ending_too" for x in "AB"]
    instances = {
        f"{x}{n}": {"group": x, "n_jobs": n + 1, "factors": json.dumps({"kind": x})}
        for x in alike
        for n in range(sizes)
    }
    makespans = {label: {name: [10 + k] for name in instances} for k, label in enumerate(alike)}
    drawn = figures(results(makespans, instances=instances), control=alike[0])
    places = [
        drawn["means"].axes[0].get_yticklabels(),
        drawn["means-group"].axes[0].get_xticklabels(),
        drawn["means-kind"].axes[0].get_xticklabels(),
        drawn["profile"].legends[0].get_texts(),
    ]
    for first, second in [
        *([text.get_text() for text in texts] for texts in places),
        [axes.get_title("left") for axes in drawn["distribution"].axes],
        [drawn["scatter"].axes[0].get_xlabel(), drawn["scatter"].axes[0].get_title("left")],
    ]:
        assert ("A" in first, "B" in second) == (True, True)


def test_every_level_has_a_label_and_none_covers_another(results):
    instances = {f"x{k}": {"group": f"group number {k}"} for k in range(20)}
    folder = results({"a": {name: [5] for name in instances}}, instances=instances)
    figure = figures(folder)["means-group"]
    FigureCanvasAgg(figure).draw()
    [axes] = figure.axes
    boxes = [text.get_window_extent() for text in [*axes.get_xticklabels(), axes.xaxis.label]]
    assert len(boxes) == 21
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert min(box.y0 for box in boxes) > figure.legends[0].get_window_extent().y1
