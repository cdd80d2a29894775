"""The examples of the pages on studies, algorithms, results and clusters, and in examples/."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from runner import load
from runner.store.schema import SCHEMA
from runner.study import model

ROOT = Path(__file__).parents[3]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


@pytest.mark.parametrize("name", ["studies", "algorithms", "results", "clusters"])
def test_the_examples_of_a_page_run(lab, uncompiled, name):
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page(name), re.DOTALL):
        if file := re.match(r"# (\w+\.\w+)\n", text):
            lab.write(file[1], text)
        elif language == "python":
            exec(text, {})
        elif language == "sh":
            for line in text.splitlines():
                said = lab.cli(*shlex.split(line, comments=True)[1:])
                assert said.status == 0, said.err
    assert set(load("results/mine")["status"]) == {"ok"}


def test_every_key_and_column_is_documented():
    tables = model.BudgetSection, model.InstancesSection, model.AlgorithmSection
    keys = [key for table in tables for key in table.model_fields]
    assert [key for key in keys if f"`{key}`" not in page("studies")] == []
    assert [column for column in SCHEMA if f"`{column}`" not in page("results")] == []


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
def test_the_example_algorithms_run_and_verify(lab):
    shutil.copytree(ROOT / "examples" / "algorithms", lab.folder, dirs_exist_ok=True)
    subprocess.run(["cc", "-o", "greedy", "greedy.c"], check=True)
    assert lab.cli("run", "study.toml", "--out", "out", "--workers", 1).status == 0
    assert lab.cli("verify", "out").status == 0
    means = dict(load("out").select("algorithm", "makespan").group_by("algorithm").mean().rows())
    assert means["annealing(cooling=0.97)"] < means["greedy"]


def test_the_slurm_script_runs_its_shard(lab):
    lab.study('python = "mine.py:greedy"', count=3)
    slurm = {"SLURM_ARRAY_TASK_ID": "2", "SLURM_ARRAY_TASK_COUNT": "3"}
    lab.write("makespan", "#!/bin/sh\nprintf '%s\\n' \"$@\"").chmod(0o700)
    path = {"PATH": f"{lab.folder}:{os.environ['PATH']}"}
    script = ROOT / "examples" / "slurm" / "array.sbatch"
    command = ["bash", script, "s.toml", "my shards"]
    words = subprocess.check_output(command, env=os.environ | slurm | path, text=True)
    assert lab.cli(*words.splitlines()).status == 0
    assert load("my shards/2")["instance"].to_list() == ["uniform-6x3-s0-1"]
