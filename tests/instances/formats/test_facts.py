"""What a table says besides its times is applied, or else named in a caveat."""

import shlex
from math import inf

import pytest

from instances import InputError, read
from instances.formats.cells import large
from instances.formats.options import ReadingOptions
from instances.formats.reader import read_with_record

TIMES = [[15, 21], [24, 12], [9, 18], [20, 27]]
JOBS = ["Axle", "Bush", "Cam", "Disc"]
SHOP = "Job,Mill,Lathe / Axle,15,21 / Bush,24,12 / Cam,9,18 / Disc,20,27"
BEGIN = {"begin": "2027-03-01 08:00", "unit": "h"}  # a Monday


def with_column(heading, *cells, table=SHOP):
    rows = zip(table.split(" / "), [heading, *cells], strict=True)
    return " / ".join(f"{row},{cell}" for row, cell in rows)


def transposed(table):
    rows = [row.split(",") for row in table.split(" / ")]
    return " / ".join(",".join(column) for column in zip(*rows, strict=True))


@pytest.fixture
def record(save):
    def record(text, **options):
        return read_with_record(save(text), ReadingOptions.of(**options))

    return record


@pytest.fixture
def clean(record):
    """Read a file that must have no caveat."""

    def clean(text, **options):
        instance, reading = record(text, **options)
        assert not reading.caveats
        return instance

    return clean


@pytest.mark.parametrize("turn", [str, transposed])
@pytest.mark.parametrize(
    "heading",
    [
        *("Release time", "Earliest start", "Not before", "Material arrives", "Available from"),
        *("release_date", "ReadyTime", "Freigabedatum", "r", "r_j", "Arrival (min)"),
    ],
)
def test_release_dates(clean, heading, turn):
    table = turn(with_column(heading, 4, 0, "", 30).replace("Job", "Job \\ Machine"))
    instance = clean(table, jobs_in="rows" if turn is str else "columns")
    assert (instance.times.tolist(), instance.release.tolist()) == (TIMES, [4, 0, 0, 30])


@pytest.mark.parametrize(
    "table",
    [
        f"{SHOP} / Busy until,7,",
        f"{SHOP} /  / Machine available from:,7,0",
        SHOP.replace("Axle", "Ready time,7,- / Axle"),
        f"Free from,7,0 / {SHOP}",
        transposed(f"{SHOP} / Available from,7,0").replace("Job", "Machine"),
        " / ".join(
            ["Job,Machine,Time,Machine ready"]
            + [f"{j},Mill,{a},7 / {j},Lathe,{b}," for j, (a, b) in zip(JOBS, TIMES, strict=True)]
        ),
    ],
)
def test_busy_machines(clean, table):
    instance = clean(table)
    assert (instance.times.tolist(), instance.ready.tolist()) == (TIMES, [7, 0])


def test_a_column_of_zeros_adds_no_field(clean):
    assert clean(with_column("Release", 0, 0, 0, "")).digest == clean(SHOP).digest


@pytest.mark.parametrize(
    "cells",
    [
        ["2027-03-02 10:00", "2027-02-01", "", "2027-03-03"],
        ["02.03.2027 10:00", "01.02.2027", "", "3.3.2027"],
        ["03/02/2027 10:00 AM", "02/27/2027", "", "03/03/2027"],
        ["02/03/2027 10:00", "01/03/2027", "", "03/03/2027"],
        ["Tue 10:00", "07:00", "-", "Wednesday"],
        ["2 Mar 2027 10:00", "", "", "2027. 3. 3."],
        [46448 + 10 / 24, 46400, "", 46449],
    ],
)
def test_dates_count_working_time_from_the_beginning(clean, record, cells):
    table = with_column("Release", *cells)
    assert clean(table, **BEGIN).release.tolist() == [26, 0, 0, 40]
    assert clean(table, **BEGIN, shifts="Mon-Fri 08:00-16:00").release.tolist() == [10, 0, 0, 16]
    instance, reading = record(table)
    assert instance.release is None
    assert "--begin" in str(*reading.caveats)


