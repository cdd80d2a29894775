"""Faults of the machine, of a list or of a user's files: none is charged to an algorithm."""

import errno
import os
import resource
import signal
import stat
from functools import partial
from pathlib import Path

import polars as pl
import pytest

from instances import InputError
from runner import gap_table, load

LARGE = '[[instances]]\nfamily = "uniform"\njobs = 4000\nmachines = 2\nparams.high = 1\n'
WRITER = """
    def f(instance, search):
        with open("big", "wb") as file:
            file.write(bytes(100_000))
        return [0] * instance.n_jobs
"""


def limited(kind, most):
    return {"preexec_fn": partial(resource.setrlimit, kind, (most, most))}


@pytest.mark.parametrize(
    "algorithm",
    [
        'name = "min-min"',
        'python = "mine.py:greedy"',
        'python = "writer.py:f"',
        'command = ["./writer.sh"]',
    ],
)
def test_a_full_disk_stops_the_study_and_resuming_does_the_run(lab, algorithm):
    lab.write("writer.py", WRITER)
    script = "#!/bin/sh\nset -e\nhead -c 100000 /dev/zero >big\necho schedule 0 0 0 0 0 0\n"
    lab.write("writer.sh", script).chmod(0o700)
    lab.study(algorithm, instances=None if "writer" in algorithm else LARGE)
    process = lab.spawn("run", "s.toml", "--out", "out", **limited(resource.RLIMIT_FSIZE, 40_960))
    error = process.communicate()[1]
    assert (process.returncode, "File too large" in error, "Traceback" in error) == (3, True, False)
    assert load("out").is_empty()
    assert lab.run()["status"].to_list() == ["ok"]


def test_an_algorithms_own_error_of_the_system_is_its_own(lab):
    lab.write("a.py", "def f(instance, search):\n    open('absent')")
    lab.study('python = "a.py:f"')
    assert lab.run()["status"].to_list() == ["error"]


def test_a_damaged_stored_instance_is_no_failed_run(lab):
    lab.study('python = "mine.py:greedy"')
    lab.run()
    next((lab.out / "instances").iterdir()).write_bytes(b"junk")
    lab.study('python = "mine.py:greedy"', top="seeds = 2")
    said = lab.cli("run", "s.toml", "--out", "out")
    assert (said.status, "is damaged" in said.err, len(load("out"))) == (3, True, 1)


def test_many_workers_and_algorithms_fit_in_256_open_files(lab):
    for k in range(5):
        lab.write(f"a{k}.py", "import time\nf = lambda i, s: time.sleep(0.05) or [0] * 6")
    lab.study(*(f'python = "a{k}.py:f"' for k in range(5)), top="seeds = 12")
    files = limited(resource.RLIMIT_NOFILE, 128)
    process = lab.spawn("run", "s.toml", "--out", "out", "--workers", 10, **files)
    assert "60/60 runs done, 0 failed" in process.communicate()[1]


def test_a_directory_that_cannot_be_synced_is_no_full_disk(lab, monkeypatch):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("os.fsync", fsync)
    lab.study('python = "mine.py:greedy"')
    assert len(lab.run()) == 1


def test_a_users_own_tables_are_neither_read_nor_deleted(lab):
    lab.study('python = "mine.py:greedy"')
    runs = lab.run()
    runs.with_columns(makespan=1.0, run_id=pl.lit("x")).write_parquet("out/runs/edited.parquet")
    pl.DataFrame({"note": ["mine"]}).write_parquet("out/runs/a.parquet")
    assert load("out").equals(runs)
    lab.study('python = "mine.py:greedy"', top="seeds = 2")
    assert (len(lab.run()), len(list((lab.out / "runs").iterdir()))) == (2, 3)
    assert lab.cli("verify", "out").status == 0


def test_a_table_that_is_damaged_in_its_middle_is_named(lab):
    lab.study('python = "mine.py:greedy"', top="seeds = 20")
    lab.run()
    content = bytearray((path := lab.out / "runs" / "runs.parquet").read_bytes())
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    content[20:footer] = b"\xff" * (footer - 20)
    path.write_bytes(content)
    for words in "report out", "status out", "verify out", "run s.toml --out out":
        said = lab.cli(*words.split())
        assert (said.status, "runs.parquet is not a readable table" in said.err) == (2, True)
    for function in load, gap_table:
        with pytest.raises(InputError, match=r"runs\.parquet"):
            function("out")
    assert path.read_bytes() == content


