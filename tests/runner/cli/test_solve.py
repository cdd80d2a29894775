"""`solve` and `generate`, mostly as real processes."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from instances import evaluate, generate, read
from instances.formats import write

COMMAND = Path(sys.executable).with_name("makespan")
SHOP = "Job,[red]Mill,선반,Due date\n=1+1,4,9,3\nb\x1b[2J,5,9,3\nc,9,6,4\n"


@pytest.fixture
def command(tmp_path):
    (tmp_path / "shop.csv").write_text(SHOP, encoding="utf-8")

    def command(line, **environment):
        return subprocess.run(
            [COMMAND, *line.split()],
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
            env=os.environ | {"COLUMNS": "60"} | environment,
        )

    return command


def test_says_how_it_read_and_what_it_proved(command):
    done = command("solve shop.csv --algorithm mip")
    lines = done.stdout.splitlines()
    assert done.returncode == 0
    assert lines[0] == "shop.csv: 3 jobs × 2 machines, jobs in rows"
    assert "  due dates  Due date" in lines
    assert "Makespan 9, proven optimal" in lines
    row = next(line for line in lines if line.startswith("[red]Mill"))
    assert {"[red]Mill", "9", "=1+1", "b\\x1b[2J"} == set(
        row.replace(",", "").replace("(late)", "").split()
    )
    assert len(lines[-3]) == 60
    assert "\x1b" not in done.stdout


def test_works_in_an_ascii_terminal(command):
    done = command("solve shop.csv --algorithm min-min", PYTHONIOENCODING="ascii")
    assert "at most 13% above the optimum" in done.stdout
    assert "###" in done.stdout


def test_json_is_alone_on_standard_output(command, tmp_path):
    (tmp_path / "setups.csv").write_text("from,to,time\n=1+1,c,50\nc,=1+1,1\n")
    done = command("solve shop.csv --algorithm mip --setups setups.csv --json --output a.json")
    found = json.loads(done.stdout)
    keys = "objective value makespan lower_bound optimal schedule jobs machines stop seconds unit"
    keys += " caveats late_jobs total_lateness"
    assert list(found) == keys.split()
    assert (found["makespan"], found["optimal"], found["stop"]) == (9, True, "finished")
    assert found == json.loads((tmp_path / "a.json").read_text())
    assert "the same on every machine" in done.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve shop.csv --output shop.csv", "overwrite the input"),
        ("solve shop.csv --time soon", "--time"),
        ("solve shop.csv --algorithm mipp", "did you mean 'mip'"),
        ("solve shop.csv --algorithm min-min --param fast", "NAME=VALUE"),
        ("solve gone.csv --json", "gone.csv: no such file"),
        ("generate paper --jobs 3 --machines 2 --output a.doc", "extension"),
        ("generate uniform --jobs 3 --machines 2 --param hihg=5 --output a.txt", "'high'"),
    ],
)
def test_bad_input_is_refused_before_any_work(lab, line, words):
    lab.write("shop.csv", SHOP)
    before = lab.snapshot(".")
    said = lab.cli(*line.split())
    assert (said.status, said.out, lab.snapshot(".")) == (2, "", before)
    assert words in said.err


@pytest.mark.parametrize("which", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_gives_the_best_so_far(tmp_path, which):
    instance = generate("paper", jobs=30, machines=3)
    write(instance, tmp_path / "shop.txt")
    line = "solve shop.txt --algorithm ma --time 1h --json --output a.csv"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([COMMAND, *line.split()], cwd=tmp_path, text=True, **pipes) as process:
        try:
            next(line for line in process.stderr if "of 3600 s  makespan" in line)
            process.send_signal(which)
            found = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    assert process.returncode == 128 + which
    assert found["makespan"] == evaluate(instance, found["schedule"])
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 31


def test_only_the_first_use_says_that_it_compiles(command, tmp_path):
    line, cache = "solve shop.csv --algorithm min-min", str(tmp_path / "cache")
    said = ["compiling" in command(line, NUMBA_CACHE_DIR=cache).stderr for _ in range(2)]
    assert said == [True, False]


@pytest.mark.parametrize("which", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_ends_the_compiling_and_its_processes(lab, which):
    instance = generate("setups", jobs=30, machines=3)
    write(instance, lab.folder / "shop.txt")
    line = "solve shop.txt --threads 2 --json"
    if which == signal.SIGINT:  # A plan is a schedule that the run has before its first kernel.
        lab.cli("solve", "shop.txt", "--algorithm", "min-min", "--output", "plan.csv")
        line += " --compare plan.csv"
    process = lab.spawn(*line.split(), env=os.environ | {"NUMBA_CACHE_DIR": "cache"})
    children = lab.wait_for(lambda: len(found := process.children()) == 2 and found)
    process.send_signal(which)
    out, err = process.communicate(timeout=60)
    lab.wait_for(lambda: not any(lab.alive(child.pid) for child in children))
    assert process.returncode == (-which if which == signal.SIGKILL else 128 + which)
    assert not list(lab.folder.rglob("*anneal-*.nbc"))
    assert ("Stopped before there was any schedule" in err) == (which == signal.SIGTERM)
    if which == signal.SIGINT:
        assert json.loads(out)["makespan"] == evaluate(instance, json.loads(out)["schedule"])


def test_a_rehearsal_fills_the_cache_and_passes_over_what_another_process_compiles(lab):
    lab.write("toy.py", """
        from pathlib import Path
        from algorithms.compiled import kernel
        from algorithms.hybrid.parts import Share, finish, take_turns
        from runner.cli.solve.rehearsal import rehearse

        @kernel
        def taken(): return 1
        @kernel
        def free(): return 2
        def part(function):
            yield function()

        Path(taken.stats.cache_path, "taken.lease").touch()
        shares = [Share(part(taken), 1), Share(part(free), 1)]
        rehearse([lambda: 1 / 0, lambda: finish(take_turns(shares))], 2)
        print(free(), len(free.stats.cache_hits))
    """)  # fmt: skip
    process = lab.spawn("toy.py", program="python", env=os.environ | {"NUMBA_CACHE_DIR": "cache"})
    assert process.communicate(timeout=60) == ("2 1\n", "")
    assert len(list(lab.folder.rglob("*.nbc"))) == 1


def test_generate_writes_the_instance_of_the_family(command, tmp_path):
    command("generate setups --jobs 4 --machines 2 --seed 7 --param setup_max=9 --output a.txt")
    expected = generate("setups", jobs=4, machines=2, seed=7, setup_max=9)
    assert read(tmp_path / "a.txt").digest == expected.digest