def test_a_date_that_can_be_read_in_two_ways_is_refused(save, refusal):
    path = save(with_column("Release", "05/06/2027", "", "", ""))
    assert "the day or the month" in refusal(path, **BEGIN)


def test_a_due_date_lasts_until_the_end_of_its_day(record):
    table = with_column("Due", "2027-03-01", "2027-03-02 09:00", "open", "2027-02-27")
    reading = record(table, **BEGIN, shifts=["Mon-Fri 08:00-16:00"])[1]
    assert reading.due.tolist() == [8, 9, inf, 0]
    assert record(table)[1].due is None


def test_a_time_of_day_is_an_amount_only_among_durations(clean, record):
    assert clean("Job,Mill,Saw,Release / a,1:00,2:00,0:30").release.tolist() == [30]
    assert "--begin" in str(*record(f"{SHOP} / Busy until,14:00,")[1].caveats)
    assert clean(f"{SHOP} / Busy until,14:00,", **BEGIN).ready.tolist() == [6, 0]


@pytest.mark.parametrize(
    ("table", "options", "times"),
    [
        ("Job,Duration / a,6 / b,9", {"machines": 2}, [[6, 6], [9, 9]]),
        ("Name,Hours / a,6 / b,9", {"speeds": [1, 1.5]}, [[6, 4], [9, 6]]),
        ("Task,Length,Customer / a,6,X / b,9,Y", {"speeds": "3,1"}, [[2, 6], [3, 9]]),
        ("Job,a,b / Time,6,9", {"machines": 1}, [[6], [9]]),
        ("6 / 9", {"machines": 2}, [[6, 6], [9, 9]]),
        ("6,9,4", {"machines": 1}, [[6], [9], [4]]),
        ("1 6 / 2 9 / 3 4", {"machines": 1}, [[6], [9], [4]]),
        ("3 2 / 6 / 9 / 4", {"machines": 2}, [[6, 6], [9, 9], [4, 4]]),
        ("j,p,r,d,w / 1,6,0,9,2 / 2,9,3,20,1", {"machines": 1}, [[6], [9]]),
        ("p,r,d / 6,0,9 / 9,3,20", {"machines": 1}, [[6], [9]]),
        ("Job,Qty,Cycle time / a,3,2 / b,1,9", {"machines": 1, "cells": "unit-time"}, [[6], [9]]),
        ("Job,Qty,Rate / a,12,2 / b,9,1", {"machines": 1, "cells": "rate"}, [[6], [9]]),
        ("Job,Time,M1,M2 / a,6,1,0 / b,9,1,1", {}, [[6, inf], [9, 9]]),
        ("Job,Haas,Okuma,Time / a,Yes,no,6 / b,y,TRUE,9", {}, [[6, inf], [9, 9]]),
        ("Job,Time,M1,M2,Rush / a,6,✓,,yes / b,9,✓,✓,no", {}, [[6, inf], [9, 9]]),
        ("Job,Time,M1,M2 / a,6,1,x / b,9,1,1", {"speeds": [1, 3]}, [[6, inf], [9, 3]]),
        ("Job,Time,Machines / a,6,M1 / b,9,M1;M2 / c,1,M2", {}, [[6, inf], [9, 9], [inf, 1]]),
        ("Job,Time,Fixed machine / a,6,2 / b,9,", {"machines": 2}, [[inf, 6], [9, 9]]),
        ("Job,Time,Machine / a,6,Haas / b,9,", {"machines": 2}, [[6, inf], [9, 9]]),
        (
            "Job,Foo,Bar / a,6,1 / b,9,2",
            {"machines": 1, "roles": {"Foo": "time", "Bar": "due"}},
            [[6], [9]],
        ),
        ("Job,A,B,C,D / a,1,2,3,4", {}, [[1, 2, 3, 4]]),
        ("Job,P,Q,R / a,1,2,3", {}, [[1, 2, 3]]),
    ],
)
def test_one_time_for_each_job(clean, table, options, times):
    assert clean(table, **options).times.tolist() == times


