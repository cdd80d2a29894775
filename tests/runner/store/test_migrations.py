"""Users have folders like `format-N`. If a test fails, correct the code and never the folder."""

import errno
import json
import shutil
import subprocess
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path

import polars as pl
import pytest

import runner
from runner import gap_table, load
from runner.errors import StudyStopped
from runner.store import open_results, writer
from runner.store.manifest import design_files
from runner.store.merging import merge_folders
from runner.store.migrations import FORMAT
from runner.store.schema import RUN_COLUMNS, SCHEMA

FROZEN = Path(__file__).parent
# For each format: the runs that its folder holds, and the runs that its study plans.
RUNS = {1: (11, 15), 2: (4, 6), 3: (3, 6)}
every_format = pytest.mark.parametrize("version", range(1, FORMAT + 1))


def copy_frozen(version, folder):
    shutil.copytree(FROZEN / f"format-{version}", folder, dirs_exist_ok=True)


def stored_format(folder):
    return json.loads(Path(folder, "makespan.json").read_text())["format"]


def modification_times(folder):
    return {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}


@every_format
def test_reading_a_folder_writes_nothing_to_it(lab, uncompiled, version):
    copy_frozen(version, lab.folder)
    (lab.out / ".makespan" / "staging").mkdir(parents=True)  # A killed study leaves this.
    before = modification_times(lab.out)
    runs = load("out")
    assert len(runs) == RUNS[version][0]
    assert version > 2 or runs["value"].equals(runs["makespan"])
    assert gap_table("out")["runs"].sum() == len(runs)
    for words in "report out", "status out", "verify out", "merge out --out copy":
        assert lab.cli(*words.split()).status == 0
    first = runs.filter(algorithm="min-min").row(0, named=True)
    assert f"schedule {first['schedule']}" in lab.cli("replay", "out", first["run_id"]).out
    assert modification_times(lab.out) == before
    assert (stored_format("out"), stored_format("copy")) == (version, FORMAT)
    assert load("copy").equals(runs)


@every_format
def test_resuming_migrates_a_folder_and_repeats_no_run(lab, uncompiled, version):
    copy_frozen(version, lab.folder)
    before, instances = load("out"), open_results("out").instances
    after = lab.run()
    assert after["status"].to_list() == ["ok"] * RUNS[version][1]
    assert after.join(before, on="run_id", how="semi", maintain_order="left").equals(before)
    assert stored_format("out") == FORMAT
    stored = pl.read_parquet("out/instances.parquet")
    assert stored.drop("simple_bound", "archive").equals(instances.drop("simple_bound"))
    assert all((lab.out / archive).is_file() for archive in stored["archive"])
    assert lab.cli("verify", "out").status == 0


