"""Due dates, weights and the objective, in tables, other sheets, JSON and benchmark files."""

import json
import math

import pytest

from instances import InputError, Instance, read
from instances.formats import read_explained, write

TIMES = [["Job", "Mill", "Lathe"], ["Cap", 3, 4], ["Shaft", 5, 2], ["Gear", 6, 7]]
LIST = [["Job", "Due", "Weight"], ["gear", 9, 3], ["Cap", 4, 1], ["Shaft", -2, 2]]
pytestmark = pytest.mark.filterwarnings("error::instances.formats.caveats.CaveatWarning")


def table(heading, cells="1 5 2"):
    rows = zip(TIMES, [heading, *cells.split()], strict=True)
    return " / ".join(",".join(map(str, [*row, cell.strip("_")])) for row, cell in rows)


def costs(instance):
    return [None if x is None else x.tolist() for x in (instance.due, instance.weights)]


@pytest.mark.parametrize("suffix", [".txt", ".json"])
@pytest.mark.parametrize("objective", ["completion", "tardiness", "tardy-jobs"])
def test_a_written_file_brings_its_objective(tmp_path, objective, suffix):
    tables = {"release": [0, 2, 1], "due": [-1.5, math.inf, 4], "weights": [0, 2.5, 1]}
    instance, path = Instance([[1, 2]] * 3, objective=objective, **tables), tmp_path / f"a{suffix}"
    write(instance, path)
    assert read(path).digest == instance.digest
    for other in "makespan", "tardiness":
        expected = Instance(instance.times, objective=other, **tables)
        found, explanation = read_explained(path, objective=other)
        assert found.digest == expected.digest
        assert "caveat" not in explanation


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_table_cannot_hold_an_objective(tmp_path, suffix):
    with pytest.raises(InputError, match=r"no place for the objective completion; write \.txt"):
        write(Instance([[1, 2]], objective="completion"), tmp_path / f"a{suffix}")


def test_json_of_others_needs_the_option(save):
    keys = {"objective": "tardiness", "due": [3, None], "weights": [2, 5], "priority": [1, 2]}
    path = save(json.dumps({"machines": ["A", "B"], "times": [[1, 2], [3, 4]], **keys}), ".json")
    instance, explanation = read_explained(path)
    assert instance.digest == Instance([[1, 2], [3, 4]]).digest
    assert "caveat: 'objective' is left out" in explanation
    assert explanation.endswith("give --objective tardiness.")
    instance, explanation = read_explained(path, objective="tardy-jobs")
    assert (instance.objective, costs(instance)) == ("tardy-jobs", [[3, math.inf], [2, 5]])
    assert "caveat: 'priority' is left out" in explanation


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2 2 / 1 2 / 3 4 / objective / tardines", "line 4: unknown objective 'tardines'"),
        ("2 2 / 1 2 / 3 4 / objective / tardiness", "needs due dates"),
        ("2 2 / 1 2 / 3 4 / due / 1 / objective / tardiness", "due dates for 2 jobs"),
        ("2 2 / 1 2 / 3 4 / weights / 1 -1 / objective / completion", "line 5 holds '-1'"),
        ('{"written_by": "makespan", "times": [[1]], "weights": [-1]}', "not a weight"),
        ('{"written_by": "makespan", "times": [[1]], "objective": 3}', "unknown objective"),
    ],
)
def test_faulty_costs_are_refused(save, refusal, text, words):
    assert words in refusal(save(text))


@pytest.mark.parametrize(
    "heading", ["Weight", "w", "w_j", "Penalty", "Penalty (€/h)", "Importance", "Job weight"]
)
def test_weights_are_known_by_their_heading(save, heading):
    path = save(table(heading, "1 _ 2.5"))
    assert costs(read(path, objective="completion")) == [None, [1, 1, 2.5]]
    assert read(path).tables.keys() == {"times"}


@pytest.mark.parametrize("heading", ["Weight (kg)", "Weight [t]", "Net weight", "Price"])
def test_a_mass_is_no_weight(save, heading):
    assert read(save(table(heading)), objective="completion").weights is None


@pytest.mark.parametrize("heading", ["Priority", "Score", "Late fee", "Earliness penalty"])
def test_what_may_be_a_weight_needs_a_role(save, heading):
    path = save(table(heading))
    assert "caveat" not in read_explained(path)[1]
    instance, explanation = read_explained(path, objective="completion")
    assert instance.weights is None
    assert f"{heading}=weight" in explanation
    assert ("1 may be the highest" in explanation) == (heading == "Priority")
    assert costs(read(path, objective="completion", roles={heading: "weight"}))[1] == [1, 5, 2]
    assert read(path, roles={heading: "weight"}).digest == read(path).digest


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Job,p,d,w / a,3,4,1 / b,5,-2,2", {"machines": 2}),
        ("Machine,J1,J2 / M1,3,5 / M2,3,5 / Due,4,-2 / Weight,1,2", {}),
        ("Job,Machine,Time,Due,Weight / a,A,3,4,1 / a,B,3,4, / b,A,5,-2,2 / b,B,5,-2,2", {}),
    ],
)
def test_each_form_of_table_has_costs(save, text, options):
    expected = Instance([[3, 3], [5, 5]], objective="tardiness", due=[4, -2], weights=[1, 2])
    assert read(save(text), objective="tardiness", **options).digest == expected.digest


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("Price"), "needs due dates"),
        (table("Due", "_ _ _"), "needs due dates"),
        (table("Delivery week"), "give --role 'Delivery week=due'"),
        (table("Due", "2027-01-05 2027-01-06 _"), "--begin"),
        (table("Due", "4 ASAP 5"), "cell D3 holds 'ASAP'; write a due date"),
        (table("Due", "4 #REF! 5"), "cell D3"),
    ],
)
def test_due_dates_that_are_needed_must_be_usable(save, refusal, text, words):
    assert words in refusal(save(text), objective="tardiness")
    assert read_explained(save(text), objective="completion")[0].due is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("Weight", "1 high 2"), "cell D3 holds 'high', which is not a weight"),
        (table("Weight", "1 -1 2"), "negative"),
        ("Job,M1,M2,Weight,Penalty / a,1,2,3,4 / b,3,4,5,6", "--role Weight=weight"),
    ],
)
def test_faulty_weights_are_refused(save, refusal, text, words):
    assert words in refusal(save(text), objective="completion")


