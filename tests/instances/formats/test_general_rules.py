"""The general rules of the reader hold for words that its vocabulary has never seen."""

import random
import re
import shlex
from math import inf

import pytest

from instances import InputError
from instances.formats.options import ReadingOptions
from instances.formats.reader import read_with_record

ROWS = ["Axle,15,21", "Bush,24,12", "Cam,19,18", "Disc,20,27", "Gear,31,16"]
SHOP = " / ".join(["Job,M1,M2", *ROWS])
SHEET = [row.split(",") for row in SHOP.split(" / ")]
BEGIN = {"begin": "2027-01-04 06:00", "unit": "h"}


def with_column(heading, *cells):
    rows = zip(SHOP.split(" / "), [heading, *cells], strict=True)
    return " / ".join(f"{row},{cell}" for row, cell in rows)


@pytest.fixture
def record(save):
    def record(content, **options):
        path = save(content) if isinstance(content, str) else content
        return read_with_record(path, ReadingOptions.of(**options))

    return record


@pytest.fixture
def caveats(record):
    return lambda content, **options: list(map(str, record(content, **options)[1].caveats))


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (with_column("Zustand", "fertig", "offen", "offen", "storniert", "offen"), "Zustand"),
        (with_column("Customer approval", "yes", "no", "no", "yes", "no"), "Customer approval"),
        (with_column("Drop-dead date", 40, 50, 60, 70, 80), "Drop-dead date"),
        (with_column("Deadline (strict)", 40, 50, 60, 70, 80), "not enforced"),
        (with_column("Waits on", "", "Axle", "none", "Bush; Cam", ""), "precedence"),
        (with_column("Note", "", "Axle", "", "Bush", ""), "precedence"),
        (f"{SHOP} / Rendement,90%,45 %", "Rendement"),
        (f"{SHOP} / Shifts,06:00-22:00,06:00-14:00", "Shifts"),
        (f"Faktor,1,2 / {SHOP}", "Faktor"),
        (f"{SHOP} / Rush,19,18", "Rush"),
        (with_column("", "done", "open", "open", "cancelled", "open"), "Column D"),
        (with_column("Low-cost line", 16, 20, 12, 22, 19), "Low-cost line"),
        ('{"times": [[1, 2], [3, 4]], "breaks": {"M1": "noon"}, "name": "a", "n": 2}', "breaks"),
        ('{"times": [[1, 2], [3, 4]], "num_jobs": 2, "changeover": 2}', "'changeover' is left"),
        (with_column("Fixed machine", 21, 10, 19, 17, 22), "Fixed machine"),
    ],
)
def test_what_is_left_out_and_not_known_to_be_harmless_gets_a_caveat(caveats, table, name):
    (caveat,) = caveats(table)
    assert name in caveat


def test_a_model_number_makes_a_machine_of_a_word_that_only_suggests_a_date(caveats):
    assert not caveats(SHOP.replace("M1,M2", "Offset 29,Digital 7900"))
    assert caveats(SHOP.replace("M1,M2", "Offset,Digital 7900"))
    assert caveats(with_column("Offset 1", 16, 20, 12, 22, 19))


def test_all_that_is_unknown_shares_one_caveat(workbook, caveats):
    table = with_column("Foo", *"vwxyz") + " / Speed,1,2,"
    path = workbook(
        Times=[x.split(",") for x in table.split(" / ")], Bar=[["Easter", "2027-03-28"]]
    )
    assert caveats(path) == [
        "'Foo', 'Speed' and sheet 'Bar' are left out. If 'Foo', 'Speed' and sheet 'Bar' do not "
        "matter, give --ignore Foo --ignore Speed --ignore 'sheet Bar'."
    ]
    assert not caveats(path, ignore=["Foo", "Speed", "sheet Bar"])


