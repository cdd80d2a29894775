"""`makespan evaluate`, and the forms in which a schedule may be given."""

import json
import shlex
from pathlib import Path

import pytest

SHOP = "Job,Mill,Saw,Release,Due\na,2,9,5,6\nb,6,3,0,9\nc,-,4,0,9\n"


@pytest.fixture
def evaluate(lab):
    Path("shop.csv").write_text(SHOP)

    def call(plan, words="--json"):
        Path("plan").write_text(plan)
        return lab.cli("evaluate", "shop.csv", "plan", *shlex.split(words))

    return call


@pytest.mark.parametrize(
    ("plan", "schedule", "value"),
    [
        ("job,machine\na,Mill\nb,Mill\nc,Saw\nTotal,", [[0, 1], [2]], 13),
        ("schedule 2027\njob;machine;start\nb;Mill;7,5\na;Mill;5\nc;Saw;0", [[0, 1], [2]], 13),
        ("schedule [[0, 1], [2]]", [[0, 1], [2]], 13),
        ("reading\nschedule 0 0 1\nbound 3\nrecord moves 4\n", [[1, 0], [2]], 8),
        ("schedule 1 1 1\r\nschedule 0 1 1\r\nschedule 0 0 1\r\n", [[0], [1, 2]], 7),
        ("[[0, 1], [2]]", [[0, 1], [2]], 13),
        ("[0, 0, 1]\n", [[1, 0], [2]], 8),
        ("0 0 1\n", [[1, 0], [2]], 8),
        ('{"schedule": [[], [2, 1, 0]]}', [[], [2, 1, 0]], 16),
        (
            '{"schedule": [[0], [2, 1]], "jobs": ["c", "b", "a"], "machines": ["Saw", "Mill"]}',
            [[0, 1], [2]],
            13,
        ),
    ],
)
def test_a_plan_is_scored_in_its_own_order(evaluate, plan, schedule, value):
    status, out, _ = evaluate(plan)
    found = json.loads(out)
    assert (status, found["violations"]) == (0, [])
    assert (found["schedule"], found["value"], found["optimal"]) == (schedule, value, value == 7)


@pytest.mark.parametrize(
    ("plan", "faults"),
    [
        (
            "job,machine\nc,Mill\nc,Saw\nd,Saw\nb,Sew",
            ["row 2 puts 'c' on 'Mill'", "row 2 and row 3", "job 'd'", "mean 'Saw'", "lacks a;"],
        ),
        ("log\nschedule 0 0 1\nschedule 0 0 0", ["line 3: entry 3 puts 'c' (number 2) on 'Mill'"]),
        ("schedule 0 2 1.5", ["no machine 2;", "no machine 1.5;"]),
        ("job,machine\na,Mill\nb,\nc,Saw", ["lacks b;"]),
        ("schedule 0 1", ["lacks c (number 2)"]),
        ("schedule 0 1 1 1", ["no job 3;"]),
        ("[[0, 0], [-1, 1]]", ["entry 1 of list 1 and entry 2 of list 1", "no job -1;", "lacks c"]),
        ("[[0], [1, 2], []]", ["3 lists for 2 machines"]),
        (
            '{"schedule": [[0], [1, -1]], "jobs": ["b", "a", "c"], "machines": ["Mill", "Saw"]}',
            ["no job -1;", "lacks c"],
        ),
    ],
)
def test_each_fault_is_listed(evaluate, plan, faults):
    status, out, _ = evaluate(plan, "--json --output chart.html")
    listed = json.loads(out)["violations"]
    assert all(fault in text for fault, text in zip(faults, listed, strict=True))
    assert (status, Path("chart.html").exists()) == (1, False)
    assert "\n  ".join(["plan is invalid:", *listed]) in evaluate(plan, "").out


@pytest.mark.parametrize("plan", ["", "hello", "schedule [[0, 1], [2", "[[0], 1]", '{"a": 1}'])
def test_a_file_with_no_schedule_is_an_error(evaluate, plan):
    status, out, error = evaluate(plan)
    assert (status, out, error.startswith("error: plan: ")) == (2, "", True)


def test_the_objective_and_the_outputs_are_those_of_solve(evaluate):
    shown = evaluate("[[0, 1], [2]]", "--objective tardiness --output mine.csv").out
    assert "Total tardiness 5," in shown
    rows = Path("mine.csv").read_text().splitlines()
    assert rows[1:] == ["a,Mill,5,7,1,5,6", "b,Mill,7,13,4,0,9", "c,Saw,0,4,0,0,9"]
    assert "2 jobs are late, by 5 in all.\nplan is valid" in evaluate("[[0, 1], [2]]", "").out


def test_the_plan_is_never_overwritten(lab, evaluate):
    evaluate("0 0 1", "--output mine.csv")
    error = lab.cli("evaluate", "shop.csv", "mine.csv", "--output", "mine.csv").err
    assert "would overwrite the input" in error


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json", "html"])
def test_what_solve_writes_is_read_with_the_same_options(lab, kind):
    table = "Job;Fräse <1>;2\n=ä;1,125;9\n007;1,25;9\nx & y;8;19\nschedule 1 2;10;29\n-;9;1\n"
    Path("shop.csv").write_text(table, encoding="cp1252")
    options = "--encoding", "cp1252", "--decimal", "comma", "--json"
    rule = "--algorithm", "min-min", "--output", f"plan.{kind}"
    solved = json.loads(lab.cli("solve", "shop.csv", *options, *rule).out)
    found = json.loads(lab.cli("evaluate", "shop.csv", f"plan.{kind}", *options).out)
    assert (found["schedule"], found["value"]) == (solved["schedule"], solved["value"])
