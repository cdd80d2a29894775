import pytest

from instances import InputError, read
from instances.formats import read_explained

TIMES = [["Job", "Mill", "Lathe"], ["Red", 5, 6], ["Blue", 7, 8]]
MILL = [["", "Red", "Blue"], ["Red", "", 1], ["Blue", 2, ""]]
LATHE = [["From/To", "Blue", "Red"], ["Red", 3, "x"], ["Blue", "x", 4]]
SHARED = [[[0, 1], [2, 0]]] * 2
OWN = [[[0, 1], [2, 0]], [[0, 3], [4, 0]]]
PAIRS = "Mill,Red,Blue,1 / Mill,Blue,Red,2 / Lathe,Red,Blue,3 / Lathe,Blue,Red,4"


@pytest.fixture
def shop(workbook):
    return workbook(Times=TIMES)


@pytest.mark.parametrize(
    ("text", "setups"),
    [
        (",Red,Blue / Red,0,1 / Blue,2,0", SHARED),
        ("Changeovers / From;blue;RED / Red;1;- / Blue;99;2", SHARED),
        ("to \\ from,Red,Blue / Red,,2 / Blue,1,", SHARED),
        ("from,to,time / Red,Blue,1 / Blue,Red,2", SHARED),
        ("To →,Red,Blue / Red,,1 / Blue,2,", SHARED),
        ("From → To ↓,Red,Blue / Red,,2 / Blue,1,", SHARED),
        (",From, / To,Red,Blue / Red,,2 / Blue,1,", SHARED),
        ("Da,A,Macchina,Tempo / Red,Blue,Mill,1 / Blue,Red,Mill,2", [OWN[0], [[0, 0]] * 2]),
        ("0 1 / 2 0", SHARED),
        (f"machine,from,to,time / {PAIRS}", OWN),
        (f"Maschine,von,nach,Rüstzeit / {PAIRS}", OWN),
        (PAIRS, OWN),
        ("setup,to_job,from_job,machine / 3,Blue,Red,Lathe", [[[0, 0], [0, 0]], [[0, 3], [0, 0]]]),
    ],
)
def test_forms_in_text(shop, save, text, setups):
    assert read(shop, setups=save(text)).setups.tolist() == setups


def test_a_sheet_for_each_machine(shop, workbook):
    setups = workbook(Lathe=LATHE, Notes=[["By Ann"]], **{"Setups_Mill": MILL})
    assert read(shop, setups=setups).setups.tolist() == OWN


def test_times_and_setups_in_one_workbook(workbook):
    path = workbook(Mill=MILL, Times=TIMES, Lathe=LATHE)
    assert read(path, setups=path).setups.tolist() == OWN
    assert "ignored: sheet 'Mill', sheet 'Lathe'" in read_explained(path)[1]
    path = workbook(Times=TIMES, Setups=MILL)
    assert read(path, setups=path).setups.tolist() == SHARED


def test_numbered_jobs(save):
    times, setups = save("Job,A / 1,5 / 2,6"), save("From,1,2 / 1,0,1 / 2,2,0")
    assert read(times, setups=setups).setups.tolist() == SHARED[:1]


@pytest.mark.parametrize(("a", "b"), [(1, 2), (101, 205)])
def test_numbered_jobs_in_one_workbook(workbook, a, b):
    path = workbook(Times=[["Job", "A"], [a, 5], [b, 6]], More=[["", a, b], [a, 0, 1], [b, 2, 0]])
    assert read(path, setups=path).setups.tolist() == SHARED[:1]


def test_a_machine_that_is_down_needs_no_change_to_the_setups(shop, save, workbook):
    for setups in workbook(Mill=MILL, Lathe=LATHE), save(f"machine,from,to,time / {PAIRS}"):
        assert read(shop, setups=setups, ignore=["Mill"]).setups.tolist() == OWN[1:]


def test_a_job_that_is_left_out_needs_no_change_to_the_setups(workbook, save):
    times = workbook(Times=[*TIMES, ["Green", 1, 1]])
    setups = save(",Red,Green,Blue / Red,0,7,1 / Green,7,0,7 / Blue,2,7,0")
    assert read(times, setups=setups, ignore=["row 4"]).setups.tolist() == SHARED


def test_times_in_long_form_and_a_cover_are_not_setups(workbook):
    rows = [[job, "Acme", machine, 3] for job in ("Red", "Blue") for machine in ("Mill", "Lathe")]
    cover = [["Plant", "North"], ["Week", 12], ["Version", 3]]
    path = workbook(Cover=cover, Times=[["Job", "Client", "Machine", "Time"], *rows], Setups=MILL)
    assert read(path, setups=path).setups.tolist() == SHARED


def test_says_how_many_setups_are_not_given(shop, save):
    setups = save("machine,from,to,time / Mill,Red,Blue,1")
    assert "3 setups not given, read as 0" in read_explained(shop, setups=setups)[1]


def test_setups_take_the_unit_of_the_times(save):
    times, setups = save("Job,A (h) / Red,5 / Blue,6"), save("from,to,time (min) / Red,Blue,90")
    assert read(times, setups=setups).setups[0, 0, 1] == 1.5