@pytest.mark.parametrize(
    ("name", "rows", "count"),
    [
        ("Wartung", [["Anlage", "Von", "Bis"], ["M1", "2027-01-05", "2027-01-06"]], 1),
        ("Stillstand", [["Day", "M1", "M2"], ["Mon", 3, 4], ["Tue", 5, 2], ["Wed", 6, 6]], 1),
        ("Holidays", [["2027-01-06"], ["2027-03-26"]], 1),
        ("Skills", [["Job", "Needs"], ["Axle", "welding"], ["Bush", "none"]], 1),
        ("Energy costs", SHEET, 0),
        ("Clients", [["Job", "Customer", "Price"], ["Axle", "Acme", 90]], 0),
        ("Sheet3", [["Plan"], ["Week", 12], ["Author", "Planning"]], 0),
        ("Read me", [["Fill in the first sheet."]], 0),
        ("Products", [["Number", "Name", "Required"], [7010, "Axle", 200], [7120, "Cam", 9]], 1),
    ],
)
def test_another_sheet_needs_a_reason_to_be_harmless(workbook, caveats, name, rows, count):
    assert len(caveats(workbook(Times=SHEET, **{name: rows}), sheet="Times")) == count


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (with_column("Sales rep", *"vwxyz"), {}),
        (with_column("Mould", *"vvxxz"), {}),
        (with_column("Cost on M1", 3, 4, 5, 6, 9), {}),
        (with_column("Foo", *[""] * 5), {}),
        (f"{SHOP} / Efficiency,100%,100%", {}),
        ("q,p / 0,12 / 1,27 / 2,48", {"machines": 2}),
        (f"{SHOP} / Tiny,2,19", {}),
    ],
)
def test_a_clean_file_has_no_caveat(caveats, table, options):
    assert not caveats(table, **options)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (SHOP.replace("Axle", "Rendement,0.9,0.75 / Axle"), {}, "'Rendement' is read as a job"),
        *(
            (SHOP.replace("Axle", f"{x},16,24 / Axle"), {}, x)
            for x in ("Arbeitszeit", "Horas de trabajo", "근무시간")
        ),
        ("Job,Machine,Time / Busy until,A,8 / a,A,4 / a,B,5 / b,A,6 / c,B,3", {}, "Busy until"),
        ("Job,Saw,Mill,Folge / 1,6,4, / 2,5,7,1 / 3,4,3,2 / 4,7,5,2", {}, "precedence"),
        ("10,14,12 / 20,17,11 / 30,9,15 / 40,22,31", {"jobs_in": "rows"}, "counts the jobs"),
        (f"{SHOP} / Xyz,480,960", {}, "'Xyz' is read as a job"),
        (SHOP.replace("Axle", "Opening hours,16,24 / Axle"), {}, "'Opening hours'"),
        ("Job,M1,M2 / Xyz,5,6 / J1,5,6 / J2,7,8 / J3,4,9", {}, "not named like the others"),
        (with_column("M3", 1, 2, 3, 4, 5), {}, "counts the jobs"),
        ("0;4 / 1;7 / 2;9 / 3;5", {"jobs_in": "rows", "zero": "ineligible"}, "counts the jobs"),
        ("4 2 / 1 9 / 2 5 / 3 7 / 4 4", {}, "counts the jobs"),
        ("4 / 2 / 1 9 / 2 5 / 3 7 / 4 4", {}, "counts the jobs"),
        ("[[1, 9], [2, 5], [3, 7], [4, 4]]", {"jobs_in": "rows"}, "counts the jobs"),
        ("3 / 24 / 56 / 60 / 32", {"machines": 3}, "number of machines"),
        ("2 5 / 7 4 9 0 0 / 8 3 5 6 0", {}, "zeros"),
        ("7,4,9,0,0 / 8,3,5,6,0", {"jobs_in": "rows", "zero": "time"}, "zeros"),
    ],
)
def test_an_outlier_is_a_question_that_its_option_answers(record, caveats, table, options, words):
    instance, reading = record(table, **options)
    (caveat,) = reading.caveats
    assert words in str(caveat)
    confirmed, reading = record(table, **followed(options, caveat.confirmation))
    assert (confirmed.digest, reading.caveats) == (instance.digest, [])


@pytest.mark.parametrize(
    ("bracket", "minutes"),
    [
        *((x, 900) for x in ("(h)", "[hrs.]", "(in hours)", "(h/piece)", "(time in h)")),
        *(
            (x, 15)
            for x in ("(24 h)", "(second line)", "(second)", "(8 hours)", "(days off)", "(S)")
        ),
    ],
)
def test_a_unit_is_the_whole_bracket(record, bracket, minutes):
    table = f"Job,M1 {bracket},M2 {bracket} / a,15,21"
    assert record(table, unit="min")[0].times[0, 0] == minutes


@pytest.mark.parametrize(
    "text",
    [
        "3 : 7 : 5 : 2 : 11",
        "3:17:5:2:11",
        "2 4 -> 5 6 7 8",
        "2 -> 4 -> 9 / 3 -> 1 -> 8",
        "3 2 / 2 / 5 3 / 4 5 / 2 1",
    ],
)
def test_an_own_format_is_unknown_and_the_smallest_table_is_shown(save, refusal, record, text):
    message = refusal(save(text))
    assert "the format is unknown" in message
    assert record(" / ".join(re.findall(r"'(J[^']*)'", message)))[0].n_machines == 2