@pytest.mark.parametrize(
    "table",
    [
        "Job,Duration / a,6 / b,9",
        "Name,Processing time (min),Due / a,6,20 / b,9,30",
        "Job,Duration,Cavities / a,60,2 / b,90,4",
        "Job,p,r,d,w / a,6,1,9,1 / b,9,0,20,2",
        "17 / 6 / 9",
        "17,6,9,4",
        "3 2 / 6 / 9 / 4",
    ],
)
def test_one_time_needs_the_machines(save, refusal, table):
    message = refusal(save(table))
    assert "--machines" in message
    assert "--jobs-in" not in message


def test_fixed_machines(clean, save, refusal):
    fixed = [[15, inf], [24, 12], [inf, 18], [20, 27]]
    for heading in "Fixed machine", "Must run on", "Machine":
        assert clean(with_column(heading, "mill", "", "Lathe", "-")).times.tolist() == fixed
    assert "D4 names an unknown machine 'Lath'" in refusal(
        save(with_column("Fixed machine", "Mill", "", "Lath", ""))
    )
    barred = with_column("Fixed", "Mill", "", "", "").replace("15", "-")
    assert "leaves no machine for the job 'Axle'" in refusal(save(barred))


def test_setups_that_do_not_depend_on_the_job_before(clean):
    same = clean(with_column("Setup time", 1, 2, "", 4))
    assert same.first_setups.tolist() == [[1, 2, 0, 4]] * 2
    assert same.setups[0, 0].tolist() == [0, 2, 0, 4]
    own = with_column("Setup Lathe", 5, 6, 7, 8, table=with_column("Mill setup", 1, 2, 3, 4))
    assert clean(own).first_setups.tolist() == [[1, 2, 3, 4], [5, 6, 7, 8]]
    assert clean(f"{SHOP} / Setup,3,5").first_setups.tolist() == [[3] * 4, [5] * 4]
    long = clean("Job,Machine,Setup,Time / a,A,1,7 / a,B,2,8 / b,B,3,9")
    assert (long.times.tolist(), long.first_setups.tolist()) == (
        [[7, 8], [inf, 9]],
        [[1, 0], [2, 3]],
    )


@pytest.mark.parametrize(
    ("table", "options", "unit", "first"),
    [
        (f"Cycle times in seconds / {SHOP}", {}, "seconds", 15),
        (f"Week 12 (h) / {SHOP}", {"unit": "min"}, "minutes", 900),
        (f"{SHOP} / All times are in hours.", {"unit": "min"}, "minutes", 900),
        (f"Due dates in days / {SHOP}", {}, None, 15),
        (f"Second shift with 8 hours / {SHOP}", {}, None, 15),
        (SHOP, {"unit": "d"}, "days", 15),
        ("Job,Qty,Mill (pcs/h) / a,30,60", {"cells": "rate", "unit": "min"}, "minutes", 30),
    ],
)
def test_units(record, table, options, unit, first):
    instance, reading = record(table, **options)
    assert (reading.unit, instance.times[0, 0]) == (unit, first)


def test_each_column_is_converted_from_its_own_unit(clean):
    instance = clean("Times in seconds. Setups in minutes / Job,Mill,Setup,Release (h) / a,30,2,1")
    assert (instance.times[0, 0], instance.first_setups[0, 0], instance.release[0]) == (
        30,
        120,
        3600,
    )


