"""polars must give the same result as the general splitter, or leave the file to it."""

import subprocess
import sys

import numpy as np
import pytest

from instances import InputError
from instances.formats import read_explained, reader
from instances.formats.cells import large


def table(separator=",", mark="", middle=None, last=None):
    times = np.random.default_rng(0).integers(1, 900, (200, 3))
    rows = [["Job", "Customer", "M1", "M2", "M3"]]
    rows += [[f"J{j}", "North", *(f"{t}{mark}" for t in row)] for j, row in enumerate(times)]
    rows += [[last, "", *map(str, times.sum(axis=0))]] if last is not None else []
    lines = [separator.join(row) for row in rows]
    lines[100] = lines[100] if middle is None else middle
    return "\n".join(["Plan", *lines, ""])


def outcome(path, **options):
    try:
        instance, explanation = read_explained(path, **options)
    except InputError as error:
        return str(error)
    return instance.times.tolist(), instance.jobs, instance.machines, explanation


@pytest.mark.parametrize(
    ("text", "quick"),
    [
        (table(), True),
        (table(mark=".25"), True),
        (table(";", ",5"), True),
        (table("\t", last="Total"), True),
        (table(middle='"J, long",North,1,2,3'), True),
        (table(middle="J99,North,,-,3"), True),
        (table(middle="J99,North,1.5,2,3"), True),
        (table(middle="J99,North,0,2,3"), True),
        (table(middle="J99,North,-1.5,2,3"), True),
        (table(mark=".5", middle="J99,North,nan,2,3"), True),
        (table(middle="J99,North,1,2"), False),
        (table(middle="J99,North,1,2,3,4"), False),
        (table(middle="J99,North,2B,2,3"), True),
        (table(middle="J99,North,,,"), True),
        (table(middle=",,,,"), True),
        (table(middle="J1,North,1,2,3"), True),
        (table(middle="J99,M2,1,2,3"), True),
        (table(middle="Subtotal,,1,2,3"), True),
        (table(middle="Busy until,,1,2,3"), True),
        (table(middle=""), False),
        (table(";", middle="J99;North;1.200;2;3"), True),
        (table(";", ",5", middle="J99;North;1.200;2;3"), True),
        (table(last="Osszes"), True),
        (table(last=""), False),
        (table()[:-6], True),
    ],
    ids=range(25),
)
def test_agrees_with_the_general_reader(save, monkeypatch, text, quick):
    path, options = save(text.encode()), [{}, {"zero": "ineligible"}, {"ignore": "row 120"}]
    general = [outcome(path, **some) for some in options]
    monkeypatch.setattr(large, "LARGE", 0)
    if quick:
        monkeypatch.setattr(reader, "read_grid", None)
    assert [outcome(path, **some) for some in options] == general


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_late_accent_is_read_in_any_encoding(save, monkeypatch, encoding, newline):
    text = table(middle="Gehäuse für Größe 7,North,1,,").replace("\n", newline)
    monkeypatch.setattr(large, "LARGE", 0)
    monkeypatch.setattr(reader, "read_grid", None)
    times, jobs, *_ = outcome(save(text.encode(encoding)))
    assert (jobs[99], times[99]) == ("Gehäuse für Größe 7", [1, np.inf, np.inf])


def test_a_table_that_polars_cannot_split_is_tried_once(save, monkeypatch):
    tries = []
    monkeypatch.setattr(large, "LARGE", 0)
    monkeypatch.setattr(large.LargeText, "whole", lambda *_: tries.append(1))
    read_explained(save(table().replace("\n", "\r\n").encode()))
    assert len(tries) == 1


def test_a_table_past_the_limit_is_refused_before_it_is_split(save, refusal, monkeypatch):
    monkeypatch.setattr("instances.formats.cells.grid.MAX_CELLS", 5000)
    monkeypatch.setattr("instances.formats.cells.delimited.make_grid", None)
    assert "more than the limit" in refusal(save(("M1" + ",7" * 99 + "\n") * 60))


def test_a_small_file_needs_no_heavy_library(save):
    script = "import sys, instances; instances.read(sys.argv[1]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, save(table())], capture_output=True)
    loaded = set(done.stdout.decode().split())
    assert "numpy" in loaded
    assert not loaded & {"polars", "pydantic", "pyarrow", "olefile", "numba"}
