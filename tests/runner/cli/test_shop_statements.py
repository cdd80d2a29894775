"""How a planner states shifts, closed times, tools, an earlier plan and options."""

import json
import shlex
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
import xlsxwriter

from instances import InputError, read

EXAMPLE = Path(__file__).parents[3] / "examples" / "week.xlsx"
SHOP = (
    "Job,Mould,Mill (h),Lathe (h),Due\n"
    "a,Cap,10,-,2027-01-04\nb,Cap,-,3,2027-01-08\nc,Lid,2,-,2027-01-08\n"
)
CLOCK = '--begin "2027-01-04 08:00" --shifts "Mon-Fri 08:00-16:00" --objective tardiness'
PLAN = "job,machine\na,Mill\nb,Lathe\nc,Mill\n"


@pytest.fixture
def cli(lab):
    Path("shop.csv").write_text(SHOP)
    Path("mine.csv").write_text(PLAN)
    return lambda words: lab.cli(*shlex.split(words))


def spans(said):
    assert said.status == 0, said.err
    rows = json.loads(said.out)["table"]
    return {x["job"]: f"{x['start_at'][8:16]} {x['end_at'][8:16]}" for x in rows}


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)


def cells(text):
    return [[int(x) if x.isdigit() else x for x in row.split(",")] for row in text.splitlines()]


@pytest.mark.parametrize(
    ("rows", "a", "b"),
    [
        ("", "04T08:00 05T10:00", "04T08:00 04T11:00"),
        ("Mill,2027-01-04 09:00,2027-01-04 10:30", "04T08:00 05T11:30", "04T08:00 04T11:00"),
        ("mill (h),2027-01-05,2027-01-06", "04T08:00 07T10:00", "04T08:00 04T11:00"),
        (",4.1.2027,", "05T08:00 06T10:00", "05T08:00 05T11:00"),
        ('"Mill, Lathe",2020-01-01,2027-01-04 15:00', "04T15:00 06T09:00", "04T15:00 05T10:00"),
    ],
)
def test_closed_times(cli, rows, a, b):
    Path("closed.csv").write_text(f"Holidays\nMachine,From,To\n{rows}\n")
    found = spans(cli(f"evaluate shop.csv mine.csv {CLOCK} --closed closed.csv --json"))
    assert (found["a"], found["b"]) == (a, b)


@pytest.mark.parametrize(
    "text",
    [
        SHOP + "Shifts,,Mon 08:00-20:00; Tue 6-14,,\n",
        'Job,a,b,c,Shifts\nMill (h),10,-,2,"Mon 08:00-20:00, Tue 6-14"\nLathe (h),-,3,-,\n',
        "Job,Machine,Time (h),Shifts\na,Mill,10,Mon 8-20;Tue 6-14\nb,Lathe,3,\nc,Mill,2,\n",
    ],
)
def test_a_machine_has_its_own_shifts_in_every_layout(cli, text):
    Path("shop.csv").write_text(text)
    said = cli(f"evaluate shop.csv mine.csv {CLOCK} --objective makespan --json")
    assert list(spans(said).values())[:2] == ["04T08:00 04T18:00", "04T18:00 04T20:00"]
    assert json.loads(said.out)["makespan"] == 12
    with pytest.warns(UserWarning, match="'Shifts' is left out"):
        read("shop.csv", begin="2027-01-04")


def test_a_third_of_an_hour_does_not_spill_into_the_next_day(cli):
    rows = "".join(f"j{job},0:20,-\n" for job in range(24))
    Path("shop.csv").write_text(f"Job,Mill,Lathe\n{rows}Shifts,8-16,0-24\n")
    said = cli('solve shop.csv --unit h --begin "2027-01-04 08:00" --algorithm edd --json')
    assert json.loads(said.out)["end_at"] == "2027-01-04T16:00:00"


def test_the_order_of_a_plan_decides_who_gets_a_tool(cli):
    command = f"evaluate shop.csv mine.csv {CLOCK} --role Mould=tool"
    assert spans(cli(f"{command} --json"))["b"] == "05T10:00 05T13:00"
    assert "b on Lathe starts at Tue 5 Jan 10:00: Cap is on another" in cli(command).out
    Path("mine.csv").write_text("job,machine\nb,Lathe\na,Mill\nc,Mill\n")
    assert spans(cli(f"{command} --json"))["a"] == "04T11:00 05T13:00"
    Path("shop.csv").write_text(SHOP + "Mounted mould,,Cap,,\n")
    assert spans(cli(f"{command} --json"))["a"] == "04T08:00 05T10:00"