def test_a_refusal_names_precedence_and_cells_with_several_numbers(save, refusal):
    assert "precedence" in refusal(save("Task,Hours,Then / a,3,b / b,4,- / c,5,a"))
    lists = save('Job,Due,Times / a,9,"[5, 4]" / b,8,"[2, 3]"')
    for options in {}, {"roles": {"Times": "time"}}:
        assert "C2 holds '[5, 4]', which is several numbers" in refusal(lists, **options)


@pytest.mark.parametrize("headings", ["unit id,item id,time", "Aggregat,Posten,Wert x", "0,0,9"])
def test_numbered_pairs_are_rows_of_machine_job_and_time(record, headings):
    rows = [f"{i},{j},{9 + 3 * i + j}" for i in range(2) for j in range(3)]
    table = " / ".join(dict.fromkeys([headings, *rows]))
    assert record(table, jobs_in="columns")[0].times.tolist() == [[9, 12], [10, 13], [11, 14]]


COLOURS = "Job,Colour,M1 / a,Red,5 / b,Blue,6 / c,Green,7 / d,Red,8"
FROM_ANY = [[0, 2, 3, 0], [1, 0, 3, 1], [1, 2, 0, 1], [0, 2, 3, 0]]


@pytest.mark.parametrize(
    "setups",
    [
        *(f"from,to,time / {x},Red,1 / {x},Blue,2 / {x},Green,3" for x in ("*", "", "any")),
        "machine,from,to,time / *,*,Red,1 / *,*,Blue,2 / *,*,Green,3 / ,,Total,6",
        "Colour,Setup time / Red,1 / Blue,2 / Green,3",
        "From,Red,Blue,Green / *,1,2,3",
    ],
)
def test_a_setup_from_any_family_is_also_the_first_setup(record, save, setups):
    instance = record(COLOURS, setups=save(setups))[0]
    assert instance.setups[0].tolist() == FROM_ANY
    assert instance.first_setups.tolist() == [[1, 2, 3, 1]]


def test_a_fault_in_a_list_of_setups_is_not_passed_over(save, caveats, refusal):
    setups = "from,to,time / Blue,Rde,24 / Red,Blue,5 / Green,Red,1"
    assert "'Rde', which no job has" in caveats(COLOURS, setups=save(setups))[0]
    setups = "from,to,time / *,Red,about 24 / *,Blue,15 / *,Green,3"
    assert "C2 holds 'about 24'" in refusal(save(COLOURS), setups=save(setups))


def test_an_exact_pair_overrides_a_setup_from_any_family(record, save):
    setups = save("from,to,time / *,*,9 / *,Blue,2 / Green,Blue,0 / Start,Red,4")
    instance = record(f"{COLOURS} / Mounted,,Green", setups=setups)[0]
    assert instance.setups[0, 2].tolist() == [9, 0, 0, 9]
    assert instance.setups[0, 0].tolist() == [0, 2, 9, 0]
    assert instance.first_setups.tolist() == [[9, 0, 0, 9]]
    assert record(COLOURS, setups=setups)[0].first_setups.tolist() == [[4, 2, 9, 4]]


@pytest.mark.parametrize("text", ["Red,Blue,Green / 0,4,5 / 6,0,7 / 8,9,0", "1,2 / 0,4 / 6,0"])
def test_setups_without_row_names_are_refused(save, refusal, text):
    assert "row names" in refusal(save(COLOURS), setups=save(text))


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("28 Dec", -150),
        ("5 Jan", 42),
        *((f"2027-01-05{x}", 32) for x in (" 14h", " 1400", "T14", "T1400")),
        *((x, 32) for x in ("5 Jan 1400", "Tue 14h", "5.1.2027 14 Uhr")),
        ("5 Jan 2027", 42),
        *((x, 8) for x in ("14h", "T14", "1400")),
        ("3h", 3),
        (-4, -4),
    ],
)
def test_due_dates_as_people_write_them(record, cell, hours):
    assert record(with_column("Due", cell, "", "", "", ""), **BEGIN)[1].due[:2].tolist() == [
        hours,
        inf,
    ]


def test_a_shift_that_may_end_at_two_times_is_refused(record):
    with pytest.raises(InputError, match=r"'8-4:30' .* write 08:00-16:30 or 08:00-04:30"):
        record(SHOP, **BEGIN, shifts="Mon-Fri 8-4:30")
    assert record(SHOP, **BEGIN, shifts="22-6")[1].calendar.start_at(0).hour == 22


