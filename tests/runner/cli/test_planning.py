"""`makespan solve` with caveats, clock times, due dates and the planner's own plan."""

import csv
import json
import shlex
from datetime import date, datetime
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

WEEK = """\
Order,Customer,Start,Mill (h),Lathe (h),Due,End
A,=North,x,8,-,2027-01-11,
B,007,,4,-,2027-01-08 12:00,
C,East,,-,11,2027-01-08,
"""
CLOCK = '--begin "2027-01-08 08:00" --shifts "Mon-Fri 08:00-12:00" --shifts "Mon-Fri 13:00-17:00"'


@pytest.fixture
def solve(lab):
    Path("week.csv").write_text(WEEK)
    return lambda words: lab.cli("solve", *shlex.split(words))


def rows(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def sheet(path, name):
    return (
        CalamineWorkbook.from_path(path)
        .get_sheet_by_name(name, load_merged_cells=False)
        .to_python()
    )


def test_a_plan_in_clock_times(solve):
    shown = solve(f"week.csv {CLOCK} --output plan.csv --output plan.xlsx").out
    assert (
        "Makespan 12 h, proven optimal\nThe plan runs from Fri 8 Jan 08:00 to Mon 11 Jan 12:00."
        in shown
    )
    assert "1 job is late, by 3 h of working time in all. The makespan comes first" in shown
    assert "C (late)" in shown
    assert [",".join(row) for row in rows("plan.csv")] == [
        "job,machine,start,end,start_at,end_at,late,Customer,Start (input),Due,End (input)",
        "B,Mill (h),0,4,2027-01-08T08:00:00,2027-01-08T12:00:00,0,007,,2027-01-08 12:00,",
        "A,Mill (h),4,12,2027-01-08T13:00:00,2027-01-11T12:00:00,0,'=North,x,2027-01-11,",
        "C,Lathe (h),0,11,2027-01-08T08:00:00,2027-01-11T11:00:00,3,East,,2027-01-08,",
    ]
    first, second = sheet("plan.xlsx", "Schedule")[1:3]
    assert (first[4], first[7]) == (datetime(2027, 1, 8, 8), "007")
    assert (second[7], second[9]) == ("=North", date(2027, 1, 11))


def test_a_caveat_is_in_every_output_and_in_the_verdict(solve):
    Path("crew.csv").write_text("Job,Mill,Saw,Workers\na,4,5,2\nb,6,3,1\n")
    shown = solve("crew.csv --output a.html --output a.svg --output a.xlsx --output a.json").out
    assert "Makespan 4, optimal only if 'Workers' does not matter (--ignore Workers)" in shown
    texts = [Path(name).read_text() for name in ("a.html", "a.svg")]
    for text in shown, *texts, str(sheet("a.xlsx", "Machines")):
        assert "not modelled" in text
        assert "proven optimal" not in text
    found = json.loads(Path("a.json").read_text())
    assert (found["optimal"], len(found["caveats"])) == (True, 1)
    assert json.loads(solve("crew.csv --ignore Workers --json").out)["caveats"] == []


def test_the_reading_is_a_table(solve):
    assert solve(f"week.csv {CLOCK}").out.startswith(
        "week.csv: 3 jobs × 2 machines, jobs in rows\n"
        "  jobs       A, B, C\n"
        "  machines   Mill (h), Lathe (h)\n"
        "  due dates  Due\n"
        "  not used   Customer, Start, End\n"
        "  unit       hours\n"
    )


@pytest.mark.parametrize("algorithm", ["hybrid", "min-min", "ga", "mip"])
@pytest.mark.parametrize("kind", ["csv", "xlsx", "json"])
def test_a_plan_that_solve_wrote_is_compared_and_never_beats_the_result(solve, algorithm, kind):
    Path("shop.csv").write_text("Job,M1,M2\n=a,2,2\nb,2,2\nc,2,2\nd,3,3\ne,3,3\n")
    solve(f"shop.csv --output mine.{kind}")
    words = f"shop.csv --compare mine.{kind} --algorithm {algorithm} --generations 1 --json"
    found = json.loads(solve(words).out)
    assert (found["makespan"], found["compared_makespan"], found["moved_jobs"]) == (6, 6, 0)


def test_a_plan_is_run_in_the_order_of_its_starts(solve):
    Path("shop.csv").write_text("Job,M1,M2,Release\na,2,9,5\nb,6,3,0\n")
    Path("mine.csv").write_text("job,machine,start\nb,M1,10\na,m1,5\n")
    shown = solve("shop.csv --compare mine.csv").out
    assert "Your plan has a makespan of 13. This one is 6 shorter, and moves 1 job to" in shown


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ("job,machine\nA,Mill (h)\nB,Mill (h)", "lacks C"),
        ("job,machine\nA,Mill (h)\nA,Mill (h)", "row 2 and row 3"),
        ("job,machine\nC,Mill (h)", "cannot run it"),
        ("job,machine\nA,Mil", "cell B2: unknown machine 'Mil'"),
        ("a,b\n1,2", "needs the columns job and machine"),
        ('{"schedule": 3}', "not what `solve --json` writes"),
    ],
)
def test_a_faulty_plan_is_refused(solve, plan, words):
    Path("mine.csv").write_text(plan)
    status, _, error = solve("week.csv --compare mine.csv")
    assert (status, error.startswith("error: mine.csv: "), words in error) == (2, True, True)


