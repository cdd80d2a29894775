"""Each row and column of a table gets a role, which later steps can look up."""

from math import inf

import pytest

from instances import read
from instances.formats.cannot_run import MARKS
from instances.formats.options import ReadingOptions
from instances.formats.tables import large, read_text_table


def roles(text, **options):
    reading = read_text_table(text.replace(" / ", "\n") + "\n", ReadingOptions(**options))
    return {line.place: line.role.name for line in reading.lines}


def test_jobs_in_rows():
    text = "Week 12 / Job,Customer,Qty,Mill,Saw / a,Acme,2,3,4 / b,Acme,1,5,6 / c,,1,1,1 / ,,,8,10"
    assert roles(text, cells="unit-time", ignore=("c",)) == {
        "column A": "JOB_NAMES",
        "column B": "ATTRIBUTE",
        "column C": "QUANTITY",
        "column D": "MACHINE",
        "column E": "MACHINE",
        "row 1": "NOTE",
        "row 2": "HEADINGS",
        "row 5": "EXCLUDED",
        "row 6": "TOTAL",
    }


def test_jobs_in_columns():
    assert roles("Machine,a,b,Capacity / Mill,1,2,480 / Due date,5,6,") == {
        "column A": "MACHINE_NAMES",
        "column D": "ATTRIBUTE",
        "row 1": "HEADINGS",
        "row 2": "MACHINE",
        "row 3": "DUE",
    }


def test_long_form():
    assert roles("job,machine,time,unit,note / a,A,2,h,rush / a,B,5,h, / Total,,7,,") == {
        "column A": "JOB_NAMES",
        "column B": "MACHINE_NAMES",
        "column C": "TIME",
        "column D": "UNIT",
        "column E": "ATTRIBUTE",
        "row 1": "HEADINGS",
        "row 4": "TOTAL",
    }


def test_a_column_has_only_one_role(save, refusal):
    """Machines named H and S are not units, and numbered machines are not times."""
    assert read(save("job,time,machine / a,2,H / a,3,S")).times.tolist() == [[2, 3]]
    assert "add a column headed Time" in refusal(save("job,machine / a,1 / b,2"))


def test_the_last_rows_of_a_large_file_keep_their_places(monkeypatch):
    text = "\n".join(["Job,M1,M2", *(f"J{j},1,2" for j in range(98)), "Capacity,480,480", ""])
    monkeypatch.setattr(large, "LARGE", 0)
    assert large.read_large(text, ReadingOptions()).reading.lines[-2].place == "row 100"


@pytest.mark.parametrize("mark", [*MARKS, "N/A", "Inf"])
def test_every_reader_knows_every_mark(save, monkeypatch, mark):
    assert read(save(f"Job,A,B / a,{mark},2")).times.tolist() == [[inf, 2]]
    assert read(save(f"1 2 / {mark} 2")).times.tolist() == [[inf, 2]]
    monkeypatch.setattr(large, "LARGE", 0)
    rows = [f"J{j};{mark if j == 60 else 1};2\n" for j in range(99)]
    assert (
        large.read_large("".join(["Job;M1;M2\n", *rows]), ReadingOptions()).reading.times[60, 0]
        == inf
    )