def test_a_job_that_a_machine_cannot_run_needs_no_setups_there(workbook):
    times = workbook(Times=[*TIMES, ["Green", 1, "-"]])
    mill = [[*MILL[0], "Green"], [*MILL[1], 7], [*MILL[2], 8], ["Green", 5, 6]]
    setups = read(times, setups=workbook(Mill=mill, Lathe=LATHE)).setups
    assert setups[:, 2].tolist() == [[5, 6, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",Red,Bleu / Red,0,1 / Bleu,2,0", "'Bleu'; did you mean 'Blue'"),
        ("To,Red,Blue / Red,0,1 / Blue,2,0", "may name either side"),
        (",Red / Red,0", "no setups for Blue"),
        (",Red,Blue / Red,0,1 / Red,2,0", "'Red' is listed twice"),
        (",Red,Blue / Red,0,-1 / Blue,2,0", "C2 holds '-1'"),
        (",Red,Blue / Red,0,inf / Blue,2,0", "cannot be forbidden"),
        ("machine,from,to,time / Saw,Red,Blue,1", "machine 'Saw'"),
        (f"machine,from,to,time / {PAIRS} / Mill,Red,Blue,9", "two times"),
    ],
)
def test_refuses_by_name(shop, save, refusal, text, words):
    assert words in refusal(shop, setups=save(text))


def test_refuses_sheets_that_do_not_match_the_machines(shop, workbook, refusal):
    assert "setups of Lathe" in refusal(shop, setups=workbook(Mill=MILL))
    assert "'Lahte'" in refusal(shop, setups=workbook(Mill=MILL, Lahte=LATHE))


ORDERS = [
    ["Order", "Mould", "Colour", "Mill", "Lathe"],
    ["a", 1, "Red", 5, 6],
    ["b", 2, "Red", 7, 8],
    ["c", 1, "Blue", 4, 9],
]
MOULDS = [["Mould", 1, 2, 3], [1, 0, 30, 99], [2, 20, 0, 99], [3, 41, 42, 0]]
COLOURS = [["", "Red", "Blue"], ["Red", 0, 25], ["Blue", 10, 0]]
LONGEST = [[0, 30, 25], [20, 0, 25], [10, 30, 0]]


def as_csv(rows):
    return " / ".join(",".join(map(str, row)) for row in rows)


def test_of_several_tables_of_families_the_longest_setup_counts(workbook, save):
    book = workbook(Orders=ORDERS, Moulds=MOULDS, Colours=COLOURS)
    for setups in book, [save(as_csv(COLOURS)), save(as_csv(MOULDS))]:
        instance, _ = read_explained(book, setups=setups)
        assert instance.setups.tolist() == [LONGEST] * 2
        assert instance.first_setups is None


@pytest.mark.parametrize(
    "mounted",
    [
        [["Mounted mould", "", "", 3, ""], ["Current colour", "", "", "Red", "Blue"]],
        [["Mounted", "", "", "3 / Red", "blue"]],
    ],
)
def test_first_setups_start_from_what_is_mounted(workbook, mounted):
    book = workbook(Orders=ORDERS + mounted, Moulds=MOULDS, Colours=COLOURS)
    assert read(book, setups=book).first_setups.tolist() == [[41, 42, 41], [10, 10, 0]]


def test_families_in_rows_of_pairs_and_a_setup_within_a_family(workbook, save):
    setups = save("from,to,time / Red,Blue,25 / Blue,Red,10 / Red,Red,2 / Start,Blue,7")
    instance = read(workbook(Orders=ORDERS), setups=setups)
    assert instance.setups[0].tolist() == [[0, 2, 25], [2, 0, 25], [10, 10, 0]]
    assert instance.first_setups[0].tolist() == [0, 0, 7]


def test_numbered_families_beside_numbered_jobs(save):
    times = save("Job,Family,Mill,Saw / 1,2,5,5 / 2,1,6,6 / 3,2,7,7")
    setups = read(times, setups=save(",1,2 / 1,0,4 / 2,9,0")).setups
    assert setups[0].tolist() == [[0, 9, 0], [4, 0, 4], [0, 9, 0]]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (",Red,Blue / Start,8,9 / Red,0,1 / Blue,2,0", {}),
        (",0,Red,Blue / 0,0,8,9 / Red,0,0,1 / Blue,0,2,0", {}),
        ("To \\ From,Initial,Red,Blue / Red,8,,2 / Blue,9,1,", {}),
        (",Red,Blue / Red,8,1 / Blue,2,9", {"diagonal": "first"}),
    ],
)
def test_first_setups(shop, save, text, options):
    instance = read(shop, setups=save(text), **options)
    assert (instance.setups.tolist(), instance.first_setups.tolist()) == (SHARED, [[8, 9]] * 2)


def test_only_a_diagonal_that_varies_gives_a_caveat(shop, save):
    assert "--diagonal" in read_explained(shop, setups=save(",Red,Blue / Red,8,1 / Blue,2,9"))[1]
    assert "caveat" not in read_explained(shop, setups=save(",Red,Blue / Red,99,1 / Blue,2,99"))[1]


def test_a_file_for_each_machine(shop, save, tmp_path):
    files = [tmp_path / "setups-mill.csv", tmp_path / "setups-lathe.csv"]
    for path, rows in zip(files, (MILL, LATHE), strict=True):
        save(as_csv(rows)).rename(path)
    assert read(shop, setups=files).setups.tolist() == OWN
    with pytest.raises(InputError, match="another order"):
        read(shop, setups=files[::-1])
    with pytest.raises(InputError, match="3 such tables for 2 machines"):
        read(shop, setups=[*files, files[0]])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ([["d", 1, "Green", 1, 1]], "no setups for Green"),
        ([["d", 1, "", 1, 1]], "'d' has no 'Colour'"),
        ([["Mounted", "", "", "Pink", ""]], "'Pink' for 'Mill'"),
    ],
)
def test_a_family_without_setups_is_refused(workbook, change, words):
    book = workbook(Orders=ORDERS + change, Colours=COLOURS)
    with pytest.raises(InputError, match=words):
        read(book, setups=book)
