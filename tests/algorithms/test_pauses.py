"""The clocks that stand still while something is loaded or compiled."""

import multiprocessing
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

import pytest

from algorithms.pauses import PausingClock, paused, wait_for_clocks, watching

IMPORTS_ON_THE_CLOCK = """
import importlib.util, sys
from algorithms import pauses, solve
from algorithms.catalogue import CATALOGUE
from instances import generate

def note(event, arguments):
    if event == "import" and not pauses._is_paused:
        print(arguments[0])

mixes = {}, {"release_max": 49}, {"objective": "tardiness", "weight_max": 9}
cases = [generate("setups", 14, 3), *(generate("correlated-jobs", 14, 3, **mix) for mix in mixes)]
able = [it for it in CATALOGUE.values() if importlib.util.find_spec(it.needs or "numpy")]
sys.addaudithook(note)
for algorithm in reversed(able):
    for instance in cases:
        if instance.features <= algorithm.supports:
            solve(instance, algorithm.name, time=0.05)
"""


def test_a_clock_leaves_out_nested_and_failing_pauses():
    now, events = [0], []
    clock = PausingClock(lambda: now[0])

    @contextmanager
    def on_pause():
        events.append("begin")
        try:
            yield
        finally:
            events.append("end")

    for step in 1, 2:
        now[0] += 1
        with watching(list, on_pause), suppress(KeyError), paused():
            with paused():
                now[0] += 10
            now[0] += 100
            assert clock() == step
            raise KeyError
        assert clock() == step
    assert events == ["begin", "end"] * 2


def test_other_threads_wait_for_the_end_of_a_pause():
    other = threading.Thread(target=wait_for_clocks)
    with paused():
        other.start()
        other.join(0.05)
        assert other.is_alive()
    other.join(60)
    assert not other.is_alive()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_can_pause():
    def child():
        with paused():
            thread = threading.Thread(target=wait_for_clocks)
        thread.start()
        thread.join()

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(60)
    assert process.exitcode == 0


def test_no_built_in_imports_a_module_on_the_clock():
    assert subprocess.check_output([sys.executable, "-c", IMPORTS_ON_THE_CLOCK], text=True) == ""
