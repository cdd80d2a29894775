import polars as pl
import pytest

from instances.bounds import Tolerance
from instances.errors import InputError
from runner.report import gap_table
from runner.report.references import _with_margins


def cell(table, algorithm):
    return table.row(by_predicate=pl.col("algorithm") == algorithm, named=True)


@pytest.fixture
def worked(results):
    """References 100 (a run) and 400 (listed). Means of `a`: 105 and 440. Of `b`: 120 and 420."""
    return results(
        {"a": {"x": [100, 110], "y": [440, None]}, "b": {"x": [120], "y": [420]}},
        instances={"x": {}, "y": {"best_known": 400.0}},
    )


def test_gap_is_a_ratio_of_means_and_rpd_a_mean_over_runs(worked):
    table = gap_table(worked)
    assert table.columns[:12] == [
        *("group", "n_jobs", "n_machines", "algorithm", "instances", "runs", "failed"),
        *("mean_makespan", "reference", "reference_kind", "gap", "rpd"),
    ]
    assert table.row(0)[:10] == ("g", 10, 2, "a", 2, 4, 1, 272.5, 250.0, "best_known")
    assert table["gap"].to_list() == pytest.approx([1.09, 1.08])
    assert table["rpd"].to_list() == pytest.approx([(0 + 10 + 10) / 3, (20 + 5) / 2])
    assert table["best_makespan"].to_list() == [270, 270]
    assert table["spread"].to_list() == [pytest.approx(50**0.5), None]


def test_an_algorithm_as_the_reference(worked):
    a = cell(gap_table(worked, reference="b"), "a")
    assert (a["reference"], a["reference_kind"]) == (270, "b")
    assert a["gap"] == pytest.approx(272.5 / 270)


def test_rows_by_instance(worked):
    table = gap_table(worked, by="instance")
    assert table["instance"].to_list() == ["x", "x", "y", "y"]
    assert table["gap"].to_list() == pytest.approx([1.05, 1.2, 1.1, 1.05])


def test_choosing_algorithms_keeps_the_references(worked):
    table = gap_table(worked, algorithms=["b"])
    assert table.select("algorithm", "reference").rows() == [("b", 250)]


def test_choosing_groups(results):
    folder = results({"a": {"x": [1], "y": [2]}}, instances={"y": {"group": "h"}})
    assert gap_table(folder, groups=["h"]).select("group", "reference").rows() == [("h", 2)]


@pytest.mark.parametrize("choice", [{"reference": "c"}, {"algorithms": ["c"]}])
def test_an_unknown_label_lists_the_labels(worked, choice):
    with pytest.raises(InputError, match="from: a, b"):
        gap_table(worked, **choice)


def test_a_mean_is_divided_by_the_references_of_the_same_instances(results):
    folder = results({"a": {"x": [110], "y": [None]}, "b": {"x": [100], "y": [900]}})
    assert cell(gap_table(folder), "a")["gap"] == pytest.approx(1.1)
    assert cell(gap_table(folder, reference="a"), "b")["gap"] == pytest.approx(100 / 110)


def test_a_failed_run_sets_the_reference_but_enters_no_mean(results):
    crashed = {"status": "crashed", "makespan": 80.0}
    killed = {"status": "killed", "makespan": 100.0, "late_makespan": 50.0}
    table = gap_table(results({"a": {"x": [crashed]}, "b": {"x": [killed, {"status": "killed"}]}}))
    assert table.select("runs", "failed", "gap").rows() == [(1, 1, None), (2, 1, 1.25)]