def test_evaluate_lists_the_starts_that_cannot_be_kept(cli):
    starts = "a,Mill,2027-01-04 06:00\nb,Lathe,2027-01-04 12:00\nc,Mill,2027-01-04 15:00\n"
    Path("mine.csv").write_text(f"job,machine,start\n{starts}")
    assert json.loads(cli(f"evaluate shop.csv mine.csv {CLOCK} --json").out)["held_up"] == [
        "a on Mill starts at Mon 4 Jan 08:00: the machine is closed at Mon 06:00",
        "c on Mill starts at Tue 5 Jan 10:00: the machine is not free and set up earlier",
    ]


def test_today_begins_with_the_first_shift_of_any_machine(cli):
    Path("shop.csv").write_text(SHOP + "Shifts,,22:00-06:00,07:30-15:00,\n")
    days = [date.today()]
    found = json.loads(cli("evaluate shop.csv mine.csv --begin today --json").out)
    days.append(date.today())
    assert found["table"][2]["start_at"] in [f"{day}T07:30:00" for day in days]
    Path("shop.csv").write_text(SHOP)
    before = datetime.now() - timedelta(minutes=1)
    found = json.loads(cli("evaluate shop.csv mine.csv --begin now --json").out)
    assert before < datetime.fromisoformat(found["table"][0]["start_at"]) <= datetime.now()


@pytest.fixture
def replan(cli):
    cli(f"evaluate shop.csv mine.csv {CLOCK} --output monday.csv")
    return lambda words: cli(f'{words} {CLOCK} --replan monday.csv --begin "2027-01-04 12:00"')


def test_a_running_job_pauses_and_the_changes_are_listed(replan):
    Path("shop.csv").write_text(SHOP.replace("c,Lid,2,-", "d,Lid,2,2"))
    Path("down.csv").write_text("machine,from,to\nMill,2027-01-04 12:00,2027-01-05\n")
    said = replan("solve shop.csv --closed down.csv --json")
    assert spans(said) == {"a": "06T08:00 06T14:00", "d": "04T12:00 04T14:00"}
    shown = " ".join(replan("solve shop.csv --closed down.csv").out.split())
    assert "Taken as done (1) b Taken as running (1) a on Mill, until Wed 6 Jan 14:00" in shown
    assert "New (1) d Removed (1) c" in shown


@pytest.mark.parametrize(
    ("shop", "closed", "words"),
    [
        (SHOP, "Mill,2027-01-04 10:00,2027-01-05", "'Mill (h)' was closed before --begin"),
        (SHOP.replace("10,-", "12,-"), "", "'a' has another time than in the earlier plan"),
        (SHOP.replace("10,-", "-,10"), "", "so all of it is planned again"),
    ],
)
def test_a_plan_that_cannot_have_been_followed_gets_a_caveat(replan, shop, closed, words):
    Path("shop.csv").write_text(shop)
    Path("down.csv").write_text(f"machine,from,to\n{closed}\n")
    (caveat,) = json.loads(replan("solve shop.csv --closed down.csv --json").out)["caveats"]
    assert words in caveat


