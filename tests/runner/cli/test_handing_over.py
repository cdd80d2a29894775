"""What a reviewer gets from a results folder: files, instances and charts."""

import io
import json
import re
import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import runner
from algorithms import solve
from instances import InputError, Instance, evaluate, read
from instances.timing import timeline
from runner.store import open_results
from runner.store.exporting import _paths

INSTANCES = """
[[instances]]
family = "setups"
jobs = 6
machines = 2
count = 2
seed = 3
params = { weight_max = 5, release_max = 40 }
"""


@pytest.fixture(scope="module")
def finished(module_lab):
    top = 'objective = "tardiness"\nseeds = 2\n[budget]\ngenerations = 3'
    algorithms = 'python = "mine.py:sample"', 'python = "mine.py:greedy"'
    module_lab.study(*algorithms, top=top, instances=INSTANCES)
    module_lab.run()
    return module_lab.folder


def test_each_exported_schedule_has_the_best_value_on_its_exported_instance(lab, runs):
    assert lab.cli("export", "out", "review").status == 0
    table = pl.read_parquet("out/instances.parquet")
    files = sorted(Path("review/instances").rglob("*.txt"))
    for file, (name, digest) in zip(files, table.select("instance", "digest").rows(), strict=True):
        assert (file.stem, read(file).digest) == (name, digest)
        schedule = Path("review/schedules", *file.parts[2:])
        found = json.loads(lab.cli("evaluate", file, schedule, "--json").out)
        best = runs.filter(instance=name)["value"].min()
        assert (found["objective"], found["value"]) == ("tardiness", best)


@pytest.mark.parametrize("part", ["instances", "schedules"])
def test_an_export_can_be_repeated_and_never_replaces_a_users_file(lab, runs, part):
    lab.cli("export", "out", "review")
    first, second = sorted(Path("review", part).rglob("*.txt"))
    lab.write(f"review/{part}/notes.txt", "mine")
    status, _, error = lab.cli("export", "out", "review")
    assert (status, "1 other file" in error) == (0, True)
    first.unlink()
    second.write_text("mine")
    before = lab.snapshot("review")
    status, _, error = lab.cli("export", "out", "review")
    assert (status, str(second) in error, lab.snapshot("review")) == (2, True, before)


@pytest.mark.parametrize(("out", "words"), [("out", "results folder"), ("s.toml", "cannot write")])
def test_a_wrong_place_for_an_export_is_refused(lab, runs, out, words):
    status, _, error = lab.cli("export", "out", out)
    assert (status, words in error) == (2, True)


def test_an_instance_whose_runs_all_failed_has_no_schedule(lab, runs):
    status = (
        pl.when(pl.col("instance").str.ends_with("0")).then("status").otherwise(pl.lit("error"))
    )
    runs.with_columns(status=status).write_parquet("out/runs/runs.parquet")
    assert "no run has succeeded on 1 instance" in lab.cli("export", "out", "review").err
    assert [x.name for x in Path("review/schedules").rglob("*.txt")] == ["setups-6x2-s3-0.txt"]


def test_paths_are_safe_and_distinct_on_any_file_system(runs):
    names = ["a", "A", "a.txt", "a.", "a/b", "a:b", "..", "../..", "", "CON", "nul.csv", "-x", "주"]
    names += ["é", "e\u0301", "ß", "SS", "長" * 300, "長" * 301, 'w.xlsx:Week <1>?*"\\|']
    known = open_results("out").design.instances[0]
    paths = _paths([replace(known, group=x, name=y) for x in names for y in names]).values()
    folded = {unicodedata.normalize("NFD", str(path)).casefold() for path in paths}
    assert len(folded) == len(names) ** 2
    assert {len(path.parts) for path in paths} == {2}
    for part in {part for path in paths for part in path.parts}:
        assert not re.search(r'(?i)[<>:"\\|?* ]|^[.-]|\.$|^(con|nul)(\.|$)', part)
        assert len(part.encode()) < 128
    assert Path("주/주.txt") in paths


def test_the_instance_table_names_each_archive(runs):
    table = runs.join(pl.read_parquet("out/instances.parquet"), on=["group", "instance"])
    for run_id, archive in table.select("run_id", "archive").rows():
        with np.load(Path("out", archive)) as arrays:
            assert (arrays["times"] == runner.instance("out", run_id).times).all()


def test_a_runs_instance_gives_its_stored_value(runs):
    for run in runs.iter_rows(named=True):
        assert evaluate(runner.instance("out", run["run_id"][:8]), run["schedule"]) == run["value"]
    with pytest.raises(InputError, match="no runs whose id starts with 'xyz'"):
        runner.instance("out", "xyz")
    with pytest.raises(InputError, match="not Series"):
        runner.instance("out", runs["run_id"])


def test_a_run_of_an_earlier_version_has_its_instance_too(lab, runs):
    lab.write("mine.py", Path("mine.py").read_text().replace("argmin", "argmax"))
    old = runs.join(lab.run(), on="run_id", how="anti").row(0, named=True)
    assert evaluate(runner.instance("out", old["run_id"]), old["schedule"]) == old["value"]


def test_a_chart_shows_exactly_the_schedule_in_any_of_its_forms(runs):
    run = runs.row(0, named=True)
    instance = runner.instance("out", run["run_id"])
    backwards = [jobs[::-1] for jobs in run["schedule"]]
    result = replace(solve(instance, "edd"), schedule=backwards)
    forms = [(run, run["schedule"]), (runs["schedule"][0], run["schedule"]), (result, backwards)]
    for given, schedule in forms:
        (axes,) = runner.gantt(instance, given).axes
        bars = [tuple(x.get_extents().intervalx) for x in axes.collections[-1].get_paths()]
        assert bars == [(slot.start, slot.end) for slot in timeline(instance, schedule)]


def test_a_chart_shows_in_a_notebook_and_keeps_names_as_text():
    instance = Instance([[1, 2], [2, 1]], jobs=["$a^$", "b"], machines=["$\\x$", "M"])
    figure = runner.gantt(instance, [0, 1])
    assert figure.texts[1].get_text() == "Makespan 1"
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(io.BytesIO(), format="pdf")
    for schedule in None, [0], [[0, 0], [1]]:
        with pytest.raises(InputError, match="schedule"):
            runner.gantt(instance, schedule)


def test_generate_writes_a_studys_second_instance(lab, runs):
    words = "setups --jobs 6 --machines 2 --seed 3 --objective tardiness --output second.txt"
    params = "--param index=1 --param weight_max=5 --param release_max=40"
    lab.cli("generate", *words.split(), *params.split())
    assert read("second.txt").digest == open_results("out").instances["digest"][1]
