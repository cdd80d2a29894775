import os
import pty
import sys
from contextlib import suppress
from importlib.metadata import version
from unittest.mock import Mock

import pytest

from algorithms.catalogue import CATALOGUE
from runner import load
from runner.cli.console import duration
from runner.execution.host import usable_cores

RUN = "run", "s.toml", "--out", "out", "--workers", 1
RULE = 'python = "mine.py:greedy"\nlabel = "greedy"\nseeds = 1'
SAMPLE = 'python = "mine.py:sample"'
FEW = "seeds = 2\n[budget]\ngenerations = 3"


def test_a_folder_with_our_package_names_works_from_study_to_page(lab):
    lab.write("runner.py", "raise RuntimeError('not ours')")
    lab.write("instances/__init__.py", "raise RuntimeError('not ours')")
    lab.write("instances/a.txt", "2 2\n1 9\n9 2\n")
    lab.write("algorithms.py", "from instances import Instance\nsolve = lambda i, s: [1, 0]")
    table = '[[instances]]\nfiles = "instances/*.txt"'
    lab.study(
        'name = "min-min"', 'python = "algorithms.py:solve"\nlabel = "[red]x"', instances=table
    )
    runner = lab.spawn("run", "s.toml")
    table, _ = runner.communicate()
    assert (runner.returncode, "4.5000" in table, "[red]x" in table) == (0, True, True)
    assert "<svg" in (lab.folder / "results/s/report.html").read_text()


def test_a_finished_study_starts_no_worker_and_changes_no_file(lab, monkeypatch):
    lab.study(RULE, SAMPLE, top=FEW)
    first = lab.cli(*RUN)
    before = lab.snapshot()
    monkeypatch.setattr("runner.execution.pool.WorkerHandle", None)
    monkeypatch.setattr("runner.report.write_page", None)
    again = lab.cli(*RUN)
    assert (again.status, again.out, lab.snapshot()) == (0, first.out, before)
    assert "Nothing to do" in again.err


def test_runs_added_from_python_leave_no_stale_page(lab):
    lab.study(RULE)
    lab.cli(*RUN)
    lab.study(RULE, count=2)
    lab.run()
    assert "Writing out/report.html" in lab.cli(*RUN).err


def test_a_failure_of_the_page_does_not_fail_the_run(lab, monkeypatch):
    lab.study(RULE)
    monkeypatch.setattr("runner.report.write_page", lambda folder: 1 / 0)
    said = lab.cli(*RUN)
    assert (said.status, "could not write" in said.err, "greedy" in said.out) == (0, True, True)


def test_an_edit_reruns_that_algorithm_alone_and_says_why(lab):
    lab.write("a.py", "import helper\nsolve = lambda i, s: [helper.MACHINE] * 6")
    lab.write("helper.py", "MACHINE = 0")
    lab.study(RULE, 'python = "a.py:solve"\nlabel = "a"')
    before = lab.run()
    lab.write("helper.py", "MACHINE = 1")
    assert "a: helper.py changed" in lab.cli(*RUN).err
    after = load("out")
    assert after["schedule"][0].to_list() == [[], [0, 1, 2, 3, 4, 5], []]
    assert after[1].equals(before[1])


def test_failures_are_told_early_shown_by_status_and_retried_on_request(lab):
    lab.write("a.py", "def solve(i, s):\n    open('licence')\n    return [0] * 6")
    lab.study('python = "a.py:solve"', top="seeds = 5")
    said = lab.cli(*RUN)
    assert (said.status, said.err.count("Traceback")) == (1, 1)
    assert "the first 3 runs all failed" in said.err
    status = lab.cli("status", "out").out
    assert "0 done, 5 failed, 0 missing" in status
    assert "FileNotFoundError" in status
    lab.write("licence", "")
    assert lab.cli(*RUN).status == 1
    assert lab.cli(*RUN, "--retry-failed").status == 0
    assert load("out")["status"].to_list() == ["ok"] * 5


def test_a_dry_run_tells_the_most_that_it_can_take_and_writes_nothing(lab):
    lab.study(RULE, SAMPLE, top='seeds = 4\n[budget]\ntime = "1h"\ngrace = 0', count=2)
    said = lab.cli(*RUN, "--dry-run")
    assert "10 runs on 2 instances, 10 to do" in said.out
    assert "at most 10 h on 1 worker" in said.out
    assert not lab.out.exists()


