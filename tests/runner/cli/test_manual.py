"""The examples of the pages on studies, algorithms, results and clusters, and in examples/."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from instances import evaluate, generate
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


def test_the_walk_through_runs(lab):
    pytest.importorskip("optuna")
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page("tuning"), re.DOTALL):
        if file := re.match(r"# (\w+\.\w+)\n", text):
            lab.write(file[1], text)
        elif language == "sh":
            for line in text.splitlines():
                said = lab.cli(*shlex.split(line, comments=True)[1:])
                assert said.status == 0, said.err
    assert "Our 2026" in Path("table.tex").read_text()
    assert {"means.pdf", "means-high.pdf"} <= {path.name for path in Path("figures").iterdir()}


def test_every_key_and_column_is_documented():
    tables = (
        model.BudgetSection,
        model.InstancesSection,
        model.AlgorithmSection,
        model.PublishedSection,
    )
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


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
@pytest.mark.parametrize("objective", ["makespan", "tardy-jobs"])
def test_the_examples_and_the_starter_run_with_every_field(lab, uncompiled, objective):
    shutil.copytree(ROOT / "examples" / "algorithms", lab.folder, dirs_exist_ok=True)
    subprocess.run(["cc", "-o", "greedy", "greedy.c"], check=True)
    lab.cli("init", "new")
    lab.study(
        'python = "annealing.py:solve"\nparams.moves = 50',
        'python = "new/my_algorithm.py:solve"',
        'label = "greedy"\ncommand = ["./greedy", "{instance}"]',
        top=f'objective = "{objective}"\nseeds = 1\n[budget]\ngenerations = 3',
        instances='[[instances]]\nfamily = "setups"\njobs = 8\nmachines = 3\n'
        "params = { ready_max = 99, release_max = 99, first_setup_max = 9 }",
    )
    runs = lab.run()
    instance = generate(
        "setups", 8, 3, objective=objective, ready_max=99, release_max=99, first_setup_max=9
    )
    assert runs["status"].to_list() == ["ok"] * 3
    assert runs["value"].to_list() == [evaluate(instance, s) for s in runs["schedule"].to_list()]
    assert lab.cli("verify", "out").status == 0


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


def test_a_partial_array_keeps_the_number_of_shards(lab):
    lab.write("makespan", "#!/bin/sh\necho $4").chmod(0o700)

    def shard(folder, task, low, high):
        values = {"ID": task, "MIN": low, "MAX": high, "COUNT": high - low + 1}
        settings = {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in values.items()}
        settings["PATH"] = f"{lab.folder}:{os.environ['PATH']}"
        command = ["bash", ROOT / "examples" / "slurm" / "array.sbatch", "s.toml", folder]
        return subprocess.check_output(command, env=os.environ | settings, text=True).strip()

    assert [shard("a", 1, 1, 4), shard("a", 3, 2, 3), shard("a", 2, 1, 2)] == ["1/4", "3/4", "2/4"]
    assert shard("b", 3, 2, 3) == "3/8"
