"""Studies that begin with an empty cache of kernels."""

import pytest

from runner.execution.supervision import supervise

SLOW_COMPILER = """
    import time
    from numba.core.caching import Cache
    from algorithms import solve

    save = Cache.save_overload

    def save_slowly(*arguments):
        end = time.process_time() + 0.6
        while time.process_time() < end:
            pass
        save(*arguments)

    Cache.save_overload = save_slowly

    def f(instance, search):
        return solve(instance, "min-min").schedule
"""


@pytest.mark.parametrize(
    ("algorithm", "clock"), [('name = "hybrid"', "wall"), ('python = "own.py:f"', "cpu")]
)
def test_compiling_is_not_charged_to_the_run(lab, monkeypatch, tmp_path, algorithm, clock):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    lab.write("own.py", SLOW_COMPILER)
    lab.study(algorithm, top=f'[budget]\ntime = 0.5\ngrace = 0\nclock = "{clock}"')
    (row,) = lab.run().to_dicts()
    assert (row["status"], row["late_makespan"], row["stop"]) == ("ok", None, "finished")
    assert row["cpu_seconds"] < 0.5
    assert list(tmp_path.rglob("*.nbc"))


def test_other_runs_go_on_while_one_compiles(lab, monkeypatch):
    """`compiling` ends only after every run of `quick`, two of which are planned after its own."""
    lab.write("own.py", """
        import time
        from pathlib import Path
        from algorithms.pauses import note_compiling, paused

        def wait_for(pattern, count):
            deadline = time.monotonic() + 60
            while len(list(Path().glob(pattern))) < count:
                assert time.monotonic() < deadline
                time.sleep(0.01)

        def compiling(instance, search):
            with paused():
                note_compiling()
                wait_for("quick-*", 3)
            return instance.times.argmin(axis=1)

        def quick(instance, search):
            wait_for("seen", 1)
            Path(f"quick-{search.seed}").touch()
            return instance.times.argmin(axis=1)
    """)  # fmt: skip

    def watched(worker, task, on_poll):
        def poll(clock):
            on_poll(clock)
            if clock.compiling:
                (lab.folder / "seen").touch()

        return supervise(worker, task, poll)

    monkeypatch.setattr("runner.execution.pool.supervise", watched)
    monkeypatch.setattr("runner.execution.dispatch._GAP", 60)
    lab.study('python = "own.py:compiling"', 'python = "own.py:quick"', top="seeds = 3")
    monkeypatch.setattr(
        "runner.execution.run_study.in_running_order",
        lambda runs, _: runs.sort("seed", "algorithm"),
    )
    assert lab.run(workers=2)["status"].to_list() == ["ok"] * 6