DOUBTFUL = {
    "Predecessor": with_column("Predecessor", "", "Axle", "Bush", ""),
    "Goes behind": with_column("Goes behind", "", "Axle", "Axle", ""),
    "Workers": with_column("Workers", 1, 2, 1, 1),
    "Tool": with_column("Tool", "T1", "T2", "T1", "T1"),
    "Tolerance": with_column("Tolerance", 0.05, 0.1, 0.02, 0.01),
    "Nests": with_column("Nests", 2, 4, 1, 8),
    "Wert EUR": with_column("Wert EUR", 900, 4000, 1250, 800),
    "Clay in": with_column("Clay in", 2, 60, 45, 3).replace("Mill,Lathe", "M1,M2"),
    "Earliest pour": with_column("Earliest pour", 16, 20, 12, 22),
    "Steel": with_column("Steel", "2027-03-02", "2027-03-04", "", ""),
    "Release week": with_column("Release week", 9, 9, 10, 10),
    "Prefers": with_column("Prefers", "Mill", "", "", "Lathe"),
    "Assigned": with_column("Assigned", "Mill", "Mill", "Mill", "Lathe"),
    "Duration": with_column("Duration", 16, 20, 12, 22),
    "Setup crane": with_column("Setup crane", 16, 20, 12, 22),
    "Capacity": f"{SHOP} / Capacity,480,240",
    "Speed": f"{SHOP} / Speed,1,2",
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_caveat_names_the_line_and_each_of_its_options_settles_it(save, record, clean, name):
    (caveat,) = record(DOUBTFUL[name])[1].caveats
    with pytest.warns(UserWarning, match=name):
        read(save(DOUBTFUL[name]))
    assert clean(DOUBTFUL[name], ignore=[name]).times.tolist() == TIMES
    flag, value = shlex.split(caveat.confirmation)
    clean(
        DOUBTFUL[name],
        **{"ignore": value} if flag == "--ignore" else {"roles": dict([value.split("=")])},
    )


@pytest.mark.parametrize(
    ("table", "options", "words", "settled"),
    [
        ("Job,Haas / a,6 / b,9", {}, "only one", {"roles": {"Haas": "machine"}}),
        ("Job,Time,M1,M2 / a,6,x, / b,9,x,x", {}, "can run", {"roles": {"M1": "machine"}}),
        ("Job,Time,Foo / a,6,1 / b,9,7", {"machines": 2}, "Foo", {"ignore": "Foo"}),
        ("3 / 6 / 9 / 4", {"machines": 2}, "number of jobs", {"ignore": "row 1"}),
        ("Job,Oven,Time / a,X,2 / b,Y,5 / c,X,1", {}, "--machines", {"roles": {"Oven": "machine"}}),
        ("Job,Step,Machine,Time / a,x,A,2 / a,y,B,5", {}, "steps", {"ignore": "Step"}),
        (f"Pieces per hour / {SHOP}", {}, "rate", {"cells": "time"}),
        (
            '{"times": [[1, 2]], "release_dates": [4]}',
            {},
            "release_dates",
            {"ignore": "release_dates"},
        ),
        ("2 1 / 4 / 5 / setups / 1 2 / 3 4", {}, "--diagonal", {"diagonal": "ignore"}),
    ],
)
def test_other_caveats(record, clean, table, options, words, settled):
    assert words in str(*record(table, **options)[1].caveats)
    clean(table, **options, **settled)


@pytest.mark.parametrize(
    "table",
    [
        with_column("Customer", "North", "South", "North", "East"),
        with_column("Priority", 1, 2, 3, 1),
        with_column("Unit price", 900, 4000, 1250, 800),
        with_column("Due date", "2027-03-02", "2027-03-04", "", "ASAP"),
        with_column("Order date", "2027-03-02", "2027-03-04", "", ""),
        with_column("Colour", "Red", "Red", "Blue", "Red"),
        with_column("Rush", "yes", "no", "no", "yes"),
        with_column("Fastest", "Mill", "Lathe", "Mill", "Mill"),
        with_column("Old Bridgeport", 30, 33, 25, 41),
        f"{SHOP} / Capacity,480,480 / Hourly rate,80,95 / Operator,Ann,Bo",
        "Job,M1,M2,M3 / a,10,30,50 / b,20,60,100 / c,8,24,40 / d,5,15,25",
    ],
)
def test_a_clean_file_has_no_caveat(clean, table):
    assert clean(table).features == set()


def test_a_name_of_two_things_is_refused(save, refusal, clean):
    table = "Job,1,2 / 1,15,21 / 2,24,12 / 3,9,18"
    assert "--ignore 'row 3' or --ignore 'column C'" in refusal(save(table), ignore="2")
    assert clean(table, ignore="row 3").jobs == ("1", "3")
    long = "Job,Machine,Time / 1,1,5 / 1,2,6 / 2,1,7 / 2,2,8"
    assert "--ignore 'job 2' or --ignore 'machine 2'" in refusal(save(long), ignore="2")
    assert clean(long, ignore="machine 2").times.tolist() == [[5], [7]]


def test_roles_show_which_side_has_the_jobs(clean):
    table = "Foo,X,Y,Z / a,5,6,1 / b,7,8,0"
    assert clean(table, roles={"Z": "due"}).times.tolist() == [[5, 6], [7, 8]]
    assert clean(table, roles={"b": "time"}, machines=1, ignore="a").times.tolist() == [
        [7],
        [8],
        [0],
    ]
    assert (
        clean("A,B,C / x,p,5 / x,q,6 / y,p,7", roles={"A": "job", "B": "machine"}).n_machines == 2
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"machines": 0}, "--machines is 0"),
        ({"speeds": "1,0"}, "above zero"),
        ({"machines": 3, "speeds": [1, 2]}, "keep one"),
        ({"machines": 2}, "leave out --machines"),
        ({"roles": {"Mill": "relase"}}, "did you mean 'release'"),
        ({"roles": {"Mil": "release"}}, "did you mean 'Mill'"),
        ({"roles": {"Axle": "due"}, "jobs_in": "rows"}, "cannot have the role due"),
        ({"shifts": "Mon 6-14"}, "needs the clock time"),
        ({"begin": "2027-03-01"}, "--unit"),
        ({"begin": "Monday"}, "--begin takes"),
    ],
)
def test_bad_options_are_refused(save, options, words):
    with pytest.raises(InputError, match=words):
        read(save(SHOP), **options)