def test_evaluate_wants_a_running_job_first(replan):
    assert replan("evaluate shop.csv mine.csv").status == 0
    Path("mine.csv").write_text("job,machine\nc,Mill\na,Mill\n")
    said = replan("evaluate shop.csv mine.csv")
    assert (said.status, "'a' is running on 'Mill (h)'" in said.out) == (1, True)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("machine,from,to\nMil,2027-01-05,", f"{CLOCK} --closed x.csv", "cell A2: unknown machine"),
        ("machine,from,to\n,2027-01-05 08:00,", f"{CLOCK} --closed x.csv", "cell C2 is empty"),
        ("machine,from,to\n,2027-01-05,14:00", f"{CLOCK} --closed x.csv", "holds '14:00'; write"),
        ("machine,from,to\n,2027-01-05,2027-01-04", f"{CLOCK} --closed x.csv", "is not after"),
        ("machine,from,to\n,2027-01-05,9999-12-31", f"{CLOCK} --closed x.csv", "10 years ahead"),
        ("day\n2027-01-05", f"{CLOCK} --closed x.csv", "x.csv: closed times need the headings"),
        ("", "--closed x.csv", "--closed needs clock times"),
        ("", f"{CLOCK} --closed x.csv --output x.csv", "that would overwrite the input"),
        (PLAN, f"{CLOCK} --replan x.csv", "x.csv: --replan needs a plan that `solve` wrote"),
        (PLAN, f"{CLOCK} --replan x.csv --compare x.csv", "give only one"),
        (PLAN, "--compare x.csv --most-moves 1 --algorithm edd", "edd is a rule"),
        ("", "--most-moves 1", "--most-moves needs an earlier plan"),
        ("", "--role Mould=tool --role Due=tool", "only one column of tools"),
    ],
)
def test_a_faulty_statement_is_refused(cli, text, options, words):
    Path("x.csv").write_text(text)
    said = cli(f"solve shop.csv {options}")
    assert (said.status, words in said.err) == (2, True), said.err


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("Shifts,,6-14,lates,", "'Shifts', cell D5: the hours in 'lates' cannot be read"),
        ("Shifts,,6-14,-,", "cell D5: a dash may mean the usual hours or none"),
        ("Mounted mould,,Cap,cap,", "has 'cap' on 'Mill (h)' and 'Lathe (h)'"),
    ],
)
def test_a_faulty_row_is_refused(cli, row, words):
    Path("shop.csv").write_text(SHOP + row)
    assert words in cli(f"solve shop.csv {CLOCK} --role Mould=tool").err


def test_read_takes_no_statement(cli):
    for options in {"roles": {"Mould": "tool"}}, {"begin": "today"}:
        with pytest.raises(InputError):
            read("shop.csv", **options)


OPTIONS = [
    ["Option", "Value"],
    ["--objective", "tardiness", "a note"],
    ["Begin", datetime(2027, 1, 4, 8)],
    ["shifts", "Mon 8-16"],
    ["shifts", '"Tue-Fri 8-16"'],
    ["role", "Mould=tool"],
    ["closed", "week.xlsx"],
    ["generations", 3],
    ["# unit", "d"],
    ["output", "stolen.csv"],
]


def test_the_sheet_gives_the_options_that_the_command_line_does_not(cli):
    Path("plans").mkdir()
    closed = [["machine", "from", "to"], ["", date(2027, 1, 5), date(2027, 1, 5)]]
    workbook("plans/week.xlsx", makespan=OPTIONS, Closed=closed, Orders=cells(SHOP))
    said = cli("solve plans/week.xlsx --json")
    found = json.loads(said.out)
    assert (found["objective"], found["caveats"], spans(said)["b"]) == (
        "tardiness", [], "06T10:00 06T13:00"
    )  # fmt: skip
    assert "give --output on the command line" in said.err
    assert not list(Path().rglob("stolen.csv"))
    said = cli("evaluate plans/week.xlsx mine.csv --shifts 8-20 --role Due=due --json")
    assert spans(said)["b"] == "04T18:00 06T09:00"


@pytest.mark.parametrize(
    ("rows", "status", "words"),
    [
        ([["objective", "tardiness"], ["begn", "now"]], 2, "row 2: unknown option 'begn'; did"),
        ([["seed", "one"]], 2, "row 1: seed takes a whole number"),
        ([["unit", "h"], ["unit", "min"]], 2, "row 2: unit is given twice"),
        ([["unit", "weeks"]], 2, "sheet 'makespan'"),
        ([["Result of last week", "done"], ["time", "long"]], 0, ""),
    ],
)
def test_a_sheet_counts_only_if_it_holds_options(cli, rows, status, words):
    workbook("week.xlsx", Orders=cells(SHOP), makespan=rows)
    said = cli("solve week.xlsx")
    assert (said.status, words in said.err) == (status, True), said.err


