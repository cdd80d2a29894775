"""Every way for a run to go wrong, with real processes, in one study on one worker."""

import json
import sys

import pytest

from runner.execution.worker_handle import LOG_BYTES

PYTHON = """
import ctypes, os, subprocess, sys, time
from pathlib import Path

def first(instance, search):
    return search.offer([0] * instance.n_jobs)

def native_loop(instance, search):
    first(instance, search)
    search.bound(1)
    Path("native.pid").write_text(str(subprocess.Popen(["sleep", "300"]).pid))
    ctypes.PyDLL(None).sleep(300)  # holds the GIL

def silent_loop(instance, search):
    while True:
        pass

def segfault(instance, search):
    first(instance, search)
    Path("segfault.pid").write_text(str(subprocess.Popen(["sleep", "300"]).pid))
    ctypes.string_at(0)

def hard_exit(instance, search):
    os._exit(0)

def soft_exit(instance, search):
    sys.exit(4)

def raises(instance, search):
    raise KeyError("lost \\udc80")

def hog(instance, search):
    kept = b"x" * 400_000_000
    time.sleep(300)

def spike(instance, search):
    first(instance, search)
    b"x" * 200_000_000

def hog_child(instance, search):
    subprocess.run([sys.executable, "-c", "import time; k = b'x' * 400_000_000; time.sleep(300)"])

def short_schedule(instance, search):
    return [0]

def false_bound(instance, search):
    search.bound(first(instance, search) + 1)

def nothing(instance, search):
    pass

def late(instance, search):
    first(instance, search)
    time.sleep(1.05)
    return instance.times.argmin(axis=1)

def noisy(instance, search):
    print("start")
    for _ in range(200):
        os.write(1, b"\\xff\\0" * 500_000)
    print("end", file=sys.stderr)
    first(instance, search)
"""
OFFER = "echo schedule 0 0 0 0 0 0"
COMMANDS = {
    "c-plain": "echo schedule found; echo 'schedule [[0,3],[1,4],[5,2]]'; printf 'bound 2'",
    "c-orphan": f"sleep 300 & echo $! > orphan.pid; {OFFER}",
    "c-stuck": f"{OFFER}; sleep 300",
    "c-fails": "exit 3",
    "c-garbled": "echo schedule 0 1 x",
    "c-noisy": f"head -c 50000000 /dev/zero; echo; {OFFER}",
}
DAEMON = f"""
import os, time
if (pid := os.fork()) == 0:
    os.setsid()
    time.sleep(300)
open("daemon.pid", "w").write(str(pid))
print({OFFER[5:]!r})
"""
ENDINGS = {
    "native_loop": ("killed", "time", True, "still running at its limit of 1 s"),
    "silent_loop": ("killed", None, False, "offered no schedule"),
    "segfault": ("crashed", None, True, "SIGSEGV"),
    "hard_exit": ("crashed", None, False, "exited with status 0"),
    "soft_exit": ("error", None, False, "SystemExit: 4"),
    "raises": ("error", None, False, "KeyError"),
    "hog": ("out_of_memory", None, False, "budget.memory is 150 MB"),
    "spike": ("out_of_memory", None, True, "budget.memory"),
    "hog_child": ("out_of_memory", None, False, "budget.memory"),
    "short_schedule": ("invalid", None, False, "1 entries for 6 jobs"),
    "false_bound": ("invalid", None, True, "is false"),
    "nothing": ("invalid", None, False, "no schedule"),
    "late": ("ok", "time", True, ""),
    "noisy": ("ok", "finished", True, ""),
    "c-plain": ("ok", "finished", True, ""),
    "c-orphan": ("ok", "finished", True, ""),
    "c-daemon": ("ok", "finished", True, ""),
    "c-stuck": ("killed", "time", True, "still running"),
    "c-fails": ("crashed", None, False, "exited with status 3"),
    "c-garbled": ("invalid", None, False, "cannot read the schedule"),
    "c-noisy": ("ok", "finished", True, ""),
}
BUDGETS = {
    **dict.fromkeys(["native_loop", "silent_loop", "c-stuck"], "time = 1"),
    **dict.fromkeys(["hog", "spike", "hog_child"], 'memory = "150MB"'),
    "late": "time = 1, grace = 60",
}


@pytest.fixture(scope="module")
def rows(module_lab):
    module_lab.write("bad.py", PYTHON)
    commands = {label: ["sh", "-c", script] for label, script in COMMANDS.items()}
    commands["c-daemon"] = [sys.executable, "-c", DAEMON]
    tables = [
        f'label = "{label}"\nbudget = {{ {BUDGETS.get(label, "time = 60")} }}\n'
        + (
            f"command = {json.dumps(commands[label])}"
            if label in commands
            else f'python = "bad.py:{label}"'
        )
        for label in ENDINGS
    ]
    module_lab.study(*tables)
    return {row["algorithm"]: row for row in module_lab.run(workers=2).iter_rows(named=True)}


def log_of(lab, row):
    return (lab.out / "logs" / f"{row['run_id']}.log").read_bytes()


@pytest.mark.parametrize("label", ENDINGS)
def test_each_ending_is_one_row_with_its_status(rows, label):
    status, stop, has_schedule, reason = ENDINGS[label]
    row = rows[label]
    assert (row["status"], row["stop"], row["schedule"] is not None) == (status, stop, has_schedule)
    assert reason in (row["error"] or "")


def test_a_killed_run_keeps_what_it_found(rows):
    row = rows["native_loop"]
    assert (row["schedule"], row["lower_bound"]) == ([[0, 1, 2, 3, 4, 5], [], []], 1)
    assert [point["makespan"] for point in row["trace"]] == [row["makespan"]]
    assert row["seconds"] >= 1.25
    assert rows["silent_loop"]["cpu_seconds"] > 0


def test_a_late_offer_is_stored_apart(rows):
    assert rows["late"]["late_makespan"] < rows["late"]["makespan"] == rows["segfault"]["makespan"]


def test_a_traceback_shows_only_the_users_frames(rows):
    assert rows["raises"]["error"].count("File ") == 1
    assert "bad.py" in rows["raises"]["error"]


def test_a_command_is_read_in_both_forms_and_the_rest_is_its_log(rows, module_lab):
    row = rows["c-plain"]
    assert (row["schedule"], row["lower_bound"]) == ([[0, 3], [1, 4], [5, 2]], 2)
    assert log_of(module_lab, row) == b"schedule found\n"


def test_a_log_keeps_the_start_and_the_end(rows, module_lab):
    log = log_of(module_lab, rows["noisy"])
    assert (log[:6], log[-4:]) == (b"start\n", b"end\n")
    assert len(log) <= LOG_BYTES
    assert b"bad.py" in log_of(module_lab, rows["segfault"])


@pytest.mark.parametrize("name", ["native", "segfault", "orphan", "daemon"])
def test_no_process_that_a_run_started_lives_on(rows, module_lab, name):
    if name == "daemon" and sys.platform != "linux":
        pytest.skip("only Linux hands orphans to a chosen ancestor")
    assert not module_lab.alive(int((module_lab.folder / f"{name}.pid").read_text()))