def test_a_terminal_shows_what_each_worker_is_doing(lab):
    lab.study('python = "mine.py:held"\nlabel = "[bold]"', top="seeds = 6")
    lab.write("hold", "")
    screen, terminal = pty.openpty()
    lab.spawn(*RUN, stderr=terminal, env=os.environ | {"TERM": "xterm", "COLUMNS": "80"})
    os.close(terminal)
    shown = b""
    with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as output:
        while b", 2 left" not in shown or b"seed" not in shown:
            chunk = output.read(4096)
            assert chunk
            shown += chunk
    assert b"4/6 runs done, 0 failed, 2 left" in shown
    assert b"at most" not in shown
    assert b"[bold]" in shown
    assert b"uniform-6x3" in shown


def test_init_writes_a_study_that_runs_and_overwrites_nothing(lab, uncompiled):
    assert lab.cli("init", "new").status == 0
    assert lab.cli("run", "new/study.toml", "--workers", 1).status == 0
    lab.write("new/my_algorithm.py", "edited")
    assert lab.cli("init", "new").status == 2
    assert (lab.folder / "new/my_algorithm.py").read_text() == "edited"


def test_list_shows_parameters_families_and_studies(lab):
    listed = lab.cli("list").out
    for expected in "population=500", "correlated-jobs", "paper-literal":
        assert expected in listed
    assert max(map(len, listed.splitlines())) <= 80


def test_list_shows_what_each_algorithm_supports(lab):
    lines = lab.cli("list").out.partition("What the algorithms support")[2].split("\n\n")[0]
    _, *rows = map(str.strip, lines.splitlines())
    entries = zip(rows[::3], rows[1::3], rows[2::3], strict=True)
    listed = {name: supports for names, *supports in entries for name in names.split(", ")}
    assert listed.keys() == CATALOGUE.keys()
    assert listed["ma"] == ["ready times", "objectives: makespan"]
    assert listed["min-min"] == [
        "setups, first setups, ready times and release dates",
        "objectives: makespan, completion, tardiness, tardy-jobs",
    ]


def test_version(lab):
    assert lab.cli("--version").out == f"makespan {version('makespan')}\n"


def test_help_imports_nothing_heavy(lab):
    runner = lab.spawn("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split()[-1] for line in runner.communicate()[1].splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "polars", "pydantic", "rich"}


def test_an_unsupported_system_is_named(lab, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    said = lab.cli("list")
    assert (said.status, "Linux and macOS" in said.err) == (2, True)


@pytest.mark.parametrize("option", ["--workers=0", "--shard=3/2"])
def test_a_bad_option_starts_nothing(lab, option):
    lab.study(RULE)
    assert lab.cli(*RUN, option).status == 2
    assert not lab.out.exists()


def test_the_default_is_a_worker_for_each_usable_physical_core(monkeypatch):
    for name in "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE":
        monkeypatch.delenv(name, raising=False)
    for usable, physical, workers in (2, 2, 2), (2, 32, 2), (16, 8, 8), (2, None, 2):
        monkeypatch.setattr("joblib.cpu_count", Mock(return_value=usable))
        monkeypatch.setattr("psutil.cpu_count", Mock(return_value=physical))
        assert usable_cores() == workers


@pytest.mark.parametrize(
    ("affinity", "granted", "per_core", "workers"),
    [
        ({0, 1, 8, 9}, 4, "", 2),
        ({0, 1, 2, 3}, 4, "", 4),
        (set(range(16)), 4, "", 2),
        ({0, 8}, 1, "", 1),
        (set(range(16)), 4, "1", 4),  # --hint=nomultithread
        (set(range(16)), 4, "2", 2),
        ({0, 1, 2, 3, 8, 9, 10, 11}, 4, "1", 4),
        ({0, 1, 2, 3, 8, 9, 10, 11}, 4, "", 4),  # a site whose CPUs are cores
    ],
)
def test_two_hardware_threads_of_one_core_get_one_worker(
    monkeypatch, tmp_path, affinity, granted, per_core, workers
):
    monkeypatch.setenv("SLURM_THREADS_PER_CORE", per_core)
    for cpu in range(16):
        (tmp_path / f"cpu{cpu}/topology").mkdir(parents=True)
        (tmp_path / f"cpu{cpu}/topology/thread_siblings_list").write_text(
            f"{cpu % 8},{cpu % 8 + 8}"
        )
    monkeypatch.setattr("runner.execution.host._CPUS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: affinity, raising=False)
    monkeypatch.setattr("os.sysconf", lambda _: 16)
    monkeypatch.setattr("joblib.cpu_count", lambda: len(affinity))
    monkeypatch.setattr("psutil.cpu_count", lambda logical=True: 16 if logical else 8)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", str(granted))
    assert usable_cores() == workers


def test_slurm_limits_the_default_number_of_workers(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert usable_cores() == 1


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.25, "0.25 s"), (9.99, "10 s"), (200, "3 min 20 s"), (3600, "1 h"), (190_000, "2 d 4 h")],
)
def test_durations(seconds, text):
    assert duration(seconds) == text