@pytest.mark.parametrize(
    ("bound", "whole", "origin", "kind"),
    [
        (1e9, True, "built-in", "optimal"),
        (1e9 - 0.5, True, "built-in", "best_known"),
        (1e9 - 0.5, False, "built-in", "optimal"),
        (1e9 - 2, False, "built-in", "best_known"),
        (1e9, True, "user", "best_known"),
        (1e9, True, "imported", "best_known"),
        (1e9 + 1, True, "built-in", "best_known"),
        (1.1e9, False, "built-in", "best_known"),
    ],
)
def test_only_a_true_bound_of_a_builtin_proves(results, bound, whole, origin, kind):
    folder = results(
        {"a": {"x": [1e9]}, "prover": {"x": [{"makespan": 2e9, "lower_bound": bound}]}},
        instances={"x": {"whole": whole}},
        algorithms={"prover": {"origin": origin}},
    )
    assert gap_table(folder)["reference_kind"].to_list() == [kind, kind]


def test_a_cell_is_optimal_only_if_all_its_instances_are(results):
    proof = {"makespan": 100.0, "lower_bound": 100.0, "optimal": True}
    folder = results({"a": {"x": [proof], "y": [{"makespan": 120.0, "lower_bound": 100.0}]}})
    a = cell(gap_table(folder), "a")
    assert (a["reference_kind"], a["gap"], a["gap_to_bound"]) == ("best_known", 1, 1.1)
    assert (a["optima_found"], a["optima_proven"]) == (1, 1)


@pytest.mark.parametrize(
    ("makespan", "kind", "found"),
    [
        (12.344, "optimal", 1),
        (12.336, "optimal", 1),
        (12.35, "optimal", 0),
        (12.3, "best_known", 0),
    ],
)
def test_a_listed_optimum_is_rounded(results, makespan, kind, found):
    listed = {"x": {"best_known": 12.34, "optimal": True, "whole": False}}
    a = cell(gap_table(results({"a": {"x": [makespan]}}, instances=listed)), "a")
    assert (a["reference_kind"], a["optima_found"]) == (kind, found)
    assert a["reference"] == min(makespan, 12.34)


def test_a_reference_of_zero(results):
    table = gap_table(results({"a": {"x": [0]}, "b": {"x": [3]}}))
    assert table.select("gap", "rpd").rows() == [(1, 0), (None, None)]


def test_cells_without_runs_are_there(results):
    folder = results({"a": {}}, instances={"x": {}, "y": {}}, algorithms={"a": {"seeds": 3}})
    assert gap_table(folder).select("runs", "missing", "gap").rows() == [(0, 6, None)]


def test_a_group_stays_together_when_the_study_returns_to_it(results):
    instances = {"x": {"group": "z"}, "y": {}, "w": {"group": "z", "n_jobs": 5}}
    table = gap_table(results({"a": {}}, instances=instances))
    assert table.select("group", "n_jobs").rows() == [("z", 10), ("z", 5), ("g", 10)]


def test_a_grids_label_chooses_its_variants(results):
    variants = {label: {"grid": "sa"} for label in ("sa(t=1)", "sa(t=2)")}
    folder = results({label: {"x": [5]} for label in [*variants, "ma"]}, algorithms=variants)
    assert gap_table(folder, algorithms=["sa"])["algorithm"].to_list() == list(variants)


def test_only_an_instance_with_near_values_needs_a_tolerance_of_its_own():
    """The margins of all other instances are computed at once, by the same rule."""
    cases = [("small", True, 7.0), ("huge", True, 1e12), ("near", False, 1e4), ("far", False, 2.5)]
    instances = pl.DataFrame(cases, ["instance", "whole", "least"], orient="row").with_row_index()
    instances = instances.with_columns(
        group=pl.lit("g"), certified="least", simple_bound="least", best_known="least"
    )
    scores = instances.select("index", bound="least", best="least", mean=pl.col("least") + 1)
    own, loaded = Tolerance(False, rounding=1e-12, fixed=9e3), []
    margins = _with_margins(instances, scores, lambda _, name: loaded.append(name) or own)
    assert loaded == ["near"]
    rules = [(own if name == "near" else Tolerance(whole), value) for name, whole, value in cases]
    assert margins.select("slack", "excess").rows() == [(t.slack(x), t.excess(x)) for t, x in rules]
