"""The fast reader of large files must agree with the general reader, or leave the file to it."""

import subprocess
import sys

import numpy as np
import pytest

from instances import InputError
from instances.formats import read_explained
from instances.formats.options import ReadingOptions
from instances.formats.tables import large

REFUSED = "refused without the general reader"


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
        (table(middle="J99,North,0,2,3"), REFUSED),
        (table(middle="J99,North,-1,2,3"), REFUSED),
        (table(mark=".5", middle="J99,North,nan,2,3"), False),
        (table(middle="J99,North,1,2"), REFUSED),
        (table(middle="J99,North,1,2,3,4"), False),
        (table(middle="J99,North,2B,2,3"), REFUSED),
        (table(middle="J99,North,,,"), False),
        (table(middle="J1,North,1,2,3"), False),
        (table(middle="Subtotal,,1,2,3"), False),
        (table(middle=""), False),
        (table(";", middle="J99;North;1.200;2;3"), False),
        (table(";", ",5", middle="J99;North;1.200;2;3"), False),
        (table(last="Osszes"), False),
        (table(last=""), False),
        (table()[:-6], REFUSED),
    ],
    ids=range(22),
)
def test_agrees_with_the_general_reader(save, monkeypatch, text, quick):
    path = save(text.encode())
    general = outcome(path), outcome(path, zero="ineligible")
    monkeypatch.setattr(large, "LARGE", 0)
    try:
        way = large.read_large(text, ReadingOptions()) is not None
    except InputError:
        way = REFUSED
    assert way == quick
    assert (outcome(path), outcome(path, zero="ineligible")) == general


def test_a_small_file_needs_no_heavy_library(save):
    script = "import sys, instances; instances.read(sys.argv[1]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, save(table())], capture_output=True)
    loaded = set(done.stdout.decode().split())
    assert "numpy" in loaded
    assert not loaded & {"polars", "pydantic", "pyarrow", "charset_normalizer", "numba"}
