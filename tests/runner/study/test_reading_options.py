"""The reading options of `solve`, as keys of a study."""

import pytest
import xlsxwriter

from runner import load

RULE = 'name = "min-min"'


@pytest.fixture
def weeks(lab):
    with xlsxwriter.Workbook("weeks.xlsx") as book:
        for name, time in ("Week 1", 4), ("Week 2", 6), ("Trial", 9):
            sheet = book.add_worksheet(name)
            rows = [["Job", "Duration", "Workers"], ["a", time, 1], ["b", time, 2], ["c", 1, 1]]
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
        book.add_worksheet("Week notes").write("A1", "Nothing yet")
    return '[[instances]]\nfiles = "weeks.xlsx"\nmachines = 2\n'


@pytest.mark.parametrize("sheet", ['"week *"', '["Week 1", "Week 2"]'])
def test_each_sheet_is_an_instance_and_a_caveat_is_shown_once(lab, weeks, sheet):
    lab.study(RULE, instances=f"{weeks}sheet = {sheet}\n")
    status, table, notes = lab.cli("run", "s.toml", "--out", "out")
    assert (
        status,
        notes.count("warning: weeks.xlsx: 'Workers' and sheet 'Trial' are left out"),
    ) == (0, 1)
    assert "in a study, use the key ignore" in notes
    makespans = dict(load("out").select("instance", "makespan").rows())
    assert makespans == {"weeks.xlsx:Week 1": 5, "weeks.xlsx:Week 2": 7}
    for report in lab.cli("report", "out").out + lab.cli("report", "out").err, table + notes:
        assert "only with this caveat" in " ".join(report.split())


def test_one_sheet_keeps_the_name_of_the_file_and_a_settled_caveat_is_gone(lab, weeks):
    lab.study(RULE, instances=f'{weeks}sheet = "Trial"\n')
    lab.run()
    lab.study(RULE, instances=f'{weeks}sheet = "Trial"\nignore = "Workers"\n')
    assert "caveat" not in str(lab.cli("run", "s.toml", "--out", "out"))
    assert load("out")["instance"].to_list() == ["weeks.xlsx"]


def test_the_other_keys(lab):
    lab.write("work.csv", "Job,Work,Clay in\na,8,2027-01-05 09:00\nb,4,\n")
    lab.write("m.csv", ",a,b\na,5,1\nb,1,3\n")
    keys = """[[instances]]
        files = "*.csv"
        speeds = [1, 2]
        roles = { Work = "time", "Clay in" = "release" }
        setups = ["m.csv", "m.csv"]
        diagonal = "first"
        unit = "h"
        begin = 2027-01-04T08:00:00
        shifts = "Mon-Fri 08:00-16:00"
    """
    lab.study(RULE, instances=keys.replace("    ", ""))
    lab.run()
    assert load("out")["makespan"].to_list() == [13]