@pytest.mark.parametrize("name", ["hybrid", "max-min"])
@pytest.mark.parametrize("is_optimal", ["true", "false"])
def test_a_listed_value_below_a_proven_bound_is_a_fault_and_no_reference(lab, name, is_optimal):
    lab.write("t.txt", "3 2\n5 6\n7 8\n3 4\n")
    lab.write("best.csv", f"instance,best_known,optimal\nt.txt,6,{is_optimal}\n")
    lab.study(
        f'name = "{name}"', instances='[[instances]]\nfiles = "t.txt"\nbest_known = "best.csv"'
    )
    makespan = lab.run()["makespan"].item()
    kind = "optimal" if name == "hybrid" else "best_known"
    assert gap_table("out").select("reference", "reference_kind", "gap").row(0) == (
        makespan,
        kind,
        1,
    )
    assert "(listed 6, bound 8)" in " ".join(lab.cli("report", "out").err.split())
    verified = lab.cli("verify", "out")
    assert (verified.status, "listed value 6 is false" in verified.out) == (1, True)


def test_a_certificate_disproves_a_listed_value_after_its_run_is_retired(lab):
    lab.write("t.txt", "3 2\n4 4\n4 4\n4 4\n")
    lab.write("best.csv", "instance,best_known\nt.txt,7\n")
    instances = '[[instances]]\nfiles = "t.txt"\nbest_known = "best.csv"'
    lab.study('name = "hybrid"', instances=instances)
    lab.cli("run", "s.toml", "--out", "out", "--certify")
    lab.study('name = "min-min"', instances=instances)
    lab.run()
    assert "(listed 7, bound 8)" in " ".join(lab.cli("report", "out").err.split())
    assert "listed value 7 is false" in lab.cli("verify", "out").out


@pytest.mark.parametrize("name", ["x.xlsx", "x.pdf"])
def test_an_output_on_a_full_disk_is_an_error_and_leaves_nothing(lab, name):
    lab.write("t.csv", "job,A,B\nx,5,6\n")
    before, limit = lab.snapshot("."), limited(resource.RLIMIT_FSIZE, 2000)
    process = lab.spawn("solve", "t.csv", "--algorithm", "min-min", "--output", name, **limit)
    error = process.communicate()[1].splitlines()[-1]
    assert (process.returncode, error) == (
        2,
        f"error: --output {name}: cannot be written: File too large",
    )
    assert lab.snapshot(".").keys() == before.keys()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="only Linux has a full device")
def test_printing_to_a_full_disk_is_an_error(lab):
    process = lab.spawn("list", preexec_fn=lambda: os.dup2(os.open("/dev/full", os.O_WRONLY), 1))
    error = "error: cannot write the output: No space left on device; free space\n"
    assert (process.communicate()[1], process.returncode) == (error, 3)


def test_an_instance_that_cannot_be_written_whole_leaves_the_old_file(lab):
    path = lab.write("t.txt", "old")
    path.chmod(0o600)
    code = "import instances as i; i.formats.write(i.Instance([[1, 2]] * 900), 't.txt')"
    code = f"import instances.formats; {code}"
    process = lab.spawn("-Bc", code, program="python", **limited(resource.RLIMIT_FSIZE, 2000))
    assert "it cannot be written: File too large" in process.communicate()[1]
    assert (path.read_text(), len(lab.snapshot("."))) == ("old", 2)
    exec(code, {})
    assert (path.read_text()[:6], stat.S_IMODE(path.stat().st_mode)) == ("900 2\n", 0o600)


def test_a_limit_on_files_leaves_no_broken_bytecode(lab):
    lab.write("large.py", f"TEXT = {'x' * 60_000!r}")
    code = "from runner.cli.app import main\ntry: main()\nfinally: import large"
    limit = limited(resource.RLIMIT_FSIZE, 50_000)
    for options in limit, {}:
        process = lab.spawn("-c", code, "--version", program="python", **options)
        assert (process.communicate()[1], process.returncode) == ("", 0)


def test_signals_are_handled_before_any_library_is_imported(lab):
    code = """
        import os, signal, sys
        sys.addaudithook(
            lambda event, details: event == "import"
            and details[0] in ("typer", "numpy", "rich", "polars")
            and os.kill(os.getpid(), signal.SIGINT)
        )
        from runner.cli.app import main
        main()
    """
    process = lab.spawn(lab.write("early.py", code), "list", program="python")
    assert (*process.communicate(), process.returncode) == ("", "", 130)


HOSTS = {
    "destructor": "class A:\n def __del__(self): stop(); time.sleep(0.2)\nA()",
    "other error": "try: stop(); time.sleep(9)\nexcept BaseException: raise ImportError",
}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("block", ["nullcontext", "tidy_stop"])
@pytest.mark.parametrize("host", HOSTS)
def test_a_signal_inside_library_code_is_neither_lost_nor_a_traceback(lab, number, block, host):
    lines = [
        "import os, time",
        "from contextlib import nullcontext",
        "from runner.cli.stopping import stop_at_once, tidy_stop",
        f"stop = lambda: os.kill(os.getpid(), {int(number)})",
        "stop_at_once()",
        f"with {block}(): exec({HOSTS[host]!r}); time.sleep(30); print('lost')",
    ]
    process = lab.spawn("-c", "\n".join(lines), program="python")
    assert (*process.communicate(), process.returncode) == ("", "", 128 + number)
