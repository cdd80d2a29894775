"""The estimate of the time left, on runs with made-up durations."""

import random
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from runner.execution.pool import Activity, Outcome
from runner.execution.progress import StudyProgress
from runner.execution.protocol import Clock

HOUR = 3600.0


def progress_of(counts, workers=2, limit=HOUR, running=()):
    """`running` holds a label and the seconds so far of each current run."""
    algorithms = {label: SimpleNamespace(label=label, time_limit=limit) for label in counts}

    def activities():
        return [
            Activity(SimpleNamespace(algorithm=algorithms[label]), 0, Clock(time.monotonic() - age))
            for label, age in running
        ]

    to_do = [(algorithms[label], count) for label, count in counts.items()]
    return StudyProgress(Path(), to_do, workers, activities)


def finish(progress, label, seconds, times=1, instance=None):
    for _ in range(times):
        place = {"group": "", "instance": instance or str(progress.done)}
        progress.add(Outcome({"algorithm": label, "status": "ok", **place}, b"", seconds))


def test_many_runs_on_one_instance_give_no_estimate_until_a_quarter_is_done():
    progress = progress_of({"a": 100})
    finish(progress, "a", 2, times=24, instance="small")
    assert progress.seconds_left() is None
    finish(progress, "a", 2, instance="small")
    assert progress.seconds_left() == pytest.approx(75)


def test_there_is_no_estimate_while_an_algorithm_with_a_long_limit_has_no_finished_run():
    progress = progress_of({"rule": 100, "ga": 100})
    assert progress.seconds_left() is None
    finish(progress, "rule", 0.01, times=50)
    assert progress.seconds_left() is None
    finish(progress, "ga", 2)
    assert progress.seconds_left() is None  # One run says little about the others.
    finish(progress, "ga", 2, times=9)
    assert progress.seconds_left() == pytest.approx((50 * 0.01 + 90 * 2) / 2)


def test_runs_that_use_their_whole_limit_give_an_estimate_at_once():
    progress = progress_of({"a": 100}, limit=60)
    finish(progress, "a", 59.8, times=2)
    assert progress.seconds_left() == pytest.approx(98 * 59.8 / 2)


def test_the_short_runs_that_finish_first_on_many_workers_give_no_estimate():
    progress = progress_of({"a": 1000}, workers=64)
    finish(progress, "a", 1, times=30)
    assert progress.seconds_left() is None


@pytest.mark.parametrize(("age", "least", "most"), [(2, 7, 8), (100, 90, 120), (HOUR - 5, 0, 5)])
def test_the_last_run_is_not_shared_among_workers_and_may_be_late(age, least, most):
    running = []
    progress = progress_of({"a": 50}, workers=8, running=running)
    finish(progress, "a", 10, times=20)
    assert progress.seconds_left()
    finish(progress, "a", 10, times=29)
    running.append(("a", age))
    assert least <= progress.seconds_left() <= most


@pytest.mark.parametrize("seed", range(5))
def test_every_estimate_in_a_study_of_mixed_sizes_is_near_the_truth(seed):
    seconds = {"rule": 1e-5, "ga": 4e-3, "ma": 1e-3}  # for each job
    runs = [(label, s * jobs) for label, s in seconds.items() for jobs in (50, 100, 500)] * 100
    random.Random(seed).shuffle(runs)
    progress, ratios = progress_of(dict.fromkeys(seconds, 300)), []
    for position, run in enumerate(runs[:-50]):
        finish(progress, *run)
        if (estimate := progress.seconds_left()) is not None:
            ratios.append(estimate / (sum(taken for _, taken in runs[position + 1 :]) / 2))
    assert len(ratios) > 750
    assert 0.25 < min(ratios) <= max(ratios) < 2
