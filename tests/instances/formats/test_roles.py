"""Each row and column of a table gets a role, which later steps can look up."""

from dataclasses import FrozenInstanceError
from math import inf

import pytest

from instances import read
from instances.formats.cannot_run import MARKS
from instances.formats.cells import large
from instances.formats.cells.book import Book
from instances.formats.cells.delimited import read_grid
from instances.formats.guess import guess_layout
from instances.formats.options import ReadingOptions


def layout_of(text, **options):
    book = Book.of(read_grid(text.replace(" / ", "\n") + "\n"))
    return guess_layout(book, "", ReadingOptions(**options), ())


def roles(text, **options):
    return {line.place: line.role.name for line in layout_of(text, **options).lines}


def test_jobs_in_rows():
    text = "Week 12 / Job,Customer,Qty,Mill,Saw / a,Acme,2,3,4 / b,Acme,1,5,6 / c,,1,1,1 / ,,,8,10"
    assert roles(text, cells="unit-time", ignore=("c",)) == {
        "column A": "NAMES",
        "column B": "HARMLESS",
        "column C": "QUANTITY",
        "column D": "MACHINE",
        "column E": "MACHINE",
        "row 1": "NOTE",
        "row 5": "EXCLUDED",
        "row 6": "TOTAL",
    }


def test_jobs_in_columns():
    assert roles("Machine,a,b,Speed / Mill,1,2,480 / Due date,5,6,") == {
        "column A": "NAMES",
        "column D": "UNKNOWN",
        "row 2": "MACHINE",
        "row 3": "DUE",
    }


def test_long_form():
    assert roles("job,machine,time,unit,note / a,A,2,h,rush / a,B,5,h, / Total,,7,,") == {
        "column A": "NAMES",
        "column B": "NAMES",
        "column C": "TIME",
        "column D": "UNIT",
        "column E": "HARMLESS",
        "job Total": "TOTAL",
    }


def test_a_layout_is_frozen_and_has_the_evidence_for_each_role():
    layout = layout_of("Job,Mill,Saw,Prefers / a,3,4,Saw / b,5,6,")
    assert [line.evidence for line in layout.lines[2:]] == [
        "its heading names nothing else",
        "its cells name machines for some jobs",
    ]
    with pytest.raises(FrozenInstanceError):
        layout.lines[0].role = None


def test_a_column_has_only_one_role(save, refusal):
    """Machines named H and S are not units, and numbered machines are not times."""
    assert read(save("job,time,machine / a,2,H / a,3,S")).times.tolist() == [[2, 3]]
    assert "add a column headed Time" in refusal(save("job,machine / a,1 / b,2"))


@pytest.mark.parametrize("mark", [*MARKS, "N/A", "Inf"])
def test_every_reader_knows_every_mark(save, monkeypatch, mark):
    assert read(save(f"Job,A,B / a,{mark},2")).times.tolist() == [[inf, 2]]
    assert read(save(f"1 2 / {mark} 2")).times.tolist() == [[inf, 2]]
    monkeypatch.setattr(large, "LARGE", 0)
    rows = [f"J{j};{mark if j == 60 else 1};2\n" for j in range(99)]
    assert read(save("".join(["Job;M1;M2\n", *rows]))).times[60, 0] == inf