def test_the_newest_frozen_folder_has_everything_that_is_stored_today():
    """If this fails, raise `FORMAT` and add a frozen folder of the new format."""
    folder = FROZEN / f"format-{FORMAT}" / "out"
    today = design_files(open_results(folder).design)
    assert today["makespan.json"] == (folder / "makespan.json").read_bytes()
    assert pl.read_parquet(today["instances.parquet"]).equals(
        pl.read_parquet(folder / "instances.parquet")
    )
    assert pl.read_parquet(folder / "runs").schema == SCHEMA


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "Disk full")])
def test_a_migration_that_stops_at_any_step_loses_nothing(lab, monkeypatch, failure):
    """The tables of runs also lack a column here, so that every kind of step takes place."""
    columns = [c._replace(default=pl.lit("old")) if c.name == "cpu" else c for c in RUN_COLUMNS]
    monkeypatch.setattr("runner.store.run_tables.RUN_COLUMNS", columns)
    copy_frozen(1, lab.folder / "start")
    start = lab.folder / "start" / "out"
    table = pl.read_parquet(start / "runs").drop("cpu")
    table.write_parquet(start / "runs" / "runs.parquet")
    (start / "retired").mkdir()
    table.with_columns(run_id="x" + pl.col("run_id")).write_parquet(start / "retired/runs.parquet")

    def content(folder):
        results = open_results(folder)
        frames = load(folder), results.retired().collect(), results.instances
        return [frame.rows() for frame in frames], results.algorithms

    publish = writer._publish
    for last_step in count():
        steps = count()

        def failing(staged, target, steps=steps, last_step=last_step):
            if next(steps) == last_step:
                staged.write_bytes(b"half")
                raise failure
            publish(staged, target)

        shutil.rmtree(lab.out, ignore_errors=True)
        shutil.copytree(start, lab.out)
        with monkeypatch.context() as patch, suppress(KeyboardInterrupt, StudyStopped):
            patch.setattr(writer, "_publish", failing)
            merge_folders([lab.out], lab.out)
        assert content(lab.out) == content(start)
        merge_folders([lab.out], lab.out)
        assert content(lab.out) == content(start)
        assert stored_format("out") == FORMAT
        assert set(pl.read_parquet("out/retired")["cpu"]) == {"old"}
        if next(steps) <= last_step:
            break
    assert last_step >= 5


LATER_VERSION = """
import polars as pl
from pathlib import Path
from runner import gap_table, load
from runner.store import open_results
from runner.store.merging import merge_folders

for out in map(Path, ["1/out", "2/out"]):
    results = open_results(out)
    assert set(load(out)["cores"]) == {1}
    assert set(results.instances["level"]) == {"none"}
    assert {instance.level for instance in results.design.instances} == {"none"}
    assert {algorithm.budget.cores for algorithm in results.algorithms} == {1}
    assert gap_table(out)["runs"].sum() == len(load(out))
    merge_folders([out], out)
"""


def test_a_new_column_or_key_takes_one_declaration(tmp_path):
    """A copy of the package gets one more line for the runs, the instances and the manifest."""
    package = shutil.copytree(Path(runner.__file__).parent, tmp_path / "runner")
    for name, line, declaration in [
        ("store/schema.py", "RUN_COLUMNS = [", 'Column("cores", pl.Int64(), default=pl.lit(1)),'),
        ("study/design.py", "optimal: bool = False", 'level: str = "none"'),
        ("study/design.py", "grace: float", "cores: int = 1"),
    ]:
        text = (package / name).read_text("utf-8")
        (package / name).write_text(text.replace(line, f"{line}\n    {declaration}"), "utf-8")
    for version in 1, 2:
        copy_frozen(version, tmp_path / str(version))
    subprocess.run([sys.executable, "-c", LATER_VERSION], cwd=tmp_path, check=True)
    for version in 1, 2:
        out = tmp_path / str(version) / "out"
        assert pl.read_parquet(out / "runs")["cores"].to_list() == [1] * RUNS[version][0]
        assert set(pl.read_parquet(out / "instances.parquet")["level"]) == {"none"}
    assert set(pl.read_parquet(tmp_path / "2" / "out" / "retired")["cores"]) == {1}


def test_a_table_without_a_required_column_is_refused(lab):
    copy_frozen(1, lab.folder)
    pl.read_parquet("out/runs").drop("makespan").write_parquet("out/runs/runs.parquet")
    said = lab.cli("report", "out")
    assert (said.status, "is not a readable table of runs" in said.err) == (2, True)


@pytest.mark.parametrize(
    "change",
    [
        {"format": "1"},
        {"format": 0},
        {"instances": 3},
        {"instances": [{}]},
        {"algorithms": [{}]},
        {"objective": "speed"},
    ],
)
def test_a_damaged_manifest_of_the_first_format_is_named(lab, change):
    copy_frozen(1, lab.folder)
    manifest = lab.out / "makespan.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    said = lab.cli("status", "out")
    assert (said.status, "makespan.json is damaged" in said.err) == (2, True)