def test_the_example_still_takes_its_options_from_the_command_line(lab):
    options = f"--objective tardiness --cells unit-time --setups {EXAMPLE} --unit min --json "
    options += '--begin "2027-01-04 06:00" --shifts "Mon-Fri 06:00-14:00" '
    options += f'--shifts "Mon-Fri 14:00-22:00" --compare {EXAMPLE} --generations 5'
    found = json.loads(lab.cli("solve", EXAMPLE, *shlex.split(options)).out)
    assert (found["value"] < found["compared_value"], found["caveats"]) == (True, [])


def test_a_filler_on_the_diagonal_is_no_setup_after_the_mounted_family(cli):
    Path("shop.csv").write_text(SHOP + "Mounted mould,,Cap,Lid,\n")
    Path("changes.csv").write_text("Mould,Cap,Lid\nCap,9999,1\nLid,2,9999\n")
    assert read("shop.csv", setups="changes.csv").first_setups.tolist() == [[0, 0, 1], [2, 2, 0]]


def test_a_stated_role_holds_even_if_the_cells_name_machines(cli):
    Path("shop.csv").write_text("Job,Line,A,B\na,A,1,2\nb,,2,1\nc,A,2,1\n")
    assert read("shop.csv", roles={"Line": "family"}).times.max() == 2


@pytest.fixture
def wednesday(cli):
    """The press breaks down in the changeover to `b`, after `a` has ended."""
    workbook("shop.xlsx", Orders=cells("Job,Mould,Press (min)\na,101,60\nb,102,60\nc,102,9"))
    Path("changes.csv").write_text("Mould,101,102\n101,0,60\n102,60,0\n")
    Path("mine.csv").write_text("job,machine\na,Press\nb,Press\nc,Press\n")
    Path("down.csv").write_text("machine,from,to\nPress,2027-01-04 09:50,2027-01-04 15:00\n")
    options = "--setups changes.csv --role Mould=tool --jobs-in rows --json --begin 2027-01-04T"
    cli(f"evaluate shop.xlsx mine.csv {options}08:00 --output 0.json")
    cli(f"solve shop.xlsx {options}09:50 --replan 0.json --closed down.csv --output 1.json")
    return lambda words: cli(f"solve shop.xlsx --replan 1.json {options}{words}")


def test_a_second_plan_remembers_a_changeover_that_has_begun(wednesday):
    found = json.loads(wednesday("12:00 --closed down.csv").out)
    assert (found["table"][0]["setup"], found["caveats"]) == (10, [])


def test_a_second_plan_questions_a_forgotten_breakdown_or_beginning(wednesday):
    assert "closed until 2027-01-04 15:00, and now it is not" in wednesday("12:00").out
    assert "it began after --begin" in wednesday("08:00").err


def test_a_deleted_job_leaves_its_numbered_mould_on_the_machine(wednesday):
    workbook("shop.xlsx", Orders=cells("Job,Mould,Press (min)\nc,102,9\nd,101,5\ne,101,5"))
    found = json.loads(wednesday("16:10 --closed down.csv").out)
    assert (found["table"][0]["setup"], found["caveats"]) == (0, [])


def test_two_tools_in_one_cell_get_a_caveat(cli):
    Path("shop.csv").write_text(SHOP.replace("Lid", "Lid + Cap"))
    assert "'Lid + Cap' is read as one tool" in cli("solve shop.csv --role Mould=tool").out


def test_a_job_in_its_changeover_waits_for_its_material(wednesday):
    rows = "Job,Mould,Press (min),Release\nb,102,60,2027-01-06\nc,102,9,"
    workbook("shop.xlsx", Orders=cells(rows))
    found = json.loads(wednesday("12:00 --closed down.csv --most-moves 99999999999999999999").out)
    assert found["table"][0]["start_at"] == "2027-01-06T00:00:00"


def test_a_long_shift_in_two_digits_is_not_ambiguous(cli):
    said = cli("evaluate shop.csv mine.csv --begin 2027-01-04T08:00 --shifts 12:00-10:00 --json")
    assert spans(said)["b"] == "04T08:00 04T13:00"


def test_a_stray_row_that_turns_the_sheet_off_gets_a_caveat(cli):
    workbook("week.xlsx", Orders=cells(SHOP), makespan=[["role", "Mould=tool"], ["Ask Monday"]])
    assert "No option of the sheet 'makespan' is used, since row 2" in cli("solve week.xlsx").out