@pytest.mark.parametrize("options", [{}, {"jobs_in": "rows"}])
@pytest.mark.parametrize(
    "text",
    [
        "n = 3; / m = 2; / p = [|4, 5|6, 7|8, 9|];",
        "param n := 3; / param p: 1 2 := / 1 4 5 / 2 6 7 / 3 8 9;",
        "jobs 3 / machines 2 / times / 4 5 / 6 7 / 8 9 / setups / 0 1 2 / 1 0 2 / 2 1 0",
        "[[4, 5], [6, 7]] / [[0, 1], [1, 0]]",
        "3 / 2 / [4, 5] / [6, 7] / [8, 9]",
        "# jobs machines / 3 2 / # id p r d / 1 4 0 9 / 2 6 1 9 / 3 8 2 20",
        "3 2 1   # sizes / 2   # m / 0 4 1 5   /* the / 0 6 1 7   job / 0 8 1 9   times */",
        "4 3 / 1 2 / 3 4 5 6 7 / 8 / 9 1",
    ],
)
def test_unknown_text_is_refused_as_such(save, refusal, text, options):
    message = refusal(save(text), **options)
    assert "the format is unknown" in message
    assert "--jobs-in" not in message
    assert "cut short" not in message


def test_a_large_file_has_the_same_facts(record, monkeypatch):
    rows = [f"J{j},C{j % 3},{j + 5},{j + 9},{j % 7},{'Saw' * (j == 60)}" for j in range(99)]
    table = " / ".join(["Job,Customer,Mill,Saw,Release,Fixed machine", *rows, "Busy until,,4,0,,"])
    slow, slow_reading = record(table)
    monkeypatch.setattr(large, "LARGE", 0)
    monkeypatch.setattr("instances.formats.reader.read_grid", None)
    fast, fast_reading = record(table)
    assert (fast.digest, fast.features) == (slow.digest, {"release", "ready"})
    assert fast.times[60, 0] == inf
    fast_cells, slow_cells = (
        [x.line.texts for x in y.job_details] for y in (fast_reading, slow_reading)
    )
    assert fast_cells == slow_cells