@pytest.mark.parametrize(
    "sheets",
    [
        {"Orders": LIST},
        {"Orders": list(zip(*LIST, strict=True))},
        {"Orders": [["Due dates of week 3"], [], *LIST, ["Other", 1, 1]]},
        {"Due": [row[:2] for row in LIST[1:]], "Weights": [row[::2] for row in LIST]},
    ],
)
def test_other_sheets_give_due_dates_and_weights(workbook, sheets):
    path = workbook(**sheets, Times=TIMES)
    assert costs(read(path, objective="tardiness")) == [[4, -2, 9], [1, 2, 3]]
    assert read_explained(path)[0].digest == Instance([row[1:] for row in TIMES[1:]]).digest


@pytest.mark.parametrize(
    "top", [[["Due in hours"], ["Job", "Due"]], [["Job", "Due (h)"]], [["Job", "Due"], ["", "h"]]]
)
def test_another_sheet_states_its_own_unit(workbook, top):
    times = [["Times in minutes"], *TIMES]
    path = workbook(Times=times, Orders=[*top, *(row[:2] for row in LIST[1:])])
    assert costs(read(path, objective="tardiness"))[0] == [240, -120, 540]


def test_a_machine_that_is_named_like_weights_is_doubted(save):
    assert "--role Wt=weight" in read_explained(save(table("Wt")), objective="completion")[1]


def test_another_sheet_may_have_only_dates(workbook):
    days = [["Order", "Deadline"], *([row[0], "2027-01-04 08:00"] for row in TIMES[1:])]
    path = workbook(Times=TIMES, Orders=days)
    instance = read(path, objective="tardiness", begin="2027-01-04 06:00", unit="min")
    assert costs(instance) == [[120] * 3, None]


def test_another_sheet_says_what_it_lacks_and_what_is_left_out(workbook):
    rows = [["Job", "Due", "Priority", "Release"], ["Cap", 4, 2, 1], ["Shaft", 5, 3, 7]]
    path = workbook(Times=TIMES, Orders=rows)
    instance, explanation = read_explained(path, objective="tardiness")
    assert (costs(instance), instance.release) == ([[4, 5, math.inf], None], None)
    for words in "lacks 1 job (Gear)", "--role Priority=weight", "--ignore Release":
        assert words in explanation
    roles = {"Priority": "weight", "Due": "due"}
    assert costs(read(path, objective="tardiness", roles=roles, ignore="Release"))[1] == [2, 3, 1]


def test_a_sheet_about_other_things_is_not_used(workbook):
    week = [[*row, cell] for row, cell in zip(TIMES, ["Weight", 1, 2, 3], strict=True)]
    path = workbook(**{"Week 1": TIMES, "Week 2": week})
    assert read(path, sheet="Week 1", objective="completion").weights is None
    path = workbook(Times=TIMES, Clients=[["Customer", "Weight"], ["Acme", 2], ["Zeta", 3]])
    with pytest.warns(UserWarning, match="does not list the same jobs"):
        assert read(path, objective="completion").weights is None


def test_two_sheets_of_due_dates_are_refused(workbook, refusal):
    path = workbook(Times=TIMES, Old=[row[:2] for row in LIST], New=LIST)
    assert "--ignore 'sheet New'" in refusal(path, objective="tardiness")
    assert read(path, objective="tardiness", ignore="sheet New").weights is None


def test_pessoa_needs_the_objective_and_the_machines(save, refusal):
    path = save("4 / 5 6 7 8 / 1 2 3 4 / 9 0 11 12")
    instance = read(path, objective="tardiness", machines=3)
    assert instance.times.T.tolist() == [[5, 6, 7, 8]] * 3
    assert costs(instance) == [[9, 0, 11, 12], [1, 2, 3, 4]]
    for options in {}, {"machines": 3}, {"objective": "tardiness"}:
        assert "--objective tardiness and --machines N" in refusal(path, **options)


def test_public_files_are_read_without_a_caveat(shared):
    yu = read(shared / "data/yu/4_40_TWCT_1.xlsx", objective="completion")
    assert (yu.times.shape, yu.weights.shape, yu.due) == ((40, 4), (40,), None)
    pessoa = read(shared / "data/pessoa/wt50-4m-11.txt", objective="tardiness", machines=4)
    assert (pessoa.times.shape, pessoa.due.shape) == ((50, 4), (50,))
