import pytest

TIMED = {"makespan": 10.0, "stop": "time"}


def test_a_fair_study_has_no_warning(results, report):
    assert report(results({"a": {"x": [TIMED]}, "b": {"x": [TIMED]}})).stderr == ""


def test_late_offers(results, report):
    folder = results({"a": {"x": [TIMED | {"late_makespan": 9.0}, TIMED]}})
    shown = report(folder, "--format", "csv")
    assert "1 run made a late offer" in shown.stderr
    assert "10.00% better" in shown.stderr
    assert len(shown.stdout.splitlines()) == 2


@pytest.mark.parametrize(
    ("listed", "optimal", "makespan", "message"),
    [
        (100.0, False, 99, "record: A run beats the listed best-known value of 1 instance: x (99"),
        (100.0, True, 99, "fault: A run beats the listed optimum"),
        (12.34, True, 12.334, "fault:"),
        (12.34, True, 12.336, None),
        (12.34, False, 12.336, None),
        (2255966.0, False, 2255965.7, None),
        (2.5e-7, False, 2.4e-7, "record:"),
        (100.0, True, 100, None),
    ],
)
def test_beating_a_listed_value(results, report, listed, optimal, makespan, message):
    instances = {"x": {"best_known": listed, "optimal": optimal, "whole": False}}
    said = report(results({"a": {"x": [makespan]}}, instances=instances)).stderr
    assert said.startswith(message) if message else said == ""


def test_a_disproved_bound_is_a_fault(results, report):
    folder = results({"a": {"x": [{"makespan": 12.0, "lower_bound": 11.0}]}, "b": {"x": [10]}})
    assert report(folder).stderr.startswith("fault: A schedule disproves")


@pytest.mark.parametrize(
    ("change", "message"),
    [({"cpu": "Other CPU"}, "different CPUs"), ({"cpu_seconds": 0.2}, "CPU time as wall time")],
)
def test_hardware_matters_only_to_timed_runs(results, report, change, message):
    assert message in report(results({"a": {"x": [TIMED, TIMED | change]}})).stderr
    untimed = {"makespan": 10.0, "stop": "generations"}
    assert report(results({"a": {"x": [untimed, untimed | change]}})).stderr == ""


@pytest.mark.parametrize(
    "options",
    [
        *(f"--format {form}" for form in ("table", "markdown", "latex", "html")),
        "--table ranks",
    ],
)
def test_unequal_budgets_are_a_note_under_the_table_and_not_a_warning(results, report, options):
    folder = results(
        {label: {"x": [1]} for label in "abc"}, algorithms={"c": {"time": 2.5, "generations": 9}}
    )
    shown = report(folder, *options.split())
    text = " ".join(shown.stdout.split())
    assert text.count("10 s for a and b; 9 generations or 2.5 s for c.") == 1
    assert (shown.stderr, "notice warning" in text) == ("", False)
    if "html" in options:
        assert text.index("</table>") < text.index("The budgets differ") < text.index("<details>")


def test_only_the_budgets_of_the_chosen_algorithms_are_compared(results, report):
    folder = results({label: {"x": [1]} for label in "abc"}, algorithms={"c": {"time": 2.5}})
    assert "budgets" not in report(folder, "--algorithm", "a", "--algorithm", "b").stdout


def test_a_grid_is_judged_on_the_instances_that_chose_it(results, report):
    variants = {label: {"grid": "ma"} for label in "ab"}
    folder = results({label: {"x": [1]} for label in "ab"}, algorithms=variants)
    assert "2 variants in the grid of ma" in report(folder).stderr


def test_failed_missing_and_excluded(results, report):
    folder = results({"a": {"x": [1, 1], "y": [1]}, "broken": {"x": [None], "y": [None]}})
    said = report(folder).stderr
    assert "lacks 1 of 6 runs" in said
    assert "2 runs failed" in said
    assert "no successful run: broken" in said


def test_runs_that_count_though_killed_are_named(results, report):
    folder = results({"a": {"x": [{"status": "killed", "makespan": 5.0}, {"status": "killed"}, 5]}})
    assert "1 run passed the time limit and had to be killed: 1 by a." in report(folder).stderr
