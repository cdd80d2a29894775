import json
import shutil
from contextlib import suppress
from itertools import count

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

from instances import InputError
from runner import load
from runner.store import open_results, writer
from runner.store.journal import Journal
from runner.store.migrations import FORMAT
from runner.store.schema import SCHEMA

RULE, OTHER = 'name = "min-min"', 'name = "max-min"'


@pytest.fixture(scope="module")
def finished(module_lab):
    module_lab.study(RULE, OTHER, count=3)
    module_lab.run()
    return module_lab.folder


def journal_rows(runs):
    return runs.with_columns(pl.col("started_at").dt.epoch("us")).to_dicts()


def test_every_library_reads_the_runs_as_they_are(runs):
    assert pl.read_parquet("out/runs").schema == SCHEMA
    assert len(pd.read_parquet("out/runs")) == pq.read_table("out/runs").num_rows == 6
    [(total,)] = duckdb.sql("select sum(makespan) from 'out/runs/*.parquet'").fetchall()
    assert total == runs["makespan"].sum()
    empty = [name for name in SCHEMA if runs[name].null_count()]
    assert empty == ["generation_limit", "late_makespan", "lower_bound", "error"]


def test_the_folder_records_how_it_was_made(runs):
    [start] = open_results("out").invocations
    assert start["libraries"]["polars"] == pl.__version__
    assert start["cpu"] == runs["cpu"][0]


def test_a_damaged_journal_loses_only_its_damaged_rows(lab, runs):
    (lab.out / "runs" / "runs.parquet").unlink()
    journal = Journal(lab.out / "journal")
    for row in journal_rows(runs):
        journal.append(row)
    [segment] = journal.close_segments()
    lines = segment.read_bytes().splitlines(keepends=True)
    lines[1] = lines[1].replace(b'"seed":0', b'"seed":1')
    segment.write_bytes(b"".join(lines)[:-20] + b"\0" * 50)
    assert load("out").equals(runs[[0, 2, 3, 4]])
    resumed = lab.run()
    assert resumed[[0, 2, 3, 4]].equals(runs[[0, 2, 3, 4]])
    assert resumed["schedule"].equals(runs["schedule"])


def test_a_crash_at_any_step_of_changing_a_study_loses_nothing(lab, runs, monkeypatch):
    lab.study(RULE, count=3)
    lab.run()
    journal = Journal(lab.out / "journal")
    journal.append(journal_rows(runs.filter(algorithm="min-min"))[0])
    journal.close_segments()
    start = shutil.copytree(lab.out, lab.folder / "start")
    publish = writer._publish
    for crash in count():
        steps = count()

        def crashing(staged, target, steps=steps, crash=crash):
            if next(steps) == crash:
                staged.write_bytes(b"half")
                raise KeyboardInterrupt
            publish(staged, target)

        shutil.rmtree(lab.out)
        shutil.copytree(start, lab.out)
        lab.study(OTHER, count=2)
        with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
            patch.setattr(writer, "_publish", crashing)
            lab.run()
        assert lab.cli("verify", "out").status == 0
        lab.study(RULE, OTHER, count=3)
        assert lab.run().equals(runs)
        if next(steps) <= crash:
            break
    assert crash >= 7


def test_rows_that_a_study_no_longer_names_leave_and_come_back(lab, runs):
    lab.study(OTHER, count=2)
    lab.run()
    assert pl.read_parquet("out/runs")["algorithm"].to_list() == ["max-min"] * 2
    lab.study(OTHER, RULE, count=3)
    assert (
        "6 runs on 3 instances, 0 to do"
        in lab.cli("run", "s.toml", "--out", "out", "--dry-run").out
    )
    assert lab.run().equals(runs)


def test_a_folder_that_holds_something_else_is_refused(lab):
    lab.study(RULE)
    lab.write("out/instances/thesis.txt", "mine")
    before = lab.snapshot()
    with pytest.raises(InputError, match="holds other files"):
        lab.run()
    with pytest.raises(InputError, match="Not a directory"):
        lab.run("s.toml")
    assert lab.snapshot() == before


@pytest.mark.parametrize(
    "words",
    ["run s.toml --out out", "status out", "verify out", "report out", "merge out --out out"],
)
def test_a_newer_format_is_refused_untouched(lab, runs, words):
    (lab.out / "makespan.json").write_text(json.dumps({"format": FORMAT + 1}))
    before = lab.snapshot()
    said = lab.cli(*words.split())
    assert (said.status, "upgrade makespan" in said.err) == (2, True)
    assert lab.snapshot() == before


@pytest.mark.parametrize("name", ["makespan.json", "instances.parquet", "runs/runs.parquet"])
def test_a_damaged_file_is_named_and_not_overwritten(lab, runs, name):
    (lab.out / name).write_bytes((lab.out / name).read_bytes()[:-30])
    before = lab.snapshot()
    with pytest.raises(InputError, match=f"{name}.*restore it"):
        lab.run()
    assert lab.snapshot() == before


def test_a_lost_instance_table_is_restored_as_the_error_says(lab, runs):
    (lab.out / "instances.parquet").unlink()
    with pytest.raises(InputError, match=r"instances.parquet is missing.*delete.*makespan.json"):
        load("out")
    (lab.out / "makespan.json").unlink()
    assert lab.run().equals(runs)


def test_the_instance_table_joins_with_the_runs(runs):
    joined = runs.join(pl.read_parquet("out/instances.parquet"), on=["group", "instance"])
    assert (len(joined), joined["digest"].n_unique(), joined["whole"].all()) == (6, 3, True)


def test_a_folder_is_busy_only_while_a_writer_holds_it(lab, runs):
    with writer.writing(lab.out):
        assert "(running)" in lab.cli("status", "out").out
    assert "(finished)" in lab.cli("status", "out").out