@pytest.mark.parametrize(
    "table",
    [
        "Job,Proc. time / a,6 / b,9",
        "Task,Task length / 1,6 / 2,9 / 3,4",
        "Job,r,p,q / a,0,6,2 / b,3,9,1",
        "i,p_i,r_i,d_i / 1,6,0,9 / 2,9,3,20",
        "Process,Burst Time,Arrival Time / P1,6,0 / P2,9,3",
    ],
)
def test_other_headings_of_one_time(save, refusal, record, table):
    assert "--machines N" in refusal(save(table))
    assert record(table, machines=1)[0].times[:2, 0].tolist() == [6, 9]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            "Job,M1,M2 / J1,5,6 / J2,7,8 / J3,4,9 / Voorbelasting,3,8",
            "'Voorbelasting' is read as a job",
        ),
        (f"{SHOP} / Maintenance until,3,8", "about the machines"),
        (f"{SHOP} / Mill is busy until 14:00.", "busy machine"),
        (with_column("Material ready", 1, 0, 1, 1), "'Material ready' is left out"),
        (with_column("Can run on Mill", "yes", "no", "yes", "yes"), "'Can run on Mill' is left"),
        (with_column("Unit", "h", "min", "h", "h"), "several units"),
        ("Job,Machine,Time,Feasible / a,A,2,yes / a,B,5,no", "'Feasible' is left out"),
        ("Job,Time,M1,M2,Arburg / a,6,yes,no,no / b,9,no,yes,yes", "'Arburg' is read as a machine"),
        ("Job,p1,p2,s1 / a,5,6,4 / b,7,8,6", "'s1' is read as a machine"),
    ],
)
def test_more_caveats(record, table, words):
    assert words in str(*record(table)[1].caveats)


def test_a_table_of_machines_at_the_side_is_not_applied_to_the_jobs(save, refusal):
    table = "Job,M1,M2,,Machine,Available from / a,5,6,,M1,26 / b,7,8,,M2,5 / c,4,9"
    assert "second table" in refusal(save(table))


def test_a_first_setup_is_charged_only_once(clean):
    instance = clean(with_column("Initial setup", 1, 2, 3, 4))
    assert (instance.setups, instance.first_setups.tolist()) == (None, [[1, 2, 3, 4]] * 2)


@pytest.mark.parametrize(
    ("title", "minutes"),
    [
        ("Cycle times in seconds (week 9)", 0.25),
        ("Cycle times: seconds", 0.25),
        ("Times in seconds and changeovers in minutes", 0.25),
        ("Seconds per piece", 0.25),
        ("Machine hours per order", 900),
        ("Lead times in days", 15),
        ("Shift length in hours", 15),
        ("Week 9 (Days)", 15),
    ],
)
def test_only_a_unit_of_the_times_is_taken_from_a_title(clean, title, minutes):
    assert clean(f"{title} / {SHOP}", unit="min").times[0, 0] == minutes


@pytest.mark.parametrize(
    ("cell", "hours"), [("20270302", 2), ("02:00", 4), ("23h30", 1.5), ("now", 0)]
)
def test_more_clock_times(clean, cell, hours):
    table = f"{SHOP} / Busy until,{cell},"
    assert clean(table, begin="2027-03-01 22:00", unit="h").table_or_default("ready")[0] == hours