# Advice is a run of options with their values. Those in capitals stand for a value of the user's.
OPTION = r"""--[a-z-]+ (?:'[^']*'|"[^"]*"|[^\s,;]*[^\s,;.])"""
ADVICE = re.compile(rf"(?:give|with|as in|or) ({OPTION}(?: {OPTION})*)")
COLUMNS = [
    ("Qty", [2, 3, 1, 4, 2]),
    ("2", [7, 0, 9, 8, 6]),
    ("Release", ["2027-01-05", "", "", "2027-01-06", ""]),
    ("Earliest pour", [16, 20, 12, 22, 3]),
    ("Steel", ["2027-01-05", "2027-01-07", "", "", ""]),
    ("Prefers", ["M1", "", "", "M2", ""]),
    ("Duration", [16, 20, 12, 22, 9]),
    ("Status", ["done", "open", "open", "open", "done"]),
    ("Cam", [900, 4000, 1250, 800, 700]),
    ("", [""] * 5),
    ("Crew", ["A", "B", "A", "C", "B"]),
    ("", [1, 2, 3, 4, 5]),
    ("Due", ["1.200", "1.300", "", "", ""]),
]
LAST_ROWS = ["Speed,1,2", "Busy until,14:00,", "Xyz,480,960", "Cam,3,4", "2,5,6", "Nut,-,-", ",4,4"]


def followed(options, advice):
    words, options = shlex.split(advice), dict(options)
    for flag, value in zip(words[::2], words[1::2], strict=True):
        key, value = flag[2:].replace("-", "_"), 2 if value == "N" else value
        if key == "ignore":
            assert value not in options.get(key, []), "it advises an option that was given"
            options[key] = [*options.get(key, []), value]
        elif key == "role":
            name, _, role = value.rpartition("=")
            assert name not in options.get("roles", {}), "it advises an option that was given"
            options["roles"] = {**options.get("roles", {}), name: role}
        else:
            assert key not in options, "it advises an option that was given"
            options[key] = int(value) if key == "machines" else value
    return options


@pytest.mark.parametrize("seed", range(150))
def test_each_piece_of_advice_is_accepted_and_settles_its_matter(save, record, seed):
    rng = random.Random(seed)
    width = rng.choice([2, 3, 3])
    rows = [row[:width] for row in SHEET] + [
        x.split(",")[:width] for x in rng.sample(LAST_ROWS, seed % 2)
    ]
    rows[0] = rng.choice([["Job", "M1", "M2"], ["Name", "Haas", "Okuma"], ["Job", "Time", "Foo"]])[
        :width
    ]
    for heading, cells in rng.sample(COLUMNS, rng.randint(0, 3)):
        rows = [[*row, str(cell)] for row, cell in zip(rows, [heading, *cells, ""], strict=False)]
    path = save(" / ".join(map(",".join, zip(*rows, strict=True) if seed % 3 == 0 else rows)))

    def problems(options):
        try:
            return list(map(str, record(path, **options)[1].caveats))
        except InputError as error:
            assert not re.search(r": --(ignore|role|keep)|names a row and a|in both", str(error))
            return [str(error)]

    options = {}
    for _ in range(12):
        found = problems(options)
        advice = [
            x for x in ADVICE.findall(" ".join(found[:1])) if "NAME" not in x and x[2:6] != "unit"
        ]
        advice += ["--unit h"] * ("give --unit" in "".join(found[:1]))
        if not advice:
            return
        for other in advice:
            assert found[0] not in problems(followed(options, other))
        options = followed(options, advice[0])
    pytest.fail(f"the advice does not end: {options}")


def test_named_due_dates_that_lack_an_option_do_not_stop_a_makespan(record):
    table, roles = with_column("Promise (h)", 40, 50, 60, 70, 80), {"Promise (h)": "due"}
    (note,) = record(table, roles=roles)[1].plan_notes
    assert "'Promise (h)' are not used" in note
    with pytest.raises(InputError, match=r"'Promise \(h\)' cannot be used.*give --unit"):
        record(table, roles=roles, objective="tardiness")


@pytest.mark.parametrize("text", ["Wed-00311302", "12Feb001/"])
def test_a_garbled_date_is_refused(record, text):
    with pytest.raises(InputError, match="'Release'"):
        record(with_column("Release", text, *["2027-01-05"] * 4), **BEGIN)


@pytest.mark.parametrize(("text", "days"), [("20 Dec 27", 350), ("Jan 6, 28", 367), ("6 Jan", 2)])
def test_a_year_of_two_digits_is_kept(record, text, days):
    instance, _ = record(with_column("Release", f'"{text}"', *[""] * 4), **BEGIN)
    assert instance.release[0] == 24 * days - 6