def test_a_plan_whose_names_have_spaces_and_numbers(solve):
    Path("shop.csv").write_text("Job,Press 29,Press 70\n71 Lid,4,9\n72 Cup,9,5\n")
    Path("mine.csv").write_text("My plan\njob,machine\n71 Lid,Press 70\n\n72 Cup,Press 29\n")
    found = json.loads(solve("shop.csv --compare mine.csv --json").out)
    assert (found["makespan"], found["compared_makespan"]) == (5, 9)


@pytest.mark.parametrize(
    ("heading", "values", "count"),
    [
        ("Casting die", "7 7 8", 2),
        ("Werkzeug", "A a B", 2),
        ("Mould", "7 8 9", 0),
        ("Colour", "A A B", 0),
    ],
)
def test_one_tool_on_two_machines_at_once_gets_a_caveat(solve, heading, values, count):
    cells = zip(("a,8,8", "b,8,8", "c,1,1"), values.split(), strict=True)
    Path("shop.csv").write_text(
        "\n".join([f"Job,M1,M2,{heading}", *(f"{x},T{y}" for x, y in cells)])
    )
    caveats = json.loads(solve("shop.csv --json").out)["caveats"]
    assert len(caveats) == count
    assert all("at once" in caveat for caveat in caveats[-1:])
    assert ("proven optimal" in solve("shop.csv").out) == (count == 0)


# In these samples, what the caveat names changes the makespan, so another one is expected.
NARROWER = {"tolerance.csv", "commented-header.dat", "count-first.csv", "efficiency-percent.csv"}
NARROWER |= {"oee-row.csv", "hard-deadline.csv", "rates-elsewhere.xlsx"}


@pytest.mark.parametrize("folder", ["inputs-2", "inputs-3"])
def test_every_expected_result_holds(solve, shared, monkeypatch, folder):
    monkeypatch.chdir(shared / folder)
    cases = rows("expected.csv")[1:]
    assert cases
    for file, options, makespan, names, *_ in cases:
        status, shown, error = solve(f"{file} {options} --json")
        if status:
            is_plain = "--jobs-in" not in error and "cut short" not in error
            assert is_plain if names == "*" else names and names in error, file
            continue
        found = json.loads(shown)
        if makespan and file not in NARROWER:
            assert round(found["makespan"], 2) == float(makespan), file
            assert names or not found["caveats"], file
        else:
            assert names and names in " ".join(found["caveats"]), file
