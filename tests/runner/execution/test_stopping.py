import os
import random
import resource
import signal
import time
from contextlib import suppress

import polars as pl
import psutil
import pytest

from runner import load

HELD = 'python = "mine.py:held"'
RUN = "run", "s.toml", "--out", "out", "--workers", 2


def start_held(lab):
    """A runner with some runs finished, and both workers in the middle of one."""
    lab.study(HELD, top="seeds = 12")
    lab.write("hold", "")
    runner = lab.spawn(*RUN)
    lab.wait_for(lambda: len(lab.waiting()) == 2)
    return runner


@pytest.mark.parametrize(
    ("number", "status", "whole_job"),
    [
        (signal.SIGINT, 130, False),
        (signal.SIGTERM, 143, True),  # as Slurm does it
        (signal.SIGKILL, -9, False),
    ],
)
def test_a_signal_keeps_finished_runs_and_leaves_no_process(lab, number, status, whole_job):
    runner = start_held(lab)
    below = runner.children(recursive=True)
    for process in [*reversed(below), runner] if whole_job else [runner]:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)
    assert "Traceback" not in runner.communicate()[1]
    assert runner.returncode == status
    lab.wait_for(lambda: not any(lab.alive(process.pid) for process in below))
    kept = load("out")
    assert kept["status"].to_list() == ["ok"] * len(list(lab.folder.glob("began-*")))
    (lab.folder / "hold").unlink()
    resumed = lab.run()
    assert resumed["status"].to_list() == ["ok"] * 12
    assert set(kept["started_at"]) < set(resumed["started_at"])


def test_a_busy_folder_refuses_a_second_run_but_can_be_read(lab):
    runner = start_held(lab)
    second = lab.cli(*RUN)
    assert (second.status, "is busy" in second.err) == (2, True)
    done = len(list(lab.folder.glob("began-*")))
    assert f"(running): {done} done, 0 failed, {12 - done} missing" in lab.cli("status", "out").out
    assert "mine.py:held" in lab.cli("report", "out", "--format", "csv").out
    listening = [p.net_connections() for p in [runner, *runner.children(recursive=True)]]
    assert not any(listening)


def test_a_full_disk_stops_the_study_and_it_resumes(lab):
    """A limit on the size of files makes writes fail part way, as a full disk does."""
    lab.study('python = "mine.py:sample"', top="seeds = 300\n[budget]\ngenerations = 1")
    runner = lab.spawn(
        *RUN, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))
    )
    said = runner.communicate()[1]
    assert (runner.returncode, "Traceback" in said) == (3, False)
    assert "free some space" in said
    assert 0 < len(load("out")) < 300
    assert lab.run()["status"].to_list() == ["ok"] * 300


def test_random_kills_end_with_the_rows_of_a_clean_study(lab):
    """MAKESPAN_KILLS=50 gives the long form. Folding all the time puts kills inside it too."""
    kills, moments = int(os.environ.get("MAKESPAN_KILLS", 3)), random.Random(0)
    lab.write(
        "impatient.py",
        """
        from runner import run
        from runner.store import writer

        writer.COMPACT_SECONDS, writer.SYNC_SECONDS, writer._COMPACT_SHARE = 0, 0.01, 1
        record = writer.Writer.record
        writer.Writer.record = lambda *arguments: (record(*arguments), print(flush=True))
        print(flush=True)
        run("s.toml", "out", 2)
        """,
    )
    lab.study(
        'python = "mine.py:sample"',
        top=f"seeds = {100 * kills}\n[budget]\ngenerations = 30",
        count=3,
    )
    finished = 0
    for kill in range(kills):
        runner = lab.spawn("impatient.py", program="python")
        runner.stdout.readline()
        if kill % 3 == 2:  # while it starts, and heals what the last kill left
            time.sleep(moments.uniform(0, 0.3))
        else:
            finished += len(runner.stdout.readline())
            time.sleep(moments.uniform(0, 0.2))
        runner.kill()
        finished += len(runner.stdout.read())
        assert (runner.communicate()[1], runner.returncode) == ("", -signal.SIGKILL)
        assert len(load("out")) >= finished
        assert pl.read_parquet("out/runs")["run_id"].is_unique().all()
    print(f"{finished} runs finished between the kills, and {len(load('out'))} are stored")
    lab.run(workers=2)
    lab.run("clean", workers=2)
    assert lab.schedules() == lab.schedules("clean")
    assert len(pl.read_parquet("out/runs")) == 300 * kills
